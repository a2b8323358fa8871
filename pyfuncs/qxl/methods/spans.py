"""Sums over risk sets. A life is in a run of consecutive sets, so none needs a row for each life and set."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any, Self

import numpy as np

from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks, blockwise


@dataclass(frozen=True)
class Spans:
    """Each life is in the sets from `first` to just before `stop`."""

    first: Ints
    stop: Ints
    sets: int

    def take(self, lives: Any) -> Self:
        return type(self)(self.first[lives], self.stop[lives], self.sets)

    def between(self, start: int, end: int) -> Self:
        """In these sets alone, numbered from 0."""
        if (start, end) == (0, self.sets):
            return self
        first, stop = (np.clip(place - start, 0, end - start) for place in (self.first, self.stop))
        return type(self)(first, stop, end - start)

    def sums(self, *factors: Floats) -> Floats:
        """For each set, the sum over its lives of the product of the factors; with none, their number."""
        changes = np.zeros(self.sets + 1)
        for lives in blocks(len(self.first)):
            weights = _product(factors, lives)
            np.add.at(changes, self.first[lives], weights)
            np.subtract.at(changes, self.stop[lives], weights)
        return np.cumsum(changes[:-1])

    def totals(self, values: Floats) -> Floats:
        """For each life, the sum of the values of its sets."""
        running = np.append(0, np.cumsum(values))
        return blockwise(lambda first, stop: running[stop] - running[first], self.first, self.stop)


class ExactSpans(Spans):
    """The same sums without a subtraction, for weights so unequal that one would lose the small ones.

    Cut the sets into runs of 1, 2, 4... At one of these widths a span is the end of a run and the start of
    the next, and running sums within the runs give both.
    """

    def sums(self, *factors: Floats) -> Floats:
        found = np.zeros(self._size)
        for width, lives, first, last in self._widths:
            own = np.ones(len(lives)) * _product(factors, lives)
            found += _onward(np.bincount(first, own, self._size).astype(float), width)
            found += _backward(np.bincount(last, own * (last > first), self._size).astype(float), width)
        return found[: self.sets]

    def totals(self, values: Floats) -> Floats:
        padded, found = np.pad(values, (0, self._size - self.sets)), np.zeros(len(self.first))
        for width, lives, first, last in self._widths:
            found[lives] = _backward(padded, width)[first] + _onward(padded, width)[last] * (last > first)
        return found

    @property
    def _size(self) -> int:
        return 1 << self.sets.bit_length()

    @cached_property
    def _widths(self) -> list[tuple[int, Ints, Ints, Ints]]:
        last = self.stop - 1
        level = np.where(last < self.first, -1, np.frexp((self.first ^ last) | 1)[1] - 1)
        found = ((power, np.flatnonzero(level == power)) for power in range(self.sets.bit_length()))
        return [(1 << power, lives, self.first[lives], last[lives]) for power, lives in found]


def _onward(values: Floats, width: int) -> Floats:
    return np.cumsum(values.reshape(-1, width), axis=1).ravel()


def _backward(values: Floats, width: int) -> Floats:
    return _onward(values[::-1], width)[::-1]


def _product(factors: Sequence[Floats], lives: slice | Ints) -> Floats | float:
    return reduce(np.multiply, (factor[lives] for factor in factors)) if factors else 1.0
