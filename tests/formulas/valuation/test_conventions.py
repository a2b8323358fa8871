"""The engine against the page of valuation conventions, followed payment by payment in exact fractions."""

from fractions import Fraction
from itertools import count

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.portfolios import table

RATES = [0.05, 0.1, 0.08, 0.2, 0.3, 0.25, 0.5, 0.6, 1.0]
LX = np.r_[1, np.cumprod(1 - np.array(RATES))]
RATE = 0.04


def twelfths(low, high):
    return st.integers(12 * low, 12 * high).map(lambda months: Fraction(months, 12))


def alive(age, time):
    now, then = np.interp([float(age - 60), float(age - 60 + time)], np.arange(len(LX)), LX)
    return then / now


def by_the_page(age, c):
    start = c["deferred"] - c["elapsed"]
    stop, grown_already = start + c["term"], max(-start, 0) // 1
    flows = []

    def pay(time, year, chance):
        flows.append((time, chance * (1 + c["growth"]) ** max(year - grown_already, 0)))

    if c["benefit"] in ("annuity", "certain"):
        arrears = c["timing"] == "arrears"
        for step in count():
            since = Fraction(step + arrears, c["frequency"])

            def by(limit, since=since):
                return since <= limit if arrears else since < limit

            if not by(c["term"]):
                break
            if not by(-start):
                time = start + since
                own = alive(age, max(start, 0) if by(c["guaranteed"]) else time)
                chance = own + c["reversion"] * alive(c["spouse_age"], time) * (1 - own)
                pay(
                    time,
                    step // c["frequency"],
                    (1 if c["benefit"] == "certain" else chance) / c["frequency"],
                )
    years = -(-c["term"] // 1)
    for year in range(years if c["benefit"] in ("term", "endowment") else 0):
        begins, ends = max(start + year, 0), min(start + year + 1, stop)
        if ends > begins:
            pay(
                ends if c["claims"] == "end" else (begins + ends) / 2,
                year,
                alive(age, begins) - alive(age, ends),
            )
    if c["benefit"].endswith("endowment") and stop >= 0:
        pay(stop, years - 1, alive(age, stop))
    due = (year - c["elapsed"] for year in range(-(-c["premium_term"] // 1)))
    flows += [(time, -c["premium"] * alive(age, time)) for time in due if time >= 0]
    return sum(amount * (1 + RATE) ** -float(time) for time, amount in flows)


def periods(high):
    return twelfths(0, high) | st.integers(0, high).map(Fraction)


CONTRACTS = st.fixed_dictionaries(
    {
        "benefit": st.sampled_from(["annuity", "annuity", "certain", "term", "endowment", "pure_endowment"]),
        "term": periods(12),
        "deferred": periods(3),
        "elapsed": periods(4),
        "guaranteed": periods(4),
        "timing": st.sampled_from(["arrears", "advance"]),
        "frequency": st.sampled_from([1, 4, 12]),
        "growth": st.sampled_from([0, 0.1]),
        "reversion": st.sampled_from([0, 0.6]),
        "spouse_age": twelfths(60, 68),
        "claims": st.sampled_from(["mid", "end"]),
        "premium": st.sampled_from([0, 0.2]),
        "premium_term": periods(5),
    }
)


@settings(max_examples=100)
@given(st.integers(60, 68), CONTRACTS)
def test_one_cell_and_a_range_both_follow_the_conventions(whole, contract):
    ages = [whole + Fraction(part, 20) for part in range(20)]
    options = {
        name: float(value) if isinstance(value, Fraction) else value for name, value in contract.items()
    }
    expected = [by_the_page(age, contract) for age in ages]
    assert qxl.reserve(table(60, *RATES), list(map(float, ages)), RATE, **options) == approx(
        expected, abs=1e-9
    )
    assert qxl.reserve(table(60, *RATES), float(ages[7]), RATE, **options) == approx(expected[7], abs=1e-9)
