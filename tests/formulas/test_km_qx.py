import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from qxl.reports.sample import TRUTH, sample_portfolio
from tests.portfolios import dated_portfolios, lives, notes_of, tied_lives


def test_ties_and_late_entry_worked_by_hand():
    data = lives((60, 61.5, 1), (60, 61.5, 0), (60.5, 61.5, 1), (61.5, 62, 0), (60, 63, 0), (61.25, 61.75, 1))
    rates = qxl.km_qx(data)
    assert list(rates) == ["age", "exposure", "deaths", "qx", "se", "lower", "upper"]
    # 2 of 5 die at 61.5 and 1 of 3 at 61.75, so survival is 3/5 · 2/3
    assert rates.iloc[1, :5].tolist() == approx([61, 3.5, 3, 0.6, 0.4 * (2 / 15 + 1 / 6) ** 0.5])


def test_a_life_entering_at_the_age_of_a_death_is_not_at_risk_for_it():
    assert qxl.km_qx(lives((60, 60.5, 1), (60, 62, 0), (60.5, 62, 0))).qx[0] == approx(1 / 2)


def test_an_empty_risk_set_spoils_no_other_age():
    rates = qxl.km_qx(lives((60, 60.5, 1), (62, 62.5, 1), (62, 63, 0)))
    assert rates.qx.tolist() == approx([1, np.nan, 0.5], nan_ok=True)
    assert rates.exposure.tolist() == [0.5, 0, 1.5]


def test_a_death_on_entry_is_kept():
    assert qxl.km_qx(lives((61, 61, 1), (60, 62, 0))).qx.tolist() == approx([0, 0.5])


def test_ages_that_differ_by_rounding_are_tied():
    assert qxl.km_qx(lives((0, 0.1 + 0.2, 1), (0, 0.3, 0), (0, 1, 0))).qx[0] == approx(1 / 3)


def test_no_deaths_give_the_exact_poisson_bound():
    rates = qxl.km_qx(lives(*[(60, 61, 0)] * 100))
    assert rates.loc[0, ["qx", "lower", "upper"]].tolist() == approx(
        [0, 0, 1 - np.exp(-3.68888 / 100)], rel=1e-5
    )


def test_deaths_at_whole_ages_point_to_exit_covered():
    data = lives((60, 65, 1), (60, 66, 0))
    rates, notes = notes_of(qxl.km_qx, data)
    assert rates.age[rates.deaths > 0].tolist() == [64]
    assert "exit_covered=TRUE" in notes
    rates = qxl.km_qx(data, exit_covered=True)
    assert rates.age[rates.deaths > 0].tolist() == [65]


@pytest.mark.parametrize(("interval", "kind"), [("loglog", "log-log"), ("plain", "plain")])
def test_rates_equal_survfit_within_each_age(r, interval, kind):
    data = tied_lives(1500, seed=3)
    judged = r(
        f"""
        do.call(rbind, lapply(c("F", "M"), function(s) do.call(rbind, lapply(55:98, function(x) {{
            d <- subset(data, sex == s & entry_age < x + 1 & exit_age > x)
            if (!sum(d$died[d$exit_age <= x + 1])) return(NULL)
            f <- survfit(Surv(pmax(entry_age, x), pmin(exit_age, x + 1), died & exit_age <= x + 1) ~ 1, d,
                         conf.type = "{kind}", conf.int = 0.9)
            n <- length(f$surv)
            data.frame(sex = s, age = x, qx = 1 - f$surv[n], se = f$surv[n] * f$std.err[n],
                       lower = 1 - f$upper[n], upper = 1 - f$lower[n])
        }}))))""",
        "survival",
        data=data,
    )
    rates = qxl.km_qx(data, "sex", level=0.9, interval=interval)
    assert rates.qx[rates.age.isin([70, 71])].isna().all()
    ours = rates[rates.deaths > 0][list(judged)].reset_index(drop=True)
    pd.testing.assert_frame_equal(ours, judged, check_dtype=False, rtol=1e-9, atol=1e-12)


def test_the_curve_equals_survfit(r):
    data = tied_lives(1500, seed=4)
    judged = r(
        """
        f <- summary(survfit(Surv(pmax(entry_age, 60), exit_age, died) ~ sex, subset(data, exit_age > 60),
                             conf.type = "log-log"))
        data.frame(age = f$time, at_risk = f$n.risk, deaths = f$n.event, survival = f$surv, se = f$std.err,
                   lower = f$lower, upper = f$upper)""",
        "survival",
        data=data,
    )
    curve = qxl.km_qx(data, "sex", output="curve", from_age=60)
    pd.testing.assert_frame_equal(curve[list(judged)], judged, check_dtype=False, rtol=1e-9, atol=1e-12)
    assert curve.loglog[0] == approx(np.log(-np.log(judged.survival[0])))


@given(dated_portfolios(), st.randoms(use_true_random=False))
def test_row_order_does_not_matter(data, random):
    shuffled = data.iloc[random.sample(range(len(data)), len(data))]
    pd.testing.assert_frame_equal(qxl.km_qx(data, "sex, year"), qxl.km_qx(shuffled, "sex, year"))


def test_the_true_mortality_of_the_sample_lies_in_95_percent_of_the_intervals():
    covered = []
    for seed in range(6):
        rates = qxl.km_qx(sample_portfolio(30_000, seed), "sex", from_age=62, to_age=95, to_date="2024-12-31")
        truth = np.where(rates.sex == "M", TRUTH["M"].qx(rates.age), TRUTH["F"].qx(rates.age))
        covered += list((rates.lower <= truth) & (truth <= rates.upper))
    assert 0.92 < np.mean(covered) < 0.98


def test_an_experience_is_refused_with_what_to_use():
    with pytest.raises(qxl.InputError, match=r"row for each life.*WH_SMOOTH"):
        qxl.km_qx({"age": [60], "deaths": [1], "exposure": [10]})
