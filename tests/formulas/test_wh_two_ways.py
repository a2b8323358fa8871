import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from benchmarks.bench_wh_smooth import claimants
from tests.portfolios import SAMPLE, notes_of

CELLS = claimants().query("78 <= age < 90 and duration < 6").reset_index(drop=True)
CELLS["exposure"] *= 5
CELLS["deaths"] = np.random.default_rng(2).poisson(
    CELLS.exposure * 0.1 * np.exp(0.3 * np.sin(CELLS.age / 2) + np.exp(-CELLS.duration))
)
MGCV = """
X <- diag(72); rough <- function(n, order) crossprod(diff(diag(n), differences = order))
penalties <- list(X = list(diag(6) %x% rough(12, {0}), rough(6, {1}) %x% diag(12)))
fit <- gam({model}, data = cells, paraPen = penalties, {how})
data.frame(fitted = coef(fit), se = sqrt(diag(fit$Vp)), first = fit$sp[[1]], second = fit$sp[[2]],
           edf = sum(fit$edf))
"""


def force(qx):
    return -np.log1p(-qx)


def rough(size, order=2):
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@pytest.mark.parametrize(
    ("criterion", "order", "how"),
    [
        ("reml", (2, 2), 'method = "REML"'),
        ("reml", (3, 1), 'method = "REML"'),
        ("aic", (2, 2), 'method = "GCV.Cp"'),
        ("bic", (2, 2), 'method = "GCV.Cp", gamma = log(72) / 2'),
        ("gcv", (2, 2), 'method = "GCV.Cp", scale = -1'),
    ],
)
def test_the_poisson_surface_equals_mgcv(r, criterion, order, how):
    model = "deaths ~ X - 1 + offset(log(exposure))"
    judged = r(MGCV.format(*order, model=model, how=f"family = poisson, {how}"), "mgcv", cells=CELLS)
    smoothed = qxl.wh_smooth(CELLS, order=order, criterion=criterion)
    fit = qxl.wh_smooth(CELLS, order=order, criterion=criterion, output="fit")
    assert fit.statistic.tolist() == ["smoothing", "smoothing_2", "edf", "deviance", "aic"]
    assert fit.value[:3].tolist() == approx(judged.loc[0, ["first", "second", "edf"]].tolist(), rel=1e-2)
    assert np.log(force(smoothed.qx)).tolist() == approx(judged.fitted.tolist(), abs=5e-4)
    if criterion != "gcv":  # there mgcv estimates a scale
        se = np.log(force(smoothed.upper) / force(smoothed.qx)) / 1.959964
        assert se.tolist() == approx(judged.se.tolist(), rel=3e-3)


def test_the_classic_surface_equals_mgcv(r):
    cells = CELLS.assign(qx=CELLS.deaths / CELLS.exposure)
    how = "weights = exposure / mean(exposure)"
    judged = r(MGCV.format(2, 2, model="qx ~ X - 1", how=how), "mgcv", cells=cells)
    assert qxl.wh_smooth(cells, fit="classic").qx.tolist() == approx(judged.fitted.tolist(), abs=5e-5)


def test_a_grid_with_a_hole_solves_the_textbook_equations_bare_or_headed():
    random = np.random.default_rng(1)
    crude, weights = random.uniform(0.2, 0.4, (7, 4)), random.uniform(1, 9, (7, 4))
    crude[3, 1] = np.nan
    used = np.where(np.isnan(crude), 0, weights).ravel()
    matrix = np.diag(used) + 5 * np.kron(rough(7, 3), np.eye(4)) + 2 * np.kron(np.eye(7), rough(4, 1))
    solved = np.linalg.solve(matrix, used * np.nan_to_num(crude).ravel()).reshape(7, 4)
    assert qxl.wh_smooth(crude, weights, "5, 2", "3, 1") == approx(solved)
    headed = pd.DataFrame(crude, columns=["2020", "2021", "2022", "2023"]).assign(age=range(60, 67))
    found = qxl.wh_smooth(headed[["age", *headed.columns[:4]]], weights, [5, 2], [3, 1])
    assert found.pivot(index="age", columns="year", values="qx").to_numpy() == approx(solved)
    with pytest.raises(qxl.InputError, match="weights is 4 by 7"):
        qxl.wh_smooth(crude, weights.T, 1)


