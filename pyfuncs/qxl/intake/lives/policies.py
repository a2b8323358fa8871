"""The policies of an extract: those in force on a valuation date, or all with their dates."""

from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.merge import end_at_death
from qxl.intake.lives.records import Records, read_records
from qxl.intake.lives.study import choose_rows, without_too_old
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.blocks import looked_up
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, note
from qxl.model.policies import Histories, Policies


def read_policies(sheet: Sheet, reading: Reading, valuation_day: int | None) -> Policies:
    """In force at the end of that day. Policies given by age alone need no day.

    Extracts often give their own date as the exit of everyone who stays. So a policy whose last day covered
    is the valuation day is in force, unless its status says that it ended.
    """
    records, ledger = _usable(sheet, reading, valuation_day)
    if records.dates is None:
        return _by_age(records, ledger, None if valuation_day is None else date_of(valuation_day).year)
    if valuation_day is None:
        raise InputError("The policies need a day to be valued on. Give it, as in valuation_date=2025-12-31.")
    end, date = valuation_day + 1, date_of(valuation_day)
    histories = _histories(records, ledger)
    del records  # whose arrays are then freed one by one
    histories = histories.take(histories.in_force(end), spend=True)
    if not len(histories):
        raise InputError(f"No policy is in force at the end of {date}. Check valuation_date.")
    if last_day := int((histories.end == end).sum()):
        note(f"{count(last_day, 'policy', 'policies')} covered to {date} and no further: valued as in force.")
    return histories.on(end, date_of(end).year)


def read_histories(sheet: Sheet, reading: Reading, last_day: int) -> Histories:
    records, ledger = _usable(sheet, reading, last_day)
    records.needs_dates("A backtest")
    return _histories(records, ledger)


def _usable(sheet: Sheet, reading: Reading, last_day: int | None) -> tuple[Records, Ledger]:
    records, ledger = read_records(sheet, reading, for_study=False)
    if records.dates is not None and last_day is not None:
        records = without_too_old(records, ledger, last_day + 1)
    ledger.settle(reading.invalid)
    return choose_rows(end_at_death(records, ledger), reading.choices, ledger), ledger


def _histories(records: Records, ledger: Ledger) -> Histories:
    holders = records.row, records.covariates, records.person, records.amount, records.dates
    ends = records.start, records.end, records.died, records.died | records.left
    return Histories(
        *holders, *ends, looked_up(ledger.sheet.row_numbers, records.row), "entry_date" in ledger.roles
    )


def _by_age(records: Records, ledger: Ledger, year: int | None) -> Policies:
    if "exit_age" in ledger.roles:
        note("The data has no dates: each life that left observation alive is valued at its exit age.")
    records = records.take(~(records.died | records.left))
    if not len(records):
        raise InputError("No policy is in force: each has died or left. Check the statuses.")
    elapsed = records.end - records.start if "exit_age" in ledger.roles else None
    holders = records.row, records.covariates, records.person, records.amount, None
    return Policies(*holders, records.end, elapsed, looked_up(ledger.sheet.row_numbers, records.row), year)
