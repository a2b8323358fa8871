"""Each life's story, from the lists that it is on and the exits under its id."""

from typing import Any

import numpy as np
import pandas as pd

from qxl.intake.labels import read_labels
from qxl.intake.lives.ids import id_labels
from qxl.intake.snapshots.lists import Lists
from qxl.model.arrays import Bools, Ints
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, note
from qxl.model.keys import BLANK


def _written(days: pd.Series) -> Any:
    """Dates as text, year first, which every host passes on unchanged."""
    codes, distinct = pd.factorize(days.to_numpy(int))
    return pd.Series(np.datetime_as_string(distinct.astype("datetime64[D]"))).array.take(codes)


def _keys(rows: pd.DataFrame) -> Ints:
    """A number for each person and day, in that order."""
    return (rows["person"].to_numpy(np.int64) << 32) + rows["day"].to_numpy(np.int64)


def _among(rows: pd.DataFrame, others: pd.DataFrame) -> Bools:
    return np.isin(rows["person"].to_numpy(int), others["person"].to_numpy(int), kind="table")


def _repeats(values: Ints) -> Bools:
    return np.r_[False, values[1:] == values[:-1]][: len(values)]


class History:
    """A spell is a life's run of lists up to an exit. Lives still in force are observed to `end`."""

    def __init__(self, lists: Lists, exits: pd.DataFrame, to_date: int | None) -> None:
        self._lists = lists
        self._conflicts: list[pd.DataFrame] = []
        self._last_list = int(lists.days[-1])
        self._end = self._last_list if to_date is None else to_date
        if self._end < self._last_list:
            raise InputError(
                f"to_date is before the last list, of {date_of(self._last_list)}. "
                "To study a shorter time, give to_date to the formula that takes these lives."
            )
        exits = exits.sort_values(["day", "died", "for_good"], ascending=[True, False, False])
        seen = self._one_row_a_list(lists.seen.take(np.argsort(_keys(lists.seen), kind="stable")))
        known = _among(exits, seen)
        self._flag_exits(exits[~known], "exit of an unknown id")
        self._seen = self._with_exits(self._until_death(seen, exits[known]), exits[known])

    def _flag(self, seen: pd.DataFrame, conflict: str) -> None:
        rows = seen["place"].to_numpy()
        ids, numbers = id_labels(self._lists.ids.take(rows)), self._lists.sheet.row_numbers[rows]
        self._add(conflict, ids, seen["day"], "snapshots", numbers)

    def _flag_exits(self, exits: pd.DataFrame, conflict: str) -> None:
        self._add(conflict, exits["id"].to_numpy(), exits["day"], "exits", exits["row"].to_numpy())

    def _add(self, conflict: str, ids: Any, days: pd.Series, source: str, rows: np.ndarray) -> None:
        found = {
            "id": ids,
            "conflict": conflict,
            "date": _written(days),
            "source": source,
            "row": rows.astype(int),
        }
        self._conflicts.append(pd.DataFrame(found).sort_values("row"))

    def _one_row_a_list(self, seen: pd.DataFrame) -> pd.DataFrame:
        """The latest birth date and sex stand, as corrections. Amounts on one list add up."""
        same_life = _repeats(seen["person"].to_numpy())
        starts = np.flatnonzero(~same_life)
        latest = np.repeat(np.r_[starts[1:], len(seen)] - 1, np.diff(starts, append=len(seen)))
        for name, conflict in (("birth", "changed birth date"), ("sex", "changed sex")):
            if name in seen and (changed := same_life & (seen[name] != seen[name].shift())).any():
                self._flag(seen[changed], conflict)
                seen[name] = seen[name].array.take(latest)
        again = _repeats(_keys(seen))
        if "amount" in seen and (several := again | np.roll(again, -1)).any():
            seen.loc[several, "amount"] = seen[several].groupby(["person", "day"])["amount"].transform("sum")
        return seen[~again]

    def _until_death(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        person, deaths = seen["person"].to_numpy(), exits[exits["for_good"]]
        death = np.full(person.max() + 1, np.inf)
        np.minimum.at(death, deaths["person"].to_numpy(), deaths["day"].to_numpy(float))
        late = seen["day"].to_numpy() > death[person]
        self._flag(seen[late].drop_duplicates("person"), "seen after death")
        return seen[~late]

    def _with_exits(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        """Each sighting with the exit that comes before the life is next seen, if any."""
        seen, following = seen.reset_index(drop=True), exits.take(np.argsort(_keys(exits), kind="stable"))
        person, place = seen["person"].to_numpy(), np.searchsorted(_keys(following), _keys(seen))
        own = np.append(following["person"], -1)[place] == person
        seen["exit"] = np.where(own, np.append(following["day"], 0)[place], np.nan)
        seen["died"] = np.append(following["died"], False)[place]
        again = seen["day"].shift(-1).where(np.roll(_repeats(person), -1))
        seen["exit"] = seen["exit"].where(~(seen["exit"] >= again))
        ends = seen["exit"].notna()
        next_list = pd.Series(
            np.r_[self._lists.days, np.inf][np.searchsorted(self._lists.days, seen["day"], "right")]
        )
        self._flag(seen[again.isna() & ~ends & (seen["day"] < self._last_list)], "vanished")
        self._flag(seen[seen["exit"].fillna(again) > next_list], "missing from the next list")
        self._flag(seen[ends & again.notna()], "seen again after an exit")
        used = exits.merge(
            seen.loc[ends, ["person", "exit"]], "left", left_on=["person", "day"], right_on=["person", "exit"]
        )
        unused = used["exit"].isna() & _among(used, seen)
        self._flag_exits(used[unused], "exit while not in force")
        return seen.assign(again=again)

    def lives(self) -> pd.DataFrame:
        seen = self._seen
        if seen.empty:
            raise InputError("Every life has died before its first list. See output=conflicts.")
        if late := int((seen["exit"] > self._end).sum()):
            note(
                f"{count(late, 'exit')} after {date_of(self._end)} not counted, since survivors are not "
                "followed "
                "further. If the exits are complete to a later day, give it as to_date."
            )
        stays_to = np.where(seen["day"] == self._last_list, self._end, seen["day"])
        last_day = seen["exit"].clip(upper=self._end).fillna(seen["again"] - 1).fillna(pd.Series(stays_to))
        goes_on = seen["again"].notna() & seen["exit"].isna()
        if "amount" in seen:
            goes_on &= seen["amount"] == seen["amount"].shift(-1)
        first, last = seen[~goes_on.shift(fill_value=False)], ~goes_on
        rows = first["place"].to_numpy()
        found = {
            "id": id_labels(self._lists.ids.take(rows)),
            **({"sex": first["sex"].array} if "sex" in seen else {}),
            "birth_date": _written(first["birth"]),
            "entry_date": _written(first["day"]),
            "exit_date": _written(last_day[last]),
            "died": ((seen["exit"] <= self._end) & seen["died"])[last].to_numpy(int),
            **({"amount": first["amount"].to_numpy()} if "amount" in seen else {}),
        }
        for column in self._lists.others:
            labels = pd.Series(read_labels(column.take(rows)).labels())
            found.setdefault(column.name, labels.mask(labels == BLANK).to_numpy())
        self._note_conflicts()
        return pd.DataFrame(found).infer_objects()

    def _note_conflicts(self) -> None:
        kinds = self.conflicts()["conflict"].value_counts(sort=False)
        if len(kinds):
            counted = ", ".join(f"{kind} ({number:,})" for kind, number in kinds.items())
            note(f"The lists do not all agree: {counted}. output=conflicts lists them.")

    def conflicts(self) -> pd.DataFrame:
        return pd.concat(self._conflicts, ignore_index=True).infer_objects()
