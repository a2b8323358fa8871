"""Limited fluctuation credibility."""

import numpy as np

from qxl.methods.intervals import normal_quantile
from qxl.model.arrays import Floats


def full_standard(probability: float, tolerance: float, cv: float = 0.0) -> float:
    """N = (z / tolerance)² (1 + cv²), the deaths needed for full credibility."""
    return (normal_quantile(probability) / tolerance) ** 2 * (1 + cv**2)


def limited_fluctuation(deaths: Floats, standard: float) -> Floats:
    """Z = min(1, sqrt(deaths / N))."""
    return np.minimum(1.0, np.sqrt(deaths / standard))


def blend(own: Floats, prior: Floats | float, credibility: Floats) -> Floats:
    """Z·own + (1 - Z)·prior. With no credibility it is the prior, even where there is no own figure."""
    return np.where(credibility == 0, prior, credibility * own + (1 - credibility) * prior)
