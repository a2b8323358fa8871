"""The one exposure routine: years lived and deaths in each year of age, without a row for each life-year."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from qxl.methods.lexis import Triangles
from qxl.methods.splitting import Piece, calendar_years, pieces, splits_by_year
from qxl.methods.stays import summed_stays
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import totals_by
from qxl.model.errors import InputError
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import Lives

MOST_CELLS = 30_000_000


class AgeGrid:
    """A cell for each group and whole age."""

    def __init__(self, piece: Piece) -> None:
        self.piece = piece
        lives = piece.lives
        self.youngest = int(lives.entry_age.min())
        self.shape = len(piece.labels), int(np.ceil(lives.exit_age.max())) - self.youngest
        if self.shape[0] * self.shape[1] > MOST_CELLS:
            raise InputError(
                f"by gives {self.shape[0]:,} groups, too many to show by age. Use a coarser column."
            )

    def cell(self, group: Ints, age: Ints) -> Ints:
        return group * self.shape[1] + (age - self.youngest)

    def ends(self, rows: slice) -> tuple[Ints, Ints]:
        """The first and the last cell of each of these lives."""
        lives = self.piece.lives
        start = (
            self.piece.group[rows] * self.shape[1] - self.youngest if self.shape[0] > 1 else -self.youngest
        )
        first, stop = lives.entry_age[rows].astype(np.intp), np.ceil(lives.exit_age[rows]).astype(np.intp)
        return first + start, stop + (start - 1)

    def total(self, cell: Ints, weight: Floats) -> Floats:
        return totals_by(cell, weight, self.shape[0] * self.shape[1])

    def cells(self, powers: int = 0) -> pd.DataFrame:
        """The occupied cells, by count, and by as many powers of the amount as asked. The index is the cell.

        Exposure is a year for each life present, less the time before its entry and after its exit.
        """
        occupied, sums = summed_stays(
            self.piece.lives,
            lambda rows: (*self.ends(rows), None),
            self.shape,
            lambda stays: stays.present - stays.before - stays.after,
            powers,
        )
        group, age = np.divmod(occupied, self.shape[1])
        return self.piece.labelled(group, {"age": age + self.youngest, **sums}).set_axis(occupied)


def _cells_by_year(piece: Piece, powers: int) -> Iterator[pd.DataFrame]:
    if triangles := Triangles.of(piece):
        yield triangles.cells(powers)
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
    parts = pieces(lives, [key for key in by if not (by_year and key == "year")], bands, more)
    found = [
        cells
        for part in parts
        for cells in (_cells_by_year(part, powers) if by_year else [AgeGrid(part).cells(powers)])
    ]
    experience = Experience((*by, *(more or {})), stack(found))
    return experience.summed(experience.keys) if by_year else experience


def stack(frames: Iterable[pd.DataFrame]) -> pd.DataFrame:
    found = list(frames)
    if not found:
        raise InputError(
            "No life is at risk within the dates and ages chosen. CHECK_DATA shows where the rows went."
        )
    return pd.concat(found, ignore_index=True)
