import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.contracts import SHORT, SULT
from tests.portfolios import table

CURVE = [["maturity", "rate"], [1, 0.01], [30, 0.03]]


def test_the_premium_of_a_term_cover_against_an_independent_copy_of_the_table():
    assert qxl.premium("TH00-02", 40, 0.02, 100_000, "term", 10) == approx(373.07, rel=1e-3)


@pytest.mark.parametrize(
    ("options", "by_hand"),
    [
        ("", 1.98),
        ("deferred=2", 0.36 / 1.9),
        ("benefit=term; term=2", 0.28 / 1.9),
        ("benefit=term; term=2; premium_term=1", 0.28),
        ("benefit=term; term=2; premium_term=0", 0.28),
        ("benefit=whole_life", 1 / 2.98),
    ],
)
def test_premiums_by_hand(options, by_hand):
    assert qxl.premium(SHORT, 60, 0, options) == approx(by_hand)


@given(
    st.floats(20, 90),
    st.floats(-0.02, 0.08) | st.just(CURVE),
    st.sampled_from(
        [
            "benefit=term; term=10",
            "benefit=endowment; term=12.5; premium_term=5; growth=2%",
            "benefit=whole_life; claims=end",
            "benefit=pure_endowment; pay_to_age=95",
            "deferred=7; frequency=12; guaranteed=5",
            "reversion=60%; spouse_age=60",
        ]
    ),
)
def test_the_reserve_at_issue_is_zero_at_the_net_premium(age, rate, options):
    premium = qxl.premium(SULT, age, rate, 1000, options)
    assert qxl.reserve(SULT, age, rate, 1000, options, premium=premium) == approx(0, abs=1e-9)


def test_a_profit_test_by_hand():
    found = qxl.profit_test(SHORT, table(60, 0.05, 0.1), 60, 0.25, 1000, 2, claims="end")
    level = (80 + 0.18 * 640) / 1.72
    reserve = 160 - level
    assert found.columns.tolist()[:7] == [
        "duration",
        "age",
        "qx",
        "yearly_premium",
        "level_premium",
        "reserve",
        "result",
    ]
    assert found.qx.tolist() == approx([0.1, 0.2])
    assert found.yearly_premium.tolist() == approx([80, 160])
    assert found.level_premium.tolist() == approx([level] * 2)
    assert found.reserve.tolist() == approx([0, reserve])
    assert found.result.tolist() == approx([0.05 * (1000 - reserve), 0.95 * 0.1 * 1000])


@pytest.mark.parametrize("rate", [0.02, CURVE])
@pytest.mark.parametrize(("age", "term"), [(40, 10), (40.3, 7.5)])
def test_the_results_are_worth_the_premiums_less_the_claims_that_really_occur(rate, age, term):
    found = qxl.profit_test("TH00-02", "TGH05", age, rate, 1e5, term, 2026)
    level = qxl.premium("TH00-02", age, rate, 1e5, "term", term)
    assert found.discounted.sum() == approx(
        -qxl.reserve("TGH05", age, rate, 1e5, "term", term, 2026, premium=level)
    )
    assert np.all(qxl.profit_test("TH00-02", "TH00-02", age, rate, 1e5, term).result == 0)


def test_the_reserves_of_a_profit_test_are_those_of_reserve():
    found = qxl.profit_test(SULT, SULT, 50, 0.03, 1e5, 10)
    level = found.level_premium[0]
    later = [qxl.reserve(SULT, 50 + t, 0.03, 1e5, "term", 10 - t, premium=level) for t in range(10)]
    assert found.reserve.tolist() == approx(later, abs=1e-8)


def test_either_table_must_cover_the_term():
    for tables in ((SHORT, table(60, 0.1)), (table(60, 0.1), SHORT)):
        with pytest.raises(qxl.InputError, match="no rate at age 61"):
            qxl.profit_test(*tables, 60, 0, 1, 2)
