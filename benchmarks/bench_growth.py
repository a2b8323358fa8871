"""From one million lives to ten million: the time and memory of each formula that takes lives."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import qxl
from benchmarks.measuring import Figure, gigabytes, output_of, timed
from qxl.formulas.cache import CACHE
from qxl.reports.sample import LAST_DAY, sample_portfolio

MILLION, MOST, RUNS = 1_000_000, 12, 3
TABLE, COVARIATES = "TGH05/TGF05", "sex, product, log(amount)"
# What each is given after the lives. A formula that takes rates can be given lives too: it sums them as
# EXPOSURE does, and then works on ages alone.
ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "KM_QX": ("sex",),
    "CRUDE_QX": ("sex",),
    "EXPOSURE": ("sex, year",),
    "CHECK_DATA": (),
    "STUDY_PERIOD": (),
    "FROM_SNAPSHOTS": (),
    "SUFFICIENCY": ("sex",),
    "INDEPENDENCE": ("sex, product",),
    "AMOUNT_BANDS": (TABLE,),
    "SMR": (TABLE,),
    "ACTUAL_EXPECTED": (TABLE, "product"),
    "CREDIBILITY_KLUGMAN": (TABLE, "product"),
    "POSITION_QX": (TABLE, "brass", "sex"),
    "VALIDATE": (TABLE,),
    "ESTIMATION_RISK": ("TH00-02/TF00-02", "brass"),
    "LEE_CARTER": (2030, "from_age=65; to_age=95"),
    "LOGRANK": ("sex",),
    "COX": (COVARIATES,),
    "AALEN": (COVARIATES,),
    "LIN_YING": (COVARIATES,),
    "GAM_QX": ("s(age) + sex + product",),
    "FOREST_QX": (COVARIATES,),
    "RESERVE_PORTFOLIO": (TABLE, 0.015, LAST_DAY),
    "SCR": (TABLE, 0.015, LAST_DAY),
    "BACKTEST": (TABLE, 0.015, "2024-01-01", LAST_DAY),
}


def tables_for(name: str, lives: pd.DataFrame) -> list[pd.DataFrame]:
    """The lives; or for `FROM_SNAPSHOTS`, two yearly lists of them and their exits."""
    if name != "FROM_SNAPSHOTS":
        return [lives]
    days, listed = pd.to_datetime(["2023-12-31", "2024-12-31"]), lives[["id", "sex", "birth_date", "amount"]]
    lists = (listed[(lives.entry_date <= day) & ~(lives.exit_date <= day)].assign(date=day) for day in days)
    return [
        pd.concat(lists, ignore_index=True),
        lives.loc[lives.exit_date > days[0], ["id", "exit_date", "died"]],
    ]


def run(name: str, tables: list[pd.DataFrame]) -> Any:
    return getattr(qxl, name.lower())(*tables, *ARGUMENTS[name])


def write_lives(path: Path, millions: int) -> None:
    lives = pd.concat([sample_portfolio(MILLION, seed) for seed in range(millions)], ignore_index=True)
    lives.assign(id=lives.index).to_feather(path, compression="uncompressed")


def measure(name: str, *paths: str) -> None:
    """Print, for each file in turn: the seconds, and the GB that the process has grown by at its peak.

    A first call on a few lives imports what the formula needs. That cost is fixed, and would flatter a ratio.
    """
    warnings.simplefilter("ignore", qxl.Note)
    run(name, tables_for(name, sample_portfolio(20_000)))
    idle = gigabytes("VmRSS")
    for path in paths:
        CACHE.clear()
        tables = tables_for(name, pd.read_feather(path))
        print(timed(partial(run, name, tables), 1)[0], gigabytes("VmHWM") - idle)
        del tables


def growth(name: str, small: Path, large: Path) -> Iterator[Figure]:
    paths = [str(small), str(large)] * RUNS
    output = output_of(f"from benchmarks.bench_growth import measure; measure({name!r}, *{paths!r})")
    runs = np.array(output.split(), dtype=float).reshape(RUNS, 4)
    short, little, long, much = runs.min(axis=0)
    job = f"`{name}`, one to ten million lives"
    detail = f"{short:.2f} s, {long:.2f} s; {runs[0, 2] / runs[0, 0]:.1f} × at the first try"
    yield Figure(f"{job}: time", long / short, "×", at_most=MOST, detail=detail)
    yield Figure(f"{job}: memory", much / little, "×", at_most=MOST, detail=f"{little:.2f} GB, {much:.2f} GB")


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        write_lives(small, 1)
        write_lives(large, 10)
        for name in ARGUMENTS:
            yield from growth(name, small, large)
