"""Reserves for a million annuitants, for many cells, and under thousands of refitted tables."""

import warnings
from collections.abc import Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, alone, timed
from qxl.reports.sample import sample_portfolio

TABLE, DAY = "TGH05/TGF05", "2024-12-31"


def annuitants(size: int) -> pd.DataFrame:
    """No two have the same exact age."""
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "age": random.uniform(55, 100, size),
            "sex": random.choice(["F", "M"], size),
            "amount": random.lognormal(8, 1, size),
        }
    )


def by_date(size: int) -> pd.DataFrame:
    return sample_portfolio(size).drop(columns=["exit_date", "died"])


def a_million() -> Iterator[Figure]:
    for name, maker in (("exact ages", "annuitants"), ("dates of birth", "by_date")):
        seconds, peak = alone(
            f"from benchmarks.bench_valuation import {maker}; policies = {maker}(10**6)",
            f"qxl.reserve_portfolio(policies, {TABLE!r}, 0.015, {DAY!r}, frequency=12)",
        )
        job = f"`RESERVE_PORTFOLIO`, a million annuitants with {name}, paid monthly"
        yield Figure(job, seconds, "s", at_most=3)
        yield Figure("The same: peak memory of the process", peak, "GB", at_most=2)


def cells() -> Iterator[Figure]:
    ages = np.random.default_rng(1).uniform(55, 100, 10_000).tolist()
    options = "year=2026; frequency=12"
    apart, each = timed(lambda: [qxl.reserve("TGF05", age, 0.015, options) for age in ages])
    together, whole = timed(lambda: qxl.reserve("TGF05", [[age] for age in ages], 0.015, options))
    np.testing.assert_allclose(each, whole[:, 0], rtol=1e-11)
    yield Figure("`RESERVE`, 10,000 calls with different ages, paid monthly", apart, "s", at_most=3)
    yield Figure("The same as one range", together, "s", at_most=0.2)
    seconds, _ = timed(lambda: [qxl.reserve("TGF05", age, age / 3000, "year=2026") for age in ages], 1)
    yield Figure("`RESERVE`, 10,000 calls with different ages and rates", seconds, "s")


def refits() -> Iterator[Figure]:
    data, policies = sample_portfolio(20_000), by_date(10_000)
    options = {"output": "reserve", "rate": 0.015, "valuation_date": DAY, "by": "sex", "frequency": 12}
    seconds, found = timed(lambda: qxl.estimation_risk(data, TABLE, "brass", policies, **options), 1)
    table = qxl.position_qx(data, TABLE, "brass", "sex")
    total = qxl.reserve_portfolio(policies, table, 0.015, DAY, frequency=12)
    np.testing.assert_allclose(found.reserve, total.reserve, rtol=1e-6)
    yield Figure(
        "`ESTIMATION_RISK`, 5,000 Brass refits that each value 10,000 annuitants", seconds, "s", at_most=10
    )


def figures() -> Iterator[Figure]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", qxl.Note)
        found = [*a_million(), *cells(), *refits()]
    yield from found
