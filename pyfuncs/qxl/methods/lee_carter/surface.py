"""η(x,t) = a(x) + Σ b(x)·k(t) + g(t - x), which is log mu; or logit q in the Cairns-Blake-Dowd model."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from qxl.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Surface:
    ages: Ints
    years: Ints
    generations: Ints  # those with an effect of their own; any other takes that of the nearest
    a: Floats
    b: Floats  # [factor, age]
    k: Floats  # [factor, year]
    g: Floats
    logit: bool = False  # then a and b are fixed

    @property
    def vector(self) -> Floats:
        return np.r_[self.a, self.b.ravel(), self.k.ravel(), self.g]

    @property
    def free(self) -> Bools:
        return np.arange(len(self.vector)) >= (self.a.size + self.b.size if self.logit else 0)

    def with_vector(self, vector: Floats) -> Self:
        a, b, k, g = np.split(vector, np.cumsum([self.a.size, self.b.size, self.k.size]))
        return replace(self, a=a, b=b.reshape(self.b.shape), k=k.reshape(self.k.shape), g=g)

    def nearest_generation(self, born: Ints) -> Ints:
        return np.searchsorted((self.generations[1:] + self.generations[:-1]) / 2, born)

    def predictor(self, age: Ints, born: Ints, k: Floats) -> Floats:
        """At these places among the ages, for these generations, with a column of `k` for each."""
        cohort = self.g[self.nearest_generation(born)] if len(self.g) else 0
        return self.a[age] + (self.b[:, age] * k).sum(axis=0) + cohort

    def force(self, predictor: Floats) -> Floats:
        return np.logaddexp(0, predictor) if self.logit else np.exp(np.minimum(predictor, 50))

    def gradient(self, age: Ints, year: Ints, born: Ints, k: Floats) -> Any:
        """A sparse matrix of the predictor's derivatives, with a column for each free parameter."""
        from scipy.sparse import csr_array

        factor, ones = np.arange(len(self.b))[:, None], np.ones(len(age))
        first_k = self.a.size + self.b.size
        columns = [age, *(len(self.a) * (1 + factor) + age), *(first_k + len(self.years) * factor + year)]
        values = [ones, *k, *self.b[:, age]]
        if len(self.g):
            columns.append(first_k + self.k.size + self.nearest_generation(born))
            values.append(ones)
        rows = np.tile(np.arange(len(age)), len(columns))
        whole = csr_array((np.ravel(values), (rows, np.ravel(columns))), shape=(len(age), len(self.vector)))
        return whole[:, np.flatnonzero(self.free)]

    def bend(self, age: Ints, year: Ints, weights: Floats) -> Floats:
        """The weighted sum over cells of the predictor's second derivatives, which only b·k has."""
        found = np.zeros((len(self.vector),) * 2)
        for factor in range(0 if self.logit else len(self.b)):
            first_k = self.a.size + self.b.size + len(self.years) * factor
            found[len(self.a) * (1 + factor) + age, first_k + year] = weights
        return (found + found.T)[np.ix_(self.free, self.free)]

    def constraints(self, *, by_sum: bool) -> Floats:
        """A row for each direction in which the parameters may not move. The first b keeps its sum or length.

        All but one only pick among parameters that give the same rates. The exception is that g has no linear
        trend: without it, g and k can trade a trend almost freely, and neither can be projected.
        """
        rows: list[Floats] = []

        def hold(**parts: Floats) -> None:
            rows.append(np.concatenate([parts.get(n, 0 * getattr(self, n)).ravel() for n in "abkg"]))

        for factor, only in enumerate(np.eye(0 if self.logit else len(self.b))[:, :, None]):
            hold(b=only * (np.ones_like(self.b) if by_sum and factor == 0 else self.b))
            hold(k=only * np.ones_like(self.k))
        if len(self.b) == 2 and not self.logit:
            hold(b=self.b[::-1])
            hold(k=self.k[::-1])
        if len(self.g):
            hold(g=np.ones_like(self.g))
            hold(g=self.generations - self.generations.mean())
        return np.reshape(rows, (len(rows), len(self.vector)))[:, self.free]

    def orthogonal(self) -> Self:
        """The same rates, with Σk = 0 and Σb² = 1, the factors at right angles and the larger first."""
        if self.logit:
            return self
        level = self.k.mean(axis=1)
        b, k = leading_factors(self.b.T @ (self.k - level[:, None]), len(self.b))
        return replace(self, a=self.a + level @ self.b, b=b, k=k)

    def summing_to_one(self) -> Self:
        """The same rates, with Σb = 1 in the first factor."""
        if self.logit:
            return self
        scale = np.r_[self.b[0].sum(), np.ones(len(self.b) - 1)][:, None]
        return replace(self, b=self.b / scale, k=self.k * scale)


def leading_factors(grid: Floats, factors: int) -> tuple[Floats, Floats]:
    """The b and k whose products come closest to a grid of ages by years, in least squares."""
    left, singular, right = np.linalg.svd(grid, full_matrices=False)
    sign = np.where(left[:, :factors].sum(axis=0) < 0, -1, 1)[:, None]
    return sign * left[:, :factors].T, sign * singular[:factors, None] * right[:factors]
