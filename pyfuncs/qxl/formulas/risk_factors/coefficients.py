"""The table of a regression's coefficients."""

import math
from collections.abc import Sequence

import numpy as np
from pandas import DataFrame

from qxl.methods.intervals import normal_quantile
from qxl.model.arrays import Floats, divide


def coefficient_table(
    names: Sequence[str], coefficients: Floats, covariance: Floats, level: float
) -> DataFrame:
    """`term, coef, se, lower, upper, z, p`, by Wald's method."""
    se = np.sqrt(np.diag(covariance))
    half, z = normal_quantile(level) * se, divide(coefficients, se)
    return DataFrame(
        {
            "term": list(names),
            "coef": coefficients,
            "se": se,
            "lower": coefficients - half,
            "upper": coefficients + half,
            "z": z,
            "p": np.array([math.erfc(abs(value) / math.sqrt(2)) for value in z]),
        }
    )


def as_parameters(table: DataFrame) -> DataFrame:
    return table[["term", "coef", "se"]].set_axis(["parameter", "value", "se"], axis=1)
