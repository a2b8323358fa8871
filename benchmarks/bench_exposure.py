"""`EXPOSURE` by age, year and sex on a million lives given by dates, against R's `pyears`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, timed, timed_in_r
from qxl.reports.sample import LAST_DAY, sample_portfolio

_PYEARS = """pyears(
    Surv(exit - entry, died) ~ tcut(entry - birth, 50:115 * 365.25, labels = 50:114)
        + tcut(entry, new_years, labels = 2015:2024) + sex,
    lives, scale = 365.25)"""


def figures() -> Iterator[Figure]:
    lives = sample_portfolio(1_000_000)[["sex", "birth_date", "entry_date", "exit_date", "died"]]
    ours, cells = timed(lambda: qxl.exposure(lives, "sex, year", to_date=LAST_DAY), 5)
    ended = lives.fillna({"exit_date": pd.Timestamp(LAST_DAY)})
    days = {end: (ended[f"{end}_date"] - pd.Timestamp(0)).dt.days for end in ("birth", "entry", "exit")}
    theirs, judged = timed_in_r(
        "library(survival); lives$sex <- factor(lives$sex); new_years <- "
        'c(as.numeric(as.Date(paste0(2015:2025, "-01-01"))))',
        _PYEARS,
        "data.frame(exposure = c(colSums(fit$pyears)), deaths = c(colSums(fit$event)))",
        lives=lives[["sex", "died"]].assign(**days | {"exit": days["exit"] + 1}),
    )
    # A year of age has 365.25 days in R, and its real number here.
    totals = cells.groupby(["sex", "year"])[["exposure", "deaths"]].sum()
    np.testing.assert_allclose(totals.exposure, judged.exposure, rtol=3e-3)
    np.testing.assert_array_equal(totals.deaths, judged.deaths)
    yield Figure(
        "`EXPOSURE` by age, year and sex, a million dated lives, against `pyears`",
        theirs / ours,
        "×",
        at_least=6,
        detail=f"{ours:.3f} s against {theirs:.2f} s",
    )
