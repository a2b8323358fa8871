"""Policies in force on one day, ready to be valued."""

from dataclasses import dataclass

from qxl.model.arrays import Floats, Ints
from qxl.model.lives import Holders


@dataclass(frozen=True)
class Policies(Holders):
    age: Floats  # exact, at the end of the valuation day
    elapsed: Floats | None  # years since entry, where the data says
    row_number: Ints  # as the user sees it
    year: int  # of the valuation day
