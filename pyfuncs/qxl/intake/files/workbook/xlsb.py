"""xlsb, whose parts are runs of records: a kind and a length, in groups of seven bits, then the content."""

import struct
import zipfile
from collections.abc import Iterator

from qxl.intake.cells import CellError
from qxl.intake.files.workbook.book import Errors, binary_error, linked_parts

_ROW, _ERROR, _FORMULA_ERROR, _BOOK_PROPERTIES, _SHEET = 0, 3, 11, 153, 156
_FILLED_CELLS = range(2, 12)
_WHOLE = struct.Struct("<I")


def _records(content: bytes) -> Iterator[tuple[int, int]]:
    """Each record's kind, and where its content starts."""
    place, end = 0, len(content)
    while place < end:
        kind, place = _packed(content, place)
        length, place = _packed(content, place)
        yield kind, place
        place += length


def _packed(content: bytes, place: int) -> tuple[int, int]:
    number = shift = 0
    while (byte := content[place]) >= 128 and shift < 21:
        number, shift, place = number | (byte - 128) << shift, shift + 7, place + 1
    return number | byte << shift, place + 1


def _text(content: bytes, place: int) -> tuple[str, int]:
    (length,) = _WHOLE.unpack_from(content, place)
    end = place + 4 + (0 if length == 0xFFFFFFFF else 2 * length)
    return content[place + 4 : end].decode("utf-16-le"), end


class Xlsb:
    def __init__(self, package: zipfile.ZipFile) -> None:
        self._package = package
        self._parts: dict[str, str] = {}
        self._found: dict[str, tuple[tuple[int, int], Errors]] = {}
        self.date_system = 1900
        book, parts = package.read("xl/workbook.bin"), linked_parts(package, "workbook.bin")
        for kind, place in _records(book):
            if kind == _BOOK_PROPERTIES and book[place] & 1:
                self.date_system = 1904
            elif kind == _SHEET:
                link, place = _text(book, place + 8)
                self._parts[_text(book, place)[0]] = parts.get(link, "")

    def _survey(self, sheet: str) -> tuple[tuple[int, int], Errors]:
        if sheet not in self._found:
            content = self._package.read(self._parts[sheet])
            row = rows = columns = 0
            errors: list[tuple[int, int, CellError]] = []
            for kind, place in _records(content):
                if kind == _ROW:
                    (row,) = _WHOLE.unpack_from(content, place)
                elif kind in _FILLED_CELLS:
                    (column,) = _WHOLE.unpack_from(content, place)
                    rows, columns = max(rows, row + 1), max(columns, column + 1)
                    if kind in (_ERROR, _FORMULA_ERROR):
                        errors.append((row, column, binary_error(content[place + 8])))
            self._found[sheet] = (rows, columns), errors
        return self._found[sheet]

    def extent(self, sheet: str) -> tuple[int, int]:
        return self._survey(sheet)[0]

    def errors(self, sheet: str) -> Errors:
        return self._survey(sheet)[1]
