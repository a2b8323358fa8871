"""From usable rows to the lives studied: the choice of rows, the window of dates and of ages, and merging."""

from dataclasses import dataclass, replace

import numpy as np

from qxl.intake.cells import squeeze
from qxl.intake.labels import Where, chosen
from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.merge import end_at_death, merge_policies, one_clock
from qxl.intake.lives.records import Records, read_records
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks, blockwise, by_rows
from qxl.model.calendar import FIRST_DAY, date_of, today
from qxl.model.errors import InputError, count, note
from qxl.model.lives import OLDEST, TIE, Dates, Lives

__all__ = ["Study", "choose_rows", "latest_day", "read_study", "today", "without_too_old"]


@dataclass(frozen=True)
class Study:
    lives: Lives
    ledger: Ledger


def read_study(sheet: Sheet, reading: Reading) -> Study:
    records, ledger = read_records(sheet, reading)
    if reading.has_window:
        records.needs_dates("A window of from_date or to_date")
    end = np.inf
    if records.dates is not None:
        records, end = _with_end(records, ledger, reading.to_date)
    ledger.settle(reading.invalid)
    if records.dates is not None and reading.to_date is None:
        _explain_end(records, int(end) - 1)
    records = choose_rows(one_clock(end_at_death(records, ledger)), reading.choices, ledger)
    lives = _on_age_scale(records, ledger, -np.inf if reading.from_date is None else reading.from_date, end)
    del records  # of many millions of rows, they would double the memory that merging needs
    lives = _within_ages(lives, ledger, reading)
    rows, studied = len(lives), merge_policies(lives)
    persons = len(studied) if studied.person is None else _distinct(studied.person)
    if persons < rows:
        note(f"{count(rows, 'row')} belong to {count(persons, 'life', 'lives')}, each counted once.")
    for step in ("further policies of one life", "lives studied"):
        ledger.step(step, persons, int(np.count_nonzero(studied.died)))
    return Study(studied, ledger)


def _with_end(records: Records, ledger: Ledger, to_date: int | None) -> tuple[Records, int]:
    """The rows that are not too old, and the day after the last one observed."""
    last = latest_day(records) if to_date is None else to_date
    usable = without_too_old(records, ledger, (min(last, today()) if to_date is None else last) + 1)
    return usable, (latest_day(usable) if to_date is None and usable is not records else last) + 1


def _distinct(persons: Ints) -> int:
    seen = np.zeros(int(persons.max(initial=0)) + 1, dtype=bool)
    seen[persons] = True
    return int(np.count_nonzero(seen))


def latest_day(records: Records, *, with_exits: bool = True) -> int:
    """The latest date in the data."""
    ends = records.end if with_exits else records.end[records.died]
    last = max((_greatest_finite(ends[rows]) for rows in blocks(len(ends))), default=FIRST_DAY)
    return int(max(records.start.max(initial=FIRST_DAY), last - 1))


def _greatest_finite(days: Floats) -> float:
    with np.errstate(invalid="ignore"):  # infinity less itself is NaN, which fmax passes over
        return float(np.fmax.reduce(days + (days - days), initial=FIRST_DAY))


def _explain_end(records: Records, latest: int) -> None:
    if latest > today():
        raise InputError(
            f"The data has dates in the future, up to {date_of(latest)}, so it does not show when "
            "observation stopped. Give the last day observed as to_date."
        )
    if in_force := int(np.count_nonzero(records.end == np.inf)):
        note(
            f"{count(in_force, 'row')} still in force: observed to {date_of(latest)}, the latest date in the "
            "data. to_date sets another."
        )


def without_too_old(records: Records, ledger: Ledger, end: int) -> Records:
    """Reject the rows that would be over the oldest age by their exit, or by the day `end`."""
    assert records.dates is not None
    dates = records.dates
    latest = int(records.start.max(initial=end))
    age = 0 if dates.origin_age is None else dates.origin_age
    doubtful = np.flatnonzero(dates.origin < latest - (OLDEST - 1 - age) * 365)
    last = np.maximum(np.minimum(records.end[doubtful], end), records.start[doubtful]).astype(int)
    old = np.zeros(len(records), dtype=bool)
    old[doubtful] = dates.take(doubtful).age_on(last) > OLDEST
    column = ledger.roles.get("birth_date") or ledger.roles["entry_age"]
    ledger.reject(records.row[old], column, f"age over {OLDEST}", f"gives an age over {OLDEST}")
    return records.take(~old)


def choose_rows(records: Records, where: Where, ledger: Ledger) -> Records:
    if not where:
        return records
    keep = np.ones(len(records), dtype=bool)
    for key, wanted in where:
        if squeeze(key) in ("year", "age") and not records.covariates.name(key):
            raise InputError(
                f"where chooses whole rows, and a life has more than one {squeeze(key)}. "
                "Use from_date and to_date, or from_age and to_age."
            )
        keep &= chosen(records.factor(key), records.covariates.name(key) or key, wanted)
    ledger.leave_out("not chosen by where", records.row[~keep])
    return records.take(keep)


def _on_age_scale(records: Records, ledger: Ledger, first: float, end: float) -> Lives:
    """The part of each row from the start of day `first` to the start of day `end`. `records` is spent."""
    inside = blockwise(
        lambda start, stop: np.minimum(stop, end) - np.maximum(start, first) > TIE, records.start, records.end
    )
    if records.dates is not None:
        too_late = records.died & (records.end > end)
        ledger.leave_out("outside the dates", records.row[~inside], records.row[too_late])
    elif not inside.all():
        note(f"{count(int((~inside).sum()), 'row')} with exit equal to entry, so no time at risk.")
        ledger.leave_out("no time at risk", records.row[~inside])
    records = records.take(inside, spend=True)
    dates = records.dates
    if dates is None:
        entry_age, exit_age, issue_age = records.start, records.end, records.start
    else:
        entry_age, exit_age = (_ages(dates, days, first, end) for days in (records.start, records.end))
        issue_age = entry_age if np.isinf(first) else dates.age_on(dates.issue)
    return Lives(
        records.row,
        records.covariates,
        records.person,
        records.amount,
        dates,
        entry_age,
        exit_age,
        records.died & (records.end <= end),
        issue_age,
    )


def _ages(dates: Dates, days: Floats, first: float, end: float) -> Floats:
    def work(rows: slice) -> Floats:
        return dates.take(rows).age_on(days[rows].clip(first, end).astype(np.int32))

    return by_rows(work, len(days))


def _within_ages(lives: Lives, ledger: Ledger, reading: Reading) -> Lives:
    if reading.from_age is None and reading.to_age is None:
        ledger.leave_out("outside the ages", lives.row[:0])
        return lives
    youngest, oldest = reading.from_age or 0, np.inf if reading.to_age is None else reading.to_age + 1
    inside = (lives.exit_age > youngest) & (lives.entry_age < oldest)
    ledger.leave_out("outside the ages", lives.row[~inside], lives.row[lives.exit_age > oldest])
    lives = lives.take(inside, spend=True)
    return replace(
        lives,
        entry_age=np.maximum(lives.entry_age, youngest),
        exit_age=np.minimum(lives.exit_age, oldest),
        died=lives.died & (lives.exit_age <= oldest),
    )
