"""Crude rates from deaths and exposure."""

import numpy as np

from qxl.methods.expected import qx_on
from qxl.methods.intervals import normal_quantiles, poisson_interval
from qxl.model.arrays import Floats, divide


def crude_rates(basis: str, deaths: Floats, exposure: Floats, levels: Floats) -> dict[str, Floats]:
    """`qx, se, lower, upper`. By amount, deaths and exposure are in units that vary like one death.

    On the force basis the interval is the exact Poisson one. On the others it is q ± z·sqrt(q(1 - q)/E),
    which has no width at a rate of 0: the Poisson bound serves there. A rate of 1 has no interval on those.
    """
    qx = qx_on(basis, deaths, exposure)
    lower, upper = (qx_on(basis, bound, exposure) for bound in poisson_interval(deaths, levels))
    if basis == "force":
        return {"qx": qx, "se": (1 - qx) * divide(np.sqrt(deaths), exposure), "lower": lower, "upper": upper}
    se = np.sqrt(divide(np.where(qx < 1, qx * (1 - qx), np.nan), exposure))
    spread = normal_quantiles(levels) * se
    upper = np.where(deaths == 0, upper, np.minimum(qx + spread, 1))
    return {"qx": qx, "se": se, "lower": np.maximum(qx - spread, 0), "upper": upper}
