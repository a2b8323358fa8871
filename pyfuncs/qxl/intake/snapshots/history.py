"""The lives that lists and exits show, and what does not agree between them, as tables."""

from typing import Any

import numpy as np
import pandas as pd

from qxl.intake.labels import read_labels
from qxl.intake.lives.ids import id_labels
from qxl.intake.snapshots.lists import Lists
from qxl.intake.snapshots.stories import Stories, in_parts
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, count, note
from qxl.model.keys import BLANK, Factor, group_codes


def _written(days: pd.Series) -> Any:
    """Dates as text, year first, which every host passes on unchanged."""
    codes, member = group_codes([days.to_numpy()], len(days))
    distinct = days.to_numpy()[member].astype("datetime64[D]")
    return pd.Series(np.datetime_as_string(distinct)).array.take(codes)


class History:
    def __init__(self, lists: Lists, exits: pd.DataFrame, to_date: int | None) -> None:
        self._lists, last_list = lists, int(lists.days[-1])
        self._end = last_list if to_date is None else to_date
        if self._end < last_list:
            raise InputError(
                f"to_date is before the last list, of {date_of(last_list)}. "
                "To study a shorter time, give to_date to the formula that takes these lives."
            )
        self._spells, self._conflicts, self._late_exits = [], [], 0
        for part in in_parts(lists.seen, exits):
            stories = Stories(*part, lists.days, self._end)
            self._spells.append(stories.spells())
            self._conflicts.append(stories.conflicts)
            self._late_exits += stories.late_exits

    def lives(self) -> pd.DataFrame:
        spells = pd.concat(self._spells, ignore_index=True)
        if spells.empty:
            raise InputError("Every life has died before its first list. See output=conflicts.")
        if self._late_exits:
            note(
                f"{count(self._late_exits, 'exit')} after {date_of(self._end)} not counted, since survivors "
                "are not followed further. If the exits are complete to a later day, give it as to_date."
            )
        rows = spells["place"].to_numpy()
        found = {
            "id": id_labels(self._lists.ids.take(rows)),
            **(
                {"sex": Factor(spells["sex"].to_numpy(), self._lists.sexes).labels()}
                if "sex" in spells
                else {}
            ),
            "birth_date": _written(spells["birth"]),
            "entry_date": _written(spells["day"]),
            "exit_date": _written(spells["last_day"]),
            "died": spells["died"].to_numpy(int),
            **({"amount": spells["amount"].to_numpy()} if "amount" in spells else {}),
        }
        for column in self._lists.others:
            labels = pd.Series(read_labels(column.take(rows)).labels())
            found.setdefault(column.name, labels.mask(labels == BLANK).to_numpy())
        kinds = self.conflicts()["conflict"].value_counts(sort=False)
        if len(kinds):
            counted = ", ".join(f"{kind} ({number:,})" for kind, number in kinds.items())
            note(f"The lists do not all agree: {counted}. output=conflicts lists them.")
        return pd.DataFrame(found, copy=False).infer_objects()

    def conflicts(self) -> pd.DataFrame:
        return pd.concat(map(self._of_kind, self._conflicts[0]), ignore_index=True).infer_objects()

    def _of_kind(self, conflict: str) -> pd.DataFrame:
        rows = pd.concat(part[conflict] for part in self._conflicts)
        if "place" in rows:
            places, source = rows["place"].to_numpy(), "snapshots"
            ids, numbers = id_labels(self._lists.ids.take(places)), self._lists.sheet.row_numbers[places]
        else:
            ids, numbers, source = rows["id"].to_numpy(), rows["row"].to_numpy(), "exits"
        found = {"id": ids, "conflict": conflict, "date": _written(rows["day"]), "source": source}
        return pd.DataFrame({**found, "row": numbers.astype(int)}).sort_values("row")
