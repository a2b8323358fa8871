"""Cochran's rule: where the deaths are enough for the tests and intervals that assume many."""

import numpy as np

from qxl.model.arrays import Floats

ENOUGH = 5
TAPER = 5  # ages over which a table passes from one source of rates to another


def widest_run(deaths: Floats) -> slice:
    """The widest run with a death at every age, and five or more at 80% of them; on a tie, most deaths."""
    some, enough, total = (np.r_[0, np.cumsum(x)] for x in (deaths >= 1, deaths >= ENOUGH, deaths))
    start, stop = np.triu_indices(len(deaths) + 1, 1)
    width = stop - start
    meets = (some[stop] - some[start] == width) & (5 * (enough[stop] - enough[start]) >= 4 * width)
    if not meets.any():
        return slice(0, 0)
    best = np.lexsort((-start, total[stop] - total[start], width, meets))[-1]
    return slice(int(start[best]), int(stop[best]))


def tapered_share(ages: int, run: slice) -> Floats:
    """1 inside the run and 0 outside it, passing from one to the other over its first and last ages."""
    place = np.arange(ages)
    return np.clip(np.minimum(place - run.start + 1, run.stop - place) / TAPER, 0, 1)
