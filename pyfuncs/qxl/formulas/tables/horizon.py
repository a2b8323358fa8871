"""The years that a projection covers, and its layout."""

from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import whole_year
from qxl.formulas.declaration import Argument
from qxl.formulas.results import Labels
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError
from qxl.model.experience import Rates
from qxl.model.lives import OLDEST

BaseYear = Annotated[int, Argument("The calendar year that the rates stand for.", whole_year)]
ToYear = Annotated[
    int | None, Argument("The last year. By default far enough to value the youngest life.", whole_year)
]


def of_one_year(rates: Rates) -> Rates:
    if {"year", "generation"} & set(rates.keys):
        raise InputError(
            "The rates already run over years. Take one of them first, as in LIFE_TABLE(table, 2020)."
        )
    return rates.needs_ages().with_qx().without_gaps()


def last_year(base_year: int, to_year: int | None, youngest: int, final_age: int | None) -> int:
    """By default the youngest life can reach the final age, or any that closing may give an open table."""
    if to_year is not None and to_year < base_year:
        raise InputError(f"to_year {to_year} is before {base_year}, where the projection starts. Correct it.")
    return base_year + (final_age or OLDEST) - youngest + 1 if to_year is None else to_year


def by_year_and_age(labels: Labels, years: Ints, ages: Ints, **grids: Floats) -> DataFrame:
    """From grids with a row for each year."""
    places = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return DataFrame({**labels, **places, **{name: grid.ravel() for name, grid in grids.items()}})
