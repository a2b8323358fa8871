import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from qxl.methods.penalised import least_score
from qxl.reports.sample import TRUTH, sample_portfolio
from tests.portfolios import SAMPLE, notes_of, table, tied_lives

EXPERIENCE = qxl.exposure(SAMPLE, from_age=58, to_age=98, select="age, exposure, deaths")


def force(qx):
    return -np.log1p(-qx)


def test_a_blank_rate_has_no_weight():
    assert qxl.wh_smooth([0.01, None, 0.03], smoothing=1) == approx(np.array([[0.01], [0.02], [0.03]]))


def test_a_negative_rate_is_noted_and_is_no_table():
    smoothed, notes = notes_of(qxl.wh_smooth, table(60, 0, 0, 0.07), smoothing=1)
    assert smoothed.qx.tolist() == approx([-0.01, 0.02, 0.06])  # by hand
    assert "outside 0 to 1 at age 60" in notes
    with pytest.raises(qxl.InputError, match="negative"):
        qxl.reserve(smoothed, 60, 0.01, term=2)


@pytest.mark.parametrize("smoothing", [0, 1e-9, 1, 1e15, 1e40])
def test_a_straight_line_survives_any_smoothing(smoothing):
    line = 0.01 + 0.002 * np.arange(80)
    assert qxl.wh_smooth([list(line)], smoothing=smoothing) == approx(line[None, :], abs=1e-11)


def test_one_weight_is_not_enough():
    with pytest.raises(qxl.InputError, match=r"1 rate with a weight above 0.*needs 2"):
        qxl.wh_smooth([0.01, 0.02, 0.03], [0, 1, 0], 1)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_classic_fit_solves_the_textbook_equations(order):
    random = np.random.default_rng(order)
    crude, weights = random.uniform(0.2, 0.4, 15), random.uniform(0.5, 9, 15)
    differences = np.diff(np.eye(15), order, axis=0)
    solved = np.linalg.solve(np.diag(weights) + 7 * differences.T @ differences, weights * crude)
    assert qxl.wh_smooth(table(50, *crude), weights, 7, order).qx.to_numpy() == approx(solved)
    backward = table(50, *crude)[::-1]
    assert qxl.wh_smooth(backward, weights[::-1], 7, order).qx.to_numpy() == approx(solved)
    named = table(50, *crude).assign(w=weights)
    assert qxl.wh_smooth(named, "w", 7 / weights.mean(), order).qx.to_numpy() == approx(solved)


def test_kept_ages_stay_and_pull_their_neighbours():
    smoothed = qxl.wh_smooth(table(0, 0.1, 0.5, 0.3), smoothing=1, keep="0, 2").qx
    # by hand: (q - 0.5)² + (0.4 - 2q)² is least at q = 0.26
    assert smoothed.tolist() == approx([0.1, 0.26, 0.3])


MGCV = """
n <- nrow(data); X <- diag(n); S <- crossprod(diff(X, differences = {order}))
on <- data$exposure > 0; X1 <- X[on, ]; d <- data[on, ]
fit <- suppressWarnings(gam({model}, data = d, paraPen = list(X1 = list(S)), {how}))
data.frame(fitted = coef(fit), se = sqrt(diag(fit$Vp)), smoothing = fit$sp[[1]], edf = sum(fit$edf))
"""


@pytest.mark.parametrize(("criterion", "how"), [("reml", 'method = "REML"'), ("aic", 'method = "GCV.Cp"')])
def test_the_poisson_fit_equals_mgcv(r, criterion, how):
    data = qxl.exposure(tied_lives(6000, seed=1), to_age=92)
    data["deaths"] = np.rint(data.deaths * (1 + 0.5 * np.sin(data.age / 2)))
    data = data[data.age <= 69]  # mgcv needs a row for each coefficient
    judged = r(
        MGCV.format(order=2, model="deaths ~ X1 - 1 + offset(log(exposure))", how=f"family = poisson, {how}"),
        "mgcv",
        data=data,
    )
    smoothed = qxl.wh_smooth(data, criterion=criterion)
    fit = qxl.wh_smooth(data, criterion=criterion, output="fit").set_index("statistic").value
    assert [fit.smoothing, fit.edf] == approx([judged.smoothing[0], judged.edf[0]], rel=2e-3)
    assert np.log(force(smoothed.qx)).tolist() == approx(judged.fitted.tolist(), abs=1e-4)
    assert (np.log(force(smoothed.upper) / force(smoothed.qx)) / 1.959964).tolist() == approx(
        judged.se.tolist(), rel=1e-3
    )


