"""Everyday words of both languages for yes and no, sex, and how a policy ended."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from qxl.intake.cells import CellError, is_blank, squeeze
from qxl.intake.column import Column
from qxl.intake.numbers import parse_number
from qxl.model.arrays import Ints
from qxl.model.errors import InputError, listing, note, show


def _words(text: str) -> frozenset[str]:
    return frozenset(map(squeeze, text.split(",")))


YES = _words("1, true, vrai, yes, y, oui, o")
NO = _words("0, false, faux, no, n, non")
_MEN = _words("m, h, 1, male, males, man, men, homme, hommes, masculin, mr, monsieur")
_WOMEN = _words("f, 2, w, female, females, woman, women, femme, femmes, féminin, mrs, ms, mme, madame")
DEAD = _words(
    "dead, death, deaths, died, deceased, death claim, décès, décédé, décédée, décédé(e), dc, dcd, mort, "
    "morte"
)
_ALIVE = _words(
    "alive, living, active, in force, in payment, current, ongoing, survived, survivor, censored, other,"
    "vivant, vivante, survivant, en vie, actif, en cours, en vigueur, en service, présent, censuré, autre, "
    "autres"
)
LEFT = _words(
    "lapse, lapsed, surrender, surrendered, withdrawal, withdrawn, cancelled, canceled, terminated, expired,"
    "expiry, matured, maturity, transfer, transferred, rachat, racheté, rachat total, résilié, résiliation,"
    "terme, échu, échéance, transfert, renonciation, annulé, chute, sorti, démission,"
    "lapses, surrenders, cancellation, termination, resigned, left, rachetée, résiliée, transféré, radié, "
    "radiation"
)


class Status(IntEnum):
    BLANK = 0
    BAD = 1
    EVENT = 2
    NO_EVENT = 3  # and perhaps still in force
    LEFT = 4  # by another cause


def word(cell: object) -> str:
    """A cell as words are compared: 1.0 and "1,00" are both "1", and a sign is kept."""
    if isinstance(cell, str) and cell[:1] in "+-0123456789":
        numbers = [parse_number(cell, mark) for mark in ".,"]
        cell = next((number for number in numbers if number is not None), cell)
    return f"{cell + 0:.15g}" if isinstance(cell, float) else squeeze(cell) or str(cell)


def sex_of(cell: object) -> str | None:
    spelled = "" if isinstance(cell, bool) else word(cell)
    return "M" if spelled in _MEN else "F" if spelled in _WOMEN else None


def read_sex(column: Column) -> Ints:
    """0 for F, 1 for M, and -1 where the cell is neither."""
    words = {word(cell) for cell in column.distinct}
    if ({"0", "1"} <= words and "2" not in words) or words == {"0"}:
        raise InputError(
            f"{show(column.name)} is coded 0/1, which does not say who is which. Write M and F, "
            "or 1 for men and 2 for women; columns=sex:none leaves the column aside."
        )
    if {"h", "m"} <= words and not words & _WOMEN:
        raise InputError(f"{show(column.name)} holds H and M, which both stand for men here. Write M and F.")
    return column.map(lambda cell: {"F": 0, "M": 1, None: -1}[sex_of(cell)], np.int8)


@dataclass(frozen=True)
class Statuses:
    status: Ints
    says_no: bool  # some row has no event, so a blank cannot be the column's way of saying that
    says_in_force: bool


def read_statuses(column: Column, event: tuple[str, ...], censored: bool) -> Statuses:
    cells = [cell for cell in column.distinct if not is_blank(cell) and not isinstance(cell, CellError)]
    meanings = {word(cell): _meaning(word(cell), event, censored) for cell in cells}
    unknown = [cell for cell in cells if meanings[word(cell)] is None]
    absent = [name for name in event if word(name) not in meanings]
    if absent and len(absent) < len(event):
        note(f"event: no row has {listing(absent)} in {show(column.name)}.")
    if unknown or (event and Status.EVENT not in meanings.values()):
        shown = listing(dict.fromkeys([*unknown, *cells]))
        if event:
            raise InputError(
                f"No row has {listing(event)} in {show(column.name)}, which holds {shown}. Correct event=."
            )
        raise InputError(
            f"{show(column.name)} holds {shown}, and it is not clear what {show(unknown[0])} means. "
            "Say which values are deaths with event=VALUE; all others are then survivors."
        )

    never_says_no = censored and not event and bool(meanings) and meanings.keys() <= YES
    blank = Status.EVENT if never_says_no else Status.BLANK

    def read(cell: object) -> Status | None:
        return (
            Status.BAD if isinstance(cell, CellError) else blank if is_blank(cell) else meanings[word(cell)]
        )

    said = set(meanings.values())
    return Statuses(column.map(read, np.int8), bool(said - {Status.EVENT}), Status.NO_EVENT in said)


def _meaning(spelled: str, event: tuple[str, ...], censored: bool) -> Status | None:
    if event:
        if spelled in map(word, event):
            return Status.EVENT
        return Status.LEFT if spelled in LEFT | DEAD else Status.NO_EVENT
    if spelled in YES | NO:
        return Status.EVENT if (spelled in YES) != censored else Status.NO_EVENT
    for words, status in ((DEAD, Status.EVENT), (_ALIVE, Status.NO_EVENT), (LEFT, Status.LEFT)):
        if spelled in words:
            return status
    return None
