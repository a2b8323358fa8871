"""Valuation."""

from qxl.formulas.valuation.backtesting import backtest
from qxl.formulas.valuation.estimation.risk import estimation_risk
from qxl.formulas.valuation.portfolio import reserve_portfolio
from qxl.formulas.valuation.profit import profit_test
from qxl.formulas.valuation.single import premium, reserve
from qxl.formulas.valuation.solvency import scr

__all__ = ["backtest", "estimation_risk", "premium", "profit_test", "reserve", "reserve_portfolio", "scr"]