def test_kaplan_meier_rates_with_a_gap_are_fitted_as_mgcv_fits_them(r):
    rates = qxl.km_qx(tied_lives(6000, seed=2), to_age=90)
    assert rates.qx.isna().sum() == 2
    data = pd.DataFrame(
        {"exposure": rates.exposure.clip(lower=1e-12), "deaths": (rates.exposure * force(rates.qx)).fillna(0)}
    )
    how = 'family = quasipoisson, method = "REML", scale = 1'
    judged = r(
        MGCV.format(order=2, model="deaths ~ X1 - 1 + offset(log(exposure))", how=how), "mgcv", data=data
    )
    assert np.log(force(qxl.wh_smooth(rates).qx)).tolist() == approx(judged.fitted.tolist(), abs=1e-3)


def test_the_classic_fit_chooses_its_smoothing_as_mgcv_does(r):
    data = EXPERIENCE.assign(qx=EXPERIENCE.deaths / EXPERIENCE.exposure)
    judged = r(
        MGCV.format(order=2, model="qx ~ X1 - 1", how="weights = exposure / mean(exposure)"),
        "mgcv",
        data=data,
    )
    smoothed = qxl.wh_smooth(data, fit="classic")
    assert smoothed.qx.tolist() == approx(judged.fitted.tolist(), abs=1e-5)
    assert ((smoothed.upper - smoothed.qx) / 1.959964).tolist() == approx(judged.se.tolist(), rel=1e-2)


@given(st.lists(st.integers(0, 30), min_size=5, max_size=40), st.sampled_from([None, 1e-4, 1.0, 1e8, 1e30]))
def test_a_poisson_fit_keeps_the_deaths_and_their_mean_age(deaths, smoothing):
    data = pd.DataFrame(
        {"age": 50 + np.arange(len(deaths) + 2), "deaths": [1, *deaths, 2], "exposure": 500.0}
    )
    smoothed = qxl.wh_smooth(data, smoothing=smoothing)
    fitted = smoothed.exposure * force(smoothed.qx)
    assert [fitted.sum(), fitted @ data.age] == approx([data.deaths.sum(), data.deaths @ data.age])
    assert smoothed.qx.between(0, 1, inclusive="neither").all()


def test_extension_continues_the_last_slope_of_the_log_force():
    smoothed = qxl.wh_smooth(EXPERIENCE, smoothing=1000, extend_to=105)
    assert smoothed.age.iloc[-1] == 105
    assert np.diff(np.log(force(smoothed.qx))[-8:], 2) == approx(0, abs=1e-9)
    assert smoothed.qx[:41].tolist() == approx(qxl.wh_smooth(EXPERIENCE, smoothing=1000).qx.tolist())


def test_the_true_mortality_of_the_sample_is_recovered():
    covered = []
    for seed in range(10):
        smoothed = qxl.wh_smooth(sample_portfolio(20_000, seed), by="sex", from_age=60, to_age=95)
        truth = np.where(smoothed.sex == "M", TRUTH["M"].qx(smoothed.age), TRUTH["F"].qx(smoothed.age))
        covered += list((smoothed.lower <= truth) & (truth <= smoothed.upper))
    assert np.mean(covered) > 0.85


def test_a_group_with_no_deaths_is_named_and_spoils_no_other():
    data = pd.concat([EXPERIENCE.assign(sex="M"), EXPERIENCE.assign(sex="F", deaths=0)])
    smoothed, notes = notes_of(qxl.wh_smooth, data)
    assert smoothed.groupby("sex").qx.count().to_dict() == {"F": 0, "M": 41}
    assert "Too little to smooth for sex F" in notes


def test_the_exposure_and_deaths_are_carried_unchanged():
    data = EXPERIENCE.assign(deaths=EXPERIENCE.deaths + 0.25)
    pd.testing.assert_frame_equal(qxl.wh_smooth(data, select="age, exposure, deaths"), data)


def test_gcv_prefers_a_dip_to_following_the_data():
    def score(smoothing):  # a dip at 100, and a deeper descent toward 0
        return float(np.minimum(1 + (np.log10(smoothing[0]) - 2) ** 2, 0.5 + 10 * smoothing[0]))

    assert least_score(score, np.array([1e-6]), np.array([1e8]), gcv=True) == approx([100], rel=1e-4)
    assert least_score(score, np.array([1e-6]), np.array([1e8])) == approx([1e-6])
