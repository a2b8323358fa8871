"""The one risk-set routine: who is at risk, and who dies, at each age at which someone dies.

Ages become whole ticks, and each group has a stretch of ticks to itself, so that one sort serves all groups.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from qxl.methods.spans import Spans
from qxl.model.arrays import Bools, Floats, Ints, is_same_for_all, same_for_all
from qxl.model.blocks import blocks, blockwise, by_rows, order_of, totals_by
from qxl.model.lives import TIE

_PER_YEAR = 2.0**32
_TIE = round(TIE * _PER_YEAR)
_BUCKETS_PER_EDGE = 4
_SAMPLE = 1 << 12


@dataclass(frozen=True)
class RiskSets:
    """One item for each group and age at death, in that order."""

    group: Ints
    age: Floats
    deaths: Floats
    _dead: Ints  # the lives that die, in their own order
    _its_set: Ints  # of each of them
    _first: Ints  # the ticks of the first and the last of the tied deaths
    _last: Ints
    _entry: Floats  # of each life
    _exit: Floats
    _group: Ints
    _stretch: int  # the ticks from one group to the next; 0 for a single group

    @staticmethod
    def of(entry: Floats, exit_: Floats, died: Bools, group: Ints) -> "RiskSets":
        grouped = (group[:1] if is_same_for_all(group) else group).any()
        stretch = int((exit_.max() + 1) * _PER_YEAR) if grouped else 0
        dead = np.flatnonzero(died)
        ticks, place = _distinct(blockwise(lambda some: _ticks(exit_[some], group[some], stretch), dead))
        is_new = np.diff(ticks, prepend=-2 * _TIE) > _TIE
        starts, its_set = np.flatnonzero(is_new), (np.cumsum(is_new) - 1).take(place)
        member = np.empty(len(ticks), dtype=np.intp)
        member[place] = dead
        one, ends = member[starts], np.append(starts, len(ticks))[1:] - 1
        deaths = totals_by(its_set, None, len(starts))
        sets = group[one], exit_[one], deaths, dead, its_set, ticks[starts], ticks[ends]
        return RiskSets(*sets, entry, exit_, group, stretch)

    @staticmethod
    def at_every_change(entry: Floats, exit_: Floats) -> tuple[Floats, Spans]:
        """Each age at which a life enters or leaves, and who is at risk from the age before up to it."""
        ages = np.union1d(*(pd.unique(own) if _often_tied(own) else own for own in (entry, exit_)))
        nobody = same_for_all(0, len(ages))
        marks = RiskSets.of(ages, ages, np.ones(len(ages), dtype=bool), nobody)
        ranks = _Ranks(marks._first)
        first, stop = (
            blockwise(lambda age: ranks.of(_ticks(age, nobody, 0)).astype(np.int32), own)
            for own in (entry, exit_)
        )
        return marks.age, Spans(first, stop, len(marks.age))

    def __len__(self) -> int:
        return len(self.age)

    @cached_property
    def dead(self) -> Ints:
        """The lives that die, in the order of their risk sets."""
        return self._dead[order_of(self._its_set)]

    @cached_property
    def set_of_death(self) -> Ints:
        """The risk set of each of `dead`."""
        return np.repeat(np.arange(len(self)), self.deaths.astype(np.intp))

    def among_dead(self, values: Floats) -> Floats:
        """For each risk set, the sum of values given in the order of `dead`."""
        starts = (np.cumsum(self.deaths) - self.deaths).astype(np.intp)
        return np.add.reduceat(values, starts, dtype=float)

    def at_risk(self) -> Floats:
        """Those who entered before each age, less those who left before it."""
        first, stop = self._placings()
        changes = np.zeros(len(self) + 1)
        for rows in blocks(len(self._entry)):
            np.add.at(changes, first(rows), 1.0)
            np.subtract.at(changes, stop(rows), 1.0)
        return np.maximum(np.cumsum(changes[:-1]), self.deaths)

    def spans(self) -> Spans:
        """The risk sets that each life is in."""
        entering, leaving = self._placings()
        stop = by_rows(leaving, len(self._exit), np.int32)
        first = by_rows(lambda rows: np.minimum(entering(rows), stop[rows]), len(stop), np.int32)
        first[self._dead] = np.minimum(first[self._dead], self._its_set)  # however short the stay
        return Spans(first, stop, len(self))

    def _placings(self) -> list[Callable[[slice], Ints]]:
        """For some lives: the number of sets before their entry, and the number up to their exit."""

        def placing(ages: Floats, edges: Ints) -> Callable[[slice], Ints]:
            ranks = _Ranks(edges - _TIE)
            return lambda rows: ranks.of(_ticks(ages[rows], self._group[rows], self._stretch))

        return [placing(self._entry, self._last), placing(self._exit, self._first)]


def _often_tied(values: Floats | Ints) -> bool:
    """As ages to the day are. It only chooses the quicker of two ways to the same result."""
    return len(values) > 4 * _SAMPLE and len(pd.unique(values[:_SAMPLE])) < 0.98 * _SAMPLE


def _distinct(ticks: Ints) -> tuple[Ints, Ints]:
    """The different ticks in order, and the place of each tick among them."""
    if not _often_tied(ticks):
        return np.unique(ticks, return_inverse=True)
    codes, seen = pd.factorize(ticks)
    distinct, place = np.unique(seen, return_inverse=True)
    return distinct, place.take(codes)


def _ticks(age: Floats, group: Ints, stretch: int) -> Ints:
    ticks = (age * _PER_YEAR).astype(np.int64)
    if stretch:
        ticks += np.multiply(group, stretch, dtype=np.int64)
    return ticks


class _Ranks:
    """`np.searchsorted(edges, ticks, "right")`, several times faster: a table gives nearly the answer."""

    def __init__(self, edges: Ints) -> None:
        self._edges = np.append(edges, np.iinfo(np.int64).max)
        low, high = (int(edges[0]), int(edges[-1])) if len(edges) else (0, 0)
        self._shift = ((high - low) // (_BUCKETS_PER_EDGE * len(self._edges))).bit_length()
        self._low = low
        inside = np.bincount((edges - low) >> self._shift, minlength=1)
        self._before = np.append(0, np.cumsum(inside))
        self._crowded = inside.max() > 1

    def of(self, ticks: Ints) -> Ints:
        bucket = ticks - self._low
        bucket >>= self._shift
        rank = self._before.take(bucket, mode="clip")
        rank += self._edges.take(rank, mode="clip") <= ticks
        if self._crowded:
            short = np.flatnonzero(self._edges.take(rank, mode="clip") <= ticks)
            rank[short] += 1
            short = short[self._edges.take(rank[short], mode="clip") <= ticks[short]]
            rank[short] = np.searchsorted(self._edges, ticks[short], side="right")
        return rank
