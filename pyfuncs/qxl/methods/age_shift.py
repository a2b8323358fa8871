"""The whole shift of ages that best fits a table to an experience: q(x) = q_ref(x + shift)."""

from dataclasses import replace

import numpy as np

from qxl.methods.expected import Matched, rate_on
from qxl.methods.penalised import poisson_deviance
from qxl.model.arrays import Floats, Ints
from qxl.model.life_table import LifeTable

WIDEST = 30


def shifted(table: LifeTable, shift: int) -> LifeTable:
    """Within each year or generation, over the same ages. Past the first or last age, its rate is held."""
    known = ~np.isnan(table.qx)
    first = known.argmax(axis=2)[..., None]
    last = table.ages[-1] - known[..., ::-1].argmax(axis=2)[..., None]
    moved = np.take_along_axis(table.qx, np.clip(table.ages + shift, first, last), axis=2)
    return replace(table, qx=np.where(known & (table.qx < 1), moved, table.qx))


def best_shift(matched: Matched, rows: Ints, deaths: Floats, exposure: Floats, basis: str) -> int | None:
    """The shift with the least Poisson deviance on these rows of the cells; of equals, the smallest."""
    age = matched.cells["age"].to_numpy()[rows]
    deviances = {}
    for shift in sorted(range(-WIDEST, WIDEST + 1), key=abs):
        table = shifted(matched.table, shift)
        rates = np.array([table.rates(matched.group[rows], age, time[rows]) for time in matched.times])
        expected = exposure * rate_on(basis, rates).mean(axis=0)
        if not np.isnan(expected).any() and (expected[deaths > 0] > 0).all():
            deviances[shift] = poisson_deviance(deaths, expected)
    return min(deviances, key=deviances.__getitem__, default=None)
