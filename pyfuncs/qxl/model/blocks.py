"""Long arrays a block at a time, so that the steps between stay small and in the processor's cache."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

BLOCK = 1 << 15


def blocks(size: int, block: int = BLOCK) -> Iterator[slice]:
    return (slice(start, start + block) for start in range(0, size, block))


def blockwise(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, for a function that treats each row on its own. An array may be a lone number."""
    shapes = {np.shape(array) for array in arrays} - {()}
    shape: tuple[int, ...] = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) != 1 or shape[0] <= BLOCK:
        return function(*arrays)
    result = None
    for rows in blocks(shape[0]):
        part = function(*(array[rows] if np.ndim(array) else array for array in arrays))
        result = np.empty(shape, part.dtype) if result is None else result
        result[rows] = part
    return result


def looked_up(table: Any, places: Any) -> Any:
    """`table[places]`, without widening all the places at once."""
    return blockwise(table.take, places)
