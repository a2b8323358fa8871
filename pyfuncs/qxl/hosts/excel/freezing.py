"""A copy of a workbook that Excel saved, with its stored results in place of our formulas.

Only the formulas are taken out of the file's XML. Nothing is calculated or converted, so each cell shows
what it showed, on protected and filtered sheets too.
"""

import html
import re
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree

from qxl.formulas.registry import FORMULAS
from qxl.hosts.excel.formula_text import without_quotes
from qxl.hosts.excel.places import ADDIN
from qxl.model.errors import InputError
from qxl.reports.changes.stored import sheet_parts

SUFFIXES = (".xlsx", ".xlsm")
CANNOT_FREEZE = (
    "Freeze needs an xlsx or xlsm workbook that is not encrypted. "
    "Save a copy as one, with no password to open it, and freeze that."
)

_BOOK, _LINKS, _TYPES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "[Content_Types].xml"
_CELL = re.compile(r"<c( [^>]*)><f\b([^>]*?)(?:/>|>([^<]*)</f>)")
_NAME = re.compile(r"(<definedName\b[^>]*>)([^<]*)(?=</definedName>)")
_TABLE_FORMULA = re.compile(r"<(calculatedColumnFormula|totalsRowFormula)\b[^>]*>([^<]*)</\1>")
_SPILL = re.compile(r"_xlfn\.ANCHORARRAY\((?:('(?:[^']|'')+'|[^'!(),]+)!)?\$?([A-Z]+)\$?(\d+)\)")  # A1#


@dataclass
class Frozen:
    formulas: int = 0
    errors: int = 0
    names: list[str] = field(default_factory=list)  # defined names that called our formulas


def freeze(source: Path, target: Path) -> Frozen:
    if source.suffix.lower() not in SUFFIXES or not zipfile.is_zipfile(source):
        raise InputError(CANNOT_FREEZE)
    with zipfile.ZipFile(source) as package:
        parts = {name: package.read(name) for name in package.namelist()}
        sheets = sheet_parts(package)
    texts = {
        name: parts[name].decode() for name in parts if name.endswith((".xml", ".rels")) and _is_edited(name)
    }
    frozen = _Freezer(texts, sheets).run()
    dropped = {"xl/calcChain.xml", *_unlink_addin(texts)}  # Excel makes the chain of formulas again
    for part in dropped:
        _unlist(texts, part)
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as copy:
        for name, content in parts.items():
            if name not in dropped:
                copy.writestr(name, texts.get(name, content))
    return frozen


def _is_edited(part: str) -> bool:
    return part in (_BOOK, _LINKS, _TYPES) or part.startswith(
        ("xl/worksheets/", "xl/tables/", "xl/externalLinks/")
    )


def _attribute(tag: str, name: str) -> str:
    found = re.search(rf'\s{name}="([^"]*)"', tag)
    return html.unescape(found[1]) if found else ""


def _calls(formula: str, names: Collection[str]) -> bool:
    """Whether it calls one of our formulas, or uses one of these defined names."""
    words = re.findall(r"([\w.\\]+)(\(?)", without_quotes(html.unescape(formula)).upper())
    return any(word in names or (opens and word.removeprefix("_XLUDF.") in FORMULAS) for word, opens in words)


class _Freezer:
    def __init__(self, texts: dict[str, str], sheets: dict[str, str]) -> None:
        self.texts, self.sheets = texts, sheets
        self.frozen = Frozen()
        self.names: set[str] = set()
        self.blocks: dict[tuple[str, str], str] = {}  # the cells that each frozen array formula filled

    def run(self) -> Frozen:
        self._find_names()
        for sheet in self.sheets:
            self._take_out(sheet)
        for sheet, part in self.sheets.items():
            self.texts[part] = self._without_spills(self.texts[part], sheet)
        book = _NAME.sub(
            lambda name: name[1] + "#N/A" if self._is_ours(name[2]) else name[0], self.texts[_BOOK]
        )
        self.texts[_BOOK] = self._without_spills(book, "")
        for part in [part for part in self.texts if part.startswith("xl/tables/")]:
            self.texts[part] = _TABLE_FORMULA.sub(
                lambda found: "" if self._is_ours(found[2]) else found[0], self.texts[part]
            )
        return self.frozen

    def _is_ours(self, formula: str) -> bool:
        return _calls(formula, self.names)

    def _find_names(self) -> None:
        defined = [(_attribute(tag, "name"), formula) for tag, formula in _NAME.findall(self.texts[_BOOK])]
        while more := [
            name for name, text in defined if name.upper() not in self.names and self._is_ours(text)
        ]:
            self.names.update(name.upper() for name in more)
            self.frozen.names += more

    def _take_out(self, sheet: str) -> None:
        shared: set[str] = set()

        def value_alone(found: re.Match[str]) -> str:
            cell, tag, formula = found[1], found[2], found[3] or ""
            group = _attribute(tag, "si")
            # One text serves all the cells of a shared formula, so its A1# cannot become a fixed range.
            if not (group in shared or self._is_ours(formula) or (group and _SPILL.search(formula))):
                return found[0]
            if group:
                shared.add(group)
            address = _attribute(cell, "r")
            self.blocks[sheet.lower(), address] = address if group else _attribute(tag, "ref") or address
            self.frozen.formulas += 1
            self.frozen.errors += _attribute(cell, "t") == "e"
            return "<c" + re.sub(r' cm="\d+"', "", cell) + ">"

        part = self.sheets[sheet]
        self.texts[part] = _CELL.sub(value_alone, self.texts[part])

    def _without_spills(self, xml: str, sheet: str) -> str:
        """Values do not spill, so A1# becomes the range that it stood for."""

        def fixed(found: re.Match[str]) -> str:
            named = html.unescape(found[1] or "")
            name = named[1:-1].replace("''", "'") if named.startswith("'") else named or sheet
            if (block := self.blocks.get((name.lower(), found[2] + found[3]))) is None:
                return found[0]
            return (f"{found[1]}!" if named else "") + re.sub(r"([A-Z]+)(\d+)", r"$\1$\2", block)

        return _SPILL.sub(fixed, xml)


def _unlink_addin(texts: dict[str, str]) -> list[str]:
    """The parts that link to the add-in, if it is the last link. Formulas know other links by their place."""
    references = re.findall(r"<externalReference [^>]*/>", texts[_BOOK])
    if not references:
        return []
    targets = {link.attrib["Id"]: link.attrib["Target"] for link in ElementTree.fromstring(texts[_LINKS])}
    name = targets[_attribute(references[-1], "r:id")].rpartition("/")[2]
    parts = [f"xl/externalLinks/{name}", f"xl/externalLinks/_rels/{name}.rels"]
    in_use = any(f"[{len(references)}]!" in text for text in texts.values())
    if in_use or f'{ADDIN}"' not in texts.get(parts[1], "").lower():
        return []
    book = texts[_BOOK].replace(references[-1], "")
    texts[_BOOK] = book.replace("<externalReferences></externalReferences>", "")
    return parts


def _unlist(texts: dict[str, str], part: str) -> None:
    inner = re.escape(part.removeprefix("xl/"))
    texts[_LINKS] = re.sub(rf'<Relationship [^>]*Target="(/xl/)?{inner}"[^>]*/>', "", texts[_LINKS])
    texts[_TYPES] = re.sub(rf'<Override [^>]*PartName="/xl/{inner}"[^>]*/>', "", texts[_TYPES])
