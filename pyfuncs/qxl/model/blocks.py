"""Long arrays a block at a time, so that the steps between stay small and in the processor's cache.

Memory that a process has not used yet costs more than most arithmetic on it. So a step on millions of rows
should make no array of that length that it does not keep.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np

from qxl.model.arrays import Bools, Floats, Ints

BLOCK = 1 << 15


def blocks(size: int, block: int | None = None) -> Iterator[slice]:
    block = block or BLOCK
    return (slice(start, min(start + block, size)) for start in range(0, size, block))


def by_rows(work: Callable[[slice], Any], size: int, kind: Any = None) -> Any:
    """An item for each row, from `work(rows)` on each block. Given a `kind`, it is always a new array."""
    if size <= BLOCK and kind is None:
        return work(slice(0, size))
    found = None if kind is None else np.empty(size, kind)
    for rows in blocks(size):
        part = work(rows)
        found = np.empty(size, part.dtype) if found is None else found
        found[rows] = part
    return found


def blockwise(function: Callable[..., Any], *arrays: Any) -> Any:
    """`function(*arrays)`, for a function that treats each row on its own. An array may be a lone number."""
    shapes = {np.shape(array) for array in arrays} - {()}
    shape: tuple[int, ...] = shapes.pop() if len(shapes) == 1 else ()
    if len(shape) != 1 or shape[0] <= BLOCK:
        return function(*arrays)
    return by_rows(lambda rows: function(*(item[rows] if np.ndim(item) else item for item in arrays)), *shape)


def looked_up(table: Any, places: Any) -> Any:
    """`table[places]`, without widening all the places at once."""
    return table.take(places) if len(places) <= BLOCK else blockwise(table.take, places)


def places_of(chosen: Bools, more: int = 0) -> Ints:
    """`np.flatnonzero(chosen)` in half the room, and after them `more` places that are still to be filled."""
    places, done = np.empty(np.count_nonzero(chosen) + more, dtype=np.int32), 0
    for rows in blocks(len(chosen)):
        own = np.flatnonzero(chosen[rows])
        places[done : done + len(own)] = own + rows.start
        done += len(own)
    return places


def totals_by(place: Any, weights: Any, places: int) -> Floats:
    """`np.bincount(place, weights, places)`, without widening all the places at once."""
    sums = np.zeros(places)
    for rows in blocks(len(place)):
        np.add.at(sums, place[rows], 1.0 if weights is None else weights[rows].astype(float, copy=False))
    return sums


def _counts(codes: Ints) -> Floats:
    return totals_by(codes, None, int(codes.max(initial=-1)) + 1)


def repeated(codes: Ints) -> Bools:
    """Whether each row's code, from 0, is another row's too."""
    return looked_up(_counts(codes) > 1, codes)


def order_of(codes: Ints) -> Ints:
    """The stable order of codes from 0, sixteen bits at a time, which numpy sorts by counting."""
    bits = int(codes.max(initial=1)).bit_length() or 1
    return np.lexsort([(codes >> low).astype(np.uint16) for low in range(0, bits, 16)])


def rows_by_code(codes: Ints) -> list[Ints]:
    """For each code from 0 to the highest, its rows in order."""
    return np.split(order_of(codes), np.cumsum(_counts(codes), dtype=np.intp))[:-1]


def order_within(group: Ints, *keys: Any) -> Ints:
    """The stable order by group, then by each key. Small groups take no longer a row as the rows grow."""
    order = order_of(group)
    group = looked_up(group, order)
    cuts = np.unique(np.searchsorted(group, group[:: max(BLOCK // 32, 1)]))
    for start, stop in pairwise([*cuts, len(order)]):
        own = order[start:stop]
        order[start:stop] = own[np.lexsort([*(key[own] for key in keys[::-1]), group[start:stop]])]
    return order
