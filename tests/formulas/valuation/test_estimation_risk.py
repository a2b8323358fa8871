import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.formulas.cache import CACHE
from tests.contracts import PAIR, SULT
from tests.portfolios import SAMPLE, notes_of, tied_lives

SPREAD = ["mean", "lower", "upper", "p005", "p995", "coefficient"]
AGES = np.arange(60, 90)
TRUE_FORCE = -np.log1p(-SULT.set_index("age").qx[AGES].to_numpy())


def experience(exposure, seed=0):
    deaths = np.random.default_rng(seed).poisson(exposure * TRUE_FORCE)
    return pd.DataFrame({"age": AGES, "exposure": exposure, "deaths": deaths})


@pytest.mark.parametrize("resample", ["poisson", "binomial", "normal", "residuals"])
def test_the_coefficient_of_an_smr_is_one_over_the_root_of_the_deaths(resample):
    data = experience(1000)
    found = qxl.estimation_risk(data, SULT, "smr", resample=resample).set_index("age")
    assert found.columns.tolist() == ["qx", *SPREAD, "failed"]
    tolerance = 0.25 if resample == "residuals" else 0.05  # thirty residuals show their spread only roughly
    assert found.coefficient[60] == approx(data.deaths.sum() ** -0.5, rel=tolerance)
    assert found["mean"][60] == approx(found.qx[60], rel=0.005)
    assert found.loc[130].tolist() == [1, 1, 1, 1, 1, 1, 0, 0]


def test_the_same_call_gives_the_same_simulation():
    first = qxl.estimation_risk(SAMPLE, PAIR, simulations=50)
    CACHE.clear()
    assert first.equals(qxl.estimation_risk(SAMPLE, PAIR, simulations=50))
    assert not first.equals(qxl.estimation_risk(SAMPLE, PAIR, simulations=50, seed=2))


def drawn_tables(table, model, **options):
    listed = qxl.estimation_risk(SAMPLE, table, model, draws=True, simulations=3, **options)
    return [rates.drop(columns="draw") for _, rates in listed.groupby("draw")]


POLICIES = SAMPLE.head(1500).assign(
    benefit=np.resize(["annuity", "annuity", "annuity", "endowment", "certain"], 1500),
    term=np.resize([None, None, None, 15, 12], 1500),
    reversion=np.resize([0.6] + [None] * 29, 1500),
    spouse_age=np.resize([61.5, 70.2, 66.0, 80.1], 1500),
    guaranteed=np.resize([10, None, None], 1500),
    premium=100,
    premium_term=np.resize([None, None, None, 10, None], 1500),
)


@pytest.mark.parametrize(
    ("model", "table"), [("smr", "TGH05/TGF05"), ("brass", PAIR), ("wh", PAIR), ("cox", PAIR)]
)
def test_each_draw_of_a_reserve_is_the_reserve_on_that_draw_of_the_table(model, table):
    curve = [["maturity", "rate"], [1, 0.01], [20, 0.03]]
    options = {"rate": curve, "valuation_date": "2024-12-31", "frequency": 2}
    found = qxl.estimation_risk(
        SAMPLE, table, model, POLICIES, output="reserve", draws=True, simulations=3, by="sex", **options
    )
    each = [
        qxl.reserve_portfolio(POLICIES, t, **options).reserve[0] for t in drawn_tables(table, model, by="sex")
    ]
    assert found.reserve.tolist() == approx(each, rel=1e-11)


def test_many_lives_of_one_age_are_valued_exactly_in_each_draw():
    policies = pd.DataFrame({"age": np.linspace(90, 90.99, 200), "sex": "F"})
    found = qxl.estimation_risk(SAMPLE, PAIR, "smr", policies, "output=expectancy; draws=TRUE; simulations=3")
    each = [qxl.life_expectancy(t, policies.age, sex="F").mean() for t in drawn_tables(PAIR, "smr")]
    assert found.expectancy.tolist() == approx(each, rel=1e-12)


def test_one_life_has_a_row_in_each_group():
    options = {"by": "band", "bands": 3000}
    found = qxl.estimation_risk(
        SAMPLE, PAIR, "smr", output="reserve", age=65, rate=0.02, simulations=9, **options
    )
    table = qxl.position_qx(SAMPLE, PAIR, **options)
    assert found.columns.tolist() == ["band", "sex", "age", "reserve", *SPREAD, "failed"]
    assert found.reserve.tolist() == approx(
        [qxl.reserve(table, 65, 0.02, amount, sex=sex) / amount for amount in (1, 5000) for sex in "FM"]
    )


