"""Recalculating a whole workbook, for the menu and for `qxl recompute`."""

from itertools import product
from urllib.parse import unquote

from qxl_calc import calling
from qxl_calc.cells import NA, block_of, corners, error, rows_of
from qxl_calc.client import Unreachable
from qxl_calc.record import RECORD


def recalculate(book):
    calling.outages.clear()
    RECORD.clear(book)
    book.calculateAll()
    if calling.outages:
        raise Unreachable(calling.outages[0])


def links(book):
    """The other workbooks that its cells refer to. Recalculating takes their values as Calc last saw them."""
    names = [unquote(url).replace("\\", "/").rpartition("/")[2] for url in book.ExternalDocLinks.ElementNames]
    return [name for name in names if not name.lower().endswith((".xlam", ".xla"))]


def results(book, area, reason=RECORD.reason):
    """The rows of a rectangle of formulas, with the reason in each error that is one of ours."""
    rows = rows_of(area)
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if isinstance(value, dict) and value != error(NA):
                value["reason"] = reason(book, area.getCellByPosition(column, row))
    return rows


def cells_in(area, rows):
    """Each value with its sheet's name, row and column, which count from 1."""
    name, (_, top, left, _, _) = area.Spreadsheet.Name, corners(area)
    return [
        [name, row, column, value]
        for row, values in enumerate(rows, top + 1)
        for column, value in enumerate(values, left + 1)
    ]


def blocks(areas):
    """The range of each array formula."""
    found, covered = [], set()
    for _, area, formulas in areas:
        number, top, left, _, _ = corners(area)
        for row, texts in enumerate(formulas, top):
            for column, text in enumerate(texts, left):
                if text.startswith("{=") and (number, row, column) not in covered:
                    found.append(block_of(area.getCellByPosition(column - left, row - top)))
                    _, first_row, first_column, bottom, right = corners(found[-1])
                    covered.update(
                        product([number], range(first_row, bottom + 1), range(first_column, right + 1))
                    )
    return found


def extent(block):
    """Its sheet, first row and first column, and its numbers of rows and columns."""
    _, top, left, bottom, right = corners(block)
    return [block.Spreadsheet.Name, top + 1, left + 1, bottom - top + 1, right - left + 1]
