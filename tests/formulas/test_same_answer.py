"""An answer depends on the data alone: not on how the work is divided, nor on rounding, nor on the cache."""

import sys

import numpy as np
import pandas as pd
import pytest

import qxl
from qxl.formulas.cache import CACHE
from qxl.formulas.valuation import rolling
from qxl.methods import risk_sets
from qxl.model import blocks
from qxl.reports.changes.comparison import RELATIVE_TOLERANCE
from qxl.reports.sample import LAST_DAY, sample_portfolio
from tests.portfolios import SAMPLE, notes_of

TABLE, COVARIATES = "TGH05/TGF05", "sex, product, log(amount)"
_SECOND = SAMPLE.head(400).assign(amount=700, entry_date=SAMPLE.entry_date - pd.Timedelta(days=200))
POLICIES = pd.concat([SAMPLE, _SECOND]).sample(frac=1, random_state=1).astype({"id": str})
CALLS = [
    ("km_qx", "sex"),
    ("km_qx", "sex, year"),
    ("km_qx", "duration", "2019-03-01", "2022-12-31", "from_age=65; to_age=90"),
    ("exposure", "sex, year, duration"),
    ("exposure", "product", None, None, "where=sex:F"),
    ("check_data",),
    ("study_period",),
    ("sufficiency", "sex"),
    ("independence", "sex, product"),
    ("amount_bands", TABLE),
    ("actual_expected", TABLE, "product", "weight=amount"),
    ("credibility_klugman", TABLE, "product"),
    ("logrank", "product"),
    ("cox", COVARIATES),
    ("cox", COVARIATES, TABLE),
    ("aalen", COVARIATES),
    ("lin_ying", COVARIATES),
    ("gam_qx", "s(age) + sex"),
    ("reserve_portfolio", TABLE, 0.015, "2022-06-30", "sex"),
    ("scr", TABLE, 0.015, LAST_DAY),
    ("backtest", TABLE, 0.015, "2023-01-01", LAST_DAY),
]


@pytest.fixture(autouse=True)
def empty_cache():
    CACHE.clear()
    yield
    CACHE.clear()


@pytest.mark.parametrize("call", CALLS, ids=lambda call: call[0])
def test_many_blocks_give_what_one_gives(monkeypatch, call):
    name, *arguments = call
    whole, said = notes_of(getattr(qxl, name), POLICIES, *arguments)
    CACHE.clear()
    block = blocks.BLOCK
    assert len(POLICIES) < block
    for module in [module for name, module in sys.modules.items() if name.startswith("qxl.")]:
        if vars(module).get("BLOCK") is block:
            monkeypatch.setattr(module, "BLOCK", 211)
    monkeypatch.setattr(rolling, "_AT_ONCE", 1_000)
    monkeypatch.setattr(risk_sets, "_often_tied", lambda values: True)
    in_parts, notes = notes_of(getattr(qxl, name), POLICIES, *arguments)
    pd.testing.assert_frame_equal(in_parts, whole, rtol=1e-10, atol=1e-12)
    assert notes == said


FITS = {
    "reml": qxl.wh_smooth,
    "gcv": lambda data: qxl.wh_smooth(data, criterion="gcv"),
    "weighted": lambda data: qxl.wh_smooth(qxl.crude_qx(data), "exposure"),
    "gam": lambda data: qxl.gam_qx(data, "s(age) + sex"),
    "makeham": lambda data: qxl.law_qx(data, "makeham"),
    "gamma": lambda data: qxl.law_qx(data, "gamma"),
}


@pytest.mark.parametrize("fit", FITS)
def test_another_processors_rounding_moves_no_figure_that_a_search_finds(fit):
    data = qxl.exposure(sample_portfolio(30_000, 0), "sex", select="sex, age, exposure, deaths")
    found = FITS[fit](data)
    for seed in range(3):
        rounded = data.exposure * (1 + np.random.default_rng(seed).normal(0, 4e-16, len(data)))
        again = FITS[fit](data.assign(exposure=rounded))
        pd.testing.assert_frame_equal(again, found, rtol=RELATIVE_TOLERANCE / 4, atol=0)


@pytest.mark.parametrize(
    "change",
    [
        {"rate": 0.03},
        {"rate": [["term", "rate"], [1, 0.01], [30, 0.04]]},
        {"output": "expectancy"},
        {"output": "capital"},
        {"valuation_date": "2022-12-31"},
        {"frequency": 12},
        {"seed": 7},
        {"level": 0.8},
        {"model": "smr"},
        {"table": "TD88-90"},
        {"data": SAMPLE.tail(3_000)},
        {"policies": SAMPLE.head(200).assign(amount=5)},
        {"to_date": "2022-12-31"},
    ],
    ids=lambda change: next(iter(change)),
)
def test_remembered_draws_serve_only_the_study_and_the_portfolio_that_they_are_of(change):
    given = {"data": SAMPLE, "table": "TH00-02/TF00-02", "model": "brass", "policies": SAMPLE.head(200)}
    given |= {"output": "reserve", "rate": 0.01, "valuation_date": LAST_DAY, "simulations": 200}
    first = qxl.estimation_risk(**given)
    after_it, notes = notes_of(qxl.estimation_risk, **given | change)
    CACHE.clear()
    afresh, said = notes_of(qxl.estimation_risk, **given | change)
    assert not afresh.equals(first)
    pd.testing.assert_frame_equal(after_it, afresh, check_exact=True)
    assert notes == said
