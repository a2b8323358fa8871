"""The rates that each life will meet as it ages, taken from a life table."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.cash_flows import Survival
from qxl.model.arrays import Floats, Ints
from qxl.model.keys import group_codes
from qxl.model.life_table import LifeTable


@dataclass(frozen=True)
class Cohorts:
    """The distinct ways through a table. Lives of one group, whole age and generation share one."""

    table: LifeTable
    group: Ints
    age: Ints
    time: Ints  # [cohort, years from now], on the table's axis

    @staticmethod
    def of(
        table: LifeTable, group: Ints, age: Ints, origin: Ints, year: int | None = None
    ) -> tuple["Cohorts", Ints]:
        """The cohorts, and that of each life. `origin` is the generation, or a select table's policy year.

        A life valued in `year` may have begun its year of age in the year before. A table by year that
        starts in `year` serves for the rest of that year of age.
        """
        which, member = group_codes((x - x.min() for x in (group, age, origin)), len(age))
        group, age, origin = group[member], age[member], origin[member]
        later = np.arange(max(len(table.ages) - int(age.min()), 1))
        time = origin[:, None] + (0 * later if table.axis == "generation" else later)
        if table.axis == "year":
            time = time + age[:, None]
            if year == table.first_time:
                time[time[:, 0] == year - 1, 0] = year
        return Cohorts(table, group, age, time), which

    def rates(self) -> Floats:
        ages = self.age[:, None] + np.arange(self.time.shape[1])
        return self.table.rates(self.group[:, None], ages, self.time)

    def survival(self) -> Survival:
        return Survival.from_rates(self.rates())

    def first_gap(self, cohort: int) -> tuple[int, int, float]:
        """Where a cohort's rates stop: the age, the time, and the share still alive."""
        qx = np.r_[self.rates()[cohort], np.nan]
        years = int(np.isnan(qx).argmax())
        time = self.time[cohort, min(years, self.time.shape[1] - 1)]
        return int(self.age[cohort]) + years, int(time), float(np.prod(1 - qx[:years]))
