"""Arguments that can each be one number or a range, and a result in the shape of the ranges."""

import numpy as np

from qxl.intake import values
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, show


def not_negatives(value: object) -> Floats:
    numbers = values.array(value)
    if (numbers < 0).any():
        raise values.BadValue(f"{show(float(np.nanmin(numbers)))} is negative.")
    return numbers


def broadcast(**given: Floats | None) -> tuple[tuple[int, ...], dict[str, Floats]]:
    """The shape of the result, and each argument given as a flat array. A row and a column make a grid."""
    arrays = {name: array for name, array in given.items() if array is not None}
    if any(array.ndim == 2 for array in arrays.values()):
        arrays = {name: array[:, None] if array.ndim == 1 else array for name, array in arrays.items()}
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        sizes = ", ".join(
            f"{name} {' by '.join(map(str, a.shape))}" for name, a in arrays.items() if a.size > 1
        )
        raise InputError(
            f"The ranges differ in size: {sizes}. Give ranges of one size, or single values."
        ) from None
    if 0 in shape:
        raise InputError("A range is empty. Give at least one value.")
    return shape, {name: np.broadcast_to(array, shape).ravel() for name, array in arrays.items()}


def shaped(result: Floats, shape: tuple[int, ...]) -> float | Floats:
    return float(result[0]) if shape in ((), (1, 1)) else result.reshape(shape)
