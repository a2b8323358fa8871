"""Risk factors: whether a covariate changes mortality, by how much, and the table for each profile."""

from qxl.formulas.risk_factors.additive import aalen, lin_ying
from qxl.formulas.risk_factors.comparing import logrank
from qxl.formulas.risk_factors.forest import forest_qx
from qxl.formulas.risk_factors.proportional import cox
from qxl.formulas.risk_factors.smooth import gam_qx

__all__ = ["aalen", "cox", "forest_qx", "gam_qx", "lin_ying", "logrank"]
