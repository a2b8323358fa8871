"""Deaths drawn again, as another sample of the same size might have shown them."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats, Ints, divide
from qxl.model.keys import group_codes
from qxl.model.lives import Rows


@dataclass(frozen=True)
class Cells(Rows):
    """An experience, in cells that each have one rate in the reference table."""

    group: Ints  # each group has its own fit
    age: Ints
    exposure: Floats
    deaths: Floats
    reference: Floats


def draw_deaths(cells: Cells, fitted: Floats, way: str, draws: int, random: np.random.Generator) -> Floats:
    """A row for each draw, and a column for each cell. `fitted` holds the deaths that the fit expects.

    `poisson` and `binomial` draw each cell around its own deaths. The other two would often go below zero in
    small cells, so they draw the deaths of each group and age, and share them among its cells.
    """
    if way in ("poisson", "binomial"):
        some = cells.deaths > 0
        deaths, drawn = cells.deaths[some], np.zeros((draws, len(some)))
        lives = np.maximum(np.rint(cells.exposure[some] + deaths / 2), np.ceil(deaths)).astype(np.int64)
        size = draws, len(deaths)
        drawn[:, some] = (
            random.poisson(deaths, size) if way == "poisson" else random.binomial(lives, deaths / lives, size)
        )
        return drawn
    age, member = group_codes([cells.group, cells.age], len(cells.age))
    deaths, exposure, expected = (
        np.bincount(age, x).astype(float) for x in (cells.deaths, cells.exposure, fitted)
    )
    if way == "normal":
        variance = deaths * np.maximum(1 - deaths / (exposure + deaths / 2), 0)
        drawn, shares = (
            deaths + np.sqrt(variance) * random.standard_normal((draws, len(deaths))),
            cells.deaths,
        )
    else:
        drawn, shares = np.tile(expected, (draws, 1)), fitted
        for group in np.unique(cells.group):
            own = np.flatnonzero((cells.group[member] == group) & (expected > 0))
            pearson = (deaths[own] - expected[own]) / np.sqrt(expected[own])
            drawn[:, own] += np.sqrt(expected[own]) * random.choice(
                pearson - pearson.mean(), (draws, len(own))
            )
    return np.maximum(drawn, 0)[:, age] * np.nan_to_num(
        divide(shares, np.bincount(age, shares).astype(float)[age])
    )
