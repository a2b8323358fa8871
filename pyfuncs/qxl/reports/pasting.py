"""A policy extract as the cells of a sheet, with its dates and numbers made real."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from qxl.intake.column import Column
from qxl.intake.dates import day_order, read_days, text_cells
from qxl.intake.labels import label_of
from qxl.intake.lives.roles import DATES
from qxl.intake.numbers import read_numbers
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.calendar import DAY_ZERO, LAST_DAY, date_of, day_of
from qxl.reports.book.data_sheet import DataSheet

_SERIAL_ZERO = day_of(DAY_ZERO[1900])
_FIRST_SERIAL_DAY = (
    _SERIAL_ZERO + 2201
)  # before it, Excel has no dates, or serial numbers that look like years


def serial(day: int) -> float:
    return float(day - _SERIAL_ZERO)


def date_of_serial(number: float) -> dt.date:
    return date_of(int(number) + _SERIAL_ZERO)


def pastings(name: str, sheet: Sheet, roles: Mapping[str, Column], reading: Reading) -> Iterator[DataSheet]:
    """First with text turned into dates and numbers; then as written, in case that changed a reading."""
    dated = [roles[role] for role in DATES if role in roles]
    order = day_order((cell for column in dated for cell in text_cells(column)), reading.dates)
    numeric = [roles[role] for role in ("entry_age", "exit_age", "amount") if role in roles]
    system = reading.date_system or sheet.date_system
    for converted in (True, False):
        columns = []
        for column in sheet.columns:
            cells = column.map(_as_label if converted else _as_written, object)
            if converted and column in dated:
                days = read_days(column, order, system)
                real, early = (
                    (days >= _FIRST_SERIAL_DAY) & (days < LAST_DAY),
                    (days < _FIRST_SERIAL_DAY) & (days > -LAST_DAY),
                )
                cells[real] = (days[real] - float(_SERIAL_ZERO)).tolist()
                cells[early] = days[early].astype("datetime64[D]").astype(str).tolist()
            elif converted and column in numeric:
                numbers = read_numbers(
                    sheet, column, reading.decimal, small=column is not roles.get("amount")
                ).values
                cells[~np.isnan(numbers)] = numbers[~np.isnan(numbers)].tolist()
            columns.append(cells)
        yield _laid_out(name, sheet, columns, frozenset(map(sheet.columns.index, dated)))


def _as_written(cell: object) -> object:
    if isinstance(cell, dt.date):
        return dt.date(cell.year, cell.month, cell.day).isoformat()
    return str(cell) if isinstance(cell, float) and math.isinf(cell) else cell


def _as_label(cell: object) -> object:
    label = label_of(cell) if isinstance(cell, str) else _as_written(cell)
    if type(label) is int:
        return float(label)
    return cell if isinstance(cell, str) and not isinstance(label, float) else label


def _laid_out(name: str, sheet: Sheet, columns: list[Any], date_columns: frozenset[int]) -> DataSheet:
    """Each row keeps its number, so that a message points to the same row in the file and on the sheet."""
    grid = np.full((int(sheet.row_numbers[-1]), len(columns)), None, dtype=object)
    for place, cells in enumerate(columns):
        grid[sheet.row_numbers - 1, place] = cells
    header_row = int(sheet.row_numbers[0]) - 2 if sheet.has_header else None
    if header_row is not None:
        grid[header_row] = sheet.names
    return DataSheet(name, grid.tolist(), header_row, date_columns)
