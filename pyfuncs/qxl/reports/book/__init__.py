"""A workbook declared once: pages of text, formulas, tables and charts, worked out as they are added.

Our formulas are array formulas among each page's workings, to the right of what is printed. The tables that
a reader sees are ordinary formulas on top of them. That is because Calc keeps the stored result of an
ordinary formula, but works out every array formula again on opening, add-in or not.
"""

from qxl.reports.book.books import Book
from qxl.reports.book.charts import Chart, Series
from qxl.reports.book.columns import Column
from qxl.reports.book.expressions import Formula, quoted
from qxl.reports.book.pages import Page
from qxl.reports.book.tables import Table

__all__ = ["Book", "Chart", "Column", "Formula", "Page", "Series", "Table", "quoted"]
