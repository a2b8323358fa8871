"""`python -m benchmarks [NAME]...` runs all the benchmarks, or those named, and prints one table."""

import importlib
import sys
import warnings
from pathlib import Path

import qxl
from benchmarks.measuring import report

warnings.simplefilter("ignore", qxl.Note)
names = sys.argv[1:] or sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
figures = (
    figure for name in names for figure in importlib.import_module(f"benchmarks.bench_{name}").figures()
)
sys.exit(0 if report(figures) else 1)
