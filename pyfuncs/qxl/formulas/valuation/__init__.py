"""Valuation."""

from qxl.formulas.valuation.portfolio import reserve_portfolio
from qxl.formulas.valuation.single import reserve

__all__ = ["reserve", "reserve_portfolio"]
