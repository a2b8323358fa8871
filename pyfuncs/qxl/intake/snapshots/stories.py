"""Each life's story, from the lists that it is on and the exits under its id."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from qxl.model.arrays import Bools, Ints
from qxl.model.blocks import rows_by_code

_AT_ONCE = 1 << 17  # rows of the lists


def in_parts(seen: pd.DataFrame, exits: pd.DataFrame) -> Iterator[tuple[pd.DataFrame, pd.DataFrame]]:
    """Some lives at a time, each with all its rows, in the order of person and day."""
    person = seen["person"].to_numpy()
    persons = max(min(_AT_ONCE, len(seen)) * (int(person.max()) + 1) // len(seen), 1)  # in each part
    by_first = {at * persons: rows for at, rows in enumerate(rows_by_code(person // persons)) if len(rows)}
    exits = exits.sort_values(["person", "day", "died", "for_good"], ascending=[True, True, False, False])
    cuts = pairwise([0, *np.searchsorted(exits["person"], list(by_first)[1:]), len(exits)])
    for rows, (first, last) in zip(by_first.values(), cuts, strict=True):
        part = seen.take(rows)
        yield part.take(np.argsort(_keys(part), kind="stable")), exits.iloc[first:last]


def _keys(rows: pd.DataFrame) -> Ints:
    """A number for each person and day, in that order."""
    return (rows["person"].to_numpy(np.int64) << 32) + rows["day"].to_numpy(np.int64)


def _repeats(values: Ints) -> Bools:
    return np.r_[False, values[1:] == values[:-1]][: len(values)]


class Stories:
    """`days` are those of the lists. Lives still in force are observed to `end`."""

    def __init__(self, seen: pd.DataFrame, exits: pd.DataFrame, days: Ints, end: int) -> None:
        self._days, self._end = days, end
        self.conflicts: dict[str, pd.DataFrame] = {}  # of each kind, the rows of the lists or of the exits
        seen = self._one_row_a_list(seen)
        known = exits["person"].isin(seen["person"])
        self.conflicts["exit of an unknown id"] = exits[~known]
        self._seen = self._with_exits(self._until_death(seen, exits[known]), exits[known])
        self.late_exits = int((self._seen["exit"] > end).sum())

    def _one_row_a_list(self, seen: pd.DataFrame) -> pd.DataFrame:
        """The latest birth date and sex stand, as corrections. Amounts on one list add up."""
        same_life = _repeats(seen["person"].to_numpy())
        for name, conflict in (("birth", "changed birth date"), ("sex", "changed sex")):
            if name in seen:
                self.conflicts[conflict] = seen[same_life & (seen[name] != seen[name].shift())]
                if len(self.conflicts[conflict]):
                    seen[name] = seen.groupby("person")[name].transform("last")
        again = _repeats(_keys(seen))
        if "amount" in seen and again.any():
            seen["amount"] = seen.groupby(["person", "day"])["amount"].transform("sum")
        return seen[~again]

    def _until_death(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        death = exits[exits["for_good"]].groupby("person")["day"].min()
        late = seen["day"] > seen["person"].map(death)
        self.conflicts["seen after death"] = seen[late].drop_duplicates("person")
        return seen[~late].reset_index(drop=True)

    def _with_exits(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        """Each sighting with the exit that comes before the life is next seen, if any."""
        person, place = seen["person"].to_numpy(), np.searchsorted(_keys(exits), _keys(seen))
        own = np.append(exits["person"], -1)[place] == person
        exit_ = pd.Series(np.where(own, np.append(exits["day"], 0)[place], np.nan))
        again = seen["day"].shift(-1).where(np.roll(_repeats(person), -1))
        exit_ = exit_.where(~(exit_ >= again))
        ends, next_list = exit_.notna(), np.searchsorted(self._days, seen["day"], "right")
        used = np.isin(_keys(exits), _keys(exits)[place[ends]])
        self.conflicts |= {
            "vanished": seen[again.isna() & ~ends & (seen["day"] < self._days[-1])],
            "missing from the next list": seen[exit_.fillna(again) > np.r_[self._days, np.inf][next_list]],
            "seen again after an exit": seen[ends & again.notna()],
            "exit while not in force": exits[~used & exits["person"].isin(person)],
        }
        return seen.assign(exit=exit_, died=np.append(exits["died"], False)[place], again=again)

    def spells(self) -> pd.DataFrame:
        """Runs of lists up to an exit or a new amount: each one's first row, `last_day` and `died`."""
        seen = self._seen
        stays_to = np.where(seen["day"] == self._days[-1], self._end, seen["day"])
        last_day = seen["exit"].clip(upper=self._end).fillna(seen["again"] - 1).fillna(pd.Series(stays_to))
        goes_on = seen["again"].notna() & seen["exit"].isna()
        if "amount" in seen:
            goes_on &= seen["amount"] == seen["amount"].shift(-1)
        died = (seen["exit"] <= self._end) & seen["died"]
        first = seen.drop(columns=["person", "exit", "again"])[~goes_on.shift(fill_value=False)]
        return first.assign(last_day=last_day[~goes_on].to_numpy(np.int32), died=died[~goes_on].to_numpy())
