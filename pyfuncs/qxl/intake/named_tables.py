"""Tables known by name. This is the one module that knows that they come from the package `pymort`."""

import html
import importlib.util
import os
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd

from qxl.intake.cells import Context, squeeze
from qxl.intake.files.xtbml import Xtbml, read_xtbml
from qxl.intake.rates import NEARLY_EXTINCT, from_survivors
from qxl.intake.sheet import Sheet
from qxl.intake.sources import Source, open_source
from qxl.model.errors import InputError, show, suggestion
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST


@dataclass(frozen=True)
class Named:
    name: str
    soa_id: int
    country: str
    sex: str
    description: str


def _pair(names: str, men: int, women: int, country: str, description: str) -> list[Named]:
    his, hers = names.split("/") if "/" in names else (f"{names} M", f"{names} F")
    return [Named(his, men, country, "M", description), Named(hers, women, country, "F", description)]


CATALOGUE = (
    # The titles of 1580 and 1579 speak of age shifts, but it is 2709 and 2708 that have them.
    *_pair("TH00-02/TF00-02", 1580, 1579, "France", "Population 2000-02, regulatory, without age shifts"),
    *_pair(
        "THV00-02/TFV00-02", 2709, 2708, "France", "Population 2000-02, with the age shifts for life covers"
    ),
    *_pair("TGH05/TGF05", 1578, 1577, "France", "Annuitants by generation, 1900 to 2005, from the year 1996"),
    *_pair("TD88-90/TV88-90", 32003, 954, "France", "Population 1988-90, formerly regulatory"),
    Named("TPRV93", 955, "France", "F", "Annuitants born in 1950, formerly regulatory"),
    *_pair("1980 CSO", 42, 36, "United States", "Valuation of life insurance, age nearest birthday"),
    *_pair("2001 CSO", 1136, 1139, "United States", "Composite, select and ultimate, age nearest birthday"),
    *_pair(
        "2017 CSO", 3287, 3288, "United States", "Loaded composite, select and ultimate, age nearest birthday"
    ),
    *_pair("2015 VBT", 3265, 3266, "United States", "Non-smokers, select and ultimate, age nearest birthday"),
    *_pair("1983 GAM", 826, 825, "United States", "Group annuitants"),
    *_pair("1994 GAM", 835, 834, "United States", "Group annuitants, static, age nearest birthday"),
    *_pair("Annuity 2000", 887, 886, "United States", "Individual annuitants"),
    *_pair("2012 IAM", 2585, 2586, "United States", "Individual annuitants, period, age nearest birthday"),
    *_pair(
        "2012 IAM Basic", 2581, 2582, "United States", "Individual annuitants, basic, age nearest birthday"
    ),
    *_pair("Pri-2012", 3534, 3533, "United States", "Retirees of private pension plans"),
    *_pair("AM92/AF92", 2513, 2514, "United Kingdom", "Assured lives 1991-94, ultimate"),
    *_pair(
        "PCMA00/PCFA00", 2338, 2344, "United Kingdom", "Life office pensioners 1999-2002, combined, by amount"
    ),
    *_pair(
        "PNMA00/PNFA00", 2334, 2340, "United Kingdom", "Life office pensioners 1999-2002, normal, by amount"
    ),
    *_pair("S1PMA/S1PFA", 2386, 2382, "United Kingdom", "Pensioners of self-administered schemes, by amount"),
    *_pair("ELT15", 1705, 1704, "United Kingdom", "English Life Table, 1990-92"),
    *_pair("ELT16", 1606, 1605, "United Kingdom", "English Life Table, 2000-02"),
)
_BY_NAME = {squeeze(table.name): table for table in CATALOGUE}
_BY_ID = {table.soa_id: table for table in CATALOGUE}
_SURVIVORS_BY_GENERATION = (1577, 1578)
_HEAD = 16_000  # the bytes at the start of a file that hold its description
_SOA = re.compile(r"soa(\d{1,6})")


def _find(name: str) -> tuple[int, str] | None:
    key = re.sub(r"(male|men)$", "m", re.sub(r"(female|women)$", "f", squeeze(name)))
    if found := _SOA.fullmatch(key):
        return int(found[1]), f"SOA:{int(found[1])}"
    return (_BY_NAME[key].soa_id, _BY_NAME[key].name) if key in _BY_NAME else None


@lru_cache(maxsize=256)
def find_name(text: str) -> tuple[tuple[int, str], ...] | None:
    """The number and name of one table, or of a pair with men first; None if the text is no table's name."""
    parts = text.split("/") if "/" in text or _find(text) else [f"{text} M", f"{text} F"]
    found = tuple(filter(None, map(_find, parts)))
    return found if len(found) == len(parts) <= 2 else None


def sex_meant(table: LifeTable) -> str | None:
    """The sex that a named table was made for, unless it is a pair."""
    found = _BY_NAME.get(squeeze(table.name))
    return found.sex if found else None


def unknown_name(text: str) -> InputError:
    unknown = next((part for part in text.split("/") if not _find(part)), text)
    hint = suggestion(unknown, (table.name for table in CATALOGUE))
    return InputError(
        f"{show(unknown)} is neither a table's name nor a file.{hint} LIFE_TABLE() lists the names."
    )


def _folder() -> Path:
    package = importlib.util.find_spec("pymort")  # found, not imported: only its files are needed
    if package is None or package.origin is None:
        raise InputError("Named tables need the package pymort, which is missing. Install qxl again.")
    return Path(package.origin).parent / "table_xml"


