"""Workbooks. Calamine reads the values; it gives a blank for an error cell, so those are looked up apart."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from qxl.intake.cells import squeeze
from qxl.intake.files.workbook.book import Book
from qxl.intake.files.workbook.ods import Ods
from qxl.intake.files.workbook.xlsb import Xlsb
from qxl.intake.files.workbook.xlsx import Xlsx
from qxl.intake.headers import is_known_header
from qxl.intake.sheet import HEAD, MOST_COLUMNS, Sheet, find_header, sheet_of_cells
from qxl.model.errors import InputError, listing, note, show

MOST_UNPACKED = 4 << 30
MOST_AREA = 100_000_000  # cells from A1 to the last filled row and column, for which calamine makes room
_SMALL_AREA = 1_000_000  # quick to load, so empty columns can be left aside before the rest are counted
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, ElementTree.ParseError),
    *(LookupError, ValueError, EOFError, RuntimeError, StopIteration),
)


class _Package:
    """A workbook that is a zip archive: its values by calamine, and the rest from its parts."""

    def __init__(self, path: Path, stack: ExitStack) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._path, self._book = path, _book(path, stack)
        self._values = CalamineWorkbook.from_filelike(stack.enter_context(path.open("rb")))
        sheets = [sheet for sheet in self._values.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.names = [sheet.name for sheet in sheets]
        self.shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        self.date_system = self._book.date_system

    def rows(self, sheet: str, most: int | None = None) -> list[Any]:
        _check_extent(self._path, sheet, *self._book.extent(sheet))
        rows: list[Any] = self._values.get_sheet_by_name(sheet).to_python(skip_empty_area=False, nrows=most)
        for row, column, error in self._book.errors(sheet) if most is None else ():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = error
        return rows


def read_workbook(path: Path, asked: str | None) -> Sheet:
    from qxl.intake.files.workbook.xls import Xls

    with _refusing_damage(path), ExitStack() as stack:
        book = _Package(path, stack) if stack.enter_context(path.open("rb")).read(2) == b"PK" else Xls(path)
        shown = book.shown or book.names
        if asked is None and len(shown) > 1:
            name = _sheet_with_data(path, {name: book.rows(name, HEAD) for name in shown})
        else:
            name = _named_sheet(path, book.names, asked or shown[0])
        rows = book.rows(name)
    return replace(sheet_of_cells(rows), date_system=book.date_system)


@contextmanager
def _refusing_damage(path: Path) -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except BaseException as error:  # a panic in calamine is no Exception, and its class cannot be imported
        if not isinstance(error, (*_DAMAGE, CalamineError)) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{show(path.name)} is not a workbook, or is damaged or protected by a password. "
            "Save it as xlsx or CSV, with no password."
        ) from error


def _book(path: Path, stack: ExitStack) -> Book:
    package = stack.enter_context(zipfile.ZipFile(path))
    if sum(part.file_size for part in package.infolist()) > MOST_UNPACKED:
        raise InputError(f"{show(path.name)} unpacks to over 4 GiB, which is the limit. Save it as CSV.")
    parts = package.namelist()
    if "content.xml" in parts:
        book = Ods(package)
        for name in book.names:  # calamine loads every sheet of this format at once
            _check_extent(path, name, *book.extent(name))
        return book
    if not any(part.endswith(".rels") for part in parts):
        raise InputError(f"{show(path.name)} is a zip archive. Unpack it, and give the file inside.")
    return Xlsb(package) if "xl/workbook.bin" in parts else Xlsx(package)


def _check_extent(path: Path, name: str, rows: int, columns: int) -> None:
    if rows * columns > (MOST_AREA if columns <= MOST_COLUMNS else _SMALL_AREA):
        limit = f"{MOST_COLUMNS:,} columns" if columns > MOST_COLUMNS else f"{MOST_AREA:,} cells"
        raise InputError(
            f"{show(path.name)}#{show(name)} reaches row {rows:,} and column {columns:,}, past the limit of "
            f"{limit}. Delete stray cells far from the table, or save it as CSV."
        )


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
