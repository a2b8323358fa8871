"""`qxl review` from a CSV file, and a review's formulas worked out again after one setting has changed."""

import datetime as dt
import re
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

from benchmarks.bench_excel import call
from benchmarks.bench_intake import write_extract
from benchmarks.measuring import Figure, Ran, command
from qxl.formulas.cache import CACHE
from qxl.formulas.registry import Formula
from qxl.hosts.excel.conversion import write_cell
from qxl.intake.cells import CellError, Context
from qxl.reports.book import Page
from qxl.reports.review import build_review
from qxl.reports.sample import sample_portfolio
from tests.hosts.excel.windows import MISSING, error, shown

LIVES = 100_000
CHANGES = {
    "the rate of interest": {"rate": 0.03},
    "the confidence level": {"level": 0.99},
    "the table in use": {"table": "TH00-02/TF00-02"},
    "the last day of the study": {"to_date": dt.date(2023, 12, 31)},
}
Calls = list[tuple[Formula, list[Any], Context]]


def calls_of(lives: pd.DataFrame, settings: dict[str, Any]) -> Calls:
    """Each call of qxl that the cells of a review make, with the values that it is given."""
    book = build_review(lives, Path("review.xlsx"), settings, Context()).book
    pages = [page for page in book.sheets.values() if isinstance(page, Page)]
    with mock.patch.object(Formula, "call", autospec=True, side_effect=Formula.call) as spy:
        for formula in (cell.formula for page in pages for cell in page.cells.values() if cell.formula):
            book.evaluator.rows(formula)
    return [(*made.args, made.kwargs["context"]) for made in spy.call_args_list]


def _raw_cell(cell: object) -> object:
    return error(write_cell(cell)) if isinstance(cell, CellError) else cell


def _raw(value: Any) -> Any:
    """As COM hands it over."""
    if isinstance(value, list):
        return tuple(tuple(map(_raw_cell, row)) for row in value)
    return MISSING if value is None else value


def in_python(calls: Calls) -> tuple[float, list[Any]]:
    start = time.perf_counter()
    answers = [formula.call(given, context=context).sheet_cells() for formula, given, context in calls]
    seconds = time.perf_counter() - start
    return seconds, [shown([["done"], *(list(map(write_cell, row)) for row in cells)]) for cells in answers]


def through_excel(calls: Calls) -> tuple[float, list[Any]]:
    """Excel hands each call the whole range afresh, so each must look at all its cells."""
    values = {id(value): value for _, given, _ in calls for value in given}
    raws = {key: _raw(value) for key, value in values.items()}
    start = time.perf_counter()
    replies = [call(formula.name, *(raws[id(value)] for value in given)) for formula, given, _ in calls]
    return time.perf_counter() - start, [shown(reply) for reply in replies]


def recalculations() -> Iterator[Figure]:
    """Every call is made again, even one that the setting does not reach."""
    lives = sample_portfolio(LIVES)
    before = calls_of(lives, {})
    for name, change in CHANGES.items():
        after = calls_of(lives, change)
        CACHE.clear()
        _, afresh = in_python(after)
        for job, recalculate in (
            (f"A review of {LIVES:,} lives, after {name} changes", in_python),
            ("The same through `call_udf`", through_excel),
        ):
            CACHE.clear()
            cold, old = recalculate(before)
            seconds, new = recalculate(after)
            moved = sum(answer not in old for answer in new)
            assert moved and new == afresh
            detail = f"{len(after)} calls, of which {moved} move; {cold:.1f} s with an empty cache"
            yield Figure(job, seconds, "s", at_most=2, detail=detail)


def written() -> Iterator[Figure]:
    def review(deaths: int) -> Ran:
        ran = command(folder, "review", "lives.csv", "--to-date", "2024-12-31")
        assert re.search(rf"Deaths +{deaths:,}\n", ran.output), ran.output
        return ran

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command(folder, "review")  # which leaves the modules compiled
        lives = sample_portfolio(LIVES)
        lives.to_csv(folder / "lives.csv", index=False)
        ran = review(lives.died.sum())
        job = f"`qxl review`, {LIVES:,} lives, which go on its Data sheet"
        yield Figure(job, ran.seconds, "s", at_most=20, detail=f"{ran.gigabytes:.2f} GB")
        ran = review(write_extract(folder / "lives.csv", 5))
        steps = len(re.findall(r"(?m)^\[ *\d+ s\]", ran.errors))
        assert steps
        job = "`qxl review`, five million rows, which stay in their file"
        yield Figure(job, ran.seconds, "s", at_most=60, detail=f"{steps} lines of progress")
        yield Figure("The same: peak memory of the process", ran.gigabytes, "GB", at_most=4)


def figures() -> Iterator[Figure]:
    yield from recalculations()
    yield from written()
