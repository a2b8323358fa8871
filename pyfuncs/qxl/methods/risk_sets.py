"""The one risk-set routine: who is at risk, and who dies, at each age at which someone dies.

Ages become whole ticks, and each group has a stretch of ticks to itself, so that one sort serves all groups.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxl.methods.spans import Spans
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.blocks import blocks
from qxl.model.lives import TIE

_PER_YEAR = 2.0**32
_TIE = round(TIE * _PER_YEAR)
_BUCKETS_PER_EDGE = 4


@dataclass(frozen=True)
class RiskSets:
    """One item for each group and age at death, in that order."""

    group: Ints
    age: Floats
    deaths: Floats
    dead: Ints  # the lives that die, in the order of their risk sets
    _first: Ints  # the ticks of the first and the last of the tied deaths
    _last: Ints
    _entry: Floats  # of each life
    _exit: Floats
    _group: Ints
    _stretch: int  # the ticks from one group to the next; 0 for a single group

    @staticmethod
    def of(entry: Floats, exit_: Floats, died: Bools, group: Ints) -> "RiskSets":
        stretch = int((exit_.max() + 1) * _PER_YEAR) if group.any() else 0
        dead = np.flatnonzero(died)
        ticks = _ticks(exit_[dead], group[dead], stretch)
        order = np.argsort(ticks)
        dead, ticks = dead[order], ticks[order]
        starts = np.flatnonzero(np.diff(ticks, prepend=-2 * _TIE) > _TIE)
        deaths = np.diff(starts, append=len(ticks))
        one, first, last = dead[starts], ticks[starts], ticks[starts + deaths - 1]
        return RiskSets(group[one], exit_[one], deaths * 1.0, dead, first, last, entry, exit_, group, stretch)

    @staticmethod
    def at_every_change(entry: Floats, exit_: Floats) -> tuple[Floats, Spans]:
        """Each age at which a life enters or leaves, and who is at risk from the age before up to it."""
        ages = np.unique(np.concatenate([entry, exit_]))
        nobody = np.zeros(len(ages), dtype=np.intp)
        marks = RiskSets.of(ages, ages, np.ones(len(ages), dtype=bool), nobody)
        ranks = _Ranks(marks._first)
        first, stop = (ranks.of(_ticks(age, nobody, 0)) for age in (entry, exit_))
        return marks.age, Spans(first, stop, len(marks.age))

    def __len__(self) -> int:
        return len(self.age)

    @cached_property
    def set_of_death(self) -> Ints:
        """The risk set of each of `dead`."""
        return np.repeat(np.arange(len(self)), self.deaths.astype(np.intp))

    def among_dead(self, values: Floats) -> Floats:
        """For each risk set, the sum of values given in the order of `dead`."""
        return np.bincount(self.set_of_death, values, len(self)).astype(float, copy=False)

    def at_risk(self) -> Floats:
        """Those who entered before each age, less those who left before it."""
        entered, left = (
            np.cumsum(np.bincount(place, minlength=len(self) + 1)[:-1]) for place in self._places()
        )
        return np.maximum(entered - left, self.deaths)

    def spans(self) -> Spans:
        """The risk sets that each life is in."""
        first, stop = self._places()
        first[self.dead] = np.minimum(first[self.dead], self.set_of_death)  # however short the stay
        return Spans(np.minimum(first, stop, out=first), stop, len(self))

    def _places(self) -> Iterator[Ints]:
        for ages, edges in ((self._entry, self._last), (self._exit, self._first)):
            ranks, places = _Ranks(edges - _TIE), np.empty(len(ages), dtype=np.intp)
            for rows in blocks(len(ages)):
                places[rows] = ranks.of(_ticks(ages[rows], self._group[rows], self._stretch))
            yield places


def _ticks(age: Floats, group: Ints, stretch: int) -> Ints:
    ticks = (age * _PER_YEAR).astype(np.int64)
    if stretch:
        ticks += group.astype(np.int64) * stretch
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
            rank[short] = np.searchsorted(self._edges, ticks[short], side="right")
        return rank
