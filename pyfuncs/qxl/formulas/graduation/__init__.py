"""Graduation: from crude rates to a table."""

from qxl.formulas.graduation.closing import close_qx
from qxl.formulas.graduation.parametric import law_qx
from qxl.formulas.graduation.positioning import position_qx
from qxl.formulas.graduation.smoothing import wh_smooth
from qxl.formulas.graduation.validating import validate

__all__ = ["close_qx", "law_qx", "position_qx", "validate", "wh_smooth"]
