"""`TABLE_QX` and `LIFE_EXPECTANCY`: one figure from a table, or a range of them."""

from typing import Annotated

import numpy as np

from qxl.formulas.declaration import Argument
from qxl.formulas.registry import formula
from qxl.formulas.valuation.one_life import Age, Term, ValuationTable, Who, Year, over_ranges, valued
from qxl.formulas.valuation.terms import YEARS_LIVED
from qxl.formulas.valuation.valuing import Valuation
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, note
from qxl.model.lives import snap


@formula
def table_qx(table: ValuationTable, age: Age, year: Year = None, *, person: Who) -> float | Floats:
    """A table's rate at an age: the probability of dying before the next birthday.

    A prospective table needs `year` or `generation`, and a select table takes `duration`. Ranges give a
    range. An age that the table lacks is an error.
    """
    table = table.one_band()

    def rates(given: dict[str, Floats]) -> Floats:
        insured, exact = person.insured(table, given), snap(given["age"])
        if (exact % 1).any():
            note("A rate is for a whole year of age, so it is that of the completed age.")
        labels, ages = insured.labels[0], exact.astype(int)
        group = -1 if (found := table.match(labels)) is None else found
        time = insured.origin + ages * (table.axis == "year")
        qx = table.rates(np.array(group), ages, time)
        if np.isnan(qx).any():
            first = int(np.isnan(qx).argmax())
            lacks = table.lacks(labels, group, int(ages[first]), int(time[first]))
            raise InputError(f"{lacks}. LIFE_TABLE shows what it has.")
        return qx

    return over_ranges(rates, age=age, year=year)


@formula
def life_expectancy(
    table: ValuationTable,
    age: Age,
    year: Year = None,
    term: Term = None,
    *,
    complete: Annotated[bool, Argument("Count the part of a year lived in the year of death.")] = False,
    person: Who,
) -> float | Floats:
    """The whole years that a life can expect to live, within `term` if given; `complete` adds the part year.

    On a prospective table it follows the life's generation, from `year` or `generation`. For the expectancy
    of one calendar year, give LIFE_TABLE(table, year) as the table. Ranges give a range.
    """

    def expectancy(valuation: Valuation) -> Floats:
        c = valuation.contracts
        return valuation.survival.years_lived(c.curve, c.part, c.stop) if complete else valuation.values(c)

    return valued(
        expectancy, table.one_band(), person, YEARS_LIVED, np.array(0.0), age=age, year=year, term=term
    )
