"""Closing one run of rates, that of one group in one year, and what the user should know of it."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from pandas import DataFrame

from qxl.formulas.results import Labels, Remarks
from qxl.methods import closure
from qxl.methods.closure import COALE_KISKER_AGE, FEWEST_AGES, Extension
from qxl.methods.expected import match
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, count, listing
from qxl.model.experience import Experience
from qxl.model.keys import describe
from qxl.model.life_table import LifeTable, force, probability
from qxl.model.lives import OLDEST

_KANNISTO_LIMIT = 1 - math.exp(-1)  # the rate at which the force is 1


def with_ones(table: LifeTable) -> LifeTable:
    """With a rate of 1 at every age after the one at which it closes."""
    qx = np.pad(table.qx, [(0, 0), (0, 0), (0, OLDEST + 1 - len(table.ages))], constant_values=np.nan)
    return replace(table, qx=np.where(np.logical_or.accumulate(qx == 1, axis=2), 1.0, qx))


@dataclass(frozen=True)
class Closer:
    method: str
    table: LifeTable | None
    final_age: int
    fit_from: int | None
    blend: int
    mu_110: float | None
    sex: str | None
    remarks: Remarks = field(default_factory=Remarks)

    def close(self, labels: Labels, cells: DataFrame, join: int) -> tuple[int, Floats, dict[str, float]]:
        """The first age, the rates from there to the final age, and the parameters."""
        group, rated = describe(labels), cells["age"][cells["qx"].between(0, 1, inclusive="neither")]
        if "generation" in labels and len(rated) > 1 and rated.iloc[1] >= join:
            join = min(int(rated.iloc[:FEWEST_AGES].max()) + 1, self.final_age)
            self.remarks.add("late", f"The rates{group} begin too late for the join age, and join at {join}.")
        kept = cells[cells["age"] < join]
        age, qx, older = kept["age"].to_numpy(), kept["qx"].to_numpy(), np.arange(join, self.final_age + 1)
        followed = None if self.table is None else self._followed(self.table, labels, older)
        usable = (qx > 0) & (qx < (_KANNISTO_LIMIT if self.method == "kannisto" else 1))
        if followed is not None:
            usable &= (followed[age] > 0) & (followed[age] < 1)
        self._check(age, qx, int((usable & (age >= (self.fit_from or 0))).sum()), join, group)
        extension = self._extension(labels, age[usable], qx[usable], join, followed)
        extended = np.append(extension.rates(older[:-1]), 1)
        self._check_rise(qx[-1], extended, join, group)
        first, start = int(age[0]), int(age[~np.isnan(qx)][0])
        qx = closure.smooth_join(np.r_[qx, extended], join - first, self.blend)
        if followed is not None:
            younger = np.arange(np.flatnonzero(np.isnan(followed[:start])).max(initial=-1) + 1, start)
            if len(younger):
                qx = np.r_[extension.rates(younger), qx[start - first :]]
                first, qx = int(younger[0]), closure.smooth_join(qx, len(younger), self.blend)
        if len(holes := first + np.flatnonzero(np.isnan(qx))):
            self.remarks.add(
                "holes",
                f"The table still has no rate at age {listing(holes)}{group}. WH_SMOOTH fills such gaps.",
            )
        found = dict(extension.parameters)
        quality = {"r2": found.pop("r2")} if "r2" in found else {}
        return first, qx, found | {"join_age": join} | quality

    def _extension(
        self, labels: Labels, age: Ints, qx: Floats, join: int, followed: Floats | None
    ) -> Extension:
        if followed is not None:
            return closure.following(age, qx, followed, self.fit_from)
        if self.method == "freeze":
            return closure.freeze(qx)
        if self.method == "coale-kisker":
            if join >= COALE_KISKER_AGE:
                raise InputError(
                    f"coale-kisker aims at age {COALE_KISKER_AGE}, and must join before. Lower join_age."
                )
            target = self.mu_110 or (0.8 if labels.get("sex", self.sex) == "F" else 1.0)
            return closure.coale_kisker(age, qx, self.fit_from, target)
        if len(age) < FEWEST_AGES and self.fit_from is None:
            self.remarks.add("few", f"The extension rests on only {len(age)} ages{describe(labels)}.")
        if self.method == "kannisto":
            return closure.kannisto(age, qx, self.fit_from)
        return closure.denuit_goderniaux(age, qx, self.final_age, self.fit_from)

    def _followed(self, table: LifeTable, labels: Labels, older: Ints) -> Floats:
        """The reference's rates from age 0 to the final age."""
        labels = {"sex": self.sex, **labels} if self.sex else labels
        age = np.arange(self.final_age + 1)
        matched = match(Experience(tuple(labels), DataFrame({**labels, "age": age, "exposure": 1.0})), table)
        times = np.array(matched.times)
        group = np.broadcast_to(matched.group, times.shape)
        each = table.rates(group, age, times)
        earlier = (times < table.first_time) & (age >= older[0]) & (table.axis == "generation")
        if "year" in labels and earlier.any():  # a year's oldest ages were born before the table begins
            each = table.rates(group, age, np.where(earlier, table.first_time, times))
            if (earlier & (each < 1)).any():
                self.remarks.add(
                    "born",
                    f"The oldest ages{describe(labels)} follow generation {table.first_time}, the first in "
                    f"{table.name}.",
                )
        qx = np.where((each == 1).any(axis=0), 1.0, probability(force(each).mean(axis=0)))
        for lacking in older[:-1][np.isnan(qx[older[:-1]])][:1].tolist():
            time = matched.times[int(np.isnan(each[:, lacking]).argmax())][lacking]
            raise InputError(
                f"{table.lacks(labels, int(matched.group[0]), lacking, int(time))}. "
                "Follow a table that has every "
                "age up to its close, or lower final_age."
            )
        return qx

    def _check(self, age: Ints, qx: Floats, usable: int, join: int, group: str) -> None:
        """That the rates kept reach the join, and are enough to fit on."""
        if usable < (1 if self.method in ("freeze", "reference") else 2):
            start = "" if self.fit_from is None else f" from {self.fit_from} and"
            raise InputError(
                f"There {'is' if usable == 1 else 'are'} {count(usable, 'rate')} to fit on{start} below age "
                f"{join}{group}. Smooth the rates first, or change join_age."
            )
        if age[-1] < join - 1 or np.isnan(qx[-1]):
            raise InputError(
                f"The rates stop at age {age[~np.isnan(qx)][-1]}{group}, short of join_age {join}. "
                "Lower join_age."
            )
        if (qx == 1).any():
            self.remarks.add(
                "ended",
                f"The rate at age {age[qx == 1][0]}{group} is 1, so nobody reaches the extension. "
                "Smooth the rates "
                "first, or lower join_age.",
            )

    def _check_rise(self, last: float, extension: Floats, join: int, group: str) -> None:
        if extension[0] < last:
            self.remarks.add(
                "drop",
                f"qx drops at the join{group}, from {last:.4g} to {extension[0]:.4g} at age {join}. "
                "Try another "
                "join_age or fit_from.",
            )
        if self.method == "kannisto" and (np.diff(extension) < -1e-12).any():
            self.remarks.add(
                "fall", f"The extension{group} falls with age, as the rates fitted do. Try another fit_from."
            )
