"""The date columns of an extract, read together, since each helps to settle the others."""

import datetime as dt
from collections.abc import Mapping
from itertools import product

import numpy as np

from qxl.intake.column import Column
from qxl.intake.dates import BLANK, OPEN, Written, day_order, parse, read_day, read_days, text_cells
from qxl.intake.lives.roles import DATES
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Bools, Ints
from qxl.model.calendar import date_of, day_of, today
from qxl.model.errors import InputError, count, note, show
from qxl.model.lives import OLDEST

# What spreadsheets and databases make of an empty date.
_ZERO_DAYS = [day_of(dt.date(*date)) for date in ((1753, 1, 1), (1899, 12, 30), (1899, 12, 31), (1900, 1, 1))]
_FURTHEST_EXIT = 50 * 365  # days ahead; further off, a two-digit year is more likely a slip


def read_dates(sheet: Sheet, roles: Mapping[str, Column], reading: Reading) -> tuple[dict[str, Ints], str]:
    """The days of each role that is a date, and the order of day and month."""
    columns = {role: roles[role] for role in DATES if role in roles}
    system = reading.date_system or sheet.date_system
    written = {
        role: {cell: date for cell in text_cells(column) if isinstance(date := parse(cell), Written)}
        for role, column in columns.items()
    }
    order = day_order((cell for cells in written.values() for cell in cells), reading.dates)
    for role, column in columns.items():
        _refuse_half_converted(column, written[role], system)
    days = {role: read_days(column, order, system, 1900) for role, column in columns.items()}
    later = {
        role: read_days(column, order, system, 2000)
        for role, column in columns.items()
        if any(date.short for date in written[role].values())
    }
    if later:
        days = _settle_centuries(sheet, columns, days, later, reading.century)
    for role in days.keys() & {"exit_date", "death_date"}:
        early = np.flatnonzero((days[role] <= _ZERO_DAYS[-1]) & (days[role] >= _ZERO_DAYS[0]))
        if len(zeros := early[np.isin(days[role][early], _ZERO_DAYS)]):
            note(f"{sheet.place(zeros[0], columns[role])} stands for no date, on {count(len(zeros), 'row')}.")
            days[role][zeros] = BLANK
    return days, order


def _refuse_half_converted(column: Column, written: Mapping[object, Written], system: int) -> None:
    """Opened in the wrong locale, 03/04/2020 becomes a real date, swapped, and 25/04/2020 stays text."""
    if not written or any(max(date.first, date.second) <= 12 or date.day_first for date in written.values()):
        return
    days = [read_day(cell, "dmy", system) for cell in column.distinct if cell not in written]
    real = [date_of(day) for day in days if BLANK < day < OPEN]
    swappable = all(date.day <= 12 for date in real) and any(date.day != date.month for date in real)
    if swappable and len(real) >= 3 and len(real) + len(written) >= 8:
        raise InputError(
            f"{show(column.name)} has real dates up to the 12th and text such as {show(next(iter(written)))} "
            "after it, so days and months were likely swapped when the file was opened. "
            "Give the original file."
        )


def _settle_centuries(
    sheet: Sheet,
    columns: Mapping[str, Column],
    earlier: Mapping[str, Ints],
    later: Mapping[str, Ints],
    century: int | None,
) -> dict[str, Ints]:
    """Try each row's two-digit years in both centuries. A row that fits neither fails later checks."""
    ways = [
        {**earlier, **{role: later[role] for role, is_late in zip(later, late, strict=True) if is_late}}
        for late in product((False, True), repeat=len(later))
    ]
    fits = [_fits(way, today()) for way in ways]
    none = ~np.logical_or.reduce(fits)
    fits = [fit | (none & _fits(way, today() + _FURTHEST_EXIT)) for fit, way in zip(fits, ways, strict=True)]
    days, asked = dict(earlier), np.zeros(len(sheet), dtype=bool)
    for role, late in later.items():
        can_be_late, can_be_early = (
            np.logical_or.reduce([fit for fit, way in zip(fits, ways, strict=True) if way[role] is option])
            for option in (late, earlier[role])
        )
        doubtful = can_be_late & can_be_early & (late != earlier[role]) & ~asked
        if doubtful.any() and century is None:
            row = int(doubtful.argmax())
            year = date_of(earlier[role][row]).year
            raise InputError(
                f"{sheet.place(row, columns[role])} has a two-digit year: is it {year} or {year + 100}? "
                "Say century=1900 or century=2000, or export the years in full."
            )
        asked |= doubtful
        is_late = np.where(can_be_late | can_be_early, can_be_late, late <= today())
        is_late[doubtful] = century == 2000
        days[role] = np.where(is_late, late, earlier[role])
        fits = [fit & (way[role] == days[role]) for fit, way in zip(fits, ways, strict=True)]
    note(
        "Two-digit years are read in the century that fits their row. "
        "CHECK_DATA, output=columns, shows the span."
    )
    return days


def _fits(days: Mapping[str, Ints], last: int) -> Bools:
    """Whether the dates come in order, within a lifetime and by the day `last`. Birth and death are past."""
    known = {role: (day > BLANK) & (day < OPEN) for role, day in days.items()}
    fits = np.logical_and.reduce([day >= BLANK for day in days.values()])
    for role, day in days.items():
        fits &= ~known[role] | (day <= (last if role in ("entry_date", "exit_date") else today()))
        for before in DATES[: min(DATES.index(role), 2)]:
            if before in days:
                span = day - days[before]
                fits &= ~(known[role] & known[before]) | ((span >= 0) & (span <= OLDEST * 365.25))
    return fits
