"""A trend for projecting rates: a scale of yearly improvements, or a prospective table to borrow from."""

import numpy as np
import pandas as pd

from qxl.intake.by_age import read_age_rows, refuse_rows
from qxl.intake.cells import squeeze
from qxl.intake.column import Column
from qxl.intake.grids import grid_columns, with_age_column, with_header
from qxl.intake.named_tables import Published
from qxl.intake.numbers import strict_numbers
from qxl.intake.rates import as_table, read_rates
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import ByAge
from qxl.model.life_table import LifeTable

_HEADERS = {"improvement", "improvementrate", "scale", "trend", "amelioration", "tauxdamelioration"}
_LARGEST = 0.2  # no scale improves faster, and any table's rates pass it by the oldest ages


def published_trend(source: Published) -> ByAge | LifeTable:
    """A scale comes as cells with an `improvement`."""
    files = source.files()
    if any(file.content != "Projection Scale" for file in files):
        return source.table()
    frames = [file.cells.rename(columns={"value": "improvement"}) for file in files]
    if len(files) == 1:
        return ByAge(files[0].keys, frames[0])
    return ByAge(("sex", *files[0].keys), pd.concat([frames[0].assign(sex="M"), frames[1].assign(sex="F")]))


def read_trend(sheet: Sheet, reading: Reading) -> ByAge | LifeTable:
    headed = sheet if sheet.has_header else with_header(sheet)
    if headed is None:
        raise InputError("trend: a scale needs its ages. Give columns headed age and improvement.")
    rows = read_age_rows(with_age_column(headed, reading.across), reading)
    rate = rows.roles.get("qx")
    scale = next((column for column in rows.others if squeeze(column.name) in _HEADERS), None)
    if (
        rate
        and not {"year", "generation"} & set(rows.keys)
        and not (sheet.has_header and squeeze(rate.name)[0] == "q")
    ):
        scale = scale or rate  # by age alone, a plain "rate" can only be one of improvement
    if scale:
        return _scale(rows.keys, rows.cells.assign(improvement=_improvements(rows.sheet, scale, reading)))
    if rate or "lx" in rows.roles:
        return as_table(read_rates(sheet, reading), "The trend")
    grid = grid_columns(rows.others, reading.across)
    if not grid:
        raise InputError(
            f"trend: no column of improvements or of qx among {listing(sheet.names)}. "
            "Head it improvement or qx."
        )
    across = grid[0][1]
    figures = np.column_stack(
        [strict_numbers(rows.sheet, column, reading.decimal, small=True) for column, _ in grid]
    )
    by_age = pd.DataFrame(figures).mean(axis=1).groupby(rows.cells["age"]).mean().fillna(0).to_numpy()
    rises = (figures[~np.isnan(figures)] >= 0).all() and by_age[-1] > 2 * np.median(
        by_age[: len(by_age) // 2 + 1]
    )
    if across.key != "sex" and (
        across.survivors or across.key == "generation" or rises or (figures > _LARGEST).any()
    ):
        if not across.survivors:
            note(
                "The trend's grid rises with age, so it is read as a prospective table, not as improvements."
            )
        return as_table(read_rates(sheet, reading), "The trend")
    note("The trend's grid is read as yearly improvements, not as a prospective table.")
    parts = [
        rows.cells.assign(**{its.key: its.label}, improvement=_improvements(rows.sheet, column, reading))
        for column, its in grid
    ]
    return _scale((*rows.keys, across.key), pd.concat(parts))


def _improvements(sheet: Sheet, column: Column, reading: Reading) -> np.ndarray:
    numbers = strict_numbers(sheet, column, reading.decimal, small=True)
    refuse_rows(
        sheet,
        column,
        ~(np.abs(numbers) <= _LARGEST),
        "is no yearly improvement. Write 1.5% as 0.015, and 0 for none.",
    )
    return numbers


def _scale(keys: tuple[str, ...], cells: pd.DataFrame) -> ByAge:
    if cells.duplicated([*keys, "age"]).any():
        raise InputError("trend: the scale has two improvements for one age. Keep one.")
    return ByAge(keys, cells)