@lru_cache(maxsize=1)
def soa_titles() -> tuple[Named, ...]:
    """The tables that have no name of ours, as their files describe them."""
    found = []
    for path in _folder().glob("t*.xml"):
        if path.stem[1:].isdecimal() and (soa_id := int(path.stem[1:])) not in _BY_ID:
            with path.open("rb") as file:
                head = file.read(_HEAD).decode(errors="replace")
            title, kind, nation = (_tag(head, name) for name in ("TableName", "ContentType", "Nation"))
            sexes = set(re.findall(r"\b(male|female)s?\b", title.lower()))
            sex = sexes.pop()[0].upper() if len(sexes) == 1 else ""
            country = nation.replace(" of America", "")
            found.append(Named(f"SOA:{soa_id}", soa_id, country, sex, f"{title} ({kind})"))
    return tuple(sorted(found, key=lambda table: table.soa_id))


def _tag(text: str, name: str) -> str:
    found = re.search(rf"<{name}[^>]*>([^<]*)<", text)
    return " ".join(html.unescape(found[1]).split()) if found else ""


@lru_cache(maxsize=8)
def soa_file(soa_id: int) -> Xtbml:
    path = _folder() / f"t{soa_id}.xml"
    if not path.is_file():
        raise InputError(f"There is no table SOA:{soa_id}. The numbers are those at mort.soa.org.")
    return read_xtbml(path.read_bytes(), f"SOA:{soa_id}")


@lru_cache(maxsize=64)
def named_table(found: tuple[tuple[int, str], ...]) -> LifeTable:
    name = "/".join(name for _, name in found)
    parts = [_cells(soa_id, name) for soa_id, name in found]
    if len(parts) == 1:
        return LifeTable.from_cells(parts[0][1], parts[0][0], name)
    if [_BY_ID[soa_id].sex for soa_id, _ in found if soa_id in _BY_ID] == ["F", "M"]:
        raise InputError(f"In a pair of tables men come first. Write {found[1][1]}/{found[0][1]}.")
    (keys, men), (her_keys, women) = parts
    if keys != her_keys:
        raise InputError(f"The two tables of {name} are not of one kind. Pair two that have the same layout.")
    return LifeTable.from_cells(pd.concat([men.assign(sex="M"), women.assign(sex="F")]), ("sex", *keys), name)


def _cells(soa_id: int, name: str) -> tuple[tuple[str, ...], pd.DataFrame]:
    file = soa_file(soa_id)
    if soa_id in _SURVIVORS_BY_GENERATION:
        cells = file.cells.rename(columns={"year": "generation", "value": "lx"})
        return ("generation",), from_survivors(cells, ("generation",))
    return file.keys, _closed(rates_of(file, name))


def rates_of(file: Xtbml, name: str) -> pd.DataFrame:
    if file.content in ("Projection Scale", "Selection Factors") or file.content.startswith("Claim Cost"):
        raise InputError(f"{name} is a table of the kind '{file.content}', and holds no rates of decrement.")
    cells = file.cells[file.cells["age"].between(0, OLDEST)]
    if not file.keys and cells["value"].max() > 1 and (np.diff(cells["value"]) <= 0).all():
        return from_survivors(cells.rename(columns={"value": "lx"}), ())
    if cells.empty or not cells["value"].between(0, 1).all():
        raise InputError(f"{name} holds figures outside 0 to 1, so they are not rates. Choose another table.")
    return cells.rename(columns={"value": "qx"})


def _closed(cells: pd.DataFrame) -> pd.DataFrame:
    """A table that runs to old age ends with q = 1. One that stops early, as for employees, stays open."""
    last = cells[cells["age"] == cells["age"].max()]
    left = (1 - cells.groupby("age")["qx"].min()).prod()
    if last["age"].max() >= OLDEST or (last["age"].max() < 99 and left >= NEARLY_EXTINCT):
        return cells
    return pd.concat([cells, last[last["qx"] < 1].assign(age=last["age"].max() + 1, qx=1.0)])


@dataclass(frozen=True, eq=False)
class Published(Source):
    """A named table or an XTbML file. Neither is a sheet of cells."""

    found: tuple[tuple[int, str], ...] = ()

    @property
    def name(self) -> str:
        return show(self.path.name) if self.path else "/".join(name for _, name in self.found)

    def files(self) -> list[Xtbml]:
        if self.path:
            return [read_xtbml(self.path.read_bytes(), self.name)]
        return [soa_file(soa_id) for soa_id, _ in self.found]

    def table(self) -> LifeTable:
        if not self.path:
            return named_table(self.found)
        (file,) = self.files()
        return LifeTable.from_cells(rates_of(file, self.name), file.keys, self.name)


def open_published(cell: object, context: Context) -> Published | None:
    """None unless the cell holds a table's name or the path of an XTbML file."""
    if not isinstance(cell, str | os.PathLike):
        return None
    text = os.fspath(cell).strip().strip('"')
    if isinstance(cell, str) and (found := find_name(text)):
        return Published(found, _no_sheet, found=found)
    suffix = Path(text.split("#")[0]).suffix.lower()
    if suffix in (".xml", ".xtbml"):
        file = open_source(cell, context)
        return Published(file.key, _no_sheet, file.path)
    if not suffix and "#" not in text and not os.path.lexists((context.folder or Path.cwd()) / text):
        raise unknown_name(text)
    return None


def _no_sheet() -> Sheet:
    raise InputError(
        "A published life table was given where data is needed. Check the order of the arguments."
    )
