"""Tables and simulated policies that the tests of valuation share."""

import numpy as np
import pandas as pd

from qxl.methods.simulation import Makeham, day_at_age
from qxl.model import calendar
from tests.portfolios import table

# The Society of Actuaries' Standard Ultimate Life Table
SULT_LAW = Makeham(0.00022, 2.7e-6, 1.124)
SULT = table(20, *SULT_LAW.qx(np.arange(20, 130)), 1.0)
SHORT = table(60, 0.1, 0.2, 0.5, 1.0)  # l is 1, 0.9, 0.72, 0.36, 0
PAIR = "TH00-02/TF00-02"


def sult_policies(size, seed=1, youngest=60, oldest=90):
    """Lives that enter from 2008 to 2018, follow the law of SULT, and are observed to the end of 2020."""
    random = np.random.default_rng(seed)
    entry = random.integers(calendar.new_year(2008), calendar.new_year(2019), size)
    birth = entry - random.integers(youngest * 365, oldest * 365, size)
    death = day_at_age(birth, SULT_LAW.age_at_death(calendar.years_between(birth, entry), random))
    died = death < calendar.new_year(2021)
    dates = {"birth_date": birth, "entry_date": entry, "exit_date": np.maximum(death, entry)}
    data = pd.DataFrame({name: days.astype("datetime64[D]") for name, days in dates.items()})
    return data.assign(exit_date=data.exit_date.where(died), died=died * 1, amount=1000.0)
