"""Sums over risk sets. A life is in a run of consecutive sets, so none needs a row for each life and set."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import blocks

Weights = Callable[[slice | Ints], Iterable[Floats | float]]  # each weight, for some of the lives


@dataclass(frozen=True)
class Spans:
    """Each life is in the sets from `first` to just before `stop`."""

    first: Ints
    stop: Ints
    sets: int

    def between(self, start: int, end: int) -> Self:
        """In these sets alone, numbered from 0."""
        if (start, end) == (0, self.sets):
            return self
        first, stop = (np.clip(place - start, 0, end - start) for place in (self.first, self.stop))
        return type(self)(first, stop, end - start)

    def counts(self) -> Floats:
        """The number of lives in each set."""
        return self.sums(lambda lives: [1.0])[0]

    def sums(self, weights: Weights) -> Floats:
        """A row for each of the weights, with its sum over the lives of each set."""
        changes = np.zeros((len(list(weights(slice(0)))), self.sets + 1))
        for lives in blocks(len(self.first)):
            first, stop = self.first[lives].astype(np.intp), self.stop[lives].astype(np.intp)
            for own, weight in zip(changes, weights(lives), strict=True):
                np.add.at(own, first, weight)
                np.subtract.at(own, stop, weight)
        return np.cumsum(changes[:, :-1], axis=1)

    def totals(self, values: Floats) -> Callable[[slice], Floats]:
        """For each of some lives, the sum of the values of its sets."""
        running = np.append(0, np.cumsum(values))
        return lambda lives: running.take(self.stop[lives]) - running.take(self.first[lives])


class ExactSpans(Spans):
    """The same sums without a subtraction, for weights so unequal that one would lose the small ones.

    Cut the sets into runs of 1, 2, 4... At one of these widths a span is the end of a run and the start of
    the next, and running sums within the runs give both.
    """

    def sums(self, weights: Weights) -> Floats:
        found = np.zeros((len(list(weights(slice(0)))), self._size))
        for width, lives, first, last in self._widths:
            for sums, weight in zip(found, weights(lives), strict=True):
                own = np.ones(len(lives)) * weight
                sums += _onward(np.bincount(first, own, self._size).astype(float), width)
                sums += _backward(np.bincount(last, own * (last > first), self._size).astype(float), width)
        return found[:, : self.sets]

    def totals(self, values: Floats) -> Callable[[slice], Floats]:
        padded, found = np.pad(values, (0, self._size - self.sets)), np.zeros(len(self.first))
        for width, lives, first, last in self._widths:
            found[lives] = _backward(padded, width)[first] + _onward(padded, width)[last] * (last > first)
        return lambda lives: found[lives]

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
