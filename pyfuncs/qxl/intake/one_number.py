"""A number or a range of them, read quickly when it is one cell: a sheet may hold thousands of formulas."""

import math

import numpy as np

from qxl.intake import values
from qxl.intake.sources import single
from qxl.model.arrays import Floats


def quick_array(value: object) -> Floats:
    """As `values.array`."""
    is_range = type(value) is list and len(value) == 1 and type(value[0]) is list and len(value[0]) == 1
    if type(cell := single(value) if is_range else value) is float and math.isfinite(cell):
        return np.array(cell)
    is_digits = isinstance(cell, str) and len(cell) < 16 and cell.isascii() and cell.isdigit()
    return np.array(float(str(cell))) if is_digits else values.array(value)
