"""The policies of an extract that are in force on a valuation date."""

import numpy as np

from qxl.intake.lives.merge import end_at_death
from qxl.intake.lives.records import read_records
from qxl.intake.lives.study import choose_rows, without_too_old
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.calendar import date_of, years_between
from qxl.model.errors import InputError, count, note
from qxl.model.policies import Policies


def read_policies(sheet: Sheet, reading: Reading, valuation_day: int) -> Policies:
    """In force at the end of that day.

    Extracts often give their own date as the exit of everyone who stays. So a policy whose last day covered
    is the valuation day is in force, unless its status says that it ended.
    """
    records, ledger = read_records(sheet, reading, for_study=False)
    end = valuation_day + 1
    if records.dates is not None:
        records = without_too_old(records, ledger, end)
    ledger.settle(reading.invalid)
    records = choose_rows(end_at_death(records, ledger), reading.choices, ledger)
    ended = records.died | records.left
    if records.dates is None:
        if "exit_age" in ledger.roles:
            note("The data has no dates: each life that left observation alive is valued at its exit age.")
        records = records.take(~ended)
        age = records.end
        elapsed = records.end - records.start if "exit_age" in ledger.roles else None
    else:
        stays = (records.end > end) | ((records.end == end) & ~ended)
        undated = ended & np.isinf(records.end)  # a list with statuses and no dates of exit
        records = records.take((records.start < end) & stays & ~undated)
        assert records.dates is not None
        if last_day := int((records.end == end).sum()):
            note(
                f"{count(last_day, 'policy', 'policies')} covered to {date_of(valuation_day)} and no "
                "further: valued as in force."
            )
        age = records.dates.age_on(end)
        elapsed = years_between(records.dates.issue, end) if "entry_date" in ledger.roles else None
    if not len(records):
        raise InputError(
            f"No policy is in force at the end of {date_of(valuation_day)}. Check valuation_date."
        )
    row_number = ledger.sheet.row_numbers[records.row]
    holders = records.row, records.covariates, records.person, records.amount, records.dates
    return Policies(*holders, age, elapsed, row_number, date_of(valuation_day).year)
