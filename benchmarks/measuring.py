"""What the benchmarks share. Each `bench_*.py` has a `figures()` that yields `Figure`s."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qxl.formulas.cache import CACHE


@dataclass(frozen=True)
class Figure:
    job: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def holds(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )

    def row(self) -> str:
        target = f"≥ {self.at_least:g}" if self.at_least else f"≤ {self.at_most:g}" if self.at_most else ""
        target += "" if self.holds else ", missed"
        return f"| {self.job} | {self.value:.3g} {self.unit} | {target} | {self.detail} |"


def report(figures: Iterable[Figure]) -> bool:
    """Print a Markdown table, and say whether every target holds."""
    print("| Job | Measured | Target | Detail |\n|---|---|---|---|")
    holds = True
    for figure in figures:
        print(figure.row(), flush=True)
        holds &= figure.holds
    return holds


def timed(job: Callable[[], Any], repeats: int = 3) -> tuple[float, Any]:
    """The best of a few runs, each with an empty cache, and the result."""
    times = []
    for _ in range(repeats):
        CACHE.clear()
        start = time.perf_counter()
        result = job()
        times.append(time.perf_counter() - start)
    return min(times), result


def timed_in_r(
    setup: str, job: str, result: str, repeats: int = 3, **frames: pd.DataFrame
) -> tuple[float, pd.DataFrame]:
    """The best time of `job` alone, whose value is `fit`; and `result`, a data frame made from it."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for frame, data in frames.items():
            data.to_csv(folder / f"{frame}.csv", index=False)
        script = [
            *(f'{frame} <- read.csv("{frame}.csv")' for frame in frames),
            setup,
            f"best <- Inf; for (i in 1:{repeats}) best <- min(best, system.time(fit <- "
            f"{{{job}}})[['elapsed']])",
            f'write.csv({{{result}}}, "result.csv", row.names = FALSE); writeLines(format(best), "time.txt")',
        ]
        (folder / "peer.R").write_text("\n".join(script), encoding="utf-8")
        subprocess.run(["Rscript", "peer.R"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
        return float((folder / "time.txt").read_text()), pd.read_csv(folder / "result.csv")


def gigabytes(name: str) -> float:
    """Of this process, on Linux: VmRSS is its memory now, and VmHWM its peak."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(name)) / 2**20


def output_of(code: str) -> str:
    root = Path(__file__).parent.parent
    return subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True)


_ALONE = """
import json, time, warnings, qxl
from benchmarks.measuring import gigabytes
warnings.simplefilter("ignore", qxl.Note)
{setup}
start = time.perf_counter()
{job}
print(json.dumps([time.perf_counter() - start, gigabytes("VmHWM")]))
"""


def alone(setup: str, job: str) -> tuple[float, float]:
    """Run Python in a process of its own, on Linux: the seconds of `job`, and the process's peak in GB."""
    seconds, peak = json.loads(output_of(_ALONE.format(setup=setup, job=job)).splitlines()[-1])
    return seconds, peak


_COMMAND = """
import atexit, sys
atexit.register(lambda: print(*(line for line in open("/proc/self/status") if "VmHWM" in line)))
from qxl.hosts.cli import main
main(sys.argv[1:])
"""


@dataclass(frozen=True)
class Ran:
    seconds: float
    gigabytes: float
    output: str
    errors: str


def command(folder: Path, *words: str) -> Ran:
    """Run `qxl` in a folder, on Linux, from its start to its end.

    Python keeps its compiled modules in that folder, so that a second run starts as an installed qxl does.
    """
    settings = {**os.environ, "PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(folder / "compiled")}
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", _COMMAND, *words], cwd=folder, env=settings, capture_output=True, text=True
    )
    seconds = time.perf_counter() - start
    assert done.returncode == 0, done.stderr
    output, _, peak = done.stdout.rpartition("VmHWM:")
    return Ran(seconds, int(peak.split()[0]) / 2**20, output, done.stderr)
