"""The results that a workbook's file holds. No spreadsheet is started, so nothing is recalculated."""

import datetime as dt
import re
import zipfile
import zlib
from contextlib import suppress
from io import BytesIO
from pathlib import Path, PurePosixPath
from posixpath import normpath
from xml.etree import ElementTree

from qxl.intake.cells import CellError
from qxl.intake.files.workbook import MOST_UNPACKED
from qxl.model.calendar import DAY_ZERO
from qxl.model.errors import InputError
from qxl.reports.changes.state import Block, Cell, State, named_cells

OTHER_FORMATS = (".ods", ".xls", ".xlsb")
_FORMULA = re.compile(rb"f(?<=[<:]f)[\s>/]")
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, LookupError, ElementTree.ParseError, NotImplementedError)
_MOST_CELLS = 10_000_000
_DAY_ZERO = dt.datetime.combine(DAY_ZERO[1900], dt.time())


def read_state(path: Path, inputs: bool = False) -> State:
    """The result of each formula, and with `inputs` the other cells too.

    In formats other than xlsx and xlsm, it is always every cell that is not an error.
    """
    try:
        if path.suffix.lower() in OTHER_FORMATS:
            return _all_values(path)
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"{path.name} cannot be read: {error.strerror or error}. "
            "Check its path, and close it if it is open."
        ) from error
    if not content.startswith(b"PK") and _ENCRYPTED in content:
        raise _protected(path)
    try:
        with zipfile.ZipFile(BytesIO(content)) as package:
            if sum(part.file_size for part in package.infolist()) > MOST_UNPACKED:
                raise InputError(
                    f"{path.name} unpacks to over 4 GiB, which is the limit. Move its data to CSV."
                )
            return _results(package, inputs)
    except InputError:
        raise
    except (*_DAMAGE, ValueError, RuntimeError) as error:
        raise _damaged(path) from error


def sheet_parts(package: zipfile.ZipFile) -> dict[str, str]:
    """The part of the package that holds each worksheet, in the workbook's order."""
    targets = _linked_parts(package, "worksheet")
    parts = {}
    for sheet in ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet"):
        link = next((value for key, value in sheet.attrib.items() if key.endswith("}id")), None)
        if link in targets:
            parts[sheet.attrib["name"]] = targets[link]
    return parts


def _linked_parts(package: zipfile.ZipFile, kind: str) -> dict[str, str]:
    return {
        link.attrib["Id"]: normpath(PurePosixPath("/xl", link.attrib["Target"])).lstrip("/")
        for link in ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
        if link.attrib["Type"].endswith(f"/{kind}")
    }


def defined_names(package: zipfile.ZipFile) -> dict[str, str]:
    """What each name refers to. Where a sheet has a name of its own too, the workbook's is given."""
    names = ElementTree.fromstring(package.read("xl/workbook.xml")).iterfind(".//{*}definedName")
    ordered = sorted(names, key=lambda name: "localSheetId" not in name.attrib)
    return {name.attrib["name"]: name.text or "" for name in ordered}


def _results(package: zipfile.ZipFile, inputs: bool) -> State:
    state = State(names=named_cells(defined_names(package)))
    texts = [
        _text(item)
        for part in _linked_parts(package, "sharedStrings").values()
        if part in package.namelist()
        for item in ElementTree.fromstring(package.read(part))
    ]
    for sheet, part in sheet_parts(package).items():
        if _FORMULA.search(xml := package.read(part)) or inputs:
            _add_sheet(state, sheet, xml, texts, inputs)
    return state


def _add_sheet(state: State, sheet: str, xml: bytes, texts: list[str], inputs: bool) -> None:
    row = 0
    for _, element in ElementTree.iterparse(BytesIO(xml)):
        if not element.tag.endswith("}row"):
            continue
        space = element.tag.removesuffix("row")
        row = int(element.get("r", row + 1))
        cell = Cell(sheet, row, 0)
        for written in element.findall(space + "c"):
            address = written.get("r")
            cell = Cell.at(sheet, address) if address else Cell(sheet, row, cell.column + 1)
            formula = written.find(space + "f")
            if formula is not None and formula.get("t") in ("array", "dataTable"):
                last = Cell.at(sheet, formula.get("ref", cell.address).split(":")[-1])
                block = Block(cell, last.row - row + 1, last.column - cell.column + 1, "cm" in written.attrib)
                if block.rows * block.columns > _MOST_CELLS:
                    raise InputError(
                        f"The array formula in {cell.place} fills too many cells. Make its block smaller."
                    )
                state.blocks.append(block)
                state.values.update(dict.fromkeys(block.cells()))
            if formula is not None or cell in state.values or (inputs and len(written)):
                state.values[cell] = _value(written, written.findtext(space + "v"), texts)
        element.clear()


def _value(cell: ElementTree.Element, stored: str | None, texts: list[str]) -> object:
    kind = cell.get("t", "n")
    if kind == "inlineStr":
        return "".join(map(_text, cell.iterfind("{*}is")))
    if kind == "str" and stored is not None:
        return _unescaped(stored)
    if not stored:
        return None
    if kind == "s":
        return texts[int(stored)]
    if kind == "b":
        return stored in ("1", "true")
    if kind == "d":
        return _plain(dt.datetime.fromisoformat(stored).replace(tzinfo=None))
    return CellError(stored) if kind == "e" or stored.startswith("#") else float(stored)


def _text(item: ElementTree.Element) -> str:
    return _unescaped(
        "".join(run.text or "" for run in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))
    )


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), text)


def _all_values(path: Path) -> State:
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
            sheets = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except PasswordError as error:
        raise _protected(path) from error
    except CalamineError as error:
        raise (_protected if _is_encrypted_ods(path) else _damaged)(path) from error
    return State.of_rows({name: [list(map(_plain, row)) for row in rows] for name, rows in sheets.items()})


def _is_encrypted_ods(path: Path) -> bool:
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as package:
        return b"encryption-data" in package.read("META-INF/manifest.xml")
    return False


def _plain(value: object) -> object:
    """Dates and times as the serial numbers that a spreadsheet computes with."""
    if isinstance(value, dt.time):
        value = dt.datetime.combine(_DAY_ZERO, value)
    if isinstance(value, dt.date):
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
        value = moment - _DAY_ZERO
    if isinstance(value, dt.timedelta):
        return value / dt.timedelta(days=1)
    return None if value == "" else float(value) if type(value) is int else value


def _protected(path: Path) -> InputError:
    return InputError(f"{path.name} is protected by a password. Save a copy with no password.")


def _damaged(path: Path) -> InputError:
    return InputError(f"{path.name} is damaged, or is not a workbook. Open it, and save it again as xlsx.")
