"""What the study templates share: Settings, Data, and a way to show each step with its formula."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from qxl.model.calendar import day_of
from qxl.reports import settings
from qxl.reports.book import Book, Formula, Page, Table
from qxl.reports.book.columns import DATE, FINE_PERCENT
from qxl.reports.book.data_sheet import DataSheet
from qxl.reports.book.pages import finish
from qxl.reports.pasting import serial
from qxl.reports.sample import LAST_DAY
from qxl.reports.settings import A_DATE, Setting, between, named_inputs, one_of, option_range

DATA, OPTIONS = "study_data", "study_options"
INTEREST = Setting(
    "interest",
    "Interest",
    0.015,
    "The yearly rate that discounts payments.",
    FINE_PERCENT,
    between(-0.05, 0.2),
)
VALUATION_DATE = Setting(
    "valuation_date",
    "Valuation date",
    serial(day_of(LAST_DAY)),
    "The annuities in force at the end of this day are valued.",
    DATE,
    A_DATE,
)
INVALID = Setting(
    "invalid",
    "Unusable rows",
    "stop",
    "stop refuses them, and drop leaves them out.",
    validation=one_of("stop", "drop"),
)
FREQUENCY = Setting(
    "frequency",
    "Payments a year",
    12.0,
    "The annuities are paid in arrears.",
    validation=between(1, 12, whole=True),
)


def data_sheet(book: Book, name: str, frame: pd.DataFrame, how_to_read: str) -> DataSheet:
    dated = [place for place, kind in enumerate(frame.dtypes) if kind.kind == "M"]

    def cell(value: Any) -> object:
        if isinstance(value, pd.Timestamp):
            return serial(day_of(value))
        return None if pd.isna(value) else value if isinstance(value, str) else float(value)

    rows = [list(frame.columns), *([cell(value) for value in row] for row in frame.itertuples(index=False))]
    sheet = book.sheets[name] = DataSheet(name, rows, 0, frozenset(dated), how_to_read)
    return sheet


def step(page: Page, heading: str, meaning: str, formula: str, **block: Any) -> Table:
    """One formula: what it is for, its text, and its result."""
    introduce(page, heading, meaning, formula)
    return page.result(formula.partition("(")[0], formula, **block)


def introduce(page: Page, heading: str, meaning: str, *formulas: str) -> None:
    page.heading(heading)
    page.text(meaning, "note")
    for formula in formulas:
        page.text(f"={formula}", "code")


class Study:
    def __init__(
        self,
        title: str,
        data: pd.DataFrame,
        truth: str,
        inputs: Sequence[Setting],
        options: Sequence[Setting],
    ) -> None:
        self.book, self.truth = Book(title), truth
        page = Page(self.book, "Settings", settings.WIDTHS)
        page.start(
            "Settings",
            "The yellow cells are the inputs of the study. Change one, and every figure and chart follows.",
        )
        named_inputs(page, "Inputs", inputs)
        option_range(page, "How the data is read", OPTIONS, options)
        page.heading("The data is simulated")
        page.text(truth)
        how = (
            "SIMULATED DATA: no real lives.\n\n"
            "Clear the cells of this sheet, and paste your own extract at A1, with the same headers. "
            "It may have more rows.\n\nOnly the first rows are printed."
        )
        self.book.names[DATA] = data_sheet(self.book, "Data", data, how).whole_columns()

    def page(self, name: str, how_to_read: str, widths: Sequence[float], title: str = "") -> Page:
        page = Page(self.book, name, widths)
        page.start(title or name, how_to_read)
        return page

    def summary(
        self, question: str, answers: Sequence[str], figures: Sequence[tuple[str, str, str, str]]
    ) -> Page:
        """`answers` are expressions for sentences. A figure is its name, formula, format and caption."""
        page = self.page(
            "Summary",
            f"{question} As delivered, this template holds simulated lives: paste your own on Data.",
            [12.5] * 8,
            self.book.title,
        )
        for place, answer in enumerate(answers):
            page.text(
                Formula(f'IFERROR({answer},"This cannot be worked out. The other sheets say why.")'),
                "finding" if place else "verdict",
                lines=2,
            )
        page.gap()
        page.key_figures(figures)
        page.gap()
        return page

    def finished(self) -> Book:
        finish(self.book)
        self.book.arrange([name for name in self.book.sheets if name != "Summary"])
        return self.book
