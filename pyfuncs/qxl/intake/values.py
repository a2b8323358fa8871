"""Arguments and options that are not tables: numbers, dates, words, and lists of them.

Each reader takes what the user gave, and raises `InputError` with a message that the caller begins with the
argument's name.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qxl.intake import dates
from qxl.intake.cells import CellError, Context, clean, squeeze
from qxl.intake.headers import Pairs
from qxl.intake.labels import Where
from qxl.intake.numbers import readings
from qxl.intake.sources import as_rows
from qxl.intake.words import NO, YES, sex_of, word
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, show, suggestion

LONGEST_RUN = 10_000
_RUN = re.compile(r"(-?\d+)\s*\.\.\s*(-?\d+)")


class BadValue(InputError):
    """A fault in one argument, whose name is still to be put before the message."""


def _checked(cell: object) -> object:
    cell = clean(cell)
    if isinstance(cell, CellError):
        raise InputError(cell.reason) if cell.reason else BadValue(f"{cell} is an error. Correct that cell.")
    return cell


def _cells(value: object) -> list[object]:
    cells = [_checked(cell) for row in as_rows(value) for cell in row]
    return [cell for cell in cells if cell is not None]


def _one(value: object) -> object:
    cells = _cells(value)
    if len(cells) != 1:
        raise BadValue(f"one value is needed, and {len(cells)} were given.")
    return cells[0]


def _number(cell: object) -> float:
    if isinstance(cell, float) and math.isfinite(cell):
        return cell
    found = readings(cell) if isinstance(cell, str) else set()
    if len(found) == 2 and "," not in str(cell):
        return min(found, key=abs)  # typed in an option, 1.124 has a decimal point
    if len(found) == 2:
        low, high = sorted(found, key=abs)
        raise BadValue(f"is {cell} {low:g} or {high:g}? Write one of these.")
    if not found:
        raise BadValue(f"{show(cell)} is not a number.")
    return found.pop()


def number(value: object) -> float:
    return _number(_one(value))


def between(
    low: float, high: float, *, strictly: bool = False, whole: bool = False
) -> Callable[[object], Any]:
    """A reader of one number within bounds."""

    def read(value: object) -> float:
        found = number(value)
        if whole and not found.is_integer():
            raise BadValue(f"{show(found)} is not a whole number.")
        if not (low < found < high if strictly else low <= found <= high):
            above = f"above {low:g}" if strictly else f"at least {low:g}"
            below = (
                "" if math.isinf(high) else f" and below {high:g}" if strictly else f" and at most {high:g}"
            )
            hint = f" For {show(found)} per cent, write {show(found)}%." if high == 1 < found <= 100 else ""
            raise BadValue(f"{show(found)} is out of range: it must be {above}{below}.{hint}")
        return int(found) if whole else found

    return read


def flag(value: object) -> bool:
    cell = _one(value)
    if word(cell) not in YES | NO:
        raise BadValue(f"{show(cell)} is neither TRUE nor FALSE.")
    return word(cell) in YES


def text(value: object) -> str:
    cell = _one(value)
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def choice(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        given = text(value)
        for known in choices:
            if squeeze(known) == squeeze(given):
                return known
        raise BadValue(
            f"{show(given)} is not a choice here.{suggestion(given, choices)} Use {listing(choices, 12)}."
        )

    return read


def sex(value: object) -> str:
    found = sex_of(_one(value))
    if found is None:
        raise BadValue(f"{show(_one(value))} is neither M nor F.")
    return found


def day(value: object, context: Context, dates_order: str | None = None) -> int:
    cell = _one(value)
    if dates.looks_like_year(cell):
        raise BadValue(f"{show(cell)} is a year. Give a date, such as {text(cell)[:4]}-12-31.")
    try:
        found = dates.read_day(cell, dates.day_order([cell], dates_order), context.date_system)
    except InputError as error:
        raise BadValue(
            f"{show(cell)} could be read in two ways. Write it year first, as in 2020-12-31."
        ) from error
    if found in (dates.BAD, dates.BLANK, dates.OPEN):
        raise BadValue(f"{show(cell)} is not a date. Write it as in 2020-12-31.")
    return found


def names(value: object) -> tuple[str, ...]:
    """Words with commas between, or a word in each cell."""
    parts = [part.strip() for cell in _cells(value) for part in text(cell).split(",")]
    return tuple(dict.fromkeys(part for part in parts if part))


def numbers(value: object) -> tuple[float, ...]:
    """A list such as `0..17, 25`."""
    found: list[float] = []
    for cell in _cells(value):
        for item in _items(cell) if isinstance(cell, str) else [cell]:
            if isinstance(item, str) and (run := _RUN.fullmatch(item)):
                first, last = int(run[1]), int(run[2])
                if not 0 <= last - first < LONGEST_RUN:
                    raise BadValue(f"{show(item)} must run upward, over fewer than {LONGEST_RUN:,} numbers.")
                found += map(float, range(first, last + 1))
            else:
                found.append(_number(item))
    return tuple(found)


def _items(listed: str) -> list[str]:
    items: list[str] = []
    for item in filter(None, map(str.strip, re.split(r",\s+|\s+,|;|,$", listed))):
        if "," in item and not readings(item):
            items += filter(None, item.split(","))
        elif "," in item and not re.match(r"-?0,", item) and item[-1] not in "%‰":
            spaced = item.replace(",", ", ")
            raise BadValue(
                f"is {show(item)} one number or several? For a list write {show(spaced)}; for a decimal, a "
                "point."
            )
        else:
            items.append(item)
    return items


def array(value: object) -> Floats:
    """One number, or a range of them in its own shape. A blank or #N/A in a range is NaN."""
    if isinstance(value, float | int) and not isinstance(value, bool):
        return np.array(_number(float(value)))
    if isinstance(value, str) and (", " in value or ".." in value):
        return np.array(numbers(value))
    kind = getattr(getattr(value, "dtype", None), "kind", None)
    if kind in ("i", "u", "f") and isinstance(getattr(value, "dtype", None), np.dtype):
        found = np.array(value, dtype=float)
        if np.isinf(found).any():
            raise BadValue("infinity is not a number.")
        return found
    rows = as_rows(value)
    if len(set(map(len, rows))) != 1:
        raise BadValue("the rows of the range differ in length, or there are none.")
    found = np.array(
        [[math.nan if (cell := _checked(c)) is None else _number(cell) for c in row] for row in rows]
    )
    return found.reshape(np.shape(np.asarray(value, dtype=object)))


def pairs(value: object) -> Pairs:
    """`name:value, name:value`. A value with no name of its own goes with the name before it."""
    if isinstance(value, Mapping):
        return tuple((str(name), text(cell)) for name, cells in value.items() for cell in _cells(cells))
    found: list[tuple[str, str]] = []
    for part in (
        part.strip() for cell in _cells(value) for part in re.split(r",(?!\d)|(?<!\d),", text(cell))
    ):
        name, colon, rest = part.partition(":")
        if colon and name.strip() and rest.strip():
            found.append((name.strip(), rest.strip()))
        elif part and found and not colon:
            found.append((found[-1][0], part))
        elif part:
            raise BadValue(f"{show(part)} is not of the form name:value.")
    return tuple(found)


def conditions(value: object) -> Where:
    wanted: dict[str, tuple[str, ...]] = {}
    for name, item in pairs(value):
        run = _RUN.fullmatch(item)
        wanted[name] = (*wanted.get(name, ()), *(map(text, numbers(item)) if run else [item]))
    return tuple(wanted.items())
