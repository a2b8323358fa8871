"""`STUDY_PERIOD`."""

from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import FromDate, ToDate
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import LIVES_HELP, remembered
from qxl.formulas.readings import StudyReading
from qxl.formulas.registry import formula
from qxl.intake.lives.records import read_records
from qxl.intake.lives.study import latest_day
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.intake.sources import Source, open_source
from qxl.model.calendar import date_of
from qxl.model.errors import InputError


def _days(sheet: Sheet, reading: Reading) -> tuple[int, int]:
    records, ledger = read_records(sheet, reading)
    records.needs_dates("The period of a study")
    ledger.settle(reading.invalid)
    if not len(records):
        raise InputError("No row can be used. CHECK_DATA lists why.")
    first, last = int(records.start.min()), latest_day(records)
    if reading.to_date is not None:
        last = reading.to_date if np.isinf(records.end).any() else min(last, reading.to_date)
    return first if reading.from_date is None else max(first, reading.from_date), last


def _period(source: Source, *, reading: StudyReading) -> tuple[int, int]:
    return remembered(_days, source, reading)


@formula
def study_period(
    data: Annotated[tuple[int, int], Argument(LIVES_HELP, _period, open_source)],
    from_date: FromDate = None,
    to_date: ToDate = None,
) -> DataFrame:
    """The first and the last day on which the data observes anyone.

    Gives `from_date, to_date`, as text such as 2024-12-31, which any formula takes as a date.
    """
    first, last = (date_of(day).isoformat() for day in data)
    return DataFrame({"from_date": [first], "to_date": [last]})
