"""A life table: a rate for each group and age, and for each year, generation or duration if it has them."""

import unicodedata
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, listing, show
from qxl.model.keys import TIME_KEYS, band_bounds, describe, frame_grouping, in_order, label_order, labels_at

AMOUNT_KEYS = ("band", "from_amount", "to_amount")
CLOSING_FORCE = 2.0  # where q is 1, a life lasts half a year on average
MOST_RATES = 50_000_000


def force(qx: Floats) -> Floats:
    """mu = -log(1 - q), constant over the year of age."""
    closed = qx >= 1
    return np.where(closed, CLOSING_FORCE, -np.log1p(-np.where(closed, 0, qx)))


def probability(mu: Floats) -> Floats:
    """q = 1 - exp(-mu)."""
    return -np.expm1(-mu)


def scaled(qx: Floats, factor: float | Floats) -> Floats:
    """The rates times a factor, at most 1. A rate of 1 stays 1, so a closed table stays closed."""
    return np.where(qx >= 1, 1.0, np.minimum(qx * factor, 1.0))


@dataclass(frozen=True)
class LifeTable:
    """`qx[group, time, age]` is NaN wherever the table has no rate. Ages are attained ages, from 0."""

    name: str
    groups: pd.DataFrame  # a row for each group, a column for each key other than the axis
    axis: str | None  # generation, year or duration; the last duration holds the ultimate rates
    first_time: int
    qx: Floats

    def __post_init__(self) -> None:
        if (self.qx < 0).any() or (self.qx > 1).any():
            raise ValueError("rates must lie between 0 and 1")
        object.__setattr__(self, "qx", np.ascontiguousarray(self.qx))

    @staticmethod
    def from_cells(cells: pd.DataFrame, keys: tuple[str, ...], name: str = "The table") -> "LifeTable":
        """From one row for each combination of the keys and `age`, with its `qx`."""
        axis = next((key for key in TIME_KEYS if key in keys), None)
        others = [key for key in keys if key != axis]
        cells = in_order(cells, others)
        group, groups = frame_grouping(cells, others)
        age = cells["age"].to_numpy(int)
        time = cells[axis].to_numpy(int) if axis else np.zeros_like(age)
        shape = (len(groups), int(np.ptp(time)) + 1, int(age.max()) + 1)
        if np.prod(shape, dtype=float) > MOST_RATES:
            raise InputError(f"{name} would hold over {MOST_RATES:,} rates. Split it by fewer keys.")
        qx = np.full(shape, np.nan)
        qx[group, time - time.min(), age] = cells["qx"].to_numpy(float)
        return LifeTable(name, groups, axis, int(time.min()), qx)

    @cached_property
    def identity(self) -> object:
        """A key under which to remember what is worked out from this very table."""
        return object()

    @cached_property
    def keys(self) -> tuple[str, ...]:
        return (*self.groups, *([self.axis] if self.axis else []))

    @property
    def prospective(self) -> bool:
        return self.axis in ("generation", "year")

    @property
    def ages(self) -> Ints:
        return np.arange(self.qx.shape[2])

    @property
    def times(self) -> Ints:
        return self.first_time + np.arange(self.qx.shape[1])

    def to_cells(self) -> pd.DataFrame:
        """A row for each rate: keys, `age`, `qx`. A hole between two rates stays, as a missing rate."""
        known = ~np.isnan(self.qx)
        inside = np.logical_or.accumulate(known, 2) & np.logical_or.accumulate(known[..., ::-1], 2)[..., ::-1]
        group, time, age = np.nonzero(inside)
        cells = self.groups.take(group).reset_index(drop=True)
        if self.axis:
            cells[self.axis] = time + self.first_time
        return in_order(cells.assign(age=age, qx=self.qx[inside]), [*self.keys, "age"])

    def only(self, groups: Ints) -> "LifeTable":
        return replace(self, groups=self.groups.take(groups).reset_index(drop=True), qx=self.qx[groups])

    def spelled_like(self, names: Collection[str]) -> "LifeTable":
        """With each key headed as the data heads it, so that `Product` there meets `product` here."""
        theirs = {_letters(name): name for name in names}
        own = [key for key in self.groups if key not in names and _letters(key) in theirs]
        if not own:
            return self
        return replace(self, groups=self.groups.rename(columns={key: theirs[_letters(key)] for key in own}))

    @cached_property
    def amount_bounds(self) -> Floats | None:
        """For a table by amount: where each group's amounts start, and where they stop short."""
        if "from_amount" in self.groups or "to_amount" in self.groups:
            ends = self.groups.reindex(columns=["from_amount", "to_amount"]).astype(float)
            low = ends["from_amount"].fillna(-np.inf).to_numpy()
            return np.column_stack([low, ends["to_amount"].fillna(np.inf).to_numpy()])
        bounds = [band_bounds(label) for label in self.groups.get("band", [None])]
        return np.array(bounds) if all(bounds) else None

    def one_band(self, cure: str = "Choose a band") -> "LifeTable":
        """For use with no amount to choose a band by, so `where` must have left only one."""
        if self.amount_bounds is None:
            return self
        keys = [key for key in AMOUNT_KEYS if key in self.groups]
        if len(np.unique(self.amount_bounds, axis=0)) > 1:
            example = f"{keys[0]}:{show(self.groups[keys[0]].dropna().iloc[-1])}"
            raise InputError(f"{self.name} is by amount. {cure}, as in where={example}.")
        return replace(self, groups=self.groups.drop(columns=keys))

    @cached_property
    def label_keys(self) -> list[str]:
        """The keys that are matched by their label, and not by an amount."""
        return [key for key in self.groups if self.amount_bounds is None or key not in AMOUNT_KEYS]

    def match(self, labels: Mapping[str, Hashable], amount: float | None = None) -> int | None:
        """The group with these labels whose band holds this amount, or None."""
        fits = np.ones(len(self.groups), dtype=bool)
        for key, levels in self._labels.items():
            if key in labels:
                fits &= levels == comparable(labels[key])
            elif len(set(levels)) > 1:
                raise self._needs_choice(key)
        if self.amount_bounds is not None:
            if amount is None:
                raise InputError(
                    f"{self.name} is by amount, and the data has none. Give columns=amount:NAME."
                )
            low, high = self.amount_bounds.T
            fits &= (low <= amount) & (amount <= high)
            if fits.any():  # an amount on an edge belongs to the band above
                fits &= low == low[fits].max()
                fits &= (high > amount) if (high[fits] > amount).any() else True
        return int(fits.argmax()) if fits.any() else None

    def locate(self, labels: pd.DataFrame, amount: Floats | None = None) -> Ints:
        """The group of each row of `labels`; -1 where the table has none."""
        wanted = labels[[key for key in self.label_keys if key in labels]]
        if self.amount_bounds is not None and amount is not None:
            edges = np.unique(self.amount_bounds)
            wanted = wanted.assign(
                _band=np.searchsorted(edges, amount) + np.searchsorted(edges, amount, "right")
            )
        row_group, distinct = frame_grouping(wanted, wanted.columns)
        amounts = np.full(len(distinct), None)
        if amount is not None:
            amounts[row_group] = amount
        found = [self.match(labels_at(distinct, row), amounts[row]) for row in range(len(distinct))]
        return np.array([-1 if group is None else group for group in found], dtype=np.intp)[row_group]

    def rates(self, group: Ints, age: Ints, time: Ints | int = 0) -> Floats:
        """The rates at these places, `time` being on the table's own axis. NaN where it has none."""
        _, times, ages = self.qx.shape
        place = np.asarray(time) - self.first_time if self.axis else np.zeros((), dtype=int)
        if self.axis == "duration":
            place = np.minimum(place, times - 1)
        group = np.asarray(group, dtype=np.intp)
        inside = (group >= 0) & (age >= 0) & (age < ages) & (place >= 0) & (place < times)
        return np.where(inside, self.qx.take((group * times + place) * ages + age, mode="clip"), np.nan)

    def cohort_rates(self, group: Ints, age: Ints, generation: Ints | int) -> Floats:
        """The rates that a generation meets, which reaches age x in the year generation + x."""
        return self.rates(group, age, generation + age if self.axis == "year" else generation)

    def lacks(self, labels: Mapping[str, Hashable], group: int, age: int, time: int = 0) -> str:
        """What is missing at a place that has no rate, as the start of a message."""
        if group < 0:
            asked = {key: labels[key] for key in (*self.label_keys, "amount") if key in labels}
            return f"{self.name} has no rates{describe(asked)}"
        place = labels_at(self.groups, group)
        if self.prospective and time not in self.times:
            return f"{self.name} has no {self.axis} {time} (it runs from {self.times[0]} to {self.times[-1]})"
        if self.axis:
            place[self.axis] = time
        return f"{self.name} has no rate at age {age}{describe(place)}"

    @cached_property
    def _labels(self) -> dict[str, np.ndarray]:
        return {key: np.array([comparable(label) for label in self.groups[key]]) for key in self.label_keys}

    def _needs_choice(self, key: str) -> InputError:
        choices = sorted(set(self.groups[key].tolist()), key=label_order)
        option = f"sex={choices[0]}" if key == "sex" else f"where={key}:{show(choices[0])}"
        return InputError(
            f"{self.name} is by {key} ({listing(choices, 4)}), and nothing says which to use. "
            f"Choose one, as in {option}, or give data with a {key} column."
        )


def _letters(key: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", key))).casefold()


def comparable(label: Hashable) -> str:
    return f"{label:.15g}" if isinstance(label, float) else str(label)
