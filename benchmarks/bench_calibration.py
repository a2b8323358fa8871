"""Whether graduation keeps its promises on data simulated from a known truth. Nothing here is timed."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure
from qxl.methods.klugman import Groups
from qxl.methods.law_fitting import fit_law, fixed_law
from qxl.model.arrays import Floats
from qxl.model.life_table import force, probability
from qxl.reports.sample import TRUTH

AGES = np.arange(50, 96)
TRUE_QX = TRUTH["M"].qx(AGES)
TRUE_LAWS = {
    "makeham": {"a": 0.002, "b": 1e-5, "c": 1.11},
    "gompertz": {"b": 2e-5, "c": 1.1},
    "thatcher": {"alpha": 5e-6, "beta": 0.115, "gamma": 0.002},
    "kannisto": {"alpha": 1e-5, "beta": 0.11},
    "exponential": {"rate": 0.03},
    "weibull": {"shape": 8, "scale": 86},
    "gamma": {"shape": 45, "rate": 0.54},
    "lognormal": {"meanlog": 4.42, "sdlog": 0.15},
}


def exposure_for(deaths: float, mu: Floats) -> Floats:
    """Most of it around age 68, and in all enough to expect so many deaths."""
    shape = np.exp(-(((AGES - 68) / 14) ** 2))
    return shape * deaths / (shape @ mu)


def experiences(deaths: float, draws: int) -> Iterator[pd.DataFrame]:
    exposure = exposure_for(deaths, force(TRUE_QX))
    for drawn in np.random.default_rng(1).poisson(exposure * force(TRUE_QX), (draws, len(AGES))):
        yield pd.DataFrame({"age": AGES, "deaths": drawn, "exposure": exposure})


def portfolios(size: int, draws: int) -> Iterator[pd.DataFrame]:
    """Lives with late entry and amounts, each observed for up to ten years between 60 and 90."""
    random = np.random.default_rng(1)
    for _ in range(draws):
        entry = np.maximum(random.uniform(55, 88, size), 60)
        death, stop = (
            TRUTH["M"].age_at_death(entry, random),
            np.minimum(entry + random.uniform(1, 10, size), 90),
        )
        amount = random.lognormal(8, 0.8, size).round()
        yield pd.DataFrame(
            {
                "entry_age": entry,
                "exit_age": np.minimum(death, stop),
                "died": (death <= stop) * 1,
                "amount": amount,
            }
        )


def covers(rates: pd.DataFrame) -> Floats:
    truth = TRUTH["M"].qx(rates["age"].to_numpy())
    return ((rates["lower"] <= truth) & (truth <= rates["upper"])).to_numpy()


def band_covers(curve: pd.DataFrame) -> bool:
    law, age = TRUTH["M"], curve["age"].to_numpy()
    truth = np.exp(-law.a * (age - 60) - law.b * (law.c**age - law.c**60) / np.log(law.c))
    return bool(((curve["lower"] <= truth) & (truth <= curve["upper"])).all())


INTERVALS: dict[str, Callable[[pd.DataFrame], object]] = {
    "`KM_QX`": lambda lives: covers(qxl.km_qx(lives)).mean(),
    "`KM_QX`, Šidák, all ages at once": lambda lives: covers(qxl.km_qx(lives, simultaneous="sidak")).all(),
    "`KM_QX`, Nair, the whole curve": lambda lives: band_covers(
        qxl.km_qx(lives, output="curve", simultaneous="nair")
    ),
    "`CRUDE_QX`": lambda lives: covers(qxl.crude_qx(lives)).mean(),
    "`CRUDE_QX`, actuarial": lambda lives: covers(qxl.crude_qx(lives, basis="actuarial")).mean(),
    "`CRUDE_QX`, by amount": lambda lives: covers(qxl.crude_qx(lives, weight="amount")).mean(),
    "`CRUDE_QX`, Šidák": lambda lives: covers(qxl.crude_qx(lives, simultaneous="sidak")).all(),
    "`CRUDE_QX`, Nair": lambda lives: band_covers(qxl.crude_qx(lives, output="curve", simultaneous="nair")),
    "`WH_SMOOTH`": lambda lives: covers(qxl.wh_smooth(lives)).mean(),
    "`LAW_QX`": lambda lives: covers(qxl.law_qx(lives)).mean(),
    "`ACTUAL_EXPECTED`": lambda lives: _holds_one(lives, "count"),
    "`ACTUAL_EXPECTED`, by amount": lambda lives: _holds_one(lives, "amount"),
}


def _holds_one(lives: pd.DataFrame, weight: str) -> bool:
    found = qxl.actual_expected(lives, {"age": AGES, "qx": TRUE_QX}, weight=weight)
    return bool(found.lower[0] <= 1 <= found.upper[0])


def coverage(draws: int) -> pd.Series:
    rows = [{name: found(lives) for name, found in INTERVALS.items()} for lives in portfolios(10_000, draws)]
    return pd.DataFrame(rows, dtype=float).mean()


def rejections(deaths: float, draws: int, factor: Floats | float = 1.0) -> pd.Series:
    """How often each test of `VALIDATE` fails a table whose force is the true one times the factor."""
    stacked = pd.concat(experiences(deaths, draws), keys=range(draws), names=["draw"]).reset_index(level=0)
    found = qxl.validate(stacked, {"age": AGES, "qx": probability(factor * force(TRUE_QX))})
    tests = found[found.groupby("statistic")["p"].transform("count") > 0]
    return (tests["p"] < 0.05).groupby(tests["statistic"], sort=False).mean()


def recovery(law: str, deaths: float, draws: int) -> tuple[int, float, float]:
    """Failures to converge; the largest median error, in standard errors; how often rates are covered."""
    truth = fixed_law(law, TRUE_LAWS[law])
    exposure, qx = exposure_for(deaths, truth.force(AGES)), truth.qx(AGES)
    drawn = np.random.default_rng(1).poisson(exposure * truth.force(AGES), (draws, len(AGES)))
    fits = [fit_law(law, AGES, row.astype(float), exposure) for row in drawn]
    errors = [
        abs(np.median([fit.values[name] for fit in fits]) - value)
        / np.nanmedian([fit.se[name] for fit in fits])
        for name, value in TRUE_LAWS[law].items()
    ]
    bounds = np.array([fit.interval(AGES, 1.959964) for fit in fits])
    covered = (bounds[:, 0] <= qx) & (qx <= bounds[:, 1])
    return sum(not fit.converged for fit in fits), float(max(errors)), float(covered.mean())


def klugman_bias(by_amount: bool, draws: int) -> tuple[float, float]:
    """The mean of σ² over the true 0.04, as it is reported and before its floor: eight groups of lives."""
    random, sizes, found = np.random.default_rng(1), [100, 150, 200, 300, 400, 600, 900, 1400], []
    group = np.repeat(range(8), sizes)
    qx = random.uniform(0.02, 0.2, len(group))
    amount = random.lognormal(0, 0.6, len(group)) if by_amount else np.ones(len(group))
    sums = (amount * qx, amount**2 * qx, (amount * qx) ** 2)
    groups = Groups(*(np.bincount(group, column).astype(float) for column in sums))
    for _ in range(draws):
        died = random.random(len(group)) < random.gamma(25, 0.04, 8)[group] * qx
        found.append(groups.structure(np.bincount(group, amount * died).astype(float))[1].item() / 0.04)
    return float(np.maximum(found, 0).mean()), float(np.mean(found))


def errors(deaths: float, draws: int) -> dict[str, float]:
    """Each method's root mean square error in log q, weighted by deaths. No model here is the true one."""
    truth = qxl.life_table("TGH05", generation=1950).set_index("age")["qx"]
    mu = force(truth[AGES].to_numpy())
    exposure = exposure_for(deaths, mu)
    drawn = np.random.default_rng(1).poisson(exposure * mu, (draws, len(AGES)))
    data = pd.concat(
        pd.DataFrame({"draw": draw, "age": AGES, "deaths": row, "exposure": exposure})
        for draw, row in enumerate(drawn)
    )
    tables = {
        "smr": qxl.position_qx(data, "TH00-02"),
        "brass": qxl.position_qx(data, "TH00-02", "brass"),
        "makeham": qxl.law_qx(data),
        "wh": qxl.wh_smooth(data),
    }
    gaps = {
        name: np.log(table["qx"][table["age"].isin(AGES)].to_numpy().reshape(draws, -1) / probability(mu))
        for name, table in tables.items()
    }
    return {name: float(np.sqrt((gap**2 @ (exposure * mu)).mean() / deaths)) for name, gap in gaps.items()}


