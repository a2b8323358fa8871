"""`KM_QX` on a million lives in memory, against R's `survfit`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, alone, timed, timed_in_r
from qxl.reports.sample import TRUTH


def lives_by_age(size: int) -> pd.DataFrame:
    """Delayed entry, with ages to the day."""
    random = np.random.default_rng(1)
    entry = np.rint(random.uniform(50, 90, size) * 365.25)
    death = np.ceil(TRUTH["M"].age_at_death(entry / 365.25, random) * 365.25)
    stop = entry + random.integers(1, 3653, size)
    return pd.DataFrame(
        {
            "entry_age": entry / 365.25,
            "exit_age": np.minimum(death, stop) / 365.25,
            "died": (death <= stop) * 1,
        }
    )


def _against_statsmodels(lives: pd.DataFrame, ours: float, rates: pd.DataFrame) -> Figure:
    from statsmodels.duration.survfunc import SurvfuncRight

    entry = lives.entry_age + 1e-6  # it counts a life as at risk at the instant of its entry
    theirs, curve = timed(lambda: SurvfuncRight(lives.exit_age, lives.died, entry))
    survival = curve.surv_prob[np.searchsorted(curve.surv_times, np.arange(51, 100), "right") - 1]
    np.testing.assert_allclose(np.cumprod(1 - rates.qx[:49]), survival, rtol=1e-9)
    return Figure(
        "The same, against `statsmodels`", theirs / ours, "×", detail=f"{ours:.3f} s against {theirs:.2f} s"
    )


def figures() -> Iterator[Figure]:
    lives = lives_by_age(1_000_000)
    ours, rates = timed(lambda: qxl.km_qx(lives), 5)
    theirs, curve = timed_in_r(
        "library(survival)",
        "survfit(Surv(entry_age, exit_age, died) ~ 1, lives)",
        "data.frame(survival = summary(fit, times = 51:99)$surv)",
        repeats=2,
        lives=lives,
    )
    np.testing.assert_allclose(np.cumprod(1 - rates.qx[:49]), curve.survival, rtol=1e-9)
    yield Figure(
        "`KM_QX`, a million lives, against `survfit`",
        theirs / ours,
        "×",
        at_least=15,
        detail=f"{ours:.3f} s against {theirs:.2f} s",
    )
    yield _against_statsmodels(lives, ours, rates)
    _, peak = alone(
        "from benchmarks.bench_km_qx import lives_by_age; lives = lives_by_age(10**6)", "qxl.km_qx(lives)"
    )
    yield Figure("The same: peak memory of the process", peak, "GB", at_most=1)
