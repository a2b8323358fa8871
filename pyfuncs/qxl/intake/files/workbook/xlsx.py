"""xlsx and xlsm."""

import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from qxl.intake.cells import CellError
from qxl.intake.files.workbook.book import NO_RESULT, Errors, linked_parts

_BLOCK = 1 << 22
_FAR_RIGHT = re.compile(rb""" r=["']([A-Z]{2,3})\d+["'][^>]*(?<!/)>""")
_PLACE = re.compile(rb""" r=["'][A-Z]+(\d+)["'][^>]*(?<!/)>""")
# An error; and a formula that no value follows.
_SUSPECTS = (b't="e"', b"t='e'")
_UNFINISHED = re.compile(rb"(?:f>|<f[^>]*/>|:f [^>]*/>)\s*(?:</(?:\w+:)?c>|<(?:\w+:)?v\s*/>|<(?:\w+:)?v></)")


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(reversed(letters)))


class Xlsx:
    def __init__(self, package: zipfile.ZipFile) -> None:
        self._package = package
        book, parts = (
            ElementTree.fromstring(package.read("xl/workbook.xml")),
            linked_parts(package, "workbook.xml"),
        )
        self._parts = {
            sheet.attrib["name"]: parts.get(link, "")
            for sheet in book.iterfind(".//{*}sheet")
            for key, link in sheet.attrib.items()
            if key.endswith("}id")
        }
        in_1904 = any(element.get("date1904") in ("1", "true") for element in book.iterfind("{*}workbookPr"))
        self.date_system = 1904 if in_1904 else 1900

    def _blocks(self, sheet: str) -> Iterator[bytes]:
        """Each overlaps the one before, so that no tag is only seen in halves."""
        with self._package.open(self._parts[sheet]) as part:
            tail = b""
            while block := part.read(_BLOCK):
                yield tail + block
                tail = block[-500:]

    def extent(self, sheet: str) -> tuple[int, int]:
        rows, columns = 0, 26
        for block in self._blocks(sheet):
            last_value = max(block.rfind(b"v>"), block.rfind(b"is>"), 0)
            rows = max([rows, *map(int, _PLACE.findall(block, max(last_value - 10_000, 0)))])
            columns = max(
                [columns, *(_column_number(far.decode()) for far in set(_FAR_RIGHT.findall(block)))]
            )
        return rows, columns

    def errors(self, sheet: str) -> Errors:
        """Also each formula that was saved without its result."""
        if not any(
            any(mark in block for mark in _SUSPECTS)
            or ((b"<f" in block or b":f" in block) and _UNFINISHED.search(block))
            for block in self._blocks(sheet)
        ):
            return
        row = -1
        with self._package.open(self._parts[sheet]) as part:
            for _, element in ElementTree.iterparse(part):
                if not element.tag.endswith("}row"):
                    continue
                space = element.tag.removesuffix("row")
                row, column = int(element.get("r", row + 2)) - 1, -1
                for cell in element:
                    place, kind, value = cell.get("r"), cell.get("t"), cell.findtext(space + "v")
                    column = _column_number(place.rstrip("0123456789")) - 1 if place else column + 1
                    if kind == "e":
                        yield row, column, CellError(value or "#VALUE!")
                    elif (
                        not value and cell.find(space + "f") is not None and kind not in ("str", "inlineStr")
                    ):
                        yield row, column, NO_RESULT
                element.clear()
