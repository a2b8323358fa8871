"""Formulas through xlwings' `call_udf`. Excel's own share, and COM's, cannot be measured without Windows."""

import statistics
import timeit
from collections.abc import Iterator
from typing import Any

import numpy as np

import qxl
from benchmarks.measuring import Figure, timed
from qxl.hosts.excel.sites import Origin, Site
from qxl.reports.sample import sample_portfolio
from tests.hosts.excel.windows import MISSING, com_server, shown, value2

CELL = tuple(Site("book.xlsx", "", False, "Sheet1", 1, 1, "=RESERVE(A1,B1,C1)"))


def call(name: str, *arguments: Any, site: tuple[Any, ...] = CELL) -> Any:
    origins = [tuple(Origin()) if given is not MISSING else None for given in arguments]
    return com_server().CallUDF("qxl.hosts.excel.udfs", name, ((site, *origins), *arguments))


def different_reserves() -> Figure:
    ages = np.random.default_rng(1).uniform(55, 100, 10_000).tolist()

    def cell(row: int, age: float) -> Any:
        site = tuple(Site("book.xlsx", "", False, "Sheet1", row, 4, f"=RESERVE(A{row},B{row},C{row})"))
        return call("RESERVE", "TGF05", age, 0.015, MISSING, MISSING, MISSING, 2026.0, MISSING, site=site)

    seconds, replies = timed(lambda: [cell(row, age) for row, age in enumerate(ages, 1)], 2)
    whole = qxl.reserve("TGF05", [[age] for age in ages], 0.015, year=2026)
    np.testing.assert_allclose([shown(reply)[0] for reply in replies], whole, rtol=1e-11)
    return Figure("10,000 cells, each a different `RESERVE`, through `call_udf`", seconds, "s", at_most=3)


def figures() -> Iterator[Figure]:
    yield different_reserves()

    def reserve() -> Any:
        return call("RESERVE", "TGF05", 65.0, 0.015, MISSING, MISSING, MISSING, 2026.0, MISSING)

    assert shown(reserve()) == [[qxl.reserve("TGF05", 65, 0.015, year=2026)]]
    each = statistics.median(timeit.repeat(reserve, number=1, repeat=2_000))
    yield Figure("A cached `RESERVE` through `call_udf`", 1000 * each, "ms", at_most=1)

    lives = sample_portfolio(100_000)
    cells = value2(lives)
    ours, reply = timed(lambda: call("KM_QX", cells), 5)
    direct, rates = timed(lambda: qxl.km_qx(lives), 5)
    header, *rows = shown(reply)
    got = [row[header.index("qx")] for row in rows]
    np.testing.assert_array_equal([q if isinstance(q, float) else np.nan for q in got], rates.qx)
    yield Figure(
        "`KM_QX` through `call_udf`, a range of 100,000 lives",
        ours,
        "s",
        at_most=0.5,
        detail=f"{lives.shape[1]} columns; {ours / direct:.1f} times as long as from a DataFrame",
    )
