"""Recalculating a whole workbook, for the menu and for `qxl recompute`."""

from contextlib import ExitStack, contextmanager
from itertools import product
from urllib.parse import unquote

from com.sun.star.uno import Exception as UnoException

from qxl_calc import calling
from qxl_calc.cells import NA, block_of, corners, error, rows_of
from qxl_calc.client import Unreachable
from qxl_calc.office import Failure, open_books, path_of, properties, service
from qxl_calc.record import RECORD

_ADD_INS = (".xlam", ".xla")


@contextmanager
def opened(url, **settings):
    """A workbook that is hidden, runs no macros, follows no links, and leaves no lock file."""
    asked = properties(Hidden=True, ReadOnly=True, MacroExecutionMode=0, UpdateDocMode=0, **settings)
    try:
        book = service("com.sun.star.frame.Desktop").loadComponentFromURL(url, "_blank", 0, asked)
    except UnoException:
        book = None
    if book is None:
        raise Failure("Calc cannot open it. Open it yourself, and save it again with no password.")
    try:
        if not book.supportsService("com.sun.star.sheet.SpreadsheetDocument"):
            raise Failure("It is not a workbook. Open it yourself, and save it again as xlsx.")
        yield book
    finally:
        book.close(True)


def recalculate(book):
    """Every formula, with linked files read again. It gives the names of those that could not be."""
    unread = []
    with ExitStack() as sources:
        already = {other.URL for other in open_books()}
        for url in book.ExternalDocLinks.ElementNames:
            # Calc takes values from a source that is open, so links need not be allowed, to the web included.
            try:
                if not url.startswith("file:///") or not path_of(url).is_file():
                    raise Failure
                if url not in already and not url.lower().endswith(_ADD_INS):
                    sources.enter_context(opened(url))
            except Failure:
                unread.append(unquote(url).replace("\\", "/").rpartition("/")[2])
        calling.outages.clear()
        RECORD.clear(book)
        book.calculateAll()
    if calling.outages:
        raise Unreachable(calling.outages[0])
    return [name for name in unread if not name.lower().endswith(_ADD_INS)]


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
    for area in areas:
        number, top, left, _, _ = corners(area)
        for row, texts in enumerate(area.getFormulaArray(), top):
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
