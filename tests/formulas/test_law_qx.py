import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from benchmarks.bench_calibration import AGES, TRUE_LAWS, experiences, exposure_for, recovery
from qxl.methods import scoring
from qxl.methods.law_fitting import fit_law, fixed_law
from tests.portfolios import SAMPLE, notes_of

EXPERIENCE = next(experiences(5000, 1))
# The force over each year of age, by R's own quadrature and distributions.
LAWS_IN_R = """
over <- function(mu) sapply(d$age, function(x) integrate(mu, x, x + 1, rel.tol = 1e-12)$value)
from <- function(f, ...) -diff(f(c(d$age, max(d$age) + 1), ..., lower.tail = FALSE, log.p = TRUE))
laws <- list(
  makeham = function(p) over(function(x) p[1] + p[2] * p[3]^x),
  gompertz = function(p) over(function(x) p[1] * p[2]^x),
  thatcher = function(p) over(function(x) p[3] + plogis(log(p[1]) + p[2] * x)),
  kannisto = function(p) over(function(x) plogis(log(p[1]) + p[2] * x)),
  exponential = function(p) from(pexp, p[1]),
  weibull = function(p) from(pweibull, p[1], p[2]),
  gamma = function(p) from(pgamma, p[1], p[2]),
  lognormal = function(p) from(plnorm, p[1], p[2]))
"""


def force(qx):
    return -np.log1p(-qx)


def simulated(law, deaths=20_000):
    mu = fixed_law(law, TRUE_LAWS[law]).force(AGES)
    exposure = exposure_for(deaths, mu)
    return pd.DataFrame(
        {"age": AGES, "deaths": np.random.default_rng(4).poisson(exposure * mu), "exposure": exposure}
    )


def test_the_standard_ultimate_life_table_is_reproduced():
    table = qxl.law_qx(parameters="a:0.00022, b:2.7e-6, c:1.124")
    assert list(table) == ["age", "qx"] and table.qx[130] == 1
    found = qxl.reserve(table, [20, 50, 65], 0.05, timing="advance")
    assert found.ravel() == approx([19.9664, 17.0245, 13.5498], abs=5e-5)  # the Society of Actuaries' figures


def test_thatchers_law_gives_the_published_expectancies():
    table = qxl.law_qx(None, "thatcher", "alpha:2.05e-4, beta:0.0645, gamma:-3.07e-5", final_age=105)
    found = [np.cumprod(1 - table.qx[age:]).sum() for age in (30, 40, 50)]
    assert found == approx([51.4, 42.3, 33.7], abs=0.05)  # Planchet and Kamega


@pytest.mark.parametrize("law", TRUE_LAWS)
def test_each_fit_equals_r(r, law):
    data = simulated(law)
    judged = r(
        f"""{LAWS_IN_R}
        law <- laws${law}; p <- start$value; mean <- function(p) d$exposure * law(p)
        for (step in 1:12) {{  # Gauss-Newton on the logs, from the truth
          J <- sapply(seq_along(p), function(i) {{
            h <- exp(1e-6 * (seq_along(p) == i)); (mean(p * h) - mean(p / h)) / 2e-6 }})
          line <- lm(I(d$deaths - mean(p)) ~ 0 + J, weights = 1 / mean(p)); p <- p * exp(coef(line)) }}
        data.frame(value = p, se = p * sqrt(diag(summary(line)$cov.unscaled)),
                   loglik = sum(dpois(d$deaths, mean(p), log = TRUE)), last = tail(law(p), 1))""",
        d=data,
        start=pd.DataFrame({"value": TRUE_LAWS[law].values()}),
    )
    found = qxl.law_qx(data, law, output="parameters")
    assert found.parameter.tolist() == list(TRUE_LAWS[law])
    assert found.value.tolist() == approx(judged.value.tolist(), rel=1e-4)
    assert found.se.tolist() == approx(judged.se.tolist(), rel=1e-3)
    assert qxl.law_qx(data, law, output="fit").value[0] == approx(judged.loglik[0])
    assert force(qxl.law_qx(data, law).qx.iloc[-1]) == approx(judged["last"][0], rel=1e-5)


def test_gompertz_and_its_interval_equal_glm_and_least_squares_equal_nls(r):
    judged = r(
        """
        fit <- glm(deaths ~ age + offset(log(exposure)), poisson, d)
        line <- predict(fit, transform(d, exposure = 1), se = TRUE)
        d$q <- 1 - exp(-d$deaths / d$exposure); d$w <- d$exposure / d$q / (1 - d$q)
        squares <- nls(q ~ 1 - exp(-exp(u + v * age)), d, c(u = -11, v = 0.1), weights = w)
        data.frame(upper = exp(line$fit + qnorm(0.975) * line$se.fit), squares = fitted(squares))""",
        d=EXPERIENCE,
    )
    assert force(qxl.law_qx(EXPERIENCE, "gompertz").upper).tolist() == approx(judged.upper.tolist(), rel=1e-5)
    squares, notes = notes_of(qxl.law_qx, EXPERIENCE, "gompertz", fit="wls")
    assert squares.qx.tolist() == approx(judged.squares.tolist(), rel=1e-5)
    assert squares.exposure @ force(squares.qx) < EXPERIENCE.deaths.sum() and "understates" in notes


