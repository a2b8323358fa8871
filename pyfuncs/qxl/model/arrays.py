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


def same_for_all(value: Any, size: int) -> Any:
    """An item for each row, in the room of one. It cannot be changed."""
    return np.broadcast_to(value, size)


def is_same_for_all(array: Any) -> bool:
    """Whether it was made by `same_for_all`, so that work on its first item serves for all."""
    return array.strides == (0,) and len(array) > 0
