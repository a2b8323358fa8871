"""Lives sorted into groups. Calendar years and policy years cut a life into pieces, one year at a time."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qxl.model import calendar
from qxl.model.arrays import Floats, Ints
from qxl.model.keys import Factor, grouping
from qxl.model.lives import TIE, Lives, snap


@dataclass(frozen=True)
class Piece:
    """The lives at risk in one calendar year and policy year, or in all of them."""

    lives: Lives
    group: Ints
    labels: pd.DataFrame  # a row for each group

    def labelled(self, group: Ints, columns: Mapping[str, object]) -> pd.DataFrame:
        """These columns, after the labels of each row's group."""
        labels = {key: own.array.take(group) for key, own in self.labels.items()}
        return pd.DataFrame({**labels, **columns}, copy=False)


def pieces(
    lives: Lives, by: Sequence[str], bands: Sequence[float] = (), more: Mapping[str, Factor] | None = None
) -> Iterator[Piece]:
    """`more` holds further factors to group by, with a label for each of the lives."""
    by_year = splits_by_year(lives, by)
    timed = {"duration", "year"} if by_year else {"duration"}
    factors = {key: lives.factor(key, bands) for key in by if key not in timed}
    group, labels = grouping({**factors, **(more or {})}, len(lives))
    whole = [Piece(lives, group, labels)] if len(lives) else []
    cut = (part for piece in whole for part in _policy_years(piece)) if "duration" in by else iter(whole)
    return (part for piece in cut for part in calendar_years(piece)) if by_year else cut


def splits_by_year(lives: Lives, by: Sequence[str]) -> bool:
    """Lives given by ages alone may have a column of their own headed `year`."""
    return "year" in by and (lives.dates is not None or not lives.covariates.name("year"))


def calendar_years(piece: Piece) -> Iterator[Piece]:
    dates = piece.lives.needs_dates("Splitting by calendar year")
    born = dates.generation()
    first, last = int((born + piece.lives.entry_age).min()) - 1, int((born + piece.lives.exit_age).max()) + 1
    start = dates.age_on(calendar.new_year(max(first, calendar.FIRST_YEAR)))
    for year in range(max(first, calendar.FIRST_YEAR), min(last, calendar.LAST_YEAR) + 1):
        end = dates.age_on(calendar.new_year(year + 1))
        yield from _between(piece, start, end, year=year)
        start = end


def _policy_years(piece: Piece) -> Iterator[Piece]:
    lives = piece.lives
    start = lives.issue_age
    for duration in range(int((lives.exit_age - lives.issue_age).max()) + 2):
        if lives.dates is None:
            end = snap(lives.issue_age + duration + 1)
            for age in (lives.entry_age, lives.exit_age):
                end = np.where(np.abs(end - age) <= TIE, age, end)
        else:
            end = lives.dates.age_on(calendar.anniversary(lives.dates.issue, duration + 1))
        yield from _between(piece, start, end, duration=duration)
        start = end


def _between(piece: Piece, start: Floats, end: Floats, **label: int) -> Iterator[Piece]:
    rows = np.flatnonzero((piece.lives.exit_age > start) & (piece.lives.entry_age < end))
    if len(rows):
        lives, end = piece.lives.take(rows), end[rows]
        lives = replace(
            lives,
            entry_age=np.maximum(lives.entry_age, start[rows]),
            exit_age=np.minimum(lives.exit_age, end),
            died=lives.died & (lives.exit_age <= end),
        )
        yield Piece(lives, piece.group[rows], piece.labels.assign(**label))
