"""The models on a million lives with five covariates: `COX` against R's `coxph`; time and memory."""

import time
from collections.abc import Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, alone, timed, timed_in_r

COVARIATES = "sex, smoker, product, log(amount), score"
FOR_STATSMODELS = 20_000  # its time grows with lives times deaths, so a million is out of its reach


def lives_with_covariates(size: int) -> pd.DataFrame:
    """Delayed entry, with ages to the day, under Gompertz's law with proportional effects."""
    random = np.random.default_rng(1)
    male, smoker, group = random.random((3, size)) < np.array([[0.5], [0.25], [0.4]])
    amount, score = np.rint(random.lognormal(8, 0.8, size)), random.normal(size=size).round(3)
    entry = np.rint(random.uniform(50, 90, size) * 365.25)
    risk = 0.4 * male + 0.6 * smoker + 0.1 * group - 0.2 * (np.log(amount) - 8) + 0.15 * score
    force = 0.004 * np.exp(0.1 * (entry / 365.25 - 60) + risk)
    death = entry + np.ceil(np.log1p(0.1 * random.exponential(size=size) / force) / 0.1 * 365.25)
    stop = entry + random.integers(1, 3653, size)
    return pd.DataFrame(
        {
            "entry_age": entry / 365.25,
            "exit_age": np.minimum(death, stop) / 365.25,
            "died": (death <= stop) * 1,
            "sex": np.where(male, "M", "F"),
            "smoker": np.where(smoker, "yes", "no"),
            "product": np.where(group, "Group", "Annuity"),
            "amount": amount,
            "score": score,
        }
    )


def _against_coxph() -> Figure:
    lives = lives_with_covariates(1_000_000)
    ours, fit = timed(lambda: qxl.cox(lives, COVARIATES), 5)
    theirs, judged = timed_in_r(
        "library(survival)",
        f"coxph(Surv(entry_age, exit_age, died) ~ {COVARIATES.replace(',', ' +')}, lives)",
        "data.frame(coef = coef(fit), se = sqrt(diag(vcov(fit))))",
        1,
        lives=lives,
    )
    np.testing.assert_allclose(fit[["coef", "se"]], judged, rtol=1e-6)
    return Figure(
        "`COX`, Efron ties, five covariates, a million lives, against `coxph`",
        theirs / ours,
        "×",
        at_least=10,
        detail=f"{ours:.3f} s against {theirs:.2f} s",
    )


def _against_statsmodels() -> Figure:
    from statsmodels.duration.hazard_regression import PHReg

    lives = lives_with_covariates(FOR_STATSMODELS)
    ours, fit = timed(lambda: qxl.cox(lives, COVARIATES))
    columns = [
        lives.sex == "M",
        lives.smoker == "yes",
        lives["product"] == "Group",
        np.log(lives.amount),
        lives.score,
    ]
    entry = lives.entry_age + 1e-6  # it counts a life as at risk at the instant of its entry
    start = time.perf_counter()
    judged = PHReg(lives.exit_age, np.column_stack(columns), lives.died, entry, ties="efron").fit()
    theirs = time.perf_counter() - start
    np.testing.assert_allclose(fit.coef, judged.params, rtol=1e-6)
    return Figure(
        f"The same on {FOR_STATSMODELS:,} lives, against `statsmodels`",
        theirs / ours,
        "×",
        detail=f"{ours:.3f} s against {theirs:.2f} s",
    )


def figures() -> Iterator[Figure]:
    yield _against_coxph()
    yield _against_statsmodels()
    setup = "from benchmarks.bench_risk_factors import *; lives = lives_with_covariates(10**6)"
    for name, job, most in (
        ("COX", "qxl.cox(lives, COVARIATES, output='fit')", None),
        ("AALEN", "qxl.aalen(lives, COVARIATES)", 15),
        ("LIN_YING", "qxl.lin_ying(lives, COVARIATES)", 15),
        (
            "GAM_QX",
            "qxl.gam_qx(lives, 's(age) + s(amount) + ti(age, amount) + sex + smoker + product + s(score)')",
            15,
        ),
        ("FOREST_QX", "qxl.forest_qx(lives, COVARIATES)", None),
    ):
        seconds, peak = alone(setup, job)
        also = ", with its tests and concordance" * (name == "COX")
        yield Figure(f"`{name}`, five covariates, a million lives{also}", seconds, "s", at_most=most)
        yield Figure("The same: peak memory of the process", peak, "GB", at_most=2)
