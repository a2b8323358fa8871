"""The simulated data of the templates. Each portfolio's description states its truth."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from qxl.methods.simulation import Makeham, age_at_exit, day_at_age
from qxl.model.arrays import Floats, Ints
from qxl.model.calendar import anniversary, day_of, years_between
from qxl.reports.sample import FIRST_DAY, LAST_DAY

_FIRST, _LAST = day_of(FIRST_DAY), day_of(LAST_DAY)
_AGES = np.arange(130)
_OBSERVED = f"observed from {FIRST_DAY} to {LAST_DAY}"

TERM = (
    f"Simulated term policies, {_OBSERVED}. The true force of mortality of a woman who does not smoke is "
    "0.0006 + 0.00003 × 1.09^x. It is 1.6 times that for men, and twice as much again for smokers."
)
ANNUITANTS = (
    f"Simulated annuitants, {_OBSERVED}. "
    "The true force of mortality is 0.001 + 0.0000003 × 1.145^x for women "
    "and 0.0008 + 0.00000135 × 1.131^x for men. "
    "It falls by 10% each time the annuity doubles, and differs by "
    "up to 20% from scheme to scheme."
)
CHILDREN = (
    f"Simulated education annuities, {_OBSERVED}. Each is paid to a child from a parent's death, while the "
    "child studies, to 25 at most. Few leave before 16, and about one in five each year from 18. The "
    "children of managers leave at 0.7 times the force of the others."
)


def _entries(size: int, at_start: float, random: np.random.Generator) -> Ints:
    return np.where(random.random(size) < at_start, _FIRST, random.integers(_FIRST, _LAST + 1, size))


def _extract(
    birth: Ints, entry: Ints, endings: Mapping[str, Ints], in_force: str, **columns: Any
) -> pd.DataFrame:
    """Each policy ends on the first of its endings, if that comes within the observation."""
    days = np.maximum(np.column_stack(list(endings.values())), entry[:, None])
    ended = days.min(axis=1) <= _LAST
    return pd.DataFrame(
        {
            "id": np.arange(1, len(birth) + 1),
            "birth_date": birth.astype("datetime64[D]"),
            "entry_date": entry.astype("datetime64[D]"),
            "exit_date": np.where(ended, days.min(axis=1).astype("datetime64[D]"), np.datetime64("NaT")),
            "status": np.where(ended, np.array(list(endings))[days.argmin(axis=1)], in_force),
            **columns,
        }
    )


def _day_of_exit(qx: Floats, birth: Ints, entry: Ints, factor: Floats, random: np.random.Generator) -> Ints:
    return day_at_age(birth, age_at_exit(qx, years_between(birth, entry), factor, random))


def term_policies(size: int, seed: int = 1) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    entry = _entries(size, 0.6, random)
    birth = entry - (random.triangular(25, 48, 66, size) * 365.25).astype(int)
    man, smoker = random.random(size) < 0.6, random.random(size) < 0.25
    death = _day_of_exit(
        Makeham(0.0006, 3e-5, 1.09).qx(_AGES), birth, entry, np.where(man, 1.6, 1) * (1 + smoker), random
    )
    endings = {
        "Death": death,
        "Lapse": entry + random.exponential(9000, size).astype(int),
        "Expired": anniversary(birth, 70) - 1,
    }
    amount = random.choice([50_000, 100_000, 150_000, 250_000], size)
    return _extract(
        birth,
        entry,
        endings,
        "In force",
        sex=np.where(man, "M", "F"),
        smoker=np.where(smoker, "yes", "no"),
        amount=amount,
    )


def annuitants(size: int, seed: int = 1) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    entry = _entries(size, 0.75, random)
    age = np.where(entry == _FIRST, random.triangular(60, 72, 94, size), random.triangular(58, 64, 72, size))
    birth, man = entry - (age * 365.25).astype(int), random.random(size) < 0.55
    amount = np.rint(random.lognormal(8.3, 0.8, size) / 10) * 10
    scheme = random.choice(6, size, p=[0.35, 0.25, 0.18, 0.12, 0.07, 0.03])
    factor = 0.9 ** np.log2(amount / 4000) * np.array([1.0, 0.85, 1.15, 0.9, 1.2, 0.8])[scheme]
    hers, his = (
        _day_of_exit(law.qx(_AGES), birth, entry, factor, random)
        for law in (Makeham(0.001, 3e-7, 1.145), Makeham(0.0008, 1.35e-6, 1.131))
    )
    columns = {"sex": np.where(man, "M", "F"), "amount": amount, "scheme": np.array(list("ABCDEF"))[scheme]}
    return _extract(birth, entry, {"Death": np.where(man, his, hers)}, "In force", **columns)


def children(size: int, seed: int = 1) -> pd.DataFrame:
    random = np.random.default_rng(seed)
    entry = _entries(size, 0.4, random)
    birth = entry - (random.triangular(0, 17, 23, size) * 365.25).astype(int)
    manager = random.random(size) < 0.35
    leaving = np.r_[[0.002] * 16, 0.03, 0.06, 0.16, 0.18, 0.21, 0.23, 0.26, 0.29, 0.32, 0.35]
    endings = {
        "Expired": anniversary(birth, 25) - 1,
        "Left school": _day_of_exit(leaving, birth, entry, np.where(manager, 0.7, 1), random),
    }
    amount = np.rint(random.lognormal(7.9 + 0.5 * manager, 0.3) / 10) * 10
    return _extract(
        birth, entry, endings, "In force", parent=np.where(manager, "Manager", "Employee"), amount=amount
    )