@pytest.mark.parametrize("deaths", [200, 20_000])
@pytest.mark.parametrize("law", TRUE_LAWS)
def test_known_parameters_are_recovered_with_no_failure(law, deaths):
    failures, error, covered = recovery(law, deaths, 30)
    assert failures == 0 and error < 0.7 and covered > 0.85


def test_draws_fitted_together_equal_those_fitted_one_by_one():
    drawn = np.array([data.deaths for data in experiences(300, 12)], dtype=float)
    exposure = next(experiences(300, 1)).exposure.to_numpy()
    together = fit_law("makeham", AGES, drawn, exposure)
    assert together.converged.all()
    assert together.qx(AGES) == approx(
        np.array([fit_law("makeham", AGES, row, exposure).qx(AGES) for row in drawn]), rel=1e-3
    )


def test_a_fixed_parameter_stays_and_has_no_standard_error():
    found = qxl.law_qx(EXPERIENCE, parameters="a:0", output="parameters")
    assert found.value[0] == 0 and np.isnan(found.se[0])
    assert found.value[1:].tolist() == approx(
        qxl.law_qx(EXPERIENCE, "gompertz", output="parameters").value.tolist()
    )


def test_the_rates_given_are_the_rates_fitted():
    rates = EXPERIENCE.assign(qx=fixed_law("makeham", TRUE_LAWS["makeham"]).qx(AGES))
    for given_rates in (rates, rates[["age", "qx"]]):
        found = qxl.law_qx(given_rates, output="parameters")
        assert found.value.tolist() == approx(list(TRUE_LAWS["makeham"].values()), rel=1e-6)
    assert found.se.isna().all()


def test_a_prudent_fit_is_the_fit_of_the_bound_and_reports_its_margin():
    bounds = qxl.crude_qx(EXPERIENCE, level=0.5)
    for side in ("upper", "lower"):
        prudent = qxl.law_qx(EXPERIENCE, prudent=side)
        assert prudent.qx.tolist() == approx(qxl.law_qx(EXPERIENCE.assign(qx=bounds[side])).qx.tolist())
        assert prudent.best_estimate.tolist() == approx(qxl.law_qx(EXPERIENCE).qx.tolist())
        margin = qxl.law_qx(EXPERIENCE, prudent=side, output="fit").set_index("statistic").value.margin
        assert margin == approx(bounds.exposure @ force(bounds[side]) / bounds.deaths.sum() - 1, rel=1e-4)


def test_a_fit_that_ends_on_a_bound_says_so():
    data = EXPERIENCE.assign(deaths=EXPERIENCE.exposure * (2e-5 * 1.1**AGES - 0.002))
    found, notes = notes_of(qxl.law_qx, data, output="parameters")
    assert found.value[0] == 0 and np.isnan(found.se[0]) and "ended on a bound: a is 0" in notes


def test_a_fit_that_has_not_converged_gives_no_rates(monkeypatch):
    monkeypatch.setattr(scoring, "_MOST_STEPS", 1)
    with pytest.raises(qxl.InputError, match="did not converge"):
        qxl.law_qx(EXPERIENCE.assign(deaths=EXPERIENCE.deaths + 3))


def test_final_age_closes_each_group_and_one_with_no_deaths_spoils_no_other():
    lives = SAMPLE.assign(died=SAMPLE.died * (SAMPLE.sex == "M"))
    table, notes = notes_of(qxl.law_qx, lives, by="sex", final_age=115)
    assert table.qx[table.sex == "F"].isna().all() and "Too little to fit for sex F" in notes
    assert table.iloc[-1][["age", "qx"]].tolist() == [115, 1]


@given(
    st.lists(st.integers(0, 6), min_size=1, max_size=25),
    st.sampled_from(list(TRUE_LAWS)),
    st.sampled_from([0, 70]),
)
def test_any_few_deaths_give_rates_between_0_and_1_or_a_reason(deaths, law, first):
    data = {"age": first + np.arange(len(deaths)), "deaths": deaths, "exposure": [40.0] * len(deaths)}
    try:
        assert qxl.law_qx(data, law).qx.between(0, 1, inclusive="neither").all()
    except qxl.InputError as error:
        assert "Too little" in str(error) or "did not converge" in str(error)


@pytest.mark.parametrize(
    ("parameters", "reason"),
    [
        ("a:0.1", "lacks b, c"),
        ("alpha:1", "no parameter alpha"),
        ("a:0, b:-1, c:1.1", "must be above 0"),
        ("a:-0.01, b:1e-5, c:1.1", "negative at age 0"),
    ],
)
def test_wrong_parameters_are_refused(parameters, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.law_qx(parameters=parameters)


def test_fitted_parameters_can_be_given_back_as_a_range():
    found, fitted = qxl.law_qx(EXPERIENCE, output="parameters"), qxl.law_qx(EXPERIENCE)
    rows = found.values.tolist()
    for form in (found, [list(found), *rows], [row[:2] for row in rows], {row[0]: row[1] for row in rows}):
        assert qxl.law_qx(None, "makeham", form, from_age=50, to_age=95).qx.tolist() == approx(
            fitted.qx.tolist()
        )
