"""The pace of improvement that gives a generation an expert's life expectancy."""

from collections.abc import Callable

import numpy as np

from qxl.methods.survivors import survivors
from qxl.model.arrays import Floats
from qxl.model.errors import InputError


def generation_expectancy(qx: Floats, year: int, age: int) -> float:
    """Curtate, down the diagonal from that row and column of a closed grid of years by ages."""
    return float(survivors(np.diagonal(qx[year:, age:]))[1:].sum())


def pace_for(expectancy: Callable[[float], float], target: float, start: float, paces: Floats) -> float:
    """Of the paces that meet the target, that nearest to `start`. The expectancy need not be monotone."""
    from scipy.optimize import brentq

    found = np.array([expectancy(pace) for pace in paces])
    paces, found = paces[~np.isnan(found)], found[~np.isnan(found)]
    crossings = np.flatnonzero((found[:-1] - target) * (found[1:] - target) <= 0)
    if not len(crossings):
        raise InputError(
            f"No drift can reach a life expectancy of {target:g}: it can only go from {found.min():.2f} to "
            f"{found.max():.2f}. The target is the years still to live, not the age reached."
        )
    nearest = crossings[np.abs(paces[crossings] + paces[crossings + 1] - 2 * start).argmin()]
    return float(brentq(lambda pace: expectancy(pace) - target, *paces[nearest : nearest + 2], xtol=1e-14))


def around(centre: float, reach: float) -> Floats:
    """Paces to try: close together near the centre, and up to `reach` away on each side."""
    away = np.geomspace(reach / 1000, reach, 20)
    return centre + np.r_[-away[::-1], 0, away]
