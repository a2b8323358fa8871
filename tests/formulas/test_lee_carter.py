import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.reports.sample import sample_portfolio
from tests.portfolios import notes_of

AGES, YEARS = np.arange(60, 80), np.arange(1990, 2015)


def population(size=20_000, seed=1, years=YEARS):
    """Two factors and a wave in the generations, so that every model has something to find."""
    random = np.random.default_rng(seed)
    age, year = (grid.ravel() for grid in np.meshgrid(AGES, years))
    k = np.cumsum(random.normal(-0.02, 0.015, len(years)))[year - years[0]]
    log_force = -10 + 0.095 * age + (3.5 - age / 28) * k + 0.04 * np.sin((year - age) / 3)
    log_force += 0.05 * np.cos(age / 3) * np.sin(year / 2)
    return pd.DataFrame(
        {"year": year, "age": age, "exposure": size, "deaths": random.poisson(size * np.exp(log_force))}
    )


DATA = population()
HOLES = DATA.assign(
    deaths=DATA.deaths.where(DATA.index != 7, 0), exposure=DATA.exposure.where(DATA.index != 7, 30)
)
HOLES = HOLES.drop(index=[33, 34, 140, 499])


def found(data, model, output, **options):
    result = qxl.lee_carter(data, model=model, output=output, **options)
    return result.set_index(result.columns[0]).value


@pytest.mark.parametrize(
    ("model", "terms"),
    [
        ("poisson", "x + Mult(x, t)"),
        ("two-factor", "x + instances(Mult(x, t), 2)"),
        ("cohort", "x + Mult(x, t) + waves"),
    ],
)
def test_the_poisson_fits_are_those_of_gnm_on_a_grid_with_holes(r, model, terms):
    theirs = r(
        f"""set.seed(1); d$x <- factor(d$age); d$t <- factor(d$year)
        born <- d$year - d$age; own <- range(as.integer(names(which(table(born) >= 4))))
        born <- pmin(pmax(born, own[1]), own[2]) - own[1] + 1
        waves <- qr.Q(qr(cbind(1, 1:max(born))), complete = TRUE)[born, -(1:2)]
        fit <- gnm(deaths ~ -1 + {terms}, offset = log(exposure), family = poisson, data = d, verbose = FALSE,
            tolerance = 1e-9, iterMax = 2000)
        data.frame(year = d$year, age = d$age, mu = as.vector(fitted(fit)) / d$exposure, deviance =
        deviance(fit),
            aic = as.vector(AIC(fit)), rank = as.vector(fit$rank))""",
        "gnm",
        d=HOLES,
    )
    both = theirs.merge(qxl.lee_carter(HOLES, 2014, model))
    assert both.qx.tolist() == approx((-np.expm1(-both.mu)).tolist(), rel=1e-6)
    fit = found(HOLES, model, "fit")
    assert (fit.deviance, fit.loglik) == approx((theirs.deviance[0], theirs["rank"][0] - theirs.aic[0] / 2))
    assert model == "cohort" or fit.fitted == theirs["rank"][0]


def test_cbd_is_a_poisson_regression_in_each_year(r):
    theirs = r(
        """link <- structure(list(name = "softplus", linkfun = function(mu) log(expm1(mu)),
            linkinv = function(eta) log1p(exp(eta)), mu.eta = plogis, valideta = function(eta) TRUE),
            class = "link-glm")
        fit <- glm(deaths / exposure ~ I(age - 69.5), quasipoisson(link), d, exposure, year == 1990, epsilon =
        1e-13)
        data.frame(value = coef(fit), se = sqrt(diag(summary(fit, dispersion = 1)$cov.scaled)))""",
        d=HOLES,
    )
    ours = qxl.lee_carter(HOLES, model="cbd", output="parameters").set_index("parameter")
    assert ours.loc[["k1990", "k2_1990"]].to_numpy() == approx(theirs.to_numpy(), rel=1e-5)


def test_svd_is_the_first_singular_pair_of_the_logs(r):
    theirs = r(
        """m <- log(matrix(d$deaths / d$exposure, 20)); s <- svd(m - rowMeans(m))
        data.frame(value = c(rowMeans(m), s$u[, 1] / sum(s$u[, 1]), s$d[1] * s$v[, 1] * sum(s$u[, 1])))""",
        d=DATA,
    )
    assert found(DATA, "svd", "parameters")[:65].tolist() == approx(theirs.value.tolist())


