"""How each column of an extract was read, in words that its owner can check."""

import numpy as np
import pandas as pd

from qxl.intake.cells import CellError, is_blank
from qxl.intake.column import Column
from qxl.intake.dates import BLANK, OPEN, Written, parse, text_cells
from qxl.intake.labels import read_labels
from qxl.intake.lives.dating import read_dates
from qxl.intake.lives.ids import shared_ids
from qxl.intake.lives.ledger import Ledger
from qxl.intake.numbers import read_numbers
from qxl.intake.reading import Reading
from qxl.intake.words import Status, read_statuses, sex_of
from qxl.model.arrays import Ints
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, listing, show
from qxl.model.keys import BLANK as NO_LABEL
from qxl.model.keys import label_order

_SAMPLE = 50_000  # rows of a covariate that are looked at, which may be a name or a remark
_FEW = 12  # distinct values that are shown as labels even if they are numbers


def describe_columns(ledger: Ledger, reading: Reading) -> pd.DataFrame:
    roles = {id(column): role for role, column in ledger.roles.items()}
    days, _ = read_dates(ledger.sheet, ledger.roles, reading)
    rows = []
    for column in ledger.sheet.columns:
        role, empty = roles.get(id(column)), column.empty()
        example = None if empty.all() else show(column.cell(int(empty.argmin())))
        if example is None:
            read_as = "empty"
        elif role is not None and role in days:
            read_as = _dates(column, days[role], ledger, reading)
        else:
            read_as = _read_as(column, role, ledger, reading)
        rows.append((column.name, role or "covariate", read_as, int(empty.sum()), example))
    return pd.DataFrame(rows, columns=["column", "role", "read_as", "blanks", "example"])


def _read_as(column: Column, role: str | None, ledger: Ledger, reading: Reading) -> str:
    if role in ("died", "censored"):
        return _statuses(column, reading.event, role == "censored")
    if role == "sex":
        spellings = {sex: [cell for cell in column.distinct if sex_of(cell) == sex] for sex in "FM"}
        return "; ".join(f"{sex}: {listing(cells, 4)}" for sex, cells in spellings.items() if cells)
    if role == "id":
        shared = shared_ids(column)
        ids = count(len(np.unique(shared.codes)), "id")
        return f"{ids} on several rows" if len(shared.rows) else "no id is on two rows"
    sample = column.take(slice(_SAMPLE))
    if role or len(sample.distinct) > _FEW:
        numbers = _numbers(column if role else sample, ledger, reading, role)
        if numbers:
            return (
                numbers if role or len(sample) == len(column) else f"{numbers}, in the first {_SAMPLE:,} rows"
            )
    labels = read_labels(column if len(sample.distinct) <= _FEW else sample).levels
    return f"labels: {listing(sorted((label for label in labels if label != NO_LABEL), key=label_order), 5)}"


def _numbers(column: Column, ledger: Ledger, reading: Reading, role: str | None) -> str | None:
    try:
        numbers = read_numbers(ledger.sheet, column, reading.decimal, small=role in ("entry_age", "exit_age"))
    except InputError:  # a covariate that no formula may ever ask for
        return "numbers whose decimal mark is not clear"
    known = numbers.values[~np.isnan(numbers.values)]
    if len(known) <= (0 if role else np.count_nonzero(numbers.bad)):
        return None
    return f"numbers from {known.min():.10g} to {known.max():.10g}"


def _dates(column: Column, days: Ints, ledger: Ledger, reading: Reading) -> str:
    known = days[(days > BLANK) & (days < OPEN)]
    parts = [f"dates from {date_of(known.min())} to {date_of(known.max())}" if len(known) else "no date"]
    written = [date for date in map(parse, text_cells(column)) if isinstance(date, Written)]
    if any(not date.day_first for date in written):
        parts.append("day first" if ledger.day_order == "dmy" else "month first")
    if any(date.short for date in written):
        parts.append("two-digit years")
    if any(isinstance(parse(cell), float) for cell in column.take(slice(_SAMPLE)).distinct):
        parts.append(f"serial numbers of the {reading.date_system or ledger.sheet.date_system} system")
    if stand_ins := np.count_nonzero(days == OPEN):
        parts.append(f"{int(stand_ins):,} open-ended")
    return ", ".join(parts)


def _statuses(column: Column, event: tuple[str, ...], censored: bool) -> str:
    status = read_statuses(column, event, censored).status
    codes, cells = column.encoded
    is_event = np.bincount(codes[status == Status.EVENT], minlength=len(cells)) > 0
    found: dict[str, list[object]] = {"event": [], "no event": []}
    for cell, happened in zip(cells, is_event, strict=True):
        if happened or not (is_blank(cell) or isinstance(cell, CellError)):
            found["event" if happened else "no event"].append(cell)
    return "; ".join(f"{name}: {listing(dict.fromkeys(cells), 5)}" for name, cells in found.items() if cells)
