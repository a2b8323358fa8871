"""The account of every row read: why each one that is not studied was left out."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qxl.intake.column import Column
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Bools, Ints
from qxl.model.errors import InputError, count, note, show


@dataclass(frozen=True)
class Fault:
    rows: Ints
    column: Column
    reason: str  # a kind of fault, as the waterfall names it
    phrase: str  # the same, to follow a cell's value in a message
    unusable: bool


class Ledger:
    def __init__(self, sheet: Sheet, roles: Mapping[str, Column], died: Bools, day_order: str) -> None:
        self.sheet = sheet
        self.roles = roles
        self.day_order = day_order
        self.kept = np.ones(len(sheet), dtype=bool)
        self.faults: list[Fault] = []
        self._counted = died.copy()  # the deaths of the rows kept, as read
        self._steps = [("rows read", len(sheet), int(np.count_nonzero(died)))]

    def step(self, name: str, rows_left: int, deaths_left: int) -> None:
        if self._steps[-1][0] == name:
            self._steps.pop()
        self._steps.append((name, rows_left, deaths_left))

    def leave_out(self, name: str, rows: Bools | Ints, deaths: Bools | Ints | None = None) -> None:
        """A step that takes out these rows, and the deaths of some rows that stay."""
        self.kept[rows] = False
        self._counted[rows] = False
        if deaths is not None:
            self._counted[deaths] = False
        self.step(name, int(np.count_nonzero(self.kept)), int(np.count_nonzero(self._counted)))

    def reject(
        self, rows: Bools | Ints, column: Column, reason: str, phrase: str, *, unusable: bool = True
    ) -> None:
        """Leave out these rows, and list them. A row is listed for its first fault alone."""
        found = np.flatnonzero(rows) if rows.dtype == bool else rows.astype(int)
        found = found[self.kept[found]]
        if len(found):
            self.faults.append(Fault(found, column, reason, phrase, unusable))
            self.leave_out(f"unusable: {reason}" if unusable else reason, found)

    def settle(self, invalid: str, *, listed: bool = True) -> None:
        """Stop at unusable rows, unless the user has said to go on without them."""
        faults = [fault for fault in self.faults if fault.unusable]
        if not faults:
            return
        rows = count(sum(len(fault.rows) for fault in faults), "row")
        first = min(faults, key=lambda fault: fault.rows[0])
        place = f"{self.sheet.place(first.rows[0], first.column)} {first.phrase}"
        of_covariates = any(fault.column not in self.roles.values() for fault in faults)
        lister = "CHECK_DATA, given the covariates," if of_covariates else "CHECK_DATA"
        if invalid != "drop":
            cure = f"{lister} lists them" if listed else "Correct them"
            raise InputError(f"{rows} cannot be used. {place}. {cure}; invalid=drop leaves them out.")
        note(f"{rows} left out as unusable. {place}." + f" {lister} lists them." * listed)

    def waterfall(self) -> pd.DataFrame:
        """`rows` and `deaths` are what each step takes out."""
        steps = pd.DataFrame(self._steps, columns=["step", "rows_left", "deaths_left"])
        for place, name in enumerate(("rows", "deaths"), 1):
            left = steps[f"{name}_left"].to_numpy()
            steps.insert(place, name, -np.diff(left, prepend=left[0]))
        return steps

    def listed(self) -> pd.DataFrame:
        parts = [
            pd.DataFrame(
                {
                    "row": self.sheet.row_numbers[fault.rows].astype(int),
                    "column": fault.column.name,
                    "value": fault.column.take(fault.rows).map(
                        lambda c: None if c is None else show(c), object
                    ),
                    "reason": fault.reason,
                }
            )
            for fault in self.faults
        ]
        if not parts:
            return pd.DataFrame(columns=["row", "column", "value", "reason"])
        return pd.concat(parts).sort_values("row", ignore_index=True)
