"""How rates change from a base year: a factor for each year (rows) and age (columns)."""

import numpy as np

from qxl.model.arrays import Bools, Floats


def compound(improvement: Floats) -> Floats:
    """q(x,t) = q(x,t-1)·(1 - i(x,t)). The first row is the base year, whose improvement is already in."""
    return np.vstack([np.ones_like(improvement[:1]), np.cumprod(1 - improvement[1:], axis=0)])


def borrowed_drift(reference: Floats) -> tuple[Floats, Bools]:
    """ref(x,t) / ref(x,base), and the places where the reference could not give it so.

    An age that the reference reaches only after the base year drifts from the first year that has it. Past
    the reference's last rate below 1, the drift is that of the oldest age which has one in that year.
    """
    usable = (reference > 0) & (reference < 1)
    first = usable.argmax(axis=0)
    ages = np.arange(reference.shape[1])
    factor = np.where(usable, reference, np.nan) / np.where(
        usable.any(axis=0), reference[first, ages], np.nan
    )
    oldest = np.maximum.accumulate(np.where(usable, ages, 0), axis=1)
    stand_in = ~usable & usable.any(axis=1, keepdims=True) & np.logical_or.accumulate(usable, axis=1)
    factor = np.where(stand_in, np.take_along_axis(factor, oldest, axis=1), factor)
    return factor, stand_in | (usable & (first > 0))
