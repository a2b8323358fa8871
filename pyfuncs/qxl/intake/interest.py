"""Interest: a rate, a range of rates, or a table of spot rates."""

import numpy as np

from qxl.intake import values
from qxl.intake.by_age import refuse_rows
from qxl.intake.headers import CURVE, assign_roles
from qxl.intake.numbers import strict_numbers
from qxl.intake.one_number import quick_array
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, note, show
from qxl.model.interest import SpotCurve

DOUBTFUL, UNBELIEVABLE = 0.25, 0.5


def yearly_rates(value: object) -> Floats:
    """Rates of interest or growth. A large one is believed only when it is written with its percent sign."""
    rates = quick_array(value)
    if rates.ndim == 0 and abs(float(rates)) < DOUBTFUL:
        return rates
    if not (isinstance(value, str) and value.strip().endswith("%")):
        _question(rates)
    if (rates < -UNBELIEVABLE).any():
        raise values.BadValue("a yearly rate cannot be below -50%.")
    return rates


def yearly_rate(value: object) -> float:
    """A rate of growth or of improvement."""
    values.number(value)
    if (rate := float(yearly_rates(value).ravel()[0])) >= 1:
        raise values.BadValue("a yearly change must be below 100%.")
    return rate


def _question(rates: Floats) -> None:
    large = rates[np.abs(rates) >= DOUBTFUL]
    if len(large):
        rate = float(large[np.abs(large).argmax()])
        if abs(rate) >= UNBELIEVABLE:
            raise values.BadValue(
                f"{show(rate)} would be {100 * rate:g}% a year. Did you mean {show(rate)}%? "
                f"Write it with its percent sign, or as {rate / 100:g}."
            )
        note(f"A rate of {show(rate)} is {100 * rate:g}% a year. If {show(rate)}% was meant, write it so.")


def read_curve(sheet: Sheet) -> SpotCurve:
    roles = assign_roles(sheet.columns, CURVE)
    if len(roles) < 2 or not len(sheet):
        raise InputError(
            f"Spot rates need columns headed maturity and rate, and these are {listing(sheet.names)}."
        )
    maturity, rate = (strict_numbers(sheet, roles[role], small=True) for role in ("maturity", "rate"))
    refuse_rows(sheet, roles["maturity"], ~(maturity >= 0), "is not a maturity in years. Correct that cell.")
    refuse_rows(sheet, roles["rate"], np.isnan(rate), "is not a rate. Fill it in, or remove the row.")
    again = np.ones(len(sheet), dtype=bool)
    distinct, first = np.unique(maturity, return_index=True)
    again[first] = False
    refuse_rows(sheet, roles["maturity"], again, "is there twice. Keep one rate for each maturity.")
    _question(rate)
    return SpotCurve(distinct, rate[first])
