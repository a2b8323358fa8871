"""From a CSV file or a range of cells to a result: against pyarrow, and as the rows grow to fifty million."""

import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

import qxl
from benchmarks.measuring import Figure, alone, timed
from qxl.formulas.cache import CACHE
from qxl.reports.sample import sample_portfolio

MILLION = 1_000_000
# Python's own share of a process does not grow with the rows, and would flatter the ratios of memory.
_START = "import pyarrow.csv"


def write_extract(path: Path, millions: int) -> int:
    """Dates as dd/mm/yyyy and ids as text, in no order. One row in a hundred is a life's second policy.

    Gives the number of lives that died.
    """
    lives = sample_portfolio(MILLION - MILLION // 100)
    second = lives.head(MILLION // 100).assign(amount=1)
    rows = pd.concat([lives, second]).sample(frac=1, random_state=1)
    table = pa.Table.from_pandas(rows, preserve_index=False)
    for place, name in enumerate(table.column_names):
        if name.endswith("_date"):
            table = table.set_column(place, name, pc.strftime(table[name], "%d/%m/%Y"))
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        for million in range(millions):
            ids = pc.binary_join_element_wise(
                "P", pc.add(table["id"], million * MILLION).cast(pa.string()), ""
            )
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
            pyarrow.csv.write_csv(table.set_column(0, "id", ids), file, options)
    return int(lives.died.sum()) * millions


def _from_file(formula: str, path: Path, deaths: int, repeats: int = 2) -> tuple[float, float]:
    job = f"assert qxl.{formula}({str(path)!r}, 'sex').deaths.sum() == {deaths}"
    return min(alone(_START, job) for _ in range(repeats))


def _against_pyarrow(path: Path) -> Figure:
    """In turn, in one process. A first run pays for fresh memory, of which pyarrow's table takes more."""
    jobs = partial(pyarrow.csv.read_csv, path), partial(qxl.km_qx, path, "sex")
    runs = np.array([[timed(job, 1)[0] for job in (jobs[0], *jobs)] for _ in range(3)])
    peer, ours = runs[:, :2].min(), runs[:, 2].min()
    CACHE.clear()
    job = "Ten million lives, from CSV to `KM_QX`, against `pyarrow` reading the file"
    return Figure(job, ours / peer, "× its time", at_most=4, detail=f"{ours:.2f} s against {peer:.2f} s")


def _second_formula(path: Path) -> Figure:
    first, _ = timed(partial(qxl.km_qx, path, "sex"), 1)
    start = time.perf_counter()
    qxl.exposure(path, "sex")
    seconds = time.perf_counter() - start
    CACHE.clear()
    job = "`EXPOSURE` after `KM_QX`, on one file of ten million lives"
    return Figure(job, seconds, "s", detail=f"the first took {first:.2f} s")


def _files(folder: Path) -> Iterator[Figure]:
    small, large = folder / "small.csv", folder / "large.csv"
    few, many = write_extract(small, 1), write_extract(large, 10)
    _, idle = alone(_START, "pass")
    for formula in ("km_qx", "exposure"):
        (short, little), (long, much) = _from_file(formula, small, few), _from_file(formula, large, many)
        name = f"`{formula.upper()}`"
        job = f"{name} from CSV with text dates and ids, one to ten million rows"
        yield Figure(f"{job}: time", long / short, "×", at_most=12, detail=f"{short:.2f} s, {long:.2f} s")
        growth = (much - idle) / (little - idle)
        yield Figure(f"{job}: memory", growth, "×", at_most=12, detail=f"{little:.2f} GB, {much:.2f} GB")
    yield _against_pyarrow(large)
    yield _second_formula(large)
    seconds, peak = _from_file("exposure", large, write_extract(large, 50), 1)
    yield Figure(
        "Fifty million rows from CSV to `EXPOSURE`", peak, "GB", at_most=8, detail=f"{seconds:.0f} s"
    )


def cells_of(lives: pd.DataFrame) -> list[list[object]]:
    """As a spreadsheet gives them: every number a float, and dates as serial numbers."""
    dates = {
        name: (lives[name] - pd.Timestamp("1899-12-30")).dt.days for name in lives if name.endswith("_date")
    }
    frame = lives.assign(**dates)
    frame = frame.astype(dict.fromkeys(frame.select_dtypes(np.number), float))
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def figures() -> Iterator[Figure]:
    lives = sample_portfolio(100_000)
    cells = cells_of(lives)
    seconds, rates = timed(lambda: qxl.km_qx(cells))
    pd.testing.assert_frame_equal(rates, qxl.km_qx(lives))
    yield Figure("`KM_QX` on 100,000 rows of cells", seconds, "s", at_most=0.5)
    with tempfile.TemporaryDirectory() as folder:
        yield from _files(Path(folder))
