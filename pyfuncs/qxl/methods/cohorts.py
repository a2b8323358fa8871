"""The rates that each life will meet as it ages, taken from a life table."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxl.methods.survivors import Survival, closed_if_negligible, survivors
from qxl.model.arrays import Floats, Ints
from qxl.model.keys import group_codes
from qxl.model.life_table import LifeTable, scaled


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
        columns = (group, age, origin) if len(age) > 1 else ()
        which, member = group_codes(columns, len(age))
        group, age, origin = group[member], age[member], origin[member]
        later = np.arange(max(len(table.ages) - int(age.min()), 0) + 1)  # to one age past the table
        time = origin[:, None] + (0 * later if table.axis == "generation" else later)
        if table.axis == "year":
            time = time + age[:, None]
            if year == table.first_time:
                time[time[:, 0] == year - 1, 0] = year
        return Cohorts(table, group, age, time), which

    @property
    def ages(self) -> Ints:
        return self.age[:, None] + np.arange(self.time.shape[1])

    @cached_property
    def rates(self) -> Floats:
        """Closed here and not later, so that a shock cannot leave open a table that was as good as closed."""
        return closed_if_negligible(self.table.rates(self.group[:, None], self.ages, self.time))

    def survival(self, factor: float = 1.0) -> Survival:
        return Survival(survivors(self.rates if factor == 1 else scaled(self.rates, factor)))

    def first_gap(self, cohort: int) -> tuple[int, int, float]:
        """Where a cohort's rates stop: the age, the time, and the share still alive."""
        qx = self.rates[cohort]
        years = int(np.isnan(qx).argmax())
        time = self.time[cohort, years]
        return int(self.age[cohort]) + years, int(time), float(np.prod(1 - qx[:years]))
