"""Life tables laid out with ages down, and years, generations, durations or sexes across."""

import re
from dataclasses import dataclass, replace

import numpy as np

from qxl.intake.cells import fold
from qxl.intake.column import Column
from qxl.intake.headers import BY_AGE, role_of, without_scale
from qxl.intake.numbers import read_numbers
from qxl.intake.sheet import Sheet
from qxl.intake.words import sex_of
from qxl.model.errors import InputError, show
from qxl.model.lives import OLDEST

_GENERATION_WORDS = {"g", "gen", "generation", "cohort", "cohorte", "born"}
_YEAR_WORDS = {"x", "y", "year", "annee"}
_DURATION_WORDS = {"d", "dur", "duration", "duree"}
ULTIMATE = -1  # the label of that column, until the select period is known


@dataclass(frozen=True)
class Across:
    """What the header of one column of a grid says."""

    key: str
    label: int | str
    survivors: bool


def read_across(header: str, asked: str | None) -> Across | None:
    words = re.findall(r"[^\W\d_]+|\d{1,9}", without_scale(fold(header)))
    survivors = "lx" in words
    if asked == "duration" and len(words) == 1 and words[0] in ("ult", "ultimate", "ultime"):
        return Across("duration", ULTIMATE, False)
    words = [word for word in words if word not in ("lx", "qx", "q")]
    if len(words) == 1 and not words[0].isdigit() and (sex := sex_of(words[0])):
        return Across("sex", sex, survivors)
    numbers = [int(word) for word in words if word.isdecimal()]
    said = {word for word in words if not word.isdecimal()}
    if len(numbers) != 1:
        return None
    if asked == "duration" and said <= _DURATION_WORDS | _YEAR_WORDS and numbers[0] <= OLDEST:
        return Across("duration", numbers[0], survivors)
    if asked == "duration" or not said <= _GENERATION_WORDS | _YEAR_WORDS or not 1600 <= numbers[0] <= 2600:
        return None
    by_generation = survivors or said & _GENERATION_WORDS
    return Across(asked or ("generation" if by_generation else "year"), numbers[0], survivors)


def with_header(sheet: Sheet, asked: str | None = None) -> Sheet | None:
    """A sheet with no header of words as a table, if it is one: a grid under its years, or ages and rates."""
    filled = replace(
        sheet, columns=tuple(c for c in sheet.columns if not c.empty().all())
    ).without_empty_rows()
    if len(filled.columns) < 2 or not len(filled):
        return None
    corner, *top = (None if cell is None else show(cell) for cell in filled.row(0))
    if corner is None and all(name and read_across(name, asked) for name in top):
        return _named(filled.take(slice(1, None)), ["age", *map(str, top)]).without_padding()
    filled = filled.without_padding()
    ages = read_numbers(filled, filled.columns[0], small=True).values
    if len(filled.columns) == 2 and (ages == np.rint(ages)).all() and 1 < ages.max(initial=0) <= OLDEST:
        return _named(filled, ["age", "qx"])
    return None


def with_age_column(sheet: Sheet, asked: str | None) -> Sheet:
    """A grid's first column holds its ages, whatever its corner says."""
    first, *rest = sheet.names
    unnamed = not any(role_of(name, BY_AGE) == "age" for name in sheet.names)
    if unnamed and rest and all(read_across(name, asked) for name in rest) and not read_across(first, asked):
        return _named(sheet, ["age", *rest])
    return sheet


def grid_columns(columns: tuple[Column, ...], asked: str | None) -> list[tuple[Column, Across]]:
    found = [(column, read_across(column.name, asked)) for column in columns]
    grid = [(column, across) for column, across in found if across]
    for column, across in found:
        if grid and (
            across is None or (across.key, across.survivors) != (grid[0][1].key, grid[0][1].survivors)
        ):
            raise InputError(
                f"The table's column {show(column.name)} is not of the same kind as {show(grid[0][0].name)}. "
                "Leave it out of the range."
            )
    return grid


def _named(sheet: Sheet, names: list[str]) -> Sheet:
    columns = tuple(Column(name, column.values) for name, column in zip(names, sheet.columns, strict=True))
    return replace(sheet, columns=columns, has_header=True)
