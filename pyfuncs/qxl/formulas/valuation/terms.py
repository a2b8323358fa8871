"""The terms of a contract, as the options that all valuation formulas share."""

from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Annotated, Any, Literal

import numpy as np

from qxl.formulas.arguments import not_negative
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import sheet_of
from qxl.intake import values
from qxl.intake.cells import Context
from qxl.intake.interest import read_curve, yearly_rate, yearly_rates
from qxl.intake.sources import Source, holds_table, open_source
from qxl.model.arrays import Floats
from qxl.model.errors import InputError
from qxl.model.interest import SpotCurve
from qxl.model.lives import OLDEST

LONGEST_TERM = 1_000
years = values.between(0, LONGEST_TERM)
exact_age = values.between(0, OLDEST + 1)


def _open_rate(value: Any, context: Context) -> Any:
    return open_source(value, context) if holds_table(value) else value


def _rate(value: object) -> Floats | SpotCurve:
    return read_curve(sheet_of(value)) if isinstance(value, Source) else yearly_rates(value)


def _one_rate(value: object) -> Floats | SpotCurve:
    rate = _rate(value)
    if isinstance(rate, SpotCurve):
        return rate
    if rate.size != 1 or np.isnan(rate).any():
        raise InputError("rate: this formula takes one rate, or spot rates headed maturity, rate.")
    return rate.ravel()


_RATE_HELP = "The yearly rate of interest, such as 1.5%; or spot rates headed maturity, rate."
ONE_RATE = Argument(_RATE_HELP, _one_rate, _open_rate)
Rate = Annotated[Floats | SpotCurve, Argument(_RATE_HELP, _rate, _open_rate)]
OneRate = Annotated[Floats | SpotCurve, ONE_RATE]
BenefitName = Annotated[
    Literal["annuity", "certain", "term", "whole_life", "endowment", "pure_endowment"],
    Argument("What is paid: annuity, certain, term, whole_life, endowment or pure_endowment."),
]
TERM_HELP = "The years of cover, or of payment after any deferral. For life unless given."
OneTerm = Annotated[float | None, Argument(TERM_HELP, years)]
Elapsed = Annotated[
    float,
    Argument(
        "The years since the contract began. Its periods then run from that day, and payments keep to its "
        "anniversaries.",
        values.between(0, OLDEST + 1),
    ),
]
Claims = Annotated[
    Literal["mid", "end"], Argument("Whether a death is paid in the middle or at the end of its year.")
]
PremiumTerm = Annotated[
    float | None, Argument("The years of premiums. By default the term, or an annuity's deferral.", years)
]


@dataclass(frozen=True, kw_only=True)
class Terms:
    """Each is one value. A portfolio puts an array in its place where a column sets it row by row."""

    timing: Annotated[
        Literal["arrears", "advance"],
        Argument("Whether an annuity is paid at the end or the start of each period."),
    ] = "arrears"
    frequency: Annotated[
        int, Argument("The payments of an annuity in a year.", values.between(1, 365, whole=True))
    ] = 1
    deferred: Annotated[float, Argument("The years before payments or cover start.", years)] = 0.0
    pay_to_age: Annotated[float | None, Argument("The age at which payments or cover stop.", exact_age)] = (
        None
    )
    guaranteed: Annotated[
        float, Argument("The first years of an annuity, paid alive or not once it has started.", years)
    ] = 0.0
    growth: Annotated[
        float, Argument("The yearly growth of the amount, from its second year.", yearly_rate)
    ] = 0.0
    reversion: Annotated[
        float, Argument("The share of an annuity that goes on to the spouse.", values.between(0, 1))
    ] = 0.0
    spouse_age: Annotated[float | None, Argument("The spouse's exact age at the valuation.", exact_age)] = (
        None
    )
    spouse_sex: Annotated[str | None, Argument("The spouse's sex. By default the other one.", values.sex)] = (
        None
    )
    claims: Claims = "mid"
    premium: Annotated[float, Argument("The premium still due each year, in advance.", not_negative)] = 0.0
    premium_term: PremiumTerm = None


ContractTerms = Annotated[Terms, Bundle(Terms)]


def _contract(
    *, benefit: BenefitName = "annuity", term: OneTerm = None, terms: ContractTerms
) -> Mapping[str, Any]:
    return MappingProxyType(vars(terms) | {"benefit": benefit, "term": term, "elapsed": 0.0})


Contract = Annotated[Mapping[str, Any], Bundle(_contract)]
YEARS_LIVED = _contract(terms=Terms())  # without interest, this annuity is the curtate expectancy
