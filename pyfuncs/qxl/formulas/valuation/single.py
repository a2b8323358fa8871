"""`RESERVE` and `PREMIUM`: one contract, or a range of them."""

import numpy as np

from qxl.formulas.registry import formula
from qxl.formulas.valuation.one_cell import quick_reserve
from qxl.formulas.valuation.one_life import Age, Amount, Term, ValuationTable, Who, Year, valued
from qxl.formulas.valuation.terms import BenefitName, ContractTerms, Elapsed, Rate
from qxl.formulas.valuation.valuing import Valuation
from qxl.model.arrays import Floats
from qxl.model.errors import note


@formula
def reserve(
    table: ValuationTable,
    age: Age,
    rate: Rate,
    amount: Amount = None,
    benefit: BenefitName = "annuity",
    term: Term = None,
    year: Year = None,
    *,
    elapsed: Elapsed = 0.0,
    person: Who,
    terms: ContractTerms,
) -> float | Floats:
    """The expected present value of a contract's benefits, less that of its premiums.

    A prospective table needs `generation`, or `year`: the generation is then that year less the completed
    age. Between whole ages lx is linear. Ranges give a range, which is missing wherever one of them is blank.
    """
    contract = vars(terms) | {"benefit": benefit, "elapsed": elapsed}
    ranges = {"age": age, "amount": amount, "term": term, "year": year}
    quick = quick_reserve(table, person, contract, rate=rate, **ranges)
    return valued(Valuation.reserves, table, person, contract, rate, **ranges) if quick is None else quick


@formula
def premium(
    table: ValuationTable,
    age: Age,
    rate: Rate,
    amount: Amount = None,
    benefit: BenefitName = "annuity",
    term: Term = None,
    year: Year = None,
    *,
    person: Who,
    terms: ContractTerms,
) -> float | Floats:
    """The level yearly net premium, paid in advance; for an annuity that is not deferred, the single premium.

    Premiums run over `premium_term`: by default the term of a cover, or the deferral of an annuity. A
    `premium_term` of 0 or 1 gives the single premium. The other options are those of RESERVE.
    """
    if terms.premium:
        note("premium has no effect here: it is what this formula works out.")
    contract = vars(terms) | {"benefit": benefit, "elapsed": 0.0, "premium": 0.0}
    return valued(net_premiums, table, person, contract, rate, age=age, amount=amount, term=term, year=year)


def net_premiums(valuation: Valuation) -> Floats:
    """The value of the benefits over that of premiums of 1, of which there is always a first."""
    valuation.question_premiums(np.ones(len(valuation.contracts), dtype=bool))
    benefits = valuation.insured.amount * valuation.values(valuation.contracts)
    return benefits / np.maximum(valuation.values(valuation.premiums), 1)
