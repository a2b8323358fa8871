"""Signs of bad data that no single row shows: made-up birth dates, and deaths not yet reported."""

import numpy as np
import pandas as pd

from qxl.model.arrays import Floats, Ints, divide
from qxl.model.calendar import place_in_year

HEAPED_P = 1e-4  # for all the days of the year together
LIGHT_P, LIGHT_RATIO = 0.01, 0.9
EARLIER_YEARS = 3


def heaped_day(birth: Ints) -> tuple[int, float] | None:
    """The place in the year that has twice its share of birthdays, beyond chance, and its share."""
    from scipy.special import bdtrc

    births = np.bincount(place_in_year(birth), minlength=366)
    place = int(births.argmax())
    share = births[place] / len(birth)
    chance = 366 * bdtrc(births[place] - 1, len(birth), 1 / 365.25)
    return (place, float(share)) if share > 2 / 365.25 and chance < HEAPED_P else None


def light_last_year(cells: pd.DataFrame) -> float | None:
    """The last year's deaths over those at the rates of the years before, if it is too low for chance.

    `cells` has year, age, exposure and deaths. Within five ages, each death falls in the last year with that
    year's share of the exposure, if nothing has changed.
    """
    from scipy.special import ndtr

    last = cells["year"].to_numpy() == cells["year"].max()
    before = ~last & (cells["year"].to_numpy() >= cells["year"].max() - EARLIER_YEARS)
    band = cells["age"].to_numpy() // 5

    def by_band(name: str, rows: np.ndarray) -> Floats:
        return np.bincount(band[rows], cells[name].to_numpy()[rows], band.max() + 1).astype(float)

    exposure, earlier_exposure = by_band("exposure", last), by_band("exposure", before)
    both = (exposure > 0) & (earlier_exposure > 0)
    deaths, earlier = by_band("deaths", last)[both], by_band("deaths", before)[both]
    share = exposure[both] / (exposure + earlier_exposure)[both]
    variance = (deaths + earlier) @ (share * (1 - share))
    if not earlier.any():
        return None
    ratio = deaths.sum() / (earlier @ divide(share, 1 - share))
    z = (deaths.sum() + 0.5 - (deaths + earlier) @ share) / np.sqrt(variance)
    return float(ratio) if ratio < LIGHT_RATIO and ndtr(z) < LIGHT_P else None
