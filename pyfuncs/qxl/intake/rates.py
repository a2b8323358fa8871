"""Rates by age, in any layout: a column of qx or lx, a grid, or a bare range."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from qxl.intake.by_age import AgeRows, chosen_cells, read_age_rows, refuse_rows
from qxl.intake.cells import squeeze
from qxl.intake.column import Column
from qxl.intake.experience import with_counts, within_dates
from qxl.intake.grids import grid_columns, with_age_column, with_header
from qxl.intake.headers import BY_AGE, LIVES, role_of, roles_of, scale_in
from qxl.intake.numbers import MARKS, UnclearMark, read_numbers, strict_numbers
from qxl.intake.reading import Reading
from qxl.intake.select import by_attained_age, issue_age_column
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError, collecting_notes, listing, note, show
from qxl.model.experience import PLACE, Experience, Rates
from qxl.model.keys import describe, frame_grouping, in_order, labels_at
from qxl.model.life_table import LifeTable

NEARLY_EXTINCT = 0.01  # survivors that stop with under this share left close their table
_FEWEST_AGES = 20
_OLD = 70  # by this age mortality is above 1 per hundred


def holds_life_table(sheet: Sheet) -> bool:
    """Rates or survivors at one age after another, with nothing that only a policy has."""
    if not sheet.has_header or {"id", "amount", "birth_date", "entry_date"} & set(
        roles_of(sheet.names, LIVES)
    ):
        return False
    # A policy's rate is one of interest.
    columns = [column for column in sheet.columns if squeeze(column.name) not in ("rate", "taux")]
    found = dict(zip(roles_of([column.name for column in columns], BY_AGE), columns, strict=True))
    if "age" not in found or not {"qx", "lx"} & set(found):
        return False
    ages = np.unique(found["age"].map(lambda cell: float(re.sub(r"\D.*", "", str(cell)) or -1), float))
    return len(ages) >= _FEWEST_AGES and bool((np.diff(ages[1:]) == 1).all())


def read_rates(sheet: Sheet, reading: Reading) -> Rates:
    if reading.per not in (None, 1) and _needs_no_scale(sheet, reading):
        note(f"per={show(reading.per)} is not applied to rates that are already probabilities.")
        reading = replace(reading, per=None)
    return _read_rates(sheet, reading)


def _needs_no_scale(sheet: Sheet, reading: Reading) -> bool:
    """`per` reaches every table of a formula, and every formula that shares a range of options."""
    if any(map(scale_in, sheet.names)):
        return False
    whole = Reading(columns=reading.columns, decimal=reading.decimal, across=reading.across)
    try:
        with collecting_notes():
            plain = _read_rates(sheet, whole)
            scaled = _read_rates(sheet, replace(whole, per=reading.per))
    except InputError:
        return False
    cells = plain.cells
    if plain.bare or "qx" not in cells or cells["qx"].equals(scaled.cells["qx"]):
        return False
    if plain.has_experience and (deaths := cells["deaths"].sum()):
        own, other = ((cells["exposure"] * rates.cells["qx"]).sum() for rates in (plain, scaled))
        return bool(own * other < deaths**2)  # the nearer to the deaths, as a ratio
    if cells["age"].max() < _OLD:
        return False
    if cells["qx"].max() < 1:
        raise InputError(
            f"per={show(reading.per)}, yet a table has no figure above 1 up to age {cells['age'].max()}. "
            "Remove per, and give the scale in the header of the table that has one, as in qx per 1000."
        )
    return True


def _read_rates(sheet: Sheet, reading: Reading) -> Rates:
    headed = sheet if sheet.has_header else with_header(sheet, reading.across)
    if headed is None or (len(sheet.columns) == 1 and role_of(sheet.names[0], BY_AGE) != "age"):
        return _bare(sheet, reading)
    at_issue = issue_age_column(headed, reading)
    if at_issue is not None:
        reading = replace(reading, columns=(*reading.columns, ("age", at_issue.name)))
    rows = read_age_rows(headed if at_issue else with_age_column(headed, reading.across), reading)
    keys, cells = rows.keys, with_counts(rows, reading)
    if "qx" in rows.roles:
        cells["qx"] = _rates(rows.sheet, rows.roles["qx"], reading)
    elif "lx" in rows.roles and "exposure" not in cells:
        cells = from_survivors(
            _once(cells.assign(lx=_survivors(rows, rows.roles["lx"], reading)), keys), keys
        )
    elif "exposure" not in cells:
        keys, cells = _from_grid(rows, reading)
    if "duration" in keys and "qx" in cells:
        cells = by_attained_age(cells, at_issue is not None)
    elif at_issue is not None:
        raise InputError(
            f"{show(at_issue.name)} is an age at issue, and the table has no rates by duration. Head it age."
        )
    if "qx" in rows.roles or "exposure" in cells:
        cells = cells.assign(**_other_numbers(rows, reading), **{PLACE: np.arange(len(cells))})
    if cells.empty:
        raise InputError("The table has no survivors at two ages in a row. Check its lx.")
    cells = chosen_cells(within_dates(cells, reading), keys, reading)
    if "qx" not in cells and cells.duplicated([*keys, "age"]).any():
        return Rates(keys, Experience(keys, cells).summed(keys).cells)
    if "qx" in cells and cells["qx"].isna().all():
        raise InputError("The table has no rate at any age. Check the range, and the formula that fills it.")
    return Rates(keys, _once(cells, keys))


def as_table(rates: Rates, name: str = "The table") -> LifeTable:
    if "qx" not in rates.needs_ages().cells:
        raise InputError(f"{name} has deaths and exposure but no rates. Make them first, with WH_SMOOTH.")
    return LifeTable.from_cells(rates.cells, rates.keys, name)


def from_survivors(cells: pd.DataFrame, keys: tuple[str, ...]) -> pd.DataFrame:
    """q(x) = 1 - l(x+1) / l(x). Zeros before the first survivors are ages that the table does not cover."""
    cells = in_order(cells[cells["lx"].notna()], [*keys, "age"])
    group, labels = frame_grouping(cells, keys)
    age, lx = cells["age"].to_numpy(), cells["lx"].to_numpy(float)
    followed = np.r_[(np.diff(group) == 0) & (np.diff(age) == 1), False]
    qx = 1 - divide(np.where(followed, np.roll(lx, -1), np.nan), lx)
    if (qx < 0).any():
        row = int((qx < 0).argmax())
        place = describe(labels_at(labels, group[row]))
        raise InputError(f"lx rises after age {age[row]}{place}, and survivors cannot. Correct the table.")
    last = np.r_[np.diff(group) != 0, True]
    qx[last & (lx > 0) & (lx < NEARLY_EXTINCT * cells["lx"].groupby(group).transform("max"))] = 1
    return cells.drop(columns="lx").assign(qx=qx)[~np.isnan(qx)]


def _once(cells: pd.DataFrame, keys: tuple[str, ...]) -> pd.DataFrame:
    again = cells.duplicated([*keys, "age"]).to_numpy()
    if again.any():
        place = labels_at(cells[[*keys, "age"]], int(again.argmax()))
        raise InputError(
            f"The table has two rates at age {place.pop('age')}{describe(place)}. "
            "Keep one, or put the column that tells them apart left of age."
        )
    return cells


def _rates(sheet: Sheet, column: Column, reading: Reading) -> Floats:
    scale = reading.per or scale_in(column.name) or 1
    qx = strict_numbers(sheet, column, reading.decimal, small=scale <= 1000)
    if scale != 1 and column.plain_numbers is None:  # a cell such as 1.2% has already said its scale
        qx = np.where(column.map(lambda cell: str(cell).endswith(("%", "‰")), bool), qx * scale, qx)
    qx = qx / scale
    refuse_rows(
        sheet, column, qx < 0, "is negative, which no rate can be. Correct it, or smooth with fit=poisson."
    )
    refuse_rows(
        sheet,
        column,
        qx > 1,
        "is above 1. If the rates are per thousand, say per=1000; if survivors, head them lx.",
    )
    return qx


def _survivors(rows: AgeRows, column: Column, reading: Reading) -> Floats:
    try:
        lx = strict_numbers(rows.sheet, column, reading.decimal)
    except UnclearMark:  # survivors never rise, and their scale does not matter
        lx, other = sorted((strict_numbers(rows.sheet, column, mark) for mark in MARKS), key=_rises)
        if _rises(lx) == _rises(other) and not np.allclose(
            lx * np.nanmax(other), other * np.nanmax(lx), equal_nan=True
        ):
            raise
    refuse_rows(rows.sheet, column, lx < 0, "is negative. Correct that cell.")
    return lx


def _rises(lx: Floats) -> int:
    return int((np.diff(lx) > 0).sum())


def _from_grid(rows: AgeRows, reading: Reading) -> tuple[tuple[str, ...], pd.DataFrame]:
    grid = grid_columns(rows.others, reading.across)
    if not grid or grid[0][1].key in rows.keys:
        raise InputError(
            f"No column for qx or lx was recognised among {listing(rows.sheet.names)}. "
            "Name it, as in columns=qx:HEADER; for a select table, say across=duration."
        )
    key, survivors = grid[0][1].key, grid[0][1].survivors
    if key == "duration" and survivors:
        raise InputError("A select table is read as rates, and this one holds survivors. Give its qx.")
    keys = (*rows.keys, key)
    figures = [
        _survivors(rows, column, reading) if survivors else _rates(rows.sheet, column, reading)
        for column, _ in grid
    ]
    cells = pd.concat([rows.cells] * len(grid), ignore_index=True)
    cells[key] = np.repeat([across.label for _, across in grid], len(rows.cells))
    cells["lx" if survivors else "qx"] = np.concatenate(figures)
    return keys, from_survivors(_once(cells, keys), keys) if survivors else cells


def _other_numbers(rows: AgeRows, reading: Reading) -> dict[str, Floats]:
    """Columns such as `crude` and `se`, which later formulas carry along or use as weights."""
    found = {}
    for column in (
        *rows.others,
        *(rows.roles[role] for role in ("exposure", "deaths") if role in rows.roles),
    ):
        role = role_of(column.name, BY_AGE) if column not in rows.others else None
        if role and {"exposure", "deaths"} <= rows.roles.keys():
            continue
        try:
            found[role or column.name] = strict_numbers(rows.sheet, column, reading.decimal)
        except InputError:
            continue  # a column of remarks
    return {name: numbers for name, numbers in found.items() if name not in (*rows.keys, "age", "qx")}


def _bare(sheet: Sheet, reading: Reading) -> Rates:
    """Rates with no ages. Places count from 0, and a grid's columns stand for years."""
    if not len(sheet) or not sheet.columns:
        raise InputError("The range of rates is empty. Check it.")
    qx = np.column_stack([_rates(sheet, column, reading) for column in sheet.columns])
    if np.isnan(qx).all():
        raise InputError(
            f"The range holds no rate: it starts with {show(sheet.columns[0].cell(0))}. Check it."
        )
    if 1 in qx.shape:
        return Rates((), pd.DataFrame({"age": np.arange(qx.size), "qx": qx.ravel()}), qx.shape)
    age, year = np.indices(qx.shape)
    return Rates(
        ("year",),
        pd.DataFrame({"year": year.ravel(), "age": age.ravel(), "qx": qx.ravel()}).reset_index(names=PLACE),
        qx.shape,
    )


def is_bare_grid(sheet: Sheet) -> bool:
    """Three bare columns are lives, unless they are rates throughout or a grid under its years."""
    if sheet.has_header:
        return False
    numbers = [read_numbers(sheet, column, small=True).values for column in sheet.columns]
    return with_header(sheet) is not None or not any((column > 1).any() for column in numbers)
