"""`LIFE_TABLE`."""

from dataclasses import asdict, replace
from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import FromAge, Generation, ToAge, positive, whole_year
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import TABLE_HELP, chosen_table, open_table
from qxl.formulas.registry import formula
from qxl.intake.by_age import chosen_cells
from qxl.intake.named_tables import CATALOGUE
from qxl.intake.reading import Reading
from qxl.methods.survivors import curtate_expectancy, survivors
from qxl.model.errors import InputError
from qxl.model.keys import frame_grouping
from qxl.model.life_table import LifeTable, scaled

RADIX = 100_000


@formula
def life_table(
    table: Annotated[
        LifeTable | None, Argument(f"{TABLE_HELP} Without it, the names known.", chosen_table, open_table)
    ] = None,
    year: Annotated[int | None, Argument("One calendar year of a prospective table.", whole_year)] = None,
    generation: Generation = None,
    *,
    factor: Annotated[float, Argument("Multiplies qx. A rate of 1 stays 1.", positive)] = 1.0,
    from_age: FromAge = None,
    to_age: ToAge = None,
) -> DataFrame:
    """A life table with its survivors and life expectancy; with no table, the catalogue of names.

    Gives `age, qx, lx, ex`. `lx` starts at 100,000, and `ex` is curtate: it is missing where the table is not
    closed. In a year, the rate at age x is that of the generation born x years before.
    """
    if table is None:
        return DataFrame(map(asdict, CATALOGUE))[["name", "country", "sex", "description", "soa_id"]]
    table = one_time(table, year, generation)
    cells = replace(table, qx=scaled(table.qx, factor)).to_cells()
    runs = np.split(cells["qx"].to_numpy(), np.flatnonzero(np.diff(frame_grouping(cells, table.keys)[0])) + 1)
    cells["lx"] = RADIX * np.concatenate([survivors(qx)[:-1] for qx in runs])
    cells["ex"] = np.concatenate([curtate_expectancy(qx) for qx in runs])
    if table.axis == "duration":  # nobody stays in one policy year from age to age
        cells.loc[cells["duration"] < table.times[-1], ["lx", "ex"]] = np.nan
    return chosen_cells(cells, table.keys, Reading(from_age=from_age, to_age=to_age)).reset_index(drop=True)


def one_time(table: LifeTable, year: int | None, generation: int | None) -> LifeTable:
    """One year or one generation of a prospective table. Any other table holds for all of them."""
    if year is not None and generation is not None:
        raise InputError("Both year and generation are given. Give one: a year cuts across the generations.")
    if not table.prospective or (year is None and generation is None):
        return table
    born = generation if generation is not None else (year or 0) - table.ages
    qx = table.cohort_rates(np.arange(len(table.groups))[:, None], table.ages, born)
    if np.isnan(qx).all():
        asked = f"year {year}" if generation is None else f"generation {generation}"
        raise InputError(
            f"{table.name} has no rates for the {asked}. "
            f"Its {table.axis}s run from {table.times[0]} to {table.times[-1]}."
        )
    return LifeTable(table.name, table.groups, None, 0, qx[:, None, :])
