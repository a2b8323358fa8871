"""Workbooks. Calamine reads the values; it gives a blank for an error cell, so those are looked up apart."""

import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path, PurePosixPath
from xml.etree import ElementTree

from qxl.intake.cells import CellError, squeeze
from qxl.intake.headers import is_known_header
from qxl.intake.sheet import HEAD, Sheet, find_header, sheet_of_cells
from qxl.model.errors import InputError, listing, note, show

MOST_UNPACKED = 4 << 30
_SUSPECT = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")


def read_workbook(path: Path, asked: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with zipfile.ZipFile(path) as package, path.open("rb") as file:
            if sum(part.file_size for part in package.infolist()) > MOST_UNPACKED:
                raise InputError(
                    f"{show(path.name)} unpacks to over 4 GiB, which is the limit. Save it as CSV."
                )
            parts, date_system = _sheet_parts(package)
            book = CalamineWorkbook.from_filelike(file)

            def rows_of(name: str, most: int | None = None) -> list[list[object]]:
                sheet = book.get_sheet_by_name(name)
                return sheet.to_python(skip_empty_area=False, nrows=most)  # type: ignore[return-value]

            names = list(parts)
            if asked is None and len(names) > 1:
                name = _sheet_with_data(path, {name: rows_of(name, HEAD) for name in names})
            else:
                name = _named_sheet(path, names, asked or names[0])
            rows = rows_of(name)
            for row, column, error in _error_cells(package.read(parts[name])):
                rows.extend([] for _ in range(row + 1 - len(rows)))
                rows[row].extend([None] * (column + 1 - len(rows[row])))
                rows[row][column] = error
    except (zipfile.BadZipFile, KeyError, IndexError, ElementTree.ParseError, CalamineError) as error:
        raise InputError(
            f"{show(path.name)} is not an xlsx workbook, or is damaged or protected by a password. "
            "Save it as xlsx or CSV, with no password."
        ) from error
    return replace(sheet_of_cells(rows), date_system=date_system)


def _sheet_parts(package: zipfile.ZipFile) -> tuple[dict[str, str], int]:
    """The part that holds each worksheet, and the workbook's date system."""
    book = ElementTree.fromstring(package.read("xl/workbook.xml"))
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.get("Id"): link.attrib["Target"] for link in links if link.attrib["Type"].endswith("/worksheet")
    }
    parts = {}
    for sheet in book.iterfind(".//{*}sheet"):
        link = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        if link in targets:
            parts[sheet.attrib["name"]] = str(PurePosixPath("/xl", targets[link])).lstrip("/")
    in_1904 = any(element.get("date1904") in ("1", "true") for element in book.iterfind("{*}workbookPr"))
    return parts, 1904 if in_1904 else 1900


def _named_sheet(path: Path, names: list[str], asked: str) -> str:
    for name in sorted(names, key=lambda name: name != asked):
        if squeeze(name) == squeeze(asked):
            return name
    raise InputError(f"{show(path.name)} has no sheet {show(asked)}. Its sheets are {listing(names)}.")


def _sheet_with_data(path: Path, heads: dict[str, list[list[object]]]) -> str:
    def known_headers(head: list[list[object]]) -> int:
        header = find_header(head)
        return 0 if header is None else sum(is_known_header(str(cell)) for cell in head[header])

    filled = [name for name, head in heads.items() if any(cell != "" for row in head for cell in row)]
    known = {name: known_headers(heads[name]) for name in filled}
    found = (
        [name for name in filled if known[name] >= 2] or [name for name in filled if known[name]] or filled
    )
    if len(found) > 1:
        raise InputError(
            f"{show(path.name)} has several sheets that could be meant: {listing(found, 4)}. "
            f"Name one, as in {show(path.name)}#{show(found[0])}."
        )
    if len(filled) > 1:
        note(f"{show(path.name)}: the sheet {show(found[0])} was read.")
    return (found or list(heads))[0]


def _error_cells(xml: bytes) -> Iterator[tuple[int, int, CellError]]:
    """The row and column of each error, and of each formula that was saved without its result."""
    if not _SUSPECT.search(xml):
        return
    from io import BytesIO

    from openpyxl.utils.cell import coordinate_to_tuple

    row = -1
    for _, element in ElementTree.iterparse(BytesIO(xml)):
        if element.tag.endswith("}row"):
            row, column = int(element.get("r", row + 2)) - 1, -1
            for cell in element:
                column = coordinate_to_tuple(cell.attrib["r"])[1] - 1 if "r" in cell.attrib else column + 1
                value = cell.findtext("{*}v")
                if cell.get("t") == "e":
                    yield row, column, CellError(value or "#VALUE!")
                elif (
                    not value and cell.find("{*}f") is not None and cell.get("t") not in ("str", "inlineStr")
                ):
                    yield row, column, CellError("a formula with no stored result")
            element.clear()
