"""Calc's cells as the server takes them, and back. In Calc an error is a NaN that carries its number."""

import struct

NA, VALUE = 32767, 519
_CODES = {
    NA: "#N/A",
    VALUE: "#VALUE!",
    503: "#NUM!",
    521: "#NULL!",
    524: "#REF!",
    525: "#NAME?",
    532: "#DIV/0!",
}
_NUMBERS = {code: number for number, code in _CODES.items()}
_QUIET_NAN = 0x7FF8 << 48
FORMULA_CELLS = 16  # com.sun.star.sheet.CellFlags.FORMULA
_FEW_ERRORS = 30
_TRUTH_FORMATS = (0, 99)  # General and Boolean, among the formats of each language


def error(number):
    return {"error": _CODES.get(number, f"Err:{number}")}


def to_calc(cell):
    if isinstance(cell, dict):
        return struct.unpack("d", struct.pack("Q", _QUIET_NAN | _NUMBERS.get(cell["error"], VALUE)))[0]
    return "" if cell is None else cell if isinstance(cell, str) else float(cell)


def from_calc(value):
    """A value that is not in a range: a constant, or what an expression gave."""
    if isinstance(value, str):
        return value or None
    if value != value:
        return error(struct.unpack("Q", struct.pack("d", value))[0] & 0xFFFF)
    return None if value is None else float(value)


def corners(area):
    address = area.RangeAddress
    return address.Sheet, address.StartRow, address.StartColumn, address.EndRow, address.EndColumn


def rows_of(area, raw=None):
    """The values of a range. `raw` is its data array, in which a blank is "" and any error None."""
    raw = raw or area.getDataArray()
    rows = [[None if value == "" else value for value in row] if "" in row else list(row) for row in raw]
    failed = [
        (row, column)
        for row, values in enumerate(raw)
        if None in values
        for column, value in enumerate(values)
        if value is None
    ]
    padding = _not_available(area, failed[-1]) if len(failed) > _FEW_ERRORS else ()
    for row, column in failed:
        number = NA if (row, column) in padding else area.getCellByPosition(column, row).getError()
        rows[row][column] = error(number)
    return rows


def _not_available(area, last):
    """The places of #N/A, by one search: asking each cell of a block's padding takes far longer."""
    sample = area.getCellByPosition(last[1], last[0])
    if sample.getError() != NA:
        return ()
    search = area.createSearchDescriptor()
    search.SearchString, search.SearchType, search.SearchWords = sample.String, 1, True
    found, (_, top, left, _, _) = area.findAll(search), corners(area)
    return {
        (row - top, column - left)
        for part in (found.RangeAddresses if found is not None else ())
        for row in range(part.StartRow, part.EndRow + 1)
        for column in range(part.StartColumn, part.EndColumn + 1)
    }


def shows_truth(cell):
    """Calc holds TRUE as 1, and only shows it as a word."""
    shown = cell.String
    return shown in ("TRUE", "FALSE") or (shown.isalpha() and cell.NumberFormat % 10_000 in _TRUTH_FORMATS)


def with_truth_values(area, rows):
    """A column of TRUE and FALSE under its header, so that it groups and filters as it does in Excel."""
    for column in range(len(rows[0])):
        numbers = []
        for row, values in enumerate(rows):
            if type(values[column]) is float:
                if values[column] not in (0, 1):
                    break
                numbers.append(row)
        else:
            if numbers and all(shows_truth(area.getCellByPosition(column, numbers[end])) for end in (0, -1)):
                for row in numbers:
                    rows[row][column] = bool(rows[row][column])
    return rows


def used_part(area, is_table):
    """Whole columns and rows stop where the sheet's contents do. So does a table, whatever its size."""
    sheet, (_, top, left, bottom, right) = area.Spreadsheet, corners(area)
    if (top, left) == (bottom, right):
        return area
    cursor = sheet.createCursor()
    _, _, _, last_row, last_column = corners(sheet)
    cursor.gotoEndOfUsedArea(False)
    _, _, _, used_row, used_column = corners(cursor)
    if bottom == last_row or (is_table and bottom - used_row > 1000):
        bottom = max(top, used_row)
    if right == last_column or (is_table and bottom - top > 1000 and right > used_column):
        right = max(left, used_column)
    return sheet.getCellRangeByPosition(left, top, right, bottom)


def with_header(area, book):
    """The name of an Excel Table stands for its rows alone."""
    number, top, left, bottom, right = corners(area)
    for table in book.DatabaseRanges:
        whole = corners(table.ReferredCells)
        last = whole[3] - bool(table.TotalsRow)
        if table.ContainsHeader and (*whole[:3], last, whole[4]) == (number, top - 1, left, bottom, right):
            return area.Spreadsheet.getCellRangeByPosition(left, top - 1, right, bottom)
    return area


def block_of(cell):
    """All the cells of the array formula that this cell is part of; else the cell."""
    if not cell.Formula.startswith("{="):
        return cell
    cursor = cell.Spreadsheet.createCursorByRange(cell)
    cursor.collapseToCurrentArray()
    return cursor
