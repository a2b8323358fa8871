"""Shifts of age: one number, or one for each band of ages."""

import re

import numpy as np

from qxl.intake import values
from qxl.intake.by_age import refuse_rows
from qxl.intake.cells import squeeze
from qxl.intake.numbers import strict_numbers
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Ints
from qxl.model.errors import InputError, listing, show
from qxl.model.lives import OLDEST

Band = tuple[float, float | None, float]  # the first age, the last if it is given, and the shift

_whole_years = values.between(-OLDEST, OLDEST, whole=True)
_AGES = re.compile(r"(\d+)(?:\s*\.\.\s*(\d+))?")
_HEADERS = (
    {"fromage", "age", "from", "de", "agedebut"},
    {"toage", "to", "a", "agefin"},
    {"shift", "ageshift", "decalage"},
)


def shifts_of_value(value: object) -> Ints:
    """The shift at each age from 0, from a number or from a text such as `16..38:-11, 39..62:-9`."""
    if ":" not in values.text(value):
        return np.full(OLDEST + 1, _whole_years(value))
    bands: list[Band] = []
    for ages, shift in values.pairs(value):
        if not (found := _AGES.fullmatch(ages)):
            raise values.BadValue(f"{show(ages)} is no band of ages. Write it as in 16..38:-11, 39..62:-9.")
        bands.append((int(found[1]), int(found[2]) if found[2] else None, values.number(shift)))
    return _by_age(bands)


def shifts_of_sheet(sheet: Sheet) -> Ints:
    first, last, shift = (
        next((column for column in sheet.columns if squeeze(column.name) in names), None)
        for names in _HEADERS
    )
    if first is None or shift is None or not len(sheet):
        raise InputError(
            f"shift needs columns headed from_age, to_age and shift, and has {listing(sheet.names)}."
        )
    starts, shifts = (strict_numbers(sheet, column, small=True) for column in (first, shift))
    for column, numbers in ((first, starts), (shift, shifts)):
        refuse_rows(sheet, column, ~(numbers % 1 == 0), "is not a whole number. Correct that cell.")
    ends = np.full(len(sheet), np.nan) if last is None else strict_numbers(sheet, last, small=True)
    return _by_age([(a, None if np.isnan(b) else b, s) for a, b, s in zip(starts, ends, shifts, strict=True)])


def _by_age(bands: list[Band]) -> Ints:
    """A band with no last age runs to the next. An age in no band is not shifted."""
    shifts, reached = np.zeros(OLDEST + 1, dtype=int), -1.0
    for first, last, shift in sorted(bands, key=lambda band: band[0]):
        if first <= reached or (last is not None and last < first):
            raise values.BadValue(f"the band from age {first:g} overlaps another, or ends before it starts.")
        shifts[int(first) :] = _whole_years(shift)
        if last is not None:
            shifts[int(last) + 1 :] = 0
        reached = first if last is None else last
    return shifts
