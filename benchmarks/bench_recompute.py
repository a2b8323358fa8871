"""Twenty reviews, each of a portfolio of its own, recomputed with one start of Calc."""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

from benchmarks.measuring import Figure
from qxl.hosts.batch import in_calc, recompute
from qxl.reports.review import write_review
from qxl.reports.sample import sample_portfolio

WORKBOOKS, LIVES = 20, 20_000


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for seed in range(WORKBOOKS):
            write_review(sample_portfolio(LIVES, seed), folder / f"review-{seed:02}.xlsx")
        with mock.patch.object(in_calc, "Headless", wraps=in_calc.Headless) as starts:
            start = time.perf_counter()
            outcomes = recompute([folder], folder / "out", using="calc")
            seconds = time.perf_counter() - start
    assert [outcome.verdict for outcome in outcomes] == ["nothing moved"] * WORKBOOKS
    assert starts.call_count == 1
    yield Figure(
        f"`qxl recompute`, {WORKBOOKS} reviews of {LIVES:,} lives, for each",
        seconds / WORKBOOKS,
        "s",
        at_most=5,
        detail=f"{seconds:.0f} s in all, with the one start of Calc",
    )
