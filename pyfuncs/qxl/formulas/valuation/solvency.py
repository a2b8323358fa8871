"""`SCR`."""

import numpy as np
from pandas import DataFrame

from qxl.formulas.inputs import Reference
from qxl.formulas.registry import formula
from qxl.formulas.results import statistics
from qxl.formulas.valuation.in_force import InForce, Unvalued, ValuationDate, reserves_of, valuation_of
from qxl.formulas.valuation.row_terms import terms_by_row
from qxl.formulas.valuation.terms import Contract, OneRate
from qxl.formulas.valuation.valuing import Valuation
from qxl.model.arrays import Floats
from qxl.model.blocks import blocks

SHOCKS = {"longevity": 0.8, "mortality": 1.15}  # the factors on qx in the Solvency II standard formula
CORRELATION = -0.25  # of those two risks


@formula
def scr(
    policies: InForce,
    table: Reference,
    rate: OneRate,
    valuation_date: ValuationDate,
    *,
    contract: Contract,
    unvalued: Unvalued = "stop",
) -> DataFrame:
    """The best estimate, and the Solvency II standard charges for longevity and for mortality.

    Gives `statistic, value`: `best_estimate`, `longevity` (qx down 20%) and `mortality` (qx up 15%). Each
    charge is the rise in the reserve of the policies that its shock hurts. Policies and options are those of
    RESERVE_PORTFOLIO; `unvalued=count` adds the number of policies left out.
    """
    valuation = valuation_of(policies, table, rate, terms_by_row(policies, contract))
    reserves, valued = reserves_of(valuation, unvalued)
    left_out = {"unvalued": float((~valued).sum())} if unvalued == "count" else {}
    charges = standard_charges(valuation, reserves)
    return statistics({}, best_estimate=reserves.sum(where=valued), **charges, **left_out)


def standard_charges(valuation: Valuation, reserves: Floats) -> dict[str, float]:
    charges = {}
    for name, factor in SHOCKS.items():
        shocked = valuation.reserves(valuation.cohorts.survival(factor))
        charges[name] = sum(_rise(reserves[rows], shocked[rows]) for rows in blocks(len(reserves)))
    return charges


def _rise(reserves: Floats, shocked: Floats) -> float:
    """Of the policies that are valued and hurt."""
    rise = shocked - reserves
    return float(rise[rise > 1e-13 * np.abs(reserves)].sum())


def aggregate_charge(longevity: float, mortality: float) -> float:
    return float(np.sqrt(longevity**2 + mortality**2 + 2 * CORRELATION * longevity * mortality))
