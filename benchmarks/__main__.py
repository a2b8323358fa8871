"""`python -m benchmarks [NAME]...` runs the benchmarks of speed, or those named, and prints one table."""

import importlib
import sys
import warnings
from pathlib import Path

import qxl
from benchmarks.measuring import report

FIRST = ["km_qx", "exposure", "risk_factors", "wh_smooth", "intake", "start", "excel", "review", "valuation"]
BY_NAME_ONLY = {"calibration"}  # long simulations, which measure accuracy and not speed

warnings.simplefilter("ignore", qxl.Note)
known = {path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")}
names = sys.argv[1:] or [*FIRST, *sorted(known - {*FIRST} - BY_NAME_ONLY)]
if unknown := set(names) - known:
    sys.exit(f"There is no benchmark {min(unknown)}. Choose among {', '.join(sorted(known))}.")
figures = (
    figure for name in names for figure in importlib.import_module(f"benchmarks.bench_{name}").figures()
)
sys.exit(0 if report(figures) else 1)
