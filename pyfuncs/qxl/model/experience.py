"""Figures by age: an experience of deaths and exposure, and rates on their way to being a table."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from qxl.model.arrays import divide
from qxl.model.errors import InputError, listing
from qxl.model.keys import each_group, frame_grouping, in_order, sum_by
from qxl.model.life_table import probability

# The columns that add up from cell to cell.
SUMS = (
    "exposure",
    "deaths",
    "amount_exposure",
    "amount_deaths",
    "squared_amount_exposure",
    "unlived",  # from each death to the end of its year of age
    "amount_unlived",
    "squared_amount_unlived",
)
PLACE = "place in the source"  # of each rate, so that a range beside the rates can be matched to them


@dataclass(frozen=True)
class ByAge:
    """One row of `cells` for each combination of the keys and `age`, sorted."""

    keys: tuple[str, ...]
    cells: pd.DataFrame

    def __post_init__(self) -> None:
        object.__setattr__(self, "cells", in_order(self.cells, [*self.keys, "age"]))

    def groups(self) -> Iterator[tuple[dict[str, Hashable], pd.DataFrame]]:
        return each_group(self.cells, self.keys)

    def without_gaps(self) -> Self:
        """With a row for every age between each group's first and last: sums are 0 there, rates missing."""
        group, labels = frame_grouping(self.cells, self.keys)
        age = self.cells["age"].to_numpy()
        span = self.cells["age"].groupby(group).agg(["min", "max"])
        first = span["min"].to_numpy()
        lengths = span["max"].to_numpy() - first + 1
        if lengths.sum() == len(age):
            return self
        starts = np.cumsum(lengths) - lengths
        owner = np.repeat(np.arange(len(labels)), lengths)
        cells = labels.take(owner).reset_index(drop=True)
        cells["age"] = np.arange(len(owner)) - starts[owner] + first[owner]
        for name in self.cells.columns[len(self.keys) + 1 :]:
            column = np.full(len(owner), 0.0 if name in SUMS else np.nan)
            column[starts[group] + age - first[group]] = self.cells[name].to_numpy(float)
            cells[name] = column
        return replace(self, cells=cells)


@dataclass(frozen=True)
class Experience(ByAge):
    """Cells with `exposure` and `deaths`, and any others of `SUMS`."""

    @cached_property
    def identity(self) -> object:
        """A key under which to remember what is worked out from this very experience."""
        return object()

    def check_keys(self, keys: Sequence[str]) -> None:
        for key in keys:
            if key not in self.keys:
                has = f"Its keys are {listing(self.keys)}." if self.keys else "It has only ages."
                raise InputError(f"The experience is not split by {key}. {has} Give the lives instead.")

    def summed(self, keys: Sequence[str]) -> "Experience":
        """Added up over every key but these."""
        self.check_keys(keys)
        sums = [name for name in SUMS if name in self.cells]
        return Experience(tuple(keys), sum_by(self.cells, [*keys, "age"], sums))


@dataclass(frozen=True)
class Rates(ByAge):
    """Cells with `qx`, or `exposure` and `deaths`, or all three; and any other columns of numbers."""

    bare: tuple[int, ...] | None = None  # the shape of rates that came with no header, and go back so

    @property
    def has_experience(self) -> bool:
        return "exposure" in self.cells and "deaths" in self.cells

    def with_qx(self) -> "Rates":
        """Where there are only deaths and exposure, the rates are 1 - exp(-d/E)."""
        if "qx" in self.cells:
            return self
        mu = divide(self.cells["deaths"].to_numpy(), self.cells["exposure"].to_numpy())
        return replace(self, cells=self.cells.assign(qx=probability(mu)))

    def needs_ages(self) -> "Rates":
        if self.bare is not None:
            raise InputError("The rates have no ages. Give a column of ages beside them.")
        return self
