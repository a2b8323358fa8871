"""Risk factors: whether a covariate changes mortality, by how much, and the table for each profile."""

from qxl.formulas.risk_factors.additive import aalen, lin_ying
from qxl.formulas.risk_factors.comparing import logrank
from qxl.formulas.risk_factors.proportional import cox

__all__ = ["aalen", "cox", "lin_ying", "logrank"]
