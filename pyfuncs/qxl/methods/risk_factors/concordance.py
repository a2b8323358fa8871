"""Harrell's concordance with delayed entry: each death against those who were at risk and outlived it."""

from collections.abc import Callable

import numpy as np

from qxl.methods.risk_sets import RiskSets
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.lives import Lives


def ranked_pairs(sets: RiskSets, risk: Floats) -> tuple[float, float]:
    """The pairs in which the life that dies has the higher risk, a tie counting half; and all the pairs."""
    spans, rank = sets.spans(), np.unique(risk, return_inverse=True)[1].astype(np.int32)
    stop = spans.stop.copy()
    stop[sets.dead] -= 1  # tied deaths are not compared
    agreeing = pairs = 0.0
    for sign, place in ((1, spans.first), (-1, stop)):
        reached = np.cumsum(np.bincount(place, minlength=len(sets)))[sets.set_of_death]
        lower, equal = _among_first(rank[np.argsort(place)], reached, rank[sets.dead])
        agreeing += sign * (lower + equal / 2)
        pairs += sign * int(reached.sum())
    return agreeing, pairs


def concordance_by_age(lives: Lives, group: Ints, risk_at: Callable[[int, Ints], Floats]) -> float:
    """For a risk that changes at each birthday: `risk_at(age, rows)`. Pairs are within a group."""
    found = np.zeros(2)
    for age in np.unique(np.ceil(lives.exit_age[lives.died]).astype(int) - 1).tolist():
        rows = np.flatnonzero((lives.entry_age < age + 1) & (lives.exit_age > age))
        exit_ = lives.exit_age[rows]
        sets = RiskSets.of(lives.entry_age[rows], exit_, lives.died[rows] & (exit_ <= age + 1), group[rows])
        found += ranked_pairs(sets, risk_at(age, rows))
    return float(divide(found[0], found[1]))


def _among_first(ranks: Ints, lengths: Ints, asked: Ints) -> tuple[int, int]:
    """Over all i: how many of `ranks[: lengths[i]]` are below `asked[i]`, and how many equal it.

    A wavelet matrix: sorting stably by one bit after another keeps in one run the ranks that match so far.
    """
    start, end, lower = np.zeros_like(lengths), lengths, 0
    for bit in reversed(range(int(ranks.max()).bit_length())):
        clear = (ranks >> bit) & 1 == 0
        zeros = np.append(0, np.cumsum(clear))
        is_set = (asked >> bit) & 1 == 1
        lower += int((zeros[end] - zeros[start]) @ is_set)
        start, end = (np.where(is_set, zeros[-1] + edge - zeros[edge], zeros[edge]) for edge in (start, end))
        ranks = np.concatenate([ranks.compress(clear), ranks.compress(~clear)])
    return lower, int((end - start).sum())
