"""A workbook: its sheets, its names and its language."""

from collections.abc import Iterable
from typing import Any

from qxl.intake.cells import Context
from qxl.model.errors import InputError
from qxl.reports.book.expressions import percent, sentence
from qxl.reports.evaluation.evaluator import Evaluator, reason_in
from qxl.reports.evaluation.values import Cells, Rows, plain


class Book:
    def __init__(self, title: str, language: str = "en", context: Context | None = None) -> None:
        self.title, self.language = title, language
        self.sheets: dict[str, Cells] = {}
        self.names: dict[str, str] = {}
        self.evaluator = Evaluator(self.sheets, self.names, context or Context())
        self.failures: dict[str, None] = {}  # the reasons of formulas that were allowed to fail
        self.overflows: list[str] = []  # the cells that say when a result has outgrown its block

    def say(self, english: str, french: str) -> str:
        return french if self.language == "fr" else english

    def words(self, english: str, french: str = "", **figures: str) -> str:
        """An expression for a sentence whose {names} are filled in by the figures."""
        return sentence(self.say(english, french), **figures)

    def percent(self, expression: str, digits: int = 1) -> str:
        return percent(expression, digits, self.language)

    def arrange(self, names: Iterable[str]) -> None:
        """Put these sheets last, in this order. They were added as each needed the others."""
        for name in names:
            self.sheets[name] = self.sheets.pop(name)

    def value(self, formula: str) -> Any:
        return plain(self.evaluator.rows(formula))

    def work_out(self, formula: str, may_fail: bool) -> Rows:
        rows = self.evaluator.rows(formula)
        if reason := reason_in(rows):
            if not may_fail:
                raise InputError(reason)
            self.failures[reason] = None
        return rows
