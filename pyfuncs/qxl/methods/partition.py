"""The best way to cut a row of items into runs: Fisher's exact method, by dynamic programming."""

import numpy as np

from qxl.model.arrays import Floats


def best_partitions(measures: Floats, weights: Floats) -> tuple[list[list[int]], Floats]:
    """For 1, 2, ... runs: the first item of each run, and the share of the variance that the runs explain.

    Both arguments are [item, measure]. Each measure is standardised, and the runs have the least weighted
    variance within them.
    """
    weights = np.where(np.isnan(measures), 0, weights)
    weights = weights / np.maximum(weights.sum(axis=0), 1e-300)
    measures = np.nan_to_num(measures)
    centred = measures - (weights * measures).sum(axis=0)
    spread = np.sqrt((weights * centred**2).sum(axis=0))
    scores = centred / np.where(spread > 1e-12 * np.abs(measures).max(axis=0), spread, np.inf)
    size = len(scores)
    running = np.cumsum([np.vstack([0 * weights[:1], weights * scores**power]) for power in range(3)], axis=1)
    weight, total, squares = running[:, None] - running[:, :, None]  # of the run [first, stop)
    within = (squares - total**2 / np.where(weight > 0, weight, np.inf)).sum(axis=2)
    within[np.tril_indices(size + 1)] = np.inf
    least, firsts = within[0], [[0] for _ in range(size + 1)]
    partitions, left = [firsts[size]], [least[size]]
    for _ in range(1, size):
        costs = least[:, None] + within
        least = costs.min(axis=0)
        firsts = [[*firsts[last], last] for last in costs.argmin(axis=0).tolist()]
        partitions.append(firsts[size])
        left.append(least[size])
    return partitions, np.clip(1 - np.array(left) / left[0], 0, 1) if left[0] > 0 else np.zeros(size)


def elbow(explained: Floats) -> int:
    """The count at which the variance explained stands highest above the line from its first to its last."""
    if not explained.any():
        return 1
    return 2 + int(np.argmax((explained - np.linspace(0, explained[-1], len(explained)))[1:]))


def beyond_chance(explained: Floats, chi_square: float) -> int:
    """The best count when each cut, being searched for, must explain 3·log(items) of the chi-square."""
    cost = max(3 * np.log(len(explained)), 4.0)
    return 1 + int(np.argmax(chi_square * explained - cost * np.arange(len(explained))))
