"""`WH_SMOOTH` in two ways with both λs by REML: against R's `mgcv`, and on a national table's size."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, alone, timed, timed_in_r

_PENALTIES = """
library(mgcv); X <- diag(450); rough <- function(n) crossprod(diff(diag(n), differences = 2))
penalties <- list(X = list(diag(15) %x% rough(30), rough(15) %x% diag(30)))
"""


def claimants() -> pd.DataFrame:
    """30 ages by 15 durations of long-term care: mortality is high at first, and rises with age."""
    duration, age = (axis.ravel() for axis in np.meshgrid(np.arange(15), np.arange(70, 100), indexing="ij"))
    exposure = 400 * np.exp(-(((age - 84) / 11) ** 2) - 0.22 * duration)
    force = 0.16 * np.exp(0.05 * (age - 80) + 0.0012 * (age - 85) ** 2) + 0.4 * np.exp(-1.5 * duration)
    deaths = np.random.default_rng(1).poisson(exposure * force)
    return pd.DataFrame({"duration": duration, "age": age, "deaths": deaths, "exposure": exposure})


def nation() -> pd.DataFrame:
    """101 ages by 51 years, with infant deaths, an accident hump, and generations that stand out."""
    year, age = (axis.ravel() for axis in np.meshgrid(np.arange(1961, 2012), np.arange(101), indexing="ij"))
    force = 0.02 * np.exp(-2.5 * age) + 6e-4 * np.exp(-(((age - 22) / 6) ** 2)) + 3e-4 + 6e-5 * 1.1**age
    force *= np.exp(-0.015 * (year - 1961) + 0.04 * np.sin((year - age) / 2))
    exposure = 350_000 * np.exp(-((age / 76) ** 6))
    deaths = np.random.default_rng(1).poisson(exposure * force)
    return pd.DataFrame({"year": year, "age": age, "deaths": deaths, "exposure": exposure})


def against_mgcv(cells: pd.DataFrame) -> Figure:
    ours, rates = timed(lambda: qxl.wh_smooth(cells), 20)
    theirs, fit = timed_in_r(
        _PENALTIES,
        "gam(deaths ~ X - 1 + offset(log(exposure)), poisson, cells, paraPen = penalties, method = 'REML')",
        "data.frame(log_force = coef(fit))",
        repeats=1,
        cells=cells,
    )
    np.testing.assert_allclose(np.log(-np.log1p(-rates.qx)), fit.log_force, atol=2e-3)
    return Figure(
        "`WH_SMOOTH`, 30 ages by 15 durations, against `mgcv`",
        theirs / ours,
        "×",
        at_least=100,
        detail=f"{ours:.4f} s against {theirs:.1f} s",
    )


def figures() -> Iterator[Figure]:
    yield against_mgcv(claimants())
    seconds, peak = alone(
        "from benchmarks.bench_wh_smooth import nation; cells = nation()", "qxl.wh_smooth(cells)"
    )
    yield Figure("`WH_SMOOTH`, 101 ages by 51 years", seconds, "s", at_most=10)
    yield Figure("The same: peak memory of the process", peak, "GB", at_most=1)
