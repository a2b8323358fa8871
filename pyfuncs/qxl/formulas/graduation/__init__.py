"""Graduation: from crude rates to a table."""

from qxl.formulas.graduation.closing import close_qx
from qxl.formulas.graduation.positioning import position_qx
from qxl.formulas.graduation.smoothing import wh_smooth

__all__ = ["close_qx", "position_qx", "wh_smooth"]
