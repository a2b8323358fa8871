"""From one million lives to ten million: the time and memory of each formula that takes lives."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import qxl
from benchmarks.measuring import Figure, alone
from qxl.reports.sample import LAST_DAY, sample_portfolio

MILLION, MOST = 1_000_000, 12
TABLE, COVARIATES = "TGH05/TGF05", "sex, product, log(amount)"
# What each is given after the lives. A formula that takes rates can be given lives too: it sums them as
# EXPOSURE does, and then works on ages alone.
ARGUMENTS: dict[str, tuple[Any, ...]] = {
    "KM_QX": ("sex",),
    "CRUDE_QX": ("sex",),
    "EXPOSURE": ("sex, year",),
    "CHECK_DATA": (),
    "STUDY_PERIOD": (),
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


def run(name: str, lives: pd.DataFrame) -> Any:
    return getattr(qxl, name.lower())(lives, *ARGUMENTS[name])


def write_lives(path: Path, millions: int) -> None:
    lives = pd.concat([sample_portfolio(MILLION, seed) for seed in range(millions)], ignore_index=True)
    lives.assign(id=lives.index).to_feather(path, compression="uncompressed")


def measure(name: str, path: Path) -> tuple[float, float]:
    """The seconds, and the GB that the lives and the formula add to the process.

    A first call on a few lives imports what the formula needs. That cost is fixed, and would flatter a ratio.
    """
    setup = f"""
from benchmarks.bench_growth import *
run({name!r}, sample_portfolio(20_000))
idle = gigabytes("VmRSS")
lives = pd.read_feather({str(path)!r})
"""
    return alone(setup, f"run({name!r}, lives)")


def growth(name: str, small: Path, large: Path) -> Iterator[Figure]:
    few, many = [measure(name, small)], [measure(name, large)]
    if many[0][0] > MOST * few[0][0]:  # one run of each is quick, and noisy
        few.append(measure(name, small))
        many.append(measure(name, large))
    (short, little), (long, much) = min(few), min(many)
    job = f"`{name}`, one to ten million lives"
    yield Figure(f"{job}: time", long / short, "×", at_most=MOST, detail=f"{short:.2f} s, {long:.2f} s")
    yield Figure(f"{job}: memory", much / little, "×", at_most=MOST, detail=f"{little:.2f} GB, {much:.2f} GB")


def figures() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        write_lives(small, 1)
        write_lives(large, 10)
        for name in ARGUMENTS:
            yield from growth(name, small, large)
