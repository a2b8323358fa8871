"""The copy that Calc works on, where the workbook itself would not give it the right results.

Excel saves `KM_QX(` as `[1]!KM_QX(`, the number standing for the add-in, and `A1#` as a function. And Calc
follows links to other workbooks only if it may follow all links, so their values are brought to it.
"""

import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from functools import partial
from html import escape, unescape
from pathlib import Path, PureWindowsPath
from urllib.parse import unquote
from xml.etree import ElementTree

from qxl.formulas.registry import FORMULAS
from qxl.hosts.batch.package import FORMULA, element, repacked, stored
from qxl.model.errors import InputError
from qxl.reports.changes import Cell, State
from qxl.reports.changes.stored import defined_names, read_state, sheet_parts

_NAME = element("definedName")
_TEXT = r'"(?:[^"]|"")*"'
_ADD_IN_CALL = re.compile(rf"{_TEXT}|(?:\[\d+\]!|'[^']*\.xlam'!|\w+\.xlam!|_xludf\.)+(\w+)\(", re.IGNORECASE)
_SPILL = re.compile(rf"{_TEXT}|_xlfn\.ANCHORARRAY\((?:('(?:[^']|'')+'|[^!()]+)!)?(\$?[A-Z]+\$?\d+)\)")
_EXCELS_OWN = (b"]!", b".xlam", b"_xludf.", b"ANCHORARRAY")
_LINK = re.compile(r"xl/externalLinks/([^/]+\.xml)")
_LINK_PART = (
    '<externalLink xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" '
    'xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><externalBook r:id="{}">'
    "<sheetNames>{}</sheetNames><definedNames>{}</definedNames><sheetDataSet>{}</sheetDataSet>"
    "</externalBook></externalLink>"
)


@dataclass
class StandIn:
    path: Path  # the workbook's own, if it needs no copy
    read: list[Path] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def stand_in(path: Path, state: State, copy: Path) -> StandIn:
    made = StandIn(path)
    with zipfile.ZipFile(path) as package:
        parts = [(sheet, part, FORMULA) for sheet, part in sheet_parts(package).items()]
        changed = {}
        for sheet, part, pattern in [*parts, ("", "xl/workbook.xml", _NAME)]:
            xml = package.read(part)
            if any(spelling in xml for spelling in _EXCELS_OWN):
                changed[part] = pattern.sub(partial(_respelt, sheet=sheet, state=state), xml.decode())
        for link in filter(None, map(_LINK.fullmatch, package.namelist())):
            book = ElementTree.fromstring(package.read(link[0])).find("{*}externalBook")
            if book is None:
                made.unread.append("A link to another program")
                continue
            targets = ElementTree.fromstring(package.read(f"xl/externalLinks/_rels/{link[1]}.rels"))
            key = next(value for name, value in book.attrib.items() if name.endswith("}id"))
            target = unquote(next(item.attrib["Target"] for item in targets if item.get("Id") == key))
            if target.lower().endswith((".xlam", ".xla")):
                continue
            source = path.parent / re.sub(r"^file://(/(?=\w:|\\))?", "", target).replace("\\", "/")
            try:
                changed[link[0]] = _link(book, key, source)
                made.read.append(source)
            except InputError:
                made.unread.append(PureWindowsPath(target).name)
        if changed:
            copy.write_bytes(repacked(package, changed))
            made.path = copy
    return made


def _respelt(written: re.Match[str], sheet: str, state: State) -> str:
    def spill(found: re.Match[str]) -> str:
        name = (found[1] or sheet).removeprefix("'").removesuffix("'").replace("''", "'")
        for corner, rows, columns, _ in state.blocks if found[2] else ():
            if corner == Cell.at(name, found[2]):
                end = Cell(name, corner.row + rows - 1, corner.column + columns - 1).address
                return (f"{found[1]}!" if found[1] else "") + found[2] + re.sub(r"([A-Z]+)", r":$\1$", end)
        return found[0]

    if not written["inner"]:
        return written[0]
    text = _ADD_IN_CALL.sub(
        lambda found: f"{found[1]}(" if (found[1] or "").upper() in FORMULAS else found[0],
        unescape(written["inner"]),
    )
    start, end = (place - written.start() for place in written.span("inner"))
    return written[0][:start] + escape(_SPILL.sub(spill, text), quote=False) + written[0][end:]


def _link(book: ElementTree.Element, key: str, source: Path) -> str:
    """The link's part, remembering what the other workbook holds now."""
    if not source.is_file() or source.suffix.lower() not in (".xlsx", ".xlsm"):
        raise InputError("It is not there.")
    state = read_state(source, inputs=True)
    values = {cell: value for cell, value in state.values.items() if value is not None}
    padding = {cell for block in state.blocks for cell in block.cells() if cell != block.corner}
    if state.values.keys() - values.keys() - padding:
        raise InputError("It has formulas with no stored result.")
    with zipfile.ZipFile(source) as package:
        sheets, now = list(sheet_parts(package)), defined_names(package)
    known = [sheet.attrib["val"] for sheet in book.iterfind("{*}sheetNames/{*}sheetName")]
    used = [known[int(data.attrib["sheetId"])] for data in book.iterfind(".//{*}sheetData") if len(data)]
    names = [name.attrib["name"] for name in book.iterfind(".//{*}definedName")]
    if not (set(used) <= set(sheets) and set(names) <= set(now)):
        raise InputError("A sheet or a name has gone.")
    sheets = list(dict.fromkeys(known + sheets))
    rows: dict[str, dict[int, str]] = defaultdict(lambda: defaultdict(str))
    for cell, value in sorted(values.items(), key=lambda item: item[0]):
        kind, text = stored(value)
        rows[cell.sheet][cell.row] += f'<cell r="{cell.address}"{kind}><v>{text}</v></cell>'
    return _LINK_PART.format(
        escape(key),
        "".join(f'<sheetName val="{escape(sheet)}"/>' for sheet in sheets),
        "".join(f'<definedName name="{escape(name)}" refersTo="={escape(now[name])}"/>' for name in names),
        "".join(
            f'<sheetData sheetId="{place}">'
            + "".join(f'<row r="{number}">{cells}</row>' for number, cells in rows[sheet].items())
            + "</sheetData>"
            for place, sheet in enumerate(sheets)
        ),
    )
