"""Each life's story, from the lists that it is on and the exits under its id."""

import numpy as np
import pandas as pd

from qxl.intake.labels import label_of, read_labels
from qxl.intake.snapshots.lists import Lists
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, note
from qxl.model.keys import BLANK


def _written(days: pd.Series) -> np.ndarray:
    """Dates as text, year first, which every host passes on unchanged."""
    return np.datetime_as_string(days.to_numpy(int).astype("datetime64[D]"))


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
        seen = self._one_row_a_list(lists.seen.sort_values(["person", "day", "place"]))
        known = exits["person"].isin(seen["person"])
        self._flag_exits(exits[~known], "exit of an unknown id")
        self._seen = self._with_exits(self._until_death(seen, exits[known]), exits[known])

    def _flag(self, seen: pd.DataFrame, conflict: str) -> None:
        rows = seen["place"].to_numpy()
        ids, numbers = self._lists.ids.take(rows).map(label_of, object), self._lists.sheet.row_numbers[rows]
        self._add(conflict, ids, seen["day"], "snapshots", numbers)

    def _flag_exits(self, exits: pd.DataFrame, conflict: str) -> None:
        self._add(conflict, exits["id"].to_numpy(), exits["day"], "exits", exits["row"].to_numpy())

    def _add(self, conflict: str, ids: np.ndarray, days: pd.Series, source: str, rows: np.ndarray) -> None:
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
        same_life = seen["person"].duplicated()
        for name, conflict in (("birth", "changed birth date"), ("sex", "changed sex")):
            if name in seen:
                self._flag(seen[same_life & (seen[name] != seen[name].shift())], conflict)
                seen[name] = seen.groupby("person")[name].transform("last")
        if "amount" in seen:
            seen["amount"] = seen.groupby(["person", "day"])["amount"].transform("sum")
        return seen.drop_duplicates(["person", "day"])

    def _until_death(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        death = exits[exits["for_good"]].groupby("person")["day"].min()
        late = seen["day"] > seen["person"].map(death)
        self._flag(seen[late].drop_duplicates("person"), "seen after death")
        return seen[~late]

    def _with_exits(self, seen: pd.DataFrame, exits: pd.DataFrame) -> pd.DataFrame:
        """Each sighting with the exit that comes before the life is next seen, if any."""
        following = exits.assign(exit=exits["day"])[["person", "day", "exit", "died", "row"]]
        seen = pd.merge_asof(seen.sort_values("day"), following, on="day", by="person", direction="forward")
        seen = seen.sort_values(["person", "day"], ignore_index=True)
        again = seen.groupby("person")["day"].shift(-1)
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
        unused = used["exit"].isna() & used["person"].isin(seen["person"])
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
            "id": self._lists.ids.take(rows).map(label_of, object),
            **({"sex": first["sex"].to_numpy()} if "sex" in seen else {}),
            "birth_date": _written(first["birth"]),
            "entry_date": _written(first["day"]),
            "exit_date": _written(last_day[last]),
            "died": ((seen["exit"] <= self._end) & seen["died"].eq(True))[last].to_numpy(int),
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
