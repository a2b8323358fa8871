"""The one risk-set routine: who is at risk, and who dies, at each age at which someone dies.

Ages become whole ticks with the group in their high bits, so that one sort serves all groups.
"""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.lives import TIE

_PER_YEAR = 2.0**32
_GROUP_SHIFT = 40
_TIE = round(TIE * _PER_YEAR)


@dataclass(frozen=True)
class RiskSets:
    """One item for each group and age at death, in that order."""

    group: Ints
    age: Floats
    deaths: Floats
    _first: Ints  # the ticks of the first and the last of the tied deaths
    _last: Ints
    _entry: Ints  # the ticks of each life
    _exit: Ints

    @staticmethod
    def of(entry: Floats, exit_: Floats, died: Bools, group: Ints) -> "RiskSets":
        offset = group.astype(np.int64) << _GROUP_SHIFT
        entries, exits = ((age * _PER_YEAR).astype(np.int64) + offset for age in (entry, exit_))
        dead = np.flatnonzero(died)
        dead = dead[np.argsort(exits[dead])]
        ticks = exits[dead]
        starts = np.flatnonzero(np.diff(ticks, prepend=-2 * _TIE) > _TIE)
        deaths = np.diff(starts, append=len(ticks))
        first = dead[starts]
        return RiskSets(
            group[first],
            exit_[first],
            deaths * 1.0,
            ticks[starts],
            ticks[starts + deaths - 1],
            entries,
            exits,
        )

    def at_risk(self) -> Floats:
        """Those who entered before each age, less those who left before it."""
        entered = np.searchsorted(np.sort(self._entry), self._last - _TIE)
        left = np.searchsorted(np.sort(self._exit), self._first - _TIE)
        return np.maximum(entered - left, self.deaths)

    def spans(self) -> tuple[Ints, Ints]:
        """Each life is in the risk sets from its first number to just before its second."""
        return (
            np.searchsorted(self._last - _TIE, self._entry, side="right"),
            np.searchsorted(self._first - _TIE, self._exit, side="right"),
        )
