"""Actual against expected."""

from qxl.formulas.expected.banding import amount_bands
from qxl.formulas.expected.buhlmann import credibility_klugman
from qxl.formulas.expected.ratios import actual_expected, credibility, smr

__all__ = ["actual_expected", "amount_bands", "credibility", "credibility_klugman", "smr"]
