"""Workbooks built on the formulas."""
