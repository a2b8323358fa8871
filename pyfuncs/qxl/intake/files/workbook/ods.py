"""ods, in which one element can stand for many equal rows or cells."""

import zipfile
from itertools import product
from xml.etree import ElementTree

from qxl.intake.cells import CellError, clean
from qxl.intake.files.workbook.book import NO_RESULT, Errors

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_KIND = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_CALC_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}p"


class Ods:
    date_system = 1900

    def __init__(self, package: zipfile.ZipFile) -> None:
        self._extents: dict[str, tuple[int, int]] = {}
        self._errors: dict[str, list[tuple[range, range, CellError]]] = {}
        errors: list[tuple[range, range, CellError]] = []
        row = height = width = 0
        with package.open("content.xml") as part:
            for _, element in ElementTree.iterparse(part):
                if element.tag == _TABLE + "table-row":
                    rows = range(row, row + int(element.get(_TABLE + "number-rows-repeated", 1)))
                    row, column = rows.stop, 0
                    for cell in element:
                        columns = range(column, column + int(cell.get(_TABLE + "number-columns-repeated", 1)))
                        column = columns.stop
                        if error := _error(cell):
                            errors.append((rows, columns, error))
                        if error or _KIND in cell.attrib:
                            height, width = row, max(width, column)
                    element.clear()
                elif element.tag == _TABLE + "table":
                    name = element.get(_TABLE + "name", "")
                    self._extents[name], self._errors[name] = (height, width), errors
                    errors, row, height, width = [], 0, 0, 0
                    element.clear()
                elif (
                    element.tag == _TABLE + "null-date"
                    and element.get(_TABLE + "date-value", "")[:4] == "1904"
                ):
                    self.date_system = 1904
        self.names = list(self._extents)

    def extent(self, sheet: str) -> tuple[int, int]:
        return self._extents[sheet]

    def errors(self, sheet: str) -> Errors:
        for rows, columns, error in self._errors[sheet]:
            yield from ((row, column, error) for row, column in product(rows, columns))


def _error(cell: ElementTree.Element) -> CellError | None:
    """Programs mark an error in different ways, and all of them show its name."""
    marked = "error" in (cell.get(_KIND), cell.get(_CALC_KIND))
    if not marked and _TABLE + "formula" not in cell.attrib:
        return None
    text = cell.findtext(_TEXT)
    if isinstance(shown := clean(text), CellError) and set(shown.code) != {"#"}:  # ### is a narrow column
        return shown
    if marked:
        return CellError(text or "#VALUE!")
    return NO_RESULT if text is None and _KIND not in cell.attrib else None
