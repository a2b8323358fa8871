"""The one exposure routine: years lived and deaths in each year of age, without a row for each life-year."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from qxl.methods.splitting import Piece, pieces
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import Lives

MOST_CELLS = 30_000_000


class AgeGrid:
    """A cell for each group and whole age, and the first and last cell of each life."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        self._first_age = piece.lives.entry_age.astype(np.intp)
        self._last_age = np.ceil(piece.lives.exit_age).astype(np.intp) - 1
        self.youngest = int(self._first_age.min())
        self.shape = len(piece.labels), int(self._last_age.max()) - self.youngest + 1
        if self.shape[0] * self.shape[1] > MOST_CELLS:
            raise InputError(
                f"by gives {self.shape[0]:,} groups, too many to show by age. Use a coarser column."
            )
        self.first = self.cell(piece.group, self._first_age)
        self.last = self.cell(piece.group, self._last_age)
        self.occupied = np.flatnonzero(self._present(None))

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
        before, after = lives.entry_age - self._first_age, self._last_age + 1 - lives.exit_age
        if weight is not None:
            before, after = before * weight, after * weight
        exposure = self._present(weight) - self.total(self.first, before) - self.total(self.last, after)
        if weight is not None:  # rounding must not leave a trace where all amounts are 0
            exposure = np.where(self._present((weight > 0).astype(float)) > 0, np.maximum(exposure, 0), 0)
        dead = np.flatnonzero(lives.died)
        deaths = self.total(self.last[dead], None if weight is None else weight[dead])
        unlived = self.total(self.last[dead], after[dead])
        return exposure[self.occupied], deaths[self.occupied], unlived[self.occupied]

    def cells(self, powers: int = 0) -> pd.DataFrame:
        """The occupied cells, by count, and by as many powers of the amount as asked."""
        group, age = np.divmod(self.occupied, self.shape[1])
        columns: dict[str, Floats | Ints] = {"age": age + self.youngest}
        amount = self.piece.lives.amount
        for power, prefix in enumerate(
            ("", "amount_", "squared_amount_")[: 1 if amount is None else powers + 1]
        ):
            sums = self.sums(amount**power if amount is not None and power else None)
            columns |= {
                prefix + name: sum_
                for name, sum_ in zip(("exposure", "deaths", "unlived"), sums, strict=True)
            }
        columns.pop("squared_amount_deaths", None)
        return self.piece.labels.take(group).reset_index(drop=True).assign(**columns)


def experience_of(
    lives: Lives,
    by: Sequence[str] = (),
    bands: Sequence[float] = (),
    more: Mapping[str, Factor] | None = None,
    powers: int = 0,
) -> Experience:
    """Only cells with exposure have a row. `powers` is 1 for sums by amount, 2 for its square as well."""
    cells = stack(AgeGrid(piece).cells(powers) for piece in pieces(lives, by, bands, more))
    return Experience((*by, *(more or {})), cells)


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    found = list(frames)
    if not found:
        raise InputError(
            "No life is at risk within the dates and ages chosen. CHECK_DATA shows where the rows went."
        )
    return pd.concat(found, ignore_index=True)
