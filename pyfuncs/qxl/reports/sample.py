"""A simulated portfolio of annuitants, whose true mortality is known."""

import datetime as dt

import numpy as np
import pandas as pd

from qxl.methods.simulation import Makeham, day_at_age
from qxl.model.calendar import day_of, years_between

TRUTH = {"F": Makeham(0.0004, 2.2e-6, 1.12), "M": Makeham(0.0006, 6.5e-6, 1.112)}
FIRST_DAY, LAST_DAY = dt.date(2015, 1, 1), dt.date(2024, 12, 31)


def description(language: str = "en") -> str:
    women, men = (f"{law.a} + {law.b:.7f} × {law.c}^x" for law in TRUTH.values())
    if language == "fr":
        return (
            f"Rentiers simulés, observés du {FIRST_DAY} au {LAST_DAY}. "
            "La vraie force de mortalité à l'âge x vaut "
            f"{women} pour les femmes et {men} pour les hommes, quels que soient l'année, le montant et le "
            "produit."
        )
    return (
        f"Simulated annuitants, observed from {FIRST_DAY} to {LAST_DAY}. "
        "The true force of mortality at age x is "
        f"{women} for women and {men} for men, in every year and for every amount and product."
    )


def sample_portfolio(lives: int, seed: int = 1) -> pd.DataFrame:
    """Six in ten are in payment when observation starts. The others enter later, around retirement."""
    random = np.random.default_rng(seed)
    first, last = day_of(FIRST_DAY), day_of(LAST_DAY)
    later = random.random(lives) < 0.4
    entry = np.where(later, random.integers(first, last + 1, lives), first)
    age = np.where(later, random.triangular(55, 63, 75, lives), random.triangular(56, 68, 97, lives))
    birth = entry - (age * 365.25).astype(int)
    sex = np.where(random.random(lives) < 0.52, "M", "F")
    death = np.zeros(lives, dtype=int)
    for label, law in TRUTH.items():
        rows = sex == label
        age_at_death = law.age_at_death(years_between(birth[rows], entry[rows]), random)
        death[rows] = np.maximum(day_at_age(birth[rows], age_at_death), entry[rows])
    died = death <= last
    return pd.DataFrame(
        {
            "id": np.arange(1, lives + 1),
            "sex": sex,
            "birth_date": birth.astype("datetime64[D]"),
            "entry_date": entry.astype("datetime64[D]"),
            "exit_date": np.where(died, death.astype("datetime64[D]"), np.datetime64("NaT")),
            "died": died.astype(int),
            "amount": np.rint(random.lognormal(8.2, 0.8, lives)).astype(int),
            "product": random.choice(["Group", "Individual", "Reversion"], lives, p=[0.5, 0.35, 0.15]),
        }
    )
