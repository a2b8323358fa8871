"""What a cell can hold, and the place that it comes from.

A host hands over plain Python values: None for a blank, float, bool, str, a date, or a `CellError`.
"""

import datetime as dt
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from qxl.model.errors import InputError


@dataclass(frozen=True)
class CellError:
    """A spreadsheet error. It is never a blank. `reason` is known when one of our formulas made it."""

    code: str
    reason: str | None = None

    def __str__(self) -> str:
        return self.code


NA = CellError("#N/A")
_CELL_BYTES = 40  # a cell as a Python object, with its place in a row


class Range(list[list[object]]):
    """Rows of cells that know the number of their first row on the sheet.

    A host that gives one range to many formulas can hash it once. It must never change a range that has a
    `digest`, which then stands for the cells.
    """

    def __init__(self, rows: list[list[object]], first_row: int = 1, digest: bytes | None = None) -> None:
        super().__init__(rows)
        self.first_row = first_row
        self.digest = digest

    @property
    def nbytes(self) -> int:
        return _CELL_BYTES * sum(map(len, self))


@dataclass(frozen=True)
class Stream:
    """The bytes of a CSV file that has no path, such as standard input."""

    content: bytes


@dataclass(frozen=True)
class Context:
    """Where a formula is called from."""

    workbook: bool = False
    folder: Path | None = None  # of the workbook; None when it is unsaved or on the web
    date_system: int = 1900

    def resolve(self, path: Path) -> Path:
        path = path.expanduser() if path.parts[:1] == ("~",) else path
        if path.is_absolute():
            return path
        if self.folder is None and self.workbook:
            raise InputError(
                f"{path.name} is a relative path, and this workbook has no folder on disk. "
                "Give the file's full path, or save the workbook beside it."
            )
        return (self.folder or Path.cwd()) / path


_ERROR = re.compile(
    r"#(N/A|N/D|NV|WERT!|BEZUG!|ZAHL!|GETTING_DATA|FIELD!|BLOCKED!|CONNECT!|BUSY!|UNKNOWN!|EPARS!|PROPAGATION!|VALUE!|VALEUR!|REF!|DIV/0!|NUM!|NOMBRE!|NAME\?|NOM\?|NULL!|NUL!|SPILL!|CALC!|#+)|Err:5\d\d",
    re.IGNORECASE,
)
MISSING_WORDS = frozenset({"na", "n/a", "nan", "nat", "null", "none", ".", "-", "\\n", "<na>"})
_HALF_LETTER = re.compile("[\ud800-\udfff]")  # what damage leaves, and no file can hold
_GUARDED = re.compile(r"'[=+\-@\t\r]")  # how a CSV file keeps text from being a formula
SPACES = " \x1a\t\r\n\u00a0\u202f\u2009\u200b\ufeff"


def clean(cell: object) -> object:
    """A cell in its one spelling: blanks are None, numbers float, and an error written as text an error."""
    if isinstance(cell, str):
        text = cell.strip(SPACES)
        if text[:1] in "#E" and _ERROR.fullmatch(text):
            return CellError(text.upper())
        if _GUARDED.match(text):
            return text[1:]
        if text.isascii():
            return text or None
        return unicodedata.normalize("NFC", _HALF_LETTER.sub("\ufffd", text))
    if isinstance(cell, (float, np.floating)):
        return None if cell != cell else float(cell)
    if isinstance(cell, bool | np.bool_):
        return bool(cell)
    if isinstance(cell, int | np.integer):
        return float(cell) if abs(int(cell)) < 2**53 else str(cell)
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return None
    if isinstance(cell, np.datetime64):
        return clean(cell.astype("datetime64[s]").item())
    return cell if isinstance(cell, dt.date | CellError) else clean(str(cell))


def is_blank(cell: object) -> bool:
    """Where a number, a date or a status is due, the words that other programs write for a blank are one."""
    return cell is None or (isinstance(cell, str) and cell.lower() in MISSING_WORDS)


def is_na(cell: object) -> bool:
    return isinstance(cell, CellError) and cell.code == NA.code


def fold(text: object) -> str:
    """Lower case, without accents."""
    if type(text) is str and text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", str(text).casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def squeeze(text: object) -> str:
    """Letters and digits alone, so that names match whatever their case, accents and punctuation."""
    return re.sub(r"[\W_]+", "", fold(f"{text:.15g}" if isinstance(text, float) else text))


def refuse_error(cell: object, place: str) -> None:
    """A formula that is fed a failure passes on the first reason."""
    if isinstance(cell, CellError):
        raise InputError(cell.reason or f"{place} is the error {cell}. Correct the cell that it comes from.")
