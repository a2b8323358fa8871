"""Lives: periods at risk on the age scale. A life is at risk on (entry, exit], and age x is (x, x+1]."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np

from qxl.model import calendar
from qxl.model.arrays import Bools, Floats, Ints, is_same_for_all, same_for_all
from qxl.model.blocks import BLOCK, blocks, blockwise, looked_up, places_of
from qxl.model.errors import InputError
from qxl.model.keys import Factor, amount_bands

OLDEST = 130
TIE = 1e-8  # ages closer than this are the same age
ONE_DAY = 1 / 365.25


def snap(age: Floats) -> Floats:
    """Ages that are tied with a whole age become that whole age."""
    if np.ndim(age) == 1 and len(age) > BLOCK:  # most often there are none, and no copy is needed
        return blockwise(snap, age) if any(_tied(age[rows]).any() for rows in blocks(len(age))) else age
    tied = _tied(age)
    return np.where(tied, np.rint(age), age) if tied.any() else age


def _tied(age: Floats) -> Bools:
    with np.errstate(invalid="ignore"):
        gap = np.abs(age - np.rint(age))
    return (gap <= TIE) & (gap > 0)


@dataclass(frozen=True)
class Rows:
    """A dataclass whose arrays all have one item for each row."""

    def take(self, rows: Any, *, spend: bool = False) -> Self:
        """With `spend`, these rows can no longer be used: each array makes room for the next new one."""
        if not isinstance(rows, slice) and rows.dtype == bool:
            if rows.all():
                return self
            rows = places_of(rows)
        own = {field.name: getattr(self, field.name) for field in fields(self)}
        if spend:
            vars(self).clear()
        for name in own:
            if isinstance(own[name], Rows):
                own[name] = own[name].take(rows, spend=spend)
        arrays = [name for name in own if isinstance(own[name], np.ndarray)]
        while arrays:
            alike = [name for name in arrays if own[name] is own[arrays[0]]]
            own |= dict.fromkeys(alike, _taken(own[arrays[0]], rows))
            arrays = [name for name in arrays if name not in alike]
        return type(self)(**own)


def _taken(values: Any, rows: Ints | slice) -> Any:
    if isinstance(rows, slice):
        return values[rows]
    if is_same_for_all(values):
        return values[: len(rows)] if len(rows) <= len(values) else same_for_all(values[0], len(rows))
    return looked_up(values, rows)


@dataclass(frozen=True)
class Dates(Rows):
    """What ties ages to the calendar."""

    origin: Ints  # the day on whose anniversaries the life ages: its birth, or else its policy's issue
    origin_age: Floats | None  # its age on that day; None when the origin is the birth
    issue: Ints  # the day from which policy years run

    def age_on(self, day: int | Ints) -> Floats:
        """The exact age at the start of a day."""
        years = calendar.years_between(self.origin, day)
        return years if self.origin_age is None else snap(years + self.origin_age)

    def generation(self) -> Ints:
        if self.origin_age is None:
            return calendar.year_of(self.origin)
        days_back = np.rint(self.origin_age % 1 * 365.25).astype(int)
        return calendar.year_of(self.origin - days_back) - self.origin_age.astype(int)


class Covariates(Protocol):
    """The columns of the source, read only when a formula asks for one."""

    def name(self, asked: str) -> str | None:
        """A column's name in results, given any spelling of it; None if there is no such column."""

    def factor(self, asked: str, rows: Ints) -> Factor:
        """The column's labels on these rows."""

    def numbers(self, asked: str, rows: Ints) -> Floats:
        """The column's numbers on these rows; a blank is NaN."""


@dataclass(frozen=True)
class Holders(Rows):
    """What is known of whoever holds each policy."""

    row: Ints  # the place in the source of the row that gives the covariates
    covariates: Covariates
    person: Ints | None  # equal for rows of one life; None when each row is a life
    amount: Floats | None
    dates: Dates | None

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def identity(self) -> object:
        """A key under which to remember what is worked out from these very rows."""
        return object()

    def needs_dates(self, purpose: str) -> Dates:
        if self.dates is None:
            raise InputError(
                f"{purpose} needs dates, and the data gives ages alone. "
                "Give birth_date, entry_date and exit_date."
            )
        return self.dates

    def needs_amounts(self, purpose: str) -> Floats:
        if self.amount is None:
            raise InputError(f"{purpose} needs amounts. Name their column with columns=amount:NAME.")
        return self.amount

    def factor(self, key: str, bands: Sequence[float] = ()) -> Factor:
        """Each row's label for a key that does not change with time."""
        if key == "generation" and (self.dates is not None or not self.covariates.name(key)):
            born = self.needs_dates("Grouping by generation").generation()
            first, last = (int(born.min()), int(born.max())) if len(born) else (0, 0)
            born -= first
            return Factor(born, tuple(range(first, last + 1)))
        if key == "band" and bands:
            return amount_bands(self.needs_amounts("Grouping by band"), bands)
        if key == "band" and not self.covariates.name(key):
            raise InputError("by=band needs the edges of the bands. Give them, as in bands=1000, 5000.")
        return self.covariates.factor(key, self.row)


@dataclass(frozen=True)
class Lives(Holders):
    """A life whose cover has gaps, or whose amount changes, has a row for each period."""

    entry_age: Floats
    exit_age: Floats
    died: Bools
    issue_age: Floats  # the age from which policy years run: the entry age before any window

    def __post_init__(self) -> None:
        if not (self.exit_age > self.entry_age).all():
            raise ValueError("every period at risk must end after it starts")

    def each_life(self) -> "Lives":
        """The first period of each life."""
        if self.person is None:
            return self
        youngest = np.full(int(self.person.max(initial=0)) + 1, np.inf)
        np.minimum.at(youngest, self.person, self.entry_age)
        return self.take(self.entry_age == youngest[self.person])