def figures() -> Iterator[Figure]:
    for name, share in coverage(400).items():
        yield Figure(f"{name}: 95% intervals cover", 100 * share, "%", at_least=92)
    tilt = np.exp(0.02 * (AGES - 76))
    true, small, high, tilted = (
        rejections(*case) for case in ((2000, 1000), (200, 1000), (2000, 300, 1.25), (2000, 300, tilt))
    )
    for name, share in true.items():
        detail = (
            f"at 200 deaths {small[name]:.1%}; 25% too high {high[name]:.0%}; too steep {tilted[name]:.0%}"
        )
        yield Figure(f"`VALIDATE`, {name}: rejects a true table", 100 * share, "%", at_most=7, detail=detail)
    for law in TRUE_LAWS:
        found = {deaths: recovery(law, deaths, 300) for deaths in (200, 20_000)}
        detail = "; ".join(
            f"{deaths:,} deaths: median off by {error:.2f} se, {covered:.1%} covered"
            for deaths, (_, error, covered) in found.items()
        )
        failures = sum(failed for failed, _, _ in found.values())
        yield Figure(f"`LAW_QX`, {law}: failures in 600 fits", failures, "", at_most=0.5, detail=detail)
    for by_amount in (False, True):
        floored, raw = klugman_bias(by_amount, 10_000)
        job = f"Klugman's σ² over the truth, by {'amount' if by_amount else 'count'}"
        yield Figure(job, floored, "×", at_least=0.9, at_most=1.1, detail=f"{raw:.3f} before its floor at 0")
    for deaths in (50, 200, 1000, 5000, 20_000):
        error = errors(deaths, 100)
        detail = ", ".join(f"{name} {value:.1%}" for name, value in error.items())
        yield Figure(
            f"The least error of a rate, at {deaths:,} deaths", 100 * min(error.values()), "%", detail=detail
        )
