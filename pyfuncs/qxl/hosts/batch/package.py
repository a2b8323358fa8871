"""Changing what an xlsx file holds for its formulas, and not a byte more.

An XML library would rename prefixes and drop declarations that Excel insists on, so the text is edited.
"""

import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping
from html import escape
from io import BytesIO
from pathlib import Path

from qxl.intake.cells import CellError
from qxl.reports.changes import Cell
from qxl.reports.changes.stored import sheet_parts


def element(name: str) -> re.Pattern[str]:
    tag = rf"(?P<prefix>(?:\w+:)?){name}"
    return re.compile(
        rf"<{tag}(?P<attributes>(?:\s[^>]*?)?)(?:/>|>(?P<inner>.*?)</(?P=prefix){name}\s*>)", re.DOTALL
    )


_DATA, _ROW, _CELL, FORMULA = map(element, ("sheetData", "row", "c", "f"))
_PLACE = re.compile(r"""\sr\s*=\s*["']([^"']*)["']""")
_REWRITTEN = re.compile(r"""\s(?:r|t|vm|spans)\s*=\s*["'][^"']*["']""")
_DIMENSION = re.compile(r"""(<(?:\w+:)?dimension ref=["'])([A-Z]+\d+)(?::([A-Z]+\d+))?""")
_UNWRITABLE = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def with_results(path: Path, results: Mapping[Cell, object]) -> bytes:
    by_sheet: dict[str, dict[int, dict[Cell, object]]] = defaultdict(lambda: defaultdict(dict))
    for cell, value in results.items():
        by_sheet[cell.sheet][cell.row][cell] = value
    with zipfile.ZipFile(path) as package:
        parts = sheet_parts(package)
        return repacked(
            package,
            {
                parts[name]: _sheet(package.read(parts[name]).decode(), rows)
                for name, rows in by_sheet.items()
            },
        )


def repacked(package: zipfile.ZipFile, changed: Mapping[str, str]) -> bytes:
    content = BytesIO()
    with zipfile.ZipFile(content, "w") as new:
        for part in package.infolist():
            data = changed[part.filename] if part.filename in changed else package.read(part)
            new.writestr(zipfile.ZipInfo(part.filename, part.date_time), data, zipfile.ZIP_DEFLATED, 3)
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
        formula = found[0] if (found := FORMULA.search(inner or "")) else ""
        kind, text = stored(value)
        cells[cell.column] = (
            f'<{prefix}c r="{cell.address}"{_REWRITTEN.sub("", attributes)}{kind}>'
            f"{formula}<{prefix}v>{text}</{prefix}v></{prefix}c>"
        )
    return "".join(cells[column] for column in sorted(cells))


def stored(value: object) -> tuple[str, str]:
    """The attribute that gives a value's type, and its text."""
    if isinstance(value, CellError):
        return ' t="e"', value.code
    if isinstance(value, bool):
        return ' t="b"', str(int(value))
    if isinstance(value, str):
        return ' t="str"', escape(
            _UNWRITABLE.sub(lambda found: f"_x{ord(found[0]):04X}_", value), quote=False
        )
    return "", repr(value).removesuffix(".0")
