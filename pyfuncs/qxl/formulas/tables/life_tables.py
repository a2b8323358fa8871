"""`LIFE_TABLE`."""

from dataclasses import replace
from typing import Annotated, Any, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import FromAge, Generation, ToAge, positive, whole_year
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import TABLE_HELP, chosen_table, open_table, sheet_of
from qxl.formulas.readings import Conditions, Sex
from qxl.formulas.registry import formula
from qxl.formulas.tables.catalogue import catalogue
from qxl.intake import values
from qxl.intake.age_shifts import shifts_of_sheet, shifts_of_value
from qxl.intake.by_age import chosen_cells
from qxl.intake.cells import Context
from qxl.intake.reading import Reading
from qxl.intake.sources import Source, holds_table, open_source, single
from qxl.methods.age_shift import shifted
from qxl.methods.survivors import curtate_expectancy, survivors
from qxl.model.arrays import Ints
from qxl.model.errors import InputError, note
from qxl.model.keys import frame_grouping, in_order
from qxl.model.life_table import LifeTable, scaled

RADIX = 100_000


def _open_shift(value: Any, context: Context) -> Any:
    is_bands = isinstance(cell := single(value), str) and cell.strip()[:1].isdigit() and ":" in cell
    return open_source(value, context) if holds_table(value) and not is_bands else value


def _shift(value: object) -> Ints:
    return shifts_of_sheet(sheet_of(value)) if isinstance(value, Source) else shifts_of_value(value)


@formula
def life_table(
    table: Annotated[
        LifeTable | None, Argument(f"{TABLE_HELP} Without it, the names known.", chosen_table, open_table)
    ] = None,
    year: Annotated[int | None, Argument("One calendar year of a prospective table.", whole_year)] = None,
    generation: Generation = None,
    *,
    factor: Annotated[float, Argument("Multiplies qx. A rate of 1 stays 1.", positive)] = 1.0,
    shift: Annotated[
        Ints | None,
        Argument(
            "Years added to the age before its rate is read, so that -2 makes lives younger: a number, bands "
            "such as 16..38:-11, 39..62:-9, or a table headed from_age, to_age, shift.",
            _shift,
            _open_shift,
        ),
    ] = None,
    layout: Annotated[
        Literal["long", "grid"], Argument("A row for each rate; or ages down, and years or sexes across.")
    ] = "long",
    from_age: FromAge = None,
    to_age: ToAge = None,
    find: Annotated[
        str | None, Argument("With no table: words to look for in names and descriptions.", values.text)
    ] = None,
    country: Annotated[
        str | None, Argument("With no table: list this country's tables.", values.text)
    ] = None,
    sex: Sex = None,
    where: Conditions = (),
) -> DataFrame:
    """A life table with its survivors and life expectancy; with no table, the catalogue of names.

    Gives `age, qx, lx, ex`. `lx` starts at 100,000, and `ex` is curtate: it is missing where the table is not
    closed. In a year, the rate at age x is that of the generation born x years before. `find` and `country`
    search the catalogue, and the Society of Actuaries' other tables with it.
    """
    if table is None:
        return catalogue(find, country, sex, where)
    if find or country:
        note("find and country search the catalogue, and have no effect beside a table.")
    table = one_time(table if shift is None else _shifted(table, shift), year, generation)
    cells = replace(table, qx=scaled(table.qx, factor)).to_cells()
    ages = Reading(from_age=from_age, to_age=to_age)
    if layout == "grid":
        return _grid(chosen_cells(cells, table.keys, ages), table)
    runs = np.split(cells["qx"].to_numpy(), np.flatnonzero(np.diff(frame_grouping(cells, table.keys)[0])) + 1)
    cells["lx"] = RADIX * np.concatenate([survivors(qx)[:-1] for qx in runs])
    cells["ex"] = np.concatenate([curtate_expectancy(qx) for qx in runs])
    if table.axis == "duration":  # nobody stays in one policy year from age to age
        cells.loc[cells["duration"] < table.times[-1], ["lx", "ex"]] = np.nan
    return chosen_cells(cells, table.keys, ages).reset_index(drop=True)


def _shifted(table: LifeTable, shifts: Ints) -> LifeTable:
    qx, shifts = table.qx.copy(), shifts[: len(table.ages)]
    for shift in np.unique(shifts).tolist():
        qx[..., shifts == shift] = shifted(table, shift).qx[..., shifts == shift]
    read = table.rates(np.arange(len(qx))[:, None, None], table.ages + shifts, table.times[:, None])
    if (np.isnan(read) & (qx < 1)).any():
        note(f"Where the age shifted is outside {table.name}, its first or last rate is used.")
    qx[..., 1:][np.logical_or.accumulate(qx == 1, axis=2)[..., :-1]] = np.nan
    return replace(table, qx=qx)


def _grid(cells: DataFrame, table: LifeTable) -> DataFrame:
    """Generations are headed as in gen1950, so that they are not read back as years."""
    across = table.axis or ("sex" if "sex" in table.groups else None)
    if across is None:
        return cells.reset_index(drop=True)
    keys = [*(key for key in table.keys if key != across), "age"]
    grid = cells.pivot(index=keys, columns=across, values="qx")
    grid.columns = [f"gen{label}" if across == "generation" else str(label) for label in grid.columns]
    return in_order(grid.reset_index(), keys)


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
