"""`PROJECT_QX`."""

from typing import Annotated, Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import GivenRates, open_table, remembered
from qxl.formulas.readings import TableReading
from qxl.formulas.registry import formula
from qxl.formulas.results import Labels
from qxl.formulas.tables.horizon import BaseYear, ToYear, by_year_and_age, last_year, of_one_year
from qxl.intake.cells import Context, clean
from qxl.intake.improvement import published_trend, read_trend
from qxl.intake.interest import yearly_rate
from qxl.intake.named_tables import Published
from qxl.intake.sheet import is_word
from qxl.intake.sources import Source, single
from qxl.methods.exposure import stack
from qxl.methods.projection import borrowed_drift, compound
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import ByAge
from qxl.model.keys import describe, in_order
from qxl.model.life_table import LifeTable, scaled

Trend = float | ByAge | LifeTable


def _open_trend(value: Any, context: Context) -> Any:
    cell = single(value)
    is_number = isinstance(cell, int | float | np.number) or (
        isinstance(cell, str) and not is_word(clean(cell))
    )
    return value if is_number else open_table(value, context)


def _trend(value: object, *, reading: TableReading) -> Trend:
    if isinstance(value, Published):
        return published_trend(value)
    return remembered(read_trend, value, reading) if isinstance(value, Source) else yearly_rate(value)


@formula
def project_qx(
    rates: GivenRates,
    base_year: BaseYear,
    trend: Annotated[
        Trend,
        Argument(
            "A yearly improvement such as 1.5%, a scale by age (and year), or a prospective table to "
            "borrow from.",
            _trend,
            _open_trend,
        ),
    ],
    to_year: ToYear = None,
) -> DataFrame:
    """Projects rates into later years.

    Gives `year, age, qx`. An improvement i gives q(x,t) = q(x,t-1)·(1 - i). A prospective table gives
    q(x,t) = q(x)·ref(x,t)/ref(x,base). A rate of 1 stays 1.
    """
    rates = of_one_year(rates)
    ages = rates.cells["age"]
    closed = all(cells["qx"].iloc[-1] == 1 for _, cells in rates.groups())
    end = last_year(base_year, to_year, int(ages.min()), int(ages.max()) if closed else None)
    years = np.arange(base_year, end + 1)
    results = []
    for labels, cells in rates.groups():
        age = cells["age"].to_numpy()
        for more, factor in _factors(trend, labels, years, age, to_year is not None):
            qx = np.where(np.isnan(factor), np.nan, scaled(cells["qx"].to_numpy(), np.nan_to_num(factor)))
            grid = by_year_and_age({}, years, age, qx=qx)
            results.append(grid[~np.isnan(factor).ravel()].assign(**labels, **more))
    cells = stack(results)
    return in_order(cells, [*dict.fromkeys([*rates.keys, *cells.columns[3:]]), "year", "age"])


def _factors(
    trend: Trend, labels: Labels, years: Ints, age: Ints, to_the_end: bool
) -> list[tuple[Labels, Floats]]:
    """The factors for each of the trend's groups that these rates belong to, with the labels that it adds."""
    if isinstance(trend, float):
        return [({}, compound(np.full((len(years), len(age)), trend)))]
    if isinstance(trend, LifeTable):
        if not trend.prospective:
            raise InputError(
                f"trend: {trend.name} does not change with time. "
                "Give a prospective table, or improvements headed improvement."
            )
        groups = [
            (its, _drift(trend, place, years, age, to_the_end))
            for place, its in enumerate(trend.groups.to_dict("records") or [{}])
            if _fits(its, labels)
        ]
    else:
        keys = tuple(key for key in trend.keys if key != "year")
        groups = [
            (its, _scale(cells, years, age))
            for its, cells in ByAge(keys, trend.cells).groups()
            if _fits(its, labels)
        ]
    if not groups:
        raise InputError(
            f"The trend has nothing{describe(labels)}. Give one that has, or choose other rates with where."
        )
    return [
        ({key: label for key, label in its.items() if key not in labels}, factor) for its, factor in groups
    ]


def _fits(its: Labels, labels: Labels) -> bool:
    return all(str(labels[key]) == str(label) for key, label in its.items() if key in labels)


def _scale(cells: DataFrame, years: Ints, age: Ints) -> Floats:
    if "year" in cells and cells["year"].min() > years[0] + 1:
        raise InputError(
            f"trend: the scale starts in {cells['year'].min()}, and {years[0] + 1} is needed. "
            "Give a later base_year."
        )
    grid = cells.assign(year=cells.get("year", years[0])).pivot(
        index="year", columns="age", values="improvement"
    )
    wanted = grid.reindex(
        np.clip(years, grid.index.min(), grid.index.max()),
        columns=np.clip(age, grid.columns.min(), grid.columns.max()),
    )
    if wanted.isna().any(axis=None):
        raise InputError(
            f"trend: the scale has a gap at age {listing(wanted.columns[wanted.isna().any()].unique())}. "
            "Fill it in."
        )
    if age.min() < grid.columns.min() or age.max() > grid.columns.max():
        note(
            f"The scale covers ages {grid.columns.min()} to {grid.columns.max()}. "
            "Other ages improve like the nearest of those."
        )
    if "year" in cells and years[-1] > grid.index.max():
        note(f"The scale stops in {grid.index.max()}. Later years improve like that one.")
    return compound(wanted.to_numpy())


def _drift(table: LifeTable, group: int, years: Ints, age: Ints, to_the_end: bool) -> Floats:
    ages = np.arange(max(age.max() + 1, len(table.ages)))
    reference = table.cohort_rates(np.array(group), ages, years[:, None] - ages)
    for place, name in ((0, "base_year"), (-1, "to_year"))[: 1 + to_the_end]:
        if np.isnan(reference[place]).all():
            raise InputError(f"{table.name} has no rates in {years[place]}. Give a {name} that it covers.")
    factor, stood_in = borrowed_drift(reference)
    factor, stood_in = factor[:, age], stood_in[:, age]
    if stood_in.any():
        note(
            f"{table.name} has no drift from {years[0]} for some ages from {age[stood_in.any(axis=0)][0]}: "
            "they follow it from the first year that has them, and past its last age they follow that age."
        )
    if np.isnan(factor).any():
        note(f"The projection has no rates for the ages and years that {table.name} does not cover.")
    return factor
