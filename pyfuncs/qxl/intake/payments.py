"""What was really paid in each year."""

import numpy as np

from qxl.intake.by_age import refuse_rows
from qxl.intake.cells import squeeze
from qxl.intake.headers import BY_AGE, role_of
from qxl.intake.numbers import strict_numbers
from qxl.intake.sheet import Sheet
from qxl.model.errors import InputError, listing

_PAID = {"paid", "payment", "payments", "amountpaid", "paye", "payes", "paiements", "prestations"}


def read_payments(sheet: Sheet, decimal: str | None) -> dict[int, float]:
    """Rows of one year add up."""
    years = [column for column in sheet.columns if role_of(column.name, BY_AGE) == "year"]
    sums = [column for column in sheet.columns if squeeze(column.name) in _PAID]
    if len(years) != 1 or len(sums) != 1:
        raise InputError(
            f"payments needs one column headed year and one headed paid, and has {listing(sheet.names)}."
        )
    year, paid = (strict_numbers(sheet, column, decimal) for column in (*years, *sums))
    is_year = (year >= 1600) & (year <= 2600) & (year % 1 == 0)
    refuse_rows(sheet, years[0], ~is_year, "is not a year. Correct that cell.")
    refuse_rows(sheet, sums[0], np.isnan(paid), "is not an amount. Write 0 for none, or remove the row.")
    return {int(each): float(paid[year == each].sum()) for each in np.unique(year)}
