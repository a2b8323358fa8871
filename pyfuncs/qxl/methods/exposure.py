"""The one exposure routine: years lived and deaths in each year of age, without a row for each life-year."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from qxl.methods.lexis import Triangles
from qxl.methods.splitting import Piece, calendar_years, pieces, splits_by_year
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks, blockwise
from qxl.model.errors import InputError
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import Lives

MOST_CELLS = 30_000_000
_AT_ONCE = 1 << 19  # lives; exposure adds up, so more are taken in parts


class AgeGrid:
    """A cell for each group and whole age, and the first and last cell of each life."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        lives = piece.lives
        self.youngest = int(lives.entry_age.min())
        self.shape = len(piece.labels), int(np.ceil(lives.exit_age.max())) - self.youngest
        if self.shape[0] * self.shape[1] > MOST_CELLS:
            raise InputError(
                f"by gives {self.shape[0]:,} groups, too many to show by age. Use a coarser column."
            )
        self.first = blockwise(
            lambda group, age: self.cell(group, age.astype(np.intp)), piece.group, lives.entry_age
        )
        self.last = blockwise(
            lambda group, age: self.cell(group, np.ceil(age).astype(np.intp) - 1), piece.group, lives.exit_age
        )
        self._lives_present = self._present(None)
        self.occupied = np.flatnonzero(self._lives_present)

    def cell(self, group: Ints, age: Ints) -> Ints:
        return group * self.shape[1] + (age - self.youngest)

    def total(self, cell: Ints, weight: Floats | None = None) -> Floats:
        return np.bincount(cell, weight, self.shape[0] * self.shape[1]).astype(float)

    def _present(self, weight: Floats | None) -> Floats:
        """The lives that spend any time in each cell."""
        leaving = self.total(self.last, weight)
        return (
            np.cumsum((self.total(self.first, weight) - leaving).reshape(self.shape), axis=1).ravel()
            + leaving
        )

    def sums(self, weight: Floats | None = None) -> tuple[Floats, Floats, Floats]:
        """Exposure, deaths, and the time from each death to the end of its year of age, in occupied cells.

        Exposure is a year for each life present, less the time before its entry and after its exit.
        """
        lives = self.piece.lives
        before = blockwise(lambda age: age - np.floor(age), lives.entry_age)
        after = blockwise(lambda age: np.ceil(age) - age, lives.exit_age)
        if weight is not None:
            before, after = before * weight, after * weight
        present = self._lives_present if weight is None else self._present(weight)
        exposure = np.maximum(present - self.total(self.first, before) - self.total(self.last, after), 0)
        if weight is not None and not weight.all():  # rounding must not leave a trace where all amounts are 0
            exposure[self._present((weight > 0).astype(float)) == 0] = 0
        dead = np.flatnonzero(lives.died)
        deaths = self.total(self.last[dead], None if weight is None else weight[dead])
        unlived = self.total(self.last[dead], after[dead])
        return exposure[self.occupied], deaths[self.occupied], unlived[self.occupied]

    def cells(self, powers: int = 0) -> pd.DataFrame:
        """The occupied cells, by count, and by as many powers of the amount as asked."""
        group, age = np.divmod(self.occupied, self.shape[1])
        labels = self.piece.labels.take(group).reset_index(drop=True)
        return labels.assign(age=age + self.youngest, **_sums(self.sums, self.piece.lives.amount, powers))


def _sums(
    sums: Callable[[Floats | None], Sequence[Floats]], amount: Floats | None, powers: int
) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    for power, prefix in enumerate(("", "amount_", "squared_amount_")[: 1 if amount is None else powers + 1]):
        found = sums(amount**power if amount is not None and power else None)
        columns |= {
            prefix + name: sum_ for name, sum_ in zip(("exposure", "deaths", "unlived"), found, strict=True)
        }
    columns.pop("squared_amount_deaths", None)
    return columns


def _cells_by_year(piece: Piece, powers: int) -> Iterator[pd.DataFrame]:
    if triangles := Triangles.of(piece):
        labels, occupied = triangles.cells()
        sums = _sums(triangles.sums, piece.lives.amount, powers)
        yield labels.assign(**{name: sum_[occupied] for name, sum_ in sums.items()})
    else:
        yield from (AgeGrid(year).cells(powers) for year in calendar_years(piece))


def experience_of(
    lives: Lives,
    by: Sequence[str] = (),
    bands: Sequence[float] = (),
    more: Mapping[str, Factor] | None = None,
    powers: int = 0,
) -> Experience:
    """Only cells with exposure have a row. `powers` is 1 for sums by amount, 2 for its square as well."""
    by_year = splits_by_year(lives, by)
    parts = (
        Piece(piece.lives.take(rows), piece.group[rows], piece.labels)
        for piece in pieces(lives, [key for key in by if not (by_year and key == "year")], bands, more)
        for rows in blocks(len(piece.lives), _AT_ONCE)
    )
    found = [
        cells
        for part in parts
        for cells in (_cells_by_year(part, powers) if by_year else [AgeGrid(part).cells(powers)])
    ]
    experience = Experience((*by, *(more or {})), stack(found))
    return experience.summed(experience.keys) if by_year or len(lives) > _AT_ONCE else experience


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    found = list(frames)
    if not found:
        raise InputError(
            "No life is at risk within the dates and ages chosen. CHECK_DATA shows where the rows went."
        )
    return pd.concat(found, ignore_index=True)
