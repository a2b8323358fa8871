"""Portfolios with covariates whose effects are known."""

import numpy as np
import pandas as pd

from tests.portfolios import tied_lives

SMOKING, PER_LOG_AMOUNT, EXTRA_FORCE = 0.6, -0.25, 0.015
SURV = "Surv(entry_age, exit_age, died)"


def with_covariates(size, seed):
    """Heavy ties, late entry and a gap; `score` goes with dying."""
    lives, random = tied_lives(size, seed), np.random.default_rng(seed + 1)
    return lives.assign(
        product=random.choice(["A", "B", "C"], size),
        amount=np.rint(random.lognormal(8, 0.7, size)),
        score=np.round(random.normal(0.4 * lives.died, 1), 2),
    )


TIED = with_covariates(1_200, 3)


def gompertz(age):
    """The force of a non-smoker with an amount of 3,000."""
    return 0.008 * np.exp(0.09 * (age - 60))


def simulated(size, seed, *, additive=False):
    """Smokers enter twelve years younger. By time since entry they seem to live longer, and they do not."""
    random = np.random.default_rng(seed)
    smoker = random.random(size) < 0.4
    amount = np.rint(3000 * random.lognormal(0, 0.7, size))
    entry = random.uniform(62, 85, size) - 12 * smoker
    ratio = 1 if additive else np.exp(SMOKING * smoker + PER_LOG_AMOUNT * np.log(amount / 3000))
    death = entry + np.log1p(0.09 * random.exponential(size=size) / (gompertz(entry) * ratio)) / 0.09
    if additive:
        death = np.where(smoker, np.minimum(death, entry + random.exponential(1 / EXTRA_FORCE, size)), death)
    stop = entry + random.uniform(1, 12, size)
    return pd.DataFrame(
        {
            "entry_age": entry,
            "exit_age": np.minimum(death, stop),
            "died": (death <= stop) * 1,
            "smoker": np.where(smoker, "yes", "no"),
            "amount": amount,
            "noise": random.choice(["a", "b", "c"], size),
        }
    )


PROPORTIONAL, ADDITIVE = simulated(40_000, 1), simulated(40_000, 2, additive=True)

# Two risk sets. At 61: two men and two women, and a man dies. At 62: a man and three women, and a woman dies.
TINY = pd.DataFrame(
    [(60, 61, 1, "M"), (60, 63, 0, "M"), (60, 62, 1, "F"), (60, 63, 0, "F"), (61, 63, 0, "F")],
    columns=["entry_age", "exit_age", "died", "sex"],
)


def values_of(fit):
    return fit.set_index("statistic")["value"]


def forces(rates):
    return -np.log1p(-rates["qx"].to_numpy())