def test_the_projection_is_a_random_walk_with_drift():
    p = found(DATA, "poisson", "parameters")
    k = p[[f"k{year}" for year in YEARS]].to_numpy()
    assert (p[[f"b{age}" for age in AGES]].sum(), k.sum()) == approx((1, 0), abs=1e-9)
    assert (p.drift, p.sigma) == approx((np.diff(k).mean(), np.diff(k).std(ddof=1)))
    row = qxl.lee_carter(DATA, 2034).set_index(["year", "age"]).loc[2034, 65]
    middle, spread = p.a65 + p.b65 * (k[-1] + 20 * p.drift), 1.96 * p.b65 * p.sigma * np.sqrt(20 + 400 / 24)
    assert row.qx == approx(-np.expm1(-np.exp(middle)))
    assert [row.lower, row.upper] == approx(-np.expm1(-np.exp(middle + np.array([-1, 1]) * spread)), rel=0.02)


@pytest.mark.parametrize("model", ["poisson", "svd"])
def test_standard_errors_are_the_spread_over_samples(model):
    fitted = qxl.lee_carter(DATA, 2014, model)
    random, mean = np.random.default_rng(1), -20_000 * np.log1p(-fitted.qx)
    samples = [found(DATA.assign(deaths=random.poisson(mean)), model, "parameters")[:65] for _ in range(40)]
    se = qxl.lee_carter(DATA, model=model, output="parameters").se[:65]
    assert (np.std(samples, axis=0, ddof=1) / se).mean() == approx(1, abs=0.06)


@pytest.mark.parametrize("model", ["poisson", "svd", "two-factor", "cohort", "cbd"])
def test_a_target_is_met_by_the_table_returned(model):
    table = qxl.lee_carter(DATA, model=model, target_age=65, target=21)
    assert qxl.life_expectancy(table, 65, 2014) == approx(21)
    assert ((table.lower <= table.qx) & (table.qx <= table.upper)).all()
    assert qxl.reserve(table, 60, 0.02, year=2015) > 0


def test_the_default_horizon_can_value_the_youngest_life_once_the_table_is_closed():
    assert qxl.reserve(qxl.close_qx(qxl.lee_carter(DATA)), 60, 0.02, year=2015) > 0


def test_each_group_has_its_own_fit():
    both = pd.concat([DATA.assign(sex="F"), population(seed=2).assign(sex="M")])
    table = qxl.lee_carter(both, 2020)
    assert table[table.sex == "F"].drop(columns="sex").equals(qxl.lee_carter(DATA, 2020))


def test_a_year_with_no_data_is_interpolated_with_a_note():
    table, notes = notes_of(qxl.lee_carter, DATA[DATA.year != 2000], 2014)
    mu = -np.log1p(-table[table.age == 70].set_index("year").qx)
    assert mu[2000] == approx(np.sqrt(mu[1999] * mu[2001]))
    assert "no data for year 2000" in notes


def test_a_factor_that_runs_off_in_a_cell_with_no_deaths_is_steadied_with_a_note():
    data = DATA.assign(deaths=DATA.deaths.where(DATA.index != 259, 0))
    table, notes = notes_of(qxl.lee_carter, data, 2014, "two-factor")
    assert "cannot fix model=two-factor, as at age 79 in 2002" in notes
    assert (table.qx / qxl.lee_carter(DATA, 2014).qx).drop(259).median() == approx(1, abs=0.01)


def test_lives_with_no_trend_are_told_that_their_drift_says_little():
    _, notes = notes_of(qxl.lee_carter, sample_portfolio(10_000), 2030, "cbd")
    assert "says little of the trend" in notes


@pytest.mark.parametrize(
    ("data", "options", "reason"),
    [
        (HOLES, "model=svd", "takes logs.*age 60 in 1997.*model=poisson"),
        (DATA, "target_age=65; target=86", "No drift can reach"),
        (DATA, "target=20", "needs both"),
        (DATA, "target_age=30; target=50", "age from 60"),
        (DATA, "to_year=2000", "before 2014"),
        (DATA.drop(columns="year"), "", "no year column"),
        (DATA[DATA.year < 1992], "", "Too little"),
        (DATA.assign(deaths=DATA.deaths * (DATA.age != 70)), "", "no deaths at age 70"),
        (DATA.assign(deaths=100), "", "no best fit"),
    ],
)
def test_bad_input_is_explained(data, options, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.lee_carter(data, options=options)
