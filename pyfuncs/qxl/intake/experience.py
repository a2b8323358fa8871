"""An experience: deaths and exposure by age."""

import re

import numpy as np
import pandas as pd

from qxl.intake.by_age import AgeRows, chosen_cells, counts, read_age_rows, refuse_rows
from qxl.intake.cells import fold
from qxl.intake.headers import BY_AGE, Pairs, roles_of, scale_in
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, listing, note, show
from qxl.model.experience import Experience

_OTHER_UNIT = re.compile(r"[(\[].*(initial|\bdays?\b|month|\bjours?\b|\bmois\b|000|thousand|milli)")
_PAIRS = (("exposure", "deaths"), ("amount_exposure", "amount_deaths"))


def holds_experience(sheet: Sheet, named: Pairs) -> bool:
    found = set(roles_of([*sheet.names, *(role for role, _ in named)], BY_AGE))
    return sheet.has_header and {"age", "deaths", "exposure"} <= found


def read_experience(sheet: Sheet, reading: Reading) -> Experience:
    rows = read_age_rows(sheet, reading)
    cells, keys = with_counts(rows, reading), rows.keys
    if "exposure" not in cells:
        raise InputError(
            "The data needs lives, or deaths and exposure by age, and its columns are "
            f"{listing(sheet.names)}. "
            "Name them, as in columns=deaths:HEADER, exposure:HEADER."
        )
    if reading.event:
        note("event has no effect on an experience, whose deaths are already counted.")
    cells = chosen_cells(within_dates(cells, reading), keys, reading)
    if reading.sex and "sex" not in keys:
        cells, keys = cells.assign(sex=reading.sex), (*keys, "sex")
    return Experience(keys, cells).summed(keys)


def with_counts(rows: AgeRows, reading: Reading) -> pd.DataFrame:
    """The keys and ages with their deaths and exposure, if the sheet has any."""
    cells = rows.cells.copy()
    for pair in _PAIRS:
        if not all(role in rows.roles for role in pair):
            continue
        for role in pair:
            _check_unit(rows.roles[role].name)
        exposure, deaths = (counts(rows.sheet, rows.roles[role], reading) for role in pair)
        if np.isnan(exposure).all() and np.isnan(deaths).all():
            continue
        exposed, died = (rows.roles[role] for role in pair)
        refuse_rows(
            rows.sheet, died, np.isnan(deaths) & (exposure > 0), "is not a number. Write 0 for no deaths."
        )
        refuse_rows(
            rows.sheet,
            exposed,
            (deaths > 0) & ~(exposure > 0),
            "is no exposure, yet the row has deaths. Correct it.",
        )
        if len(unknown := np.flatnonzero(np.isnan(exposure) & (deaths == 0))):
            first = rows.sheet.place(int(unknown[0]), exposed)
            note(f"{count(len(unknown), 'row')} with no exposure given and no deaths, taken as 0. {first}.")
        cells[list(pair)] = np.nan_to_num(np.column_stack([exposure, deaths]))
    return cells


def _check_unit(header: str) -> None:
    """What a header says in brackets is no part of its name, but must not go unheard."""
    if scale_in(header) or _OTHER_UNIT.search(fold(header)):
        raise InputError(
            f"{show(header)} seems to be in another unit. "
            "Give deaths as counted, and exposure as years lived "
            "(central), under a plain header."
        )


def within_dates(cells: pd.DataFrame, reading: Reading) -> pd.DataFrame:
    """An experience can be cut to whole calendar years, and no finer."""
    if not reading.has_window:
        return cells
    first, last = (None if day is None else date_of(day) for day in (reading.from_date, reading.to_date))
    whole_years = (not first or (first.month, first.day) == (1, 1)) and (
        not last or (last.month, last.day) == (12, 31)
    )
    if "year" not in cells or not whole_years:
        raise InputError(
            "from_date and to_date can cut an experience only if it has a year column, and only to whole "
            "years. "
            "Give the lives instead."
        )
    cells = cells[cells["year"].between(first.year if first else 0, last.year if last else 9999)]
    if cells.empty:
        raise InputError("The experience has no year between from_date and to_date. Check those dates.")
    return cells