@pytest.mark.parametrize("smoothing", [1e-6, 1, 1e15])
def test_a_plane_survives_any_smoothing(smoothing):
    plane = 0.01 + 0.002 * np.arange(40)[:, None] + 0.001 * np.arange(9)
    assert qxl.wh_smooth(plane, smoothing=smoothing) == approx(plane, abs=1e-9)


def test_kept_ages_stay_in_every_year():
    smoothed = qxl.wh_smooth(CELLS, smoothing=10, fit="classic", keep="78..79")
    assert ((smoothed.qx == smoothed.crude) == (smoothed.age <= 79)).all()


def test_extension_changes_no_rate_and_is_the_smoothest_continuation():
    plain, extended = (qxl.wh_smooth(CELLS, smoothing="30, 4", extend_to=age) for age in (None, 95))
    pd.testing.assert_frame_equal(extended[extended.age < 90].reset_index(drop=True), plain)
    penalty = 30 * np.kron(np.eye(6), rough(18)) + 4 * np.kron(rough(6), np.eye(18))
    new, log_force = (extended.age >= 90).to_numpy(), np.log(force(extended.qx.to_numpy()))
    assert (penalty @ log_force)[new] == approx(0, abs=1e-8)
    own = np.diag(plain.exposure * force(plain.qx)) + 30 * np.kron(np.eye(6), rough(12))
    covariance = np.linalg.inv(own + 4 * np.kron(rough(6), np.eye(12)))
    prior = np.linalg.inv(penalty[new][:, new])
    carry = prior @ penalty[new][:, ~new]
    se = np.log(force(extended.upper) / force(extended.qx))[new] / 1.959964
    assert se.tolist() == approx(np.sqrt(np.diag(prior + carry @ covariance @ carry.T)), rel=1e-5)


@given(st.sets(st.integers(1, 70), max_size=45), st.sampled_from([0.002, 0.02, 1]))
def test_holes_are_filled_and_the_deaths_are_kept(holes, size):
    cells = CELLS.assign(exposure=CELLS.exposure * size, deaths=np.rint(CELLS.deaths * size))
    cells.loc[[0, 11, 60, 71], "deaths"] += 1
    cells = cells.drop(index=list(holes - {11, 60}))
    smoothed = qxl.wh_smooth(cells)
    assert len(smoothed) == 72 and smoothed.qx.between(0, 1, inclusive="neither").all()
    fitted = smoothed.exposure * force(smoothed.qx)
    for moment in (1, smoothed.age, smoothed.duration):
        assert (fitted * moment).sum() == approx((smoothed.deaths * moment).sum(), rel=1e-5)


def test_lives_by_sex_and_year_give_a_surface_for_each_sex():
    both = qxl.wh_smooth(SAMPLE, by="year, sex", from_age=60, to_age=90)
    men = qxl.wh_smooth(SAMPLE, by="year", sex="M", from_age=60, to_age=90)
    assert list(both)[:3] == ["year", "sex", "age"]
    assert both.qx[both.sex == "M"].tolist() == approx(men.qx.tolist())


def test_one_year_is_smoothed_in_one_way():
    one = CELLS[CELLS.duration == 0]
    assert qxl.wh_smooth(one).qx.tolist() == approx(qxl.wh_smooth(one.drop(columns="duration")).qx.tolist())
    with pytest.raises(qxl.InputError, match="by age alone"):
        qxl.wh_smooth(one, smoothing="10, 20")


def test_deaths_in_one_duration_fix_no_surface_and_spoil_no_other_group():
    cells = pd.concat(
        [CELLS.assign(sex="M"), CELLS.assign(sex="F", deaths=CELLS.deaths * (CELLS.duration == 0))]
    )
    smoothed, notes = notes_of(qxl.wh_smooth, cells)
    assert smoothed.groupby("sex").qx.count().to_dict() == {"F": 0, "M": 72}
    assert "Too little to smooth for sex F" in notes


def test_too_many_cells_are_refused():
    with pytest.raises(qxl.InputError, match="20,000 cells"):
        qxl.wh_smooth({"year": [1800, 2000], "age": [0, 120], "deaths": [1, 1], "exposure": [9, 9]})


def test_two_smoothings_with_no_space_between_get_a_question():
    with pytest.raises(qxl.InputError, match="one number or several"):
        qxl.wh_smooth(CELLS, smoothing="1000,1")
