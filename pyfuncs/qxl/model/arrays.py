"""Names for the arrays that pass between layers."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.signedinteger[Any]]
Bools = NDArray[np.bool_]


def divide(top: Floats, bottom: Floats) -> Floats:
    """top / bottom, and missing where the bottom is not positive."""
    missing = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), np.nan)
    return np.divide(top, bottom, out=missing, where=np.asarray(bottom) > 0)
