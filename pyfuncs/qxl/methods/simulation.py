"""Lives simulated from a known law of mortality."""

from dataclasses import dataclass

import numpy as np

from qxl.model import calendar
from qxl.model.arrays import Floats, Ints
from qxl.model.life_table import force, probability


@dataclass(frozen=True)
class Makeham:
    """mu(x) = a + b·c^x."""

    a: float
    b: float
    c: float

    def qx(self, age: Floats | Ints) -> Floats:
        return probability(self.a + self.b * self.c**age * (self.c - 1) / np.log(self.c))

    def age_at_death(self, age: Floats, random: np.random.Generator) -> Floats:
        """For lives now of these ages: the first of an accident at the force a, and of ageing at b·c^x."""
        accident, ageing = random.exponential(size=(2, len(age)))
        by_ageing = np.log(self.c**age + ageing * np.log(self.c) / self.b) / np.log(self.c)
        return np.minimum(age + accident / self.a, by_ageing)


def day_at_age(birth: Ints, age: Floats) -> Ints:
    """The day in the course of which each life is of that exact age."""
    years = age.astype(int)
    last, following = calendar.anniversary(birth, years), calendar.anniversary(birth, years + 1)
    return last + ((age - years) * (following - last)).astype(int)


def age_at_exit(qx: Floats, age: Floats, factor: Floats | float, random: np.random.Generator) -> Floats:
    """For lives now of these ages, under `factor` times the force of rates that run from age 0."""
    ages, added_up = np.arange(len(qx) + 1), np.r_[0, np.cumsum(force(qx))]
    reached = np.interp(age, ages, added_up) + random.exponential(size=len(age)) / factor
    return np.interp(reached, added_up, ages)
