"""Changing what an xlsx file holds for its formulas, and not a byte more.

An XML library would rename prefixes and drop declarations that Excel insists on, so the text is edited.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from html import escape, unescape
from io import BytesIO
from pathlib import Path

from qxl.formulas.registry import FORMULAS
from qxl.intake.cells import CellError
from qxl.reports.changes import Cell, State
from qxl.reports.changes.stored import sheet_parts


def _element(name: str) -> re.Pattern[str]:
    tag = rf"(?P<prefix>(?:\w+:)?){name}"
    return re.compile(
        rf"<{tag}(?P<attributes>(?:\s[^>]*?)?)(?:/>|>(?P<inner>.*?)</(?P=prefix){name}\s*>)", re.DOTALL
    )


_DATA, _ROW, _CELL, _FORMULA, _NAME = map(_element, ("sheetData", "row", "c", "f", "definedName"))
_PLACE = re.compile(r"""\sr\s*=\s*["']([^"']*)["']""")
_REWRITTEN = re.compile(r"""\s(?:r|t|vm|spans)\s*=\s*["'][^"']*["']""")
_DIMENSION = re.compile(r"""(<(?:\w+:)?dimension ref=["'])([A-Z]+\d+)(?::([A-Z]+\d+))?""")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_TEXT = r'"(?:[^"]|"")*"'
_ADD_IN_CALL = re.compile(rf"{_TEXT}|(?:\[\d+\]!|'[^']*\.xlam'!|\w+\.xlam!|_xludf\.)+(\w+)\(", re.IGNORECASE)
_SPILL = re.compile(rf"{_TEXT}|_xlfn\.ANCHORARRAY\((?:('(?:[^']|'')+'|[^!()]+)!)?(\$?[A-Z]+\$?\d+)\)")
_EXCELS_OWN = re.compile(rb"\]!|\.xlam|_xludf\.|ANCHORARRAY", re.IGNORECASE)


def with_results(path: Path, results: Mapping[Cell, object]) -> bytes:
    by_sheet: dict[str, dict[int, dict[Cell, object]]] = defaultdict(lambda: defaultdict(dict))
    for cell, value in results.items():
        by_sheet[cell.sheet][cell.row][cell] = value
    with zipfile.ZipFile(path) as package:
        parts = sheet_parts(package)
        return _repacked(
            package,
            {
                parts[name]: _sheet(package.read(parts[name]).decode(), rows)
                for name, rows in by_sheet.items()
            },
        )


def _repacked(package: zipfile.ZipFile, changed: Mapping[str, str]) -> bytes:
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as new:
        for part in package.infolist():
            data = changed[part.filename] if part.filename in changed else package.read(part)
            new.writestr(zipfile.ZipInfo(part.filename, part.date_time), data, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def _sheet(xml: str, results: Mapping[int, Mapping[Cell, object]]) -> str:
    data = _DATA.search(xml)
    assert data is not None
    prefix, number, rows = data["prefix"], 0, {}
    written = {}
    for row in _ROW.finditer(data["inner"]):
        number = int(found[1]) if (found := _PLACE.search(row["attributes"])) else number + 1
        rows[number], written[number] = row[0], row
    for number, values in results.items():  # a block may reach rows that the file does not have yet
        attributes, inner = (old["attributes"], old["inner"]) if (old := written.get(number)) else ("", "")
        cells = _cells(inner or "", values, prefix)
        rows[number] = f'<{prefix}row r="{number}"{_REWRITTEN.sub("", attributes)}>{cells}</{prefix}row>'
    last = max(results), max(cell.column for values in results.values() for cell in values)

    def widened(dimension: re.Match[str]) -> str:
        end = Cell.at("", dimension[3] or dimension[2])
        end = Cell("", max(end.row, last[0]), max(end.column, last[1]))
        return f"{dimension[1]}{dimension[2]}:{end.address}"

    head = _DIMENSION.sub(widened, xml[: data.start("inner")], count=1)
    return head + "".join(rows[number] for number in sorted(rows)) + xml[data.end("inner") :]


def _cells(xml: str, results: Mapping[Cell, object], prefix: str) -> str:
    column, written = 0, {}
    for old in _CELL.finditer(xml):
        column = Cell.at("", found[1]).column if (found := _PLACE.search(old["attributes"])) else column + 1
        written[column] = old
    cells = {column: old[0] for column, old in written.items()}
    for cell, value in results.items():
        attributes, inner = (
            (own["attributes"], own["inner"]) if (own := written.get(cell.column)) else ("", "")
        )
        formula = found[0] if (found := _FORMULA.search(inner or "")) else ""
        kind, text = _stored(value)
        cells[cell.column] = (
            f'<{prefix}c r="{cell.address}"{_REWRITTEN.sub("", attributes)}{kind}>'
            f"{formula}<{prefix}v>{text}</{prefix}v></{prefix}c>"
        )
    return "".join(cells[column] for column in sorted(cells))


def _stored(value: object) -> tuple[str, str]:
    if isinstance(value, CellError):
        return ' t="e"', value.code
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, str):
        return ' t="str"', escape(
            _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value), quote=False
        )
    return "", repr(value).removesuffix(".0")


def readable_in_calc(path: Path, state: State, stand_in: Path) -> bool:
    """Write a copy for Calc to work on, if the workbook has spellings that are Excel's alone.

    Excel saves `KM_QX(` as `[1]!KM_QX(`, the number standing for the add-in, and `A1#` as a function.
    """
    ends = {
        b.corner: Cell("", b.corner.row + b.rows - 1, b.corner.column + b.columns - 1) for b in state.blocks
    }

    def respelt(element: re.Match[str], sheet: str) -> str:
        def spill(found: re.Match[str]) -> str:
            name = (found[1] or sheet).removeprefix("'").removesuffix("'").replace("''", "'")
            if not found[2] or (end := ends.get(Cell.at(name, found[2]))) is None:
                return found[0]
            last = re.sub(r"([A-Z]+)", r"$\1$", end.address)
            return f"{found[1] + '!' if found[1] else ''}{found[2]}:{last}"

        if not element["inner"]:
            return element[0]
        text = _ADD_IN_CALL.sub(
            lambda found: f"{found[1]}(" if (found[1] or "").upper() in FORMULAS else found[0],
            unescape(element["inner"]),
        )
        start, end = (place - element.start() for place in element.span("inner"))
        return element[0][:start] + escape(_SPILL.sub(spill, text), quote=False) + element[0][end:]

    with zipfile.ZipFile(path) as package:
        parts = [(sheet, part, _FORMULA) for sheet, part in sheet_parts(package).items()]
        changed = {
            part: pattern.sub(partial(respelt, sheet=sheet), xml.decode())
            for sheet, part, pattern in [*parts, ("", "xl/workbook.xml", _NAME)]
            if _EXCELS_OWN.search(xml := package.read(part))
        }
        if changed:
            stand_in.write_bytes(_repacked(package, changed))
    return bool(changed)
