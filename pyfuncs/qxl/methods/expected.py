"""The deaths that a life table expects of some lives or of an experience, cell by cell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qxl.methods.exposure import experience_of
from qxl.methods.intervals import poisson_interval
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, note
from qxl.model.experience import Experience
from qxl.model.keys import Factor, band_bounds, labels_at
from qxl.model.life_table import LifeTable, force, probability
from qxl.model.lives import OLDEST, Lives

_AMOUNT = "amount in the table's band"
HOEM_LIMIT = 0.05


@dataclass(frozen=True)
class Matched:
    """The cells of an experience, each with its rate in a table: NaN where the table has none."""

    cells: pd.DataFrame
    table: LifeTable
    group: Ints
    times: tuple[Ints, ...]  # one place on the table's axis for each cell, or the two that share it
    qx: Floats

    def complete(self) -> "Matched":
        """Itself, if the table has every rate that is needed."""
        lacking = np.flatnonzero(np.isnan(self.qx))
        if not len(lacking):
            return self
        row = int(lacking[0])
        group, age = self.group[row], self.cells["age"].to_numpy()[row]
        time = next(int(t[row]) for t in self.times if np.isnan(self.table.rates(group, age, t[row])))
        labels = labels_at(self.cells.rename(columns={_AMOUNT: "amount"}), row)
        narrow = (
            "where"
            if group < 0
            else "from_age, to_age" + (", from_date or to_date" if self.table.prospective else "")
        )
        raise InputError(
            f"{self.table.lacks(labels, int(group), int(age), time)}, where the data has exposure. "
            f"Narrow the data with {narrow}, or use another table."
        )


def match(
    data: Lives | Experience,
    table: LifeTable,
    by: Sequence[str] = (),
    bands: Sequence[float] = (),
    powers: int = 0,
    sum_up: Callable[..., Experience] = experience_of,
) -> Matched:
    """Lives are split by `by` and by whatever else the table needs. Only cells with exposure are kept."""
    table = table.spelled_like(by if isinstance(data, Lives) else data.keys)
    if isinstance(data, Lives):
        keys, more = split_needed(data, table, by)
        data = sum_up(data, keys, bands, more, powers)
    cells = data.cells[data.cells["exposure"] > 0].reset_index(drop=True)
    if cells.empty:
        raise InputError("The experience has no exposure. Check the range.")
    group = _groups(cells, table)
    age = cells["age"].to_numpy()
    times = _times(cells, table)
    rates = [table.rates(group, age, time) for time in times]
    qx = rates[0] if len(rates) == 1 else probability(np.mean([force(rate) for rate in rates], axis=0))
    return Matched(cells, table, group, times, qx)


def split_needed(lives: Lives, table: LifeTable, by: Sequence[str]) -> tuple[list[str], dict[str, Factor]]:
    """The keys, and any further factor, by which lives must be split for each cell to have one rate."""
    if table.prospective and lives.dates is None and not lives.covariates.name(str(table.axis)):
        raise _undated(table, "ages alone")
    needed = [key for key in table.label_keys if key in ("year", "duration") or lives.covariates.name(key)]
    more = {}
    if table.amount_bounds is not None and lives.amount is not None:
        edges = np.unique(table.amount_bounds)
        place = np.searchsorted(edges, lives.amount) + np.searchsorted(edges, lives.amount, "right")
        example = np.zeros(2 * len(edges) + 1)
        example[place] = lives.amount
        more[_AMOUNT] = Factor(place, tuple(example))
    keys = dict.fromkeys([*by, *needed, *([table.axis] if table.axis else [])])
    return list(keys), more


def _groups(cells: pd.DataFrame, table: LifeTable) -> Ints:
    if table.amount_bounds is None or _AMOUNT in cells:
        return table.locate(cells, cells[_AMOUNT].to_numpy() if _AMOUNT in cells else None)
    if "from_amount" in cells and "to_amount" in cells:
        bounds = np.column_stack([cells["from_amount"].fillna(0), cells["to_amount"].fillna(np.inf)])
    elif "band" in cells and all(labelled := [band_bounds(label) for label in cells["band"]]):
        bounds = np.array(labelled)
    else:
        return table.locate(cells)
    low, high = (
        table.locate(cells, end) for end in (np.maximum(bounds[:, 0], 0), np.nextafter(bounds[:, 1], 0))
    )
    if (low != high).any():
        raise InputError(
            f"{table.name} and the experience have different amount bands. Give the lives instead."
        )
    return low


def _times(cells: pd.DataFrame, table: LifeTable) -> tuple[Ints, ...]:
    age = cells["age"].to_numpy()
    if table.axis is None:
        return (np.zeros_like(age),)
    if table.axis in cells:
        return (cells[table.axis].to_numpy(int),)
    if table.axis == "duration":
        note(f"The experience has no duration, so the ultimate rates of {table.name} are used.")
        return (np.full_like(age, OLDEST),)
    if "year" in cells:
        return cells["year"].to_numpy() - age, cells["year"].to_numpy() - age - 1
    if "generation" in cells:
        return cells["generation"].to_numpy() + age, cells["generation"].to_numpy() + age + 1
    raise _undated(table, "no year or generation")


def _undated(table: LifeTable, has: str) -> InputError:
    return InputError(
        f"{table.name} is by {table.axis}, and the data has {has}. "
        "Give data with dates, or take one year of the table, as in LIFE_TABLE(table, 2020)."
    )


def amount_prefix(cells: pd.DataFrame, by_amount: bool) -> str:
    """What the names of the columns to use begin with."""
    if by_amount and "amount_exposure" not in cells:
        raise InputError(
            "weight=amount needs amounts. Name their column with columns=amount:NAME; "
            "an experience needs amount_exposure and amount_deaths."
        )
    return "amount_" if by_amount else ""


def exposure_on(basis: str, cells: pd.DataFrame, prefix: str = "") -> Floats:
    """Central exposure; on the actuarial basis, with each death run to the end of its year of age."""
    if prefix + "exposure" not in cells:
        return np.full(len(cells), np.nan)
    exposure = cells[prefix + "exposure"].to_numpy()
    if basis != "actuarial":
        return exposure
    unlived = cells[prefix + "unlived"] if prefix + "unlived" in cells else cells[prefix + "deaths"] / 2
    return exposure + unlived.to_numpy()


def rate_on(basis: str, qx: Floats) -> Floats:
    """The deaths expected for each unit of exposure."""
    return force(qx) if basis == "force" else qx


def qx_on(basis: str, deaths: Floats, exposure: Floats) -> Floats:
    """The rate at which so many deaths are expected, at most 1; missing with no exposure."""
    ratio = divide(deaths, exposure)
    return probability(ratio) if basis == "force" else np.minimum(ratio, 1)


def expected_deaths(matched: Matched, basis: str, by_amount: bool) -> pd.DataFrame:
    """The cells with `exposure`, `deaths` and `expected`, by count or by amount.

    `count` is always the number of deaths. `squares` is Σb²e, which gives the variance of deaths by amount.
    `expected` is `exposed`, the exposure on this basis, times the force or the rate of `reference`.
    """
    cells, qx = matched.complete().cells, matched.qx
    if basis == "hoem" and (qx > HOEM_LIMIT).any():
        note(
            f"basis=hoem expects too few deaths where q passes {HOEM_LIMIT}, as it does here. "
            "basis=force does not."
        )

    def expected(prefix: str) -> Floats:
        return exposure_on(basis, cells, prefix) * rate_on(basis, qx)

    prefix = amount_prefix(cells, by_amount)
    return cells.assign(
        count=cells["deaths"],
        exposure=cells[prefix + "exposure"],
        deaths=cells[prefix + "deaths"],
        exposed=exposure_on(basis, cells, prefix),
        reference=qx,
        expected=expected(prefix),
        squares=expected("squared_amount_" if by_amount else ""),
    )


def deaths_worth(deaths: Floats, expected: Floats, squares: Floats) -> Floats:
    """Deaths by amount vary like a Poisson count of units of Σb²e / Σbe; by count that unit is 1."""
    return np.where(deaths == 0, 0.0, deaths / divide(squares, expected))


def ratio_interval(
    deaths: Floats, expected: Floats, squares: Floats, level: float
) -> tuple[Floats, Floats, Floats]:
    """The number of deaths that the sums are worth, and the exact Poisson interval of their ratio."""
    unit, worth = divide(squares, expected), deaths_worth(deaths, expected, squares)
    lower, upper = poisson_interval(worth, level)
    return worth, divide(lower * unit, expected), divide(upper * unit, expected)
