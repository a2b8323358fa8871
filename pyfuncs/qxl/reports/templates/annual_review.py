"""The annual review, on a small sample."""

from pathlib import Path

from pandas import DataFrame

from qxl.intake.cells import Context
from qxl.reports.book import Book
from qxl.reports.review import build_review


def build(data: DataFrame | None = None) -> Book:
    return build_review(data, Path("annual-review.xlsx"), {}, Context(), sample_lives=5_000).book
