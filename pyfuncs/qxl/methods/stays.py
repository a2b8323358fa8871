"""What lives bring to the cells in which they enter and leave. Exposure follows from these sums alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks
from qxl.model.lives import Lives

# For some rows: each life's first cell, its last, and perhaps a number of its own that it carries along.
Placing = Callable[[slice], tuple[Ints, Ints, Floats | None]]
_PREFIXES = "", "amount_", "squared_amount_"


@dataclass(frozen=True)
class Stays:
    """Sums of a weight for each life. Each has a row for each group, along which its lives move."""

    entered: Floats
    left: Floats
    before: Floats  # the time from the last birthday to the entry
    after: Floats  # the time from the exit to the next birthday
    deaths: Floats
    unlived: Floats  # the part of `after` that follows a death
    carried: Floats  # the numbers of those who enter, less those of those who leave

    @property
    def present(self) -> Floats:
        """Of the lives that spend any time in each cell."""
        return np.cumsum(self.entered - self.left, axis=1) + self.left


def stays(
    lives: Lives, place: Placing, shape: tuple[int, int], weigh: Callable[[slice], list[Floats | None]]
) -> list[Stays]:
    """One for each weight that `weigh` gives; None counts the lives."""
    cells = shape[0] * shape[1]
    found = np.zeros((len(weigh(slice(0))), 7 * cells))
    for rows in blocks(len(lives)):
        first, last, own = place(rows)
        entry, exit_ = lives.entry_age[rows], lives.exit_age[rows]
        before, after = entry - np.floor(entry), np.ceil(exit_) - exit_
        leaving = last + cells * lives.died[rows]  # deaths have cells of their own, after the others
        steps: list[tuple[int, Ints, Floats | float]]
        steps = [(0, first, 1.0), (1, first, before), (2, leaving, 1.0), (4, leaving, after)]
        if own is not None:
            steps += [(6, first, own), (6, last, -own)]
        for sums, weight in zip(found, weigh(rows), strict=True):
            for kind, cell, value in steps:
                np.add.at(sums[kind * cells :], cell, value if weight is None else value * weight)
    return [
        Stays(entered, alive + deaths, before, after + unlived, deaths, unlived, carried)
        for entered, before, alive, deaths, after, unlived, carried in found.reshape(-1, 7, *shape)
    ]


def summed_stays(
    lives: Lives, place: Placing, shape: tuple[int, int], exposure: Callable[[Stays], Floats], powers: int
) -> tuple[Ints, dict[str, Floats]]:
    """The cells in which some life spends time, and their sums by count and by powers of the amount."""
    amount = lives.amount if powers else None
    some_zero = amount is not None and not amount.all()

    def weigh(rows: slice) -> list[Floats | None]:
        if amount is None:
            return [None]
        weights = [None, *(amount[rows] ** power for power in range(1, powers + 1))]
        return [*weights, np.sign(amount[rows])] if some_zero else weights

    found = stays(lives, place, shape, weigh)
    occupied = np.flatnonzero(found[0].present)
    # Rounding must not leave a trace where all amounts are 0.
    held = found.pop().present > 0 if some_zero else True
    columns = {}
    for prefix, sums in zip(_PREFIXES, found, strict=False):
        lived = np.maximum(exposure(sums), 0) * (held if prefix else True)
        for name, values in (("exposure", lived), ("deaths", sums.deaths), ("unlived", sums.unlived)):
            columns[prefix + name] = values.take(occupied)
    columns.pop("squared_amount_deaths", None)
    return occupied, columns
