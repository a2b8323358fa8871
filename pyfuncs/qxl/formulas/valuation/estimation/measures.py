"""Rates and reserves in each draw, and how they spread."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from pandas import DataFrame

from qxl.formulas.valuation.estimation.tables import DrawnTables
from qxl.formulas.valuation.valuing import Valuation
from qxl.methods.revaluation import Drawn, total_values
from qxl.model.arrays import Bools, Floats, Ints, divide
from qxl.model.keys import labels_at

SOLVENCY_LEVEL = 0.995
_CELLS = 1 << 20  # rates worked out at a time
_KEPT = 1 << 25  # survivors kept for the next contracts


def rates_drawn(tables: DrawnTables, wanted: Bools) -> Iterator[tuple[DataFrame, Floats]]:
    """Some of the places wanted in the table, with their keys and `qx`; and a row of draws for each."""
    table, step = tables.table, _CELLS // len(tables.draws) + 1
    for group in range(len(table.groups)):
        times, ages = np.nonzero(wanted[group])
        for first in range(0, len(ages), step):
            time, age = table.first_time + times[first : first + step], ages[first : first + step]
            places = labels_at(table.groups, group) | ({table.axis: time} if table.axis else {})
            qx = table.rates(np.array(group), age, time)
            yield DataFrame(places | {"age": age, "qx": qx}), tables.rates(group, age, time)


def reserves_drawn(tables: DrawnTables, valuation: Valuation, chosen: Bools) -> Floats:
    """The total reserve of these policies in each draw; NaN where a fit that it needs has failed."""
    drawn = _survivors(tables, valuation)
    benefits, premiums = (
        total_values(*leg, valuation.survival, valuation.spot, drawn) for leg in valuation.legs(chosen)
    )
    return np.zeros(len(tables.draws)) + benefits - premiums


def _survivors(tables: DrawnTables, valuation: Valuation) -> Drawn:
    cohorts, draws = valuation.cohorts, len(tables.draws)
    width = valuation.survival.alive.shape[1]

    def drawn(curve: int) -> Floats:
        fitted = cohorts.rates[curve]
        years = int(np.argmin(fitted < 1))
        age: Ints = cohorts.age[curve] + np.arange(years)
        alive = np.empty((width, draws))
        alive[0], alive[years + 1 :] = 1, 0.0 if fitted[years] == 1 else np.nan
        for year, qx in enumerate(tables.rates(int(cohorts.group[curve]), age, cohorts.time[curve, :years])):
            np.multiply(alive[year], 1 - qx, out=alive[year + 1])
        return alive

    return lru_cache(int(_KEPT // (width * draws)) + 2)(drawn)


def spread(fitted: Floats, draws: Floats, level: float) -> dict[str, Floats]:
    """For each figure and its row of draws. A draw that has failed has failed for all the rows."""
    failed = np.isnan(draws).any(axis=0)
    draws = np.sort(draws[:, ~failed] if failed.any() else draws, axis=1)
    shares = [(1 - level) / 2, (1 + level) / 2, 1 - SOLVENCY_LEVEL, SOLVENCY_LEVEL]
    below, part = np.divmod(np.array(shares) * (draws.shape[1] - 1), 1)
    low, high = (draws[:, np.minimum(below.astype(int) + step, draws.shape[1] - 1)] for step in (0, 1))
    gap = np.sqrt(((draws - fitted[:, None]) ** 2).mean(axis=1))
    return {
        "mean": draws.mean(axis=1),
        **dict(zip(("lower", "upper", "p005", "p995"), (low + part * (high - low)).T, strict=True)),
        "coefficient": divide(gap, np.abs(fitted)),
        "failed": np.full(len(fitted), float(failed.sum())),
    }


def capital(best: float, quantile: float, duration: float, cost: float) -> float:
    """(V - L) / (1 + α(D - (D - 1)·V/L)). Missing where L or the denominator is not positive."""
    denominator = 1 + cost * (duration - (duration - 1) * quantile / best) if best > 0 else 0
    return (quantile - best) / denominator if denominator > 0 else np.nan
