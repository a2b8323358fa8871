"""The largest part of the data, by years and ages, for which a table has every rate."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.expected import match
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives


@dataclass(frozen=True)
class Coverage:
    limits: dict[str, object]  # the options that narrow the data to it
    share: float  # of the deaths or of the exposure, whichever is less


def coverage(lives: Lives, table: LifeTable) -> Coverage:
    matched = match(lives, table, ["year"] if table.prospective else [])
    cells, lacking = matched.cells, np.isnan(matched.qx)
    if not lacking.any():
        return Coverage({}, 1.0)
    year = cells["year"].to_numpy() if table.prospective else np.zeros(len(cells), dtype=int)
    place = year - year.min(), cells["age"].to_numpy()

    def by_year_and_age(figures: np.ndarray) -> np.ndarray:
        """Added up over the years before each, so that any run of years is one subtraction."""
        grid = np.zeros((place[0].max() + 2, place[1].max() + 1))
        np.add.at(grid[1:], place, figures)
        return grid.cumsum(axis=0)

    gaps = by_year_and_age(lacking)
    shares = [
        by_year_and_age(figures / figures.sum())
        for name in ("exposure", "deaths")
        if (figures := cells[name].to_numpy()).any()
    ]
    best = (0.0, 0, 0, 0, 0)
    for first, stop in zip(*np.triu_indices(len(gaps), 1), strict=True):
        uncovered = np.flatnonzero(np.r_[True, gaps[stop] > gaps[first], True]) - 1
        starts, ends = uncovered[:-1] + 1, uncovered[1:]
        kept = np.min(
            [
                np.diff(np.r_[0, (grid[stop] - grid[first]).cumsum()][[starts, ends]], axis=0)[0]
                for grid in shares
            ],
            axis=0,
        )
        run = int(kept.argmax())
        if kept[run] > best[0] + 1e-12 or (kept[run] > best[0] - 1e-12 and first == best[1]):
            best = (float(kept[run]), int(first), int(stop), int(starts[run]), int(ends[run]))
    share, first_year, stop_year, youngest, oldest = best
    limits: dict[str, object] = {}
    if first_year:
        limits["from_date"] = f"{year.min() + first_year}-01-01"
    if stop_year < len(gaps) - 1:
        limits["to_date"] = f"{year.min() + stop_year - 1}-12-31"
    if youngest:
        limits["from_age"] = youngest
    if oldest < gaps.shape[1]:
        limits["to_age"] = oldest - 1
    return Coverage(limits if share > 0 else {}, share)
