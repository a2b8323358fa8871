import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from pytest import approx

import qxl
from tests.contracts import PAIR, SHORT, SULT, sult_policies
from tests.portfolios import dated, dated_portfolios, lives, notes_of

TWO = dated(("1960-01-01", "2010-01-01", None, 0), ("1960-01-01", "2020-01-01", "2021-03-01", 1))


def test_two_annuitants_by_hand():
    found = qxl.backtest(TWO, SHORT, 0.1, "2020-01-01", "2021-12-31")
    at_62 = 0.5 / 1.1
    at_61 = 0.8 * (1 + at_62) / 1.1
    at_60 = 0.9 * (1 + at_61) / 1.1
    columns = ["year", "opening", "new", "interest", "paid", "closing", "result", "deaths", "expected"]
    assert found.columns.tolist()[:9] == columns
    assert found[columns].to_numpy() == approx(
        np.array(
            [
                [2020, at_60, at_60, 0.2 * at_60, 2, 2 * at_61, -0.2 * (1 + at_61), 0, -2 * np.log(0.9)],
                [2021, 2 * at_61, 0, 0.2 * at_61, 1, at_62, 0.6 * (1 + at_62), 1, -425 / 365 * np.log(0.8)],
            ]
        )
    )


def test_what_was_really_paid_takes_the_place_of_what_the_dates_say():
    usual = qxl.backtest(TWO, SHORT, 0.1, "2020-01-01", "2021-12-31")
    paid = [["year", "paid"], [2020, 2], [2020, 0.5]]
    found, notes = notes_of(qxl.backtest, TWO, SHORT, 0.1, "2020-01-01", "2021-12-31", paid)
    assert found.paid.tolist() == approx([2.5, 1])
    assert (found.result - usual.result).tolist() == approx([-0.5, 0])
    assert "no row for 2021" in notes


@given(dated_portfolios())
def test_each_year_opens_where_the_last_closed_on_the_reserve_of_the_portfolio(data):
    data = pd.concat(
        [data, data.head(1).assign(entry_date=pd.Timestamp("2010-05-05").date(), exit_date=None, died=0)]
    )
    found = qxl.backtest(data, PAIR, 0.02, "2013-03-01", "2019-08-31", frequency=4)
    assert found.opening[1:].tolist() == found.closing[:-1].tolist()
    for reserve, day in (
        (found.opening[0], "2013-02-28"),
        (found.closing[2], "2015-12-31"),
        (found.closing[6], "2019-08-31"),
    ):
        assert reserve == approx(qxl.reserve_portfolio(data, PAIR, 0.02, day, frequency=4).reserve[0])


POLICIES = sult_policies(20_000)


@pytest.mark.parametrize(
    ("columns", "options", "rate"),
    [
        ({}, "", 0.03),
        ({}, "frequency=4; timing=advance", 0.03),
        ({}, "", [["maturity", "rate"], [1, 0.0], [10, 0.04]]),
        ({"deferred": 3, "guaranteed": 5}, "growth=3%; premium=500; premium_term=3", 0.03),
        ({}, "reversion=60%; spouse_age=70", 0.03),
        ({"term": 8, "premium_term": 8, "premium": 120}, "benefit=endowment", 0.03),
        ({}, "benefit=whole_life; claims=end", 0.03),
    ],
)
def test_a_portfolio_that_follows_the_table_has_a_result_near_zero(columns, options, rate):
    found = qxl.backtest(POLICIES.assign(**columns), SULT, rate, "2012-04-01", "2019-09-30", options)
    # No death moves more than about 12 times the amount, or the amount itself in a cover.
    at_risk = 1000 * (1 if "benefit" in options else 12)
    assert abs(found.result.sum()) < 2.5 * at_risk * np.sqrt(found.deaths.sum())
    assert abs(found.result.sum()) < 0.002 * (found.opening + found.new).sum()
    assert found.deaths.sum() == approx(found.expected.sum(), rel=0.05)


@pytest.mark.parametrize(
    "options", ["benefit=certain; frequency=12; growth=2%", "benefit=certain; timing=advance; deferred=2"]
)
def test_what_does_not_depend_on_life_leaves_no_result(options):
    found = qxl.backtest(POLICIES.head(500).assign(term=7), SULT, 0.03, "2012-04-01", "2019-09-30", options)
    assert found.paid.sum() > 1e6
    assert found.result.tolist() == approx([0] * 8, abs=1e-6)


def test_a_table_that_is_too_heavy_makes_annuities_lose():
    heavy = SULT.assign(qx=np.minimum(SULT.qx * 1.5, 1))
    assert (qxl.backtest(POLICIES, heavy, 0.03, "2015-01-01", "2019-12-31").result < 0).all()


def test_years_past_the_end_of_the_data_get_a_warning():
    notes = notes_of(qxl.backtest, POLICIES.head(300), SULT, 0, "2020-01-01", "2022-12-31")[1]
    assert "no entry or exit after 2020" in notes


def test_a_lapse_releases_its_reserve_and_says_so():
    data = dated(("1960-01-01", "2010-01-01", "2020-06-30", "lapse"))
    found, notes = notes_of(qxl.backtest, data, SHORT, 0, "2020-01-01", "2021-12-31")
    assert found.result.tolist() == found.released.tolist() == approx([1.98, 0])
    assert "1 policy left" in notes


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ((lives((60, 61, 0)), SHORT, 0, "2020-01-01", "2020-12-31"), "needs dates"),
        ((TWO, SHORT, 0, "2021-01-01", "2020-12-31"), "before from_date"),
        ((TWO, SHORT, 0, "2019-01-01", "2020-12-31"), "Row 2: .* age 59"),
        ((TWO, SHORT, 0, "2020-01-01", "2020-12-31", [["year", "sum"], [2020, 1]]), "headed paid"),
    ],
)
def test_bad_input_is_explained(arguments, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.backtest(*arguments)