def test_the_capital_follows_its_formula_beside_the_standard_charge():
    options = {"rate": 0.02, "valuation_date": "2024-12-31"}
    found = (
        qxl.estimation_risk(SAMPLE, PAIR, "smr", SAMPLE, output="capital", **options)
        .set_index("statistic")
        .value
    )
    drawn = qxl.estimation_risk(SAMPLE, PAIR, "smr", SAMPLE, output="reserve", draws=True, **options).reserve
    table = qxl.position_qx(SAMPLE, PAIR)
    flows = qxl.reserve_portfolio(SAMPLE, table, output="cashflows", **options)
    best, quantile = flows.discounted.sum(), drawn.quantile(0.995)
    duration = flows.discounted @ (flows.year - 2024) / best
    assert found[:4].tolist() == approx(
        [
            best,
            quantile,
            duration,
            (quantile - best) / (1 + 0.06 * (duration - (duration - 1) * quantile / best)),
        ]
    )
    assert found.standard == found.longevity == approx(qxl.scr(SAMPLE, table, **options).value[1])


def test_a_shared_range_of_options_serves_lives_given_by_age():
    data = tied_lives(2000, 1)
    policies = pd.concat([data, data.head(1).assign(exit_age=125, died=0)])
    settings = [["rate", 0.02], ["valuation_date", "2024-12-31"], ["unvalued", "count"], ["simulations", 99]]
    found = qxl.estimation_risk(data, PAIR, "smr", policies, settings, output="reserve")
    total = qxl.reserve_portfolio(policies, qxl.position_qx(data, PAIR), options=settings)
    assert (found.reserve[0], found.unvalued[0]) == approx((total.reserve[0], 1))


def test_the_spread_of_a_smoothing_is_that_of_smoothing_each_sample_alone():
    data = experience(2000)
    found = qxl.estimation_risk(data, SULT, "wh", smoothing=500).set_index("age")
    assert found.qx[AGES].tolist() == approx(qxl.wh_smooth(data, smoothing=500).qx.tolist())
    samples = np.array([qxl.wh_smooth(experience(2000, seed), smoothing=500).qx[15] for seed in range(100)])
    assert found.coefficient[75] == approx(samples.std() / samples.mean(), rel=0.2)


def test_the_rates_fitted_are_those_of_the_formulas_that_fit_each_model():
    def fitted(model):
        return (
            qxl.estimation_risk(SAMPLE, "TH00-02", model, by="sex", simulations=2)
            .set_index(["sex", "age"])
            .qx
        )

    brass = qxl.position_qx(SAMPLE, "TH00-02", "brass", "sex")
    assert fitted("brass").tolist() == approx(brass.qx.tolist(), rel=1e-5)
    assert fitted("makeham")["M", 80] == approx(
        qxl.table_qx(qxl.law_qx(SAMPLE, by="sex"), 80, sex="M"), rel=1e-5
    )
    cox, added = (-np.log1p(-fitted(model).xs(80, level="age")) for model in ("cox", "lin-ying"))
    assert cox["M"] / cox["F"] == approx(qxl.cox(SAMPLE, "sex").hazard_ratio[0])
    assert added["M"] - added["F"] == approx(qxl.lin_ying(SAMPLE, "sex").coef[0])


@pytest.mark.parametrize("model", ["cox", "lin-ying"])
def test_the_effect_of_a_group_spreads_as_its_standard_error_says(model):
    listed = qxl.estimation_risk(SAMPLE, PAIR, model, by="sex", age=85, draws=True, simulations=2000)
    women, men = (-np.log1p(-listed.qx[listed.sex == sex].to_numpy()) for sex in "FM")
    effect, fit = (np.log(men / women), qxl.cox) if model == "cox" else (men - women, qxl.lin_ying)
    assert effect.std() == approx(fit(SAMPLE, "sex").se[0], rel=0.06)


@pytest.mark.parametrize("model", ["brass", "makeham"])
def test_the_interval_of_an_expectancy_holds_the_truth_as_often_as_it_says(model):
    truth = qxl.life_expectancy(SULT, 65, term=25)
    options = "output=expectancy; age=65; term=25; level=0.8; simulations=100"
    found = pd.concat(qxl.estimation_risk(experience(500, seed), SULT, model, options) for seed in range(40))
    assert ((found.lower < truth) & (truth < found.upper)).mean() == approx(0.8, abs=0.13)


def test_a_draw_whose_fit_fails_is_counted_and_reported():
    data = pd.DataFrame({"age": [70, 71, 72, 73], "exposure": 50, "deaths": [1, 1, 1, 1]})
    found, notes = notes_of(qxl.estimation_risk, data, SULT, "wh", simulations=400, age=71, smoothing=10)
    none = np.exp(-1)
    assert found.failed[0] == approx(400 * (none**4 + 4 * none**3 * (1 - none)), rel=0.3)
    assert f"failed in {found.failed[0]:.0f} draws of 400" in notes
    listed = qxl.estimation_risk(data, SULT, "wh", simulations=400, age=71, smoothing=10, draws=True)
    assert listed.qx.isna().sum() == found.failed[0]


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("output=reserve", "age=65"),
        ("output=reserve; age=65", "rate=1.5%"),
        ("simulations=200000", "at most 100000"),
        ("model=cox; sex=M", "by=sex"),
        ("by=year", "Remove that key"),
        ("by=id", "no deaths for id"),
        ("output=expectancy; age=120", "no rate at age 120"),
    ],
)
def test_bad_input_is_explained(options, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.estimation_risk(SAMPLE.head(500), PAIR, options)
