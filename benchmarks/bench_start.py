"""How long the command line takes to start and answer."""

import math
import statistics
import tempfile
from collections.abc import Iterator
from pathlib import Path

import qxl
from benchmarks.measuring import Figure, command


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        _compiling, *runs = (command(Path(folder), "call", "CREDIBILITY", "364") for _ in range(8))
    assert all(math.isclose(float(run.output), qxl.credibility(364)) for run in runs)
    times = [run.seconds for run in runs]
    detail = f"median of {len(times)}, from {min(times):.2f} to {max(times):.2f} s"
    yield Figure("`qxl call CREDIBILITY 364`", statistics.median(times), "s", at_most=1, detail=detail)
