"""A design held as a full matrix, in a basis in which each penalty is diagonal.

What a penalty leaves free then has an exact zero in it, so no smoothing, however large, swamps that part of
the fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxl.methods.penalised.fitting import NoFit
from qxl.model.arrays import Floats

_NOTHING = 1e-11  # an eigenvalue this small, against the largest, is rounding


@dataclass(frozen=True)
class _Inverse:
    """H⁻¹ = root·root'."""

    basis: Floats
    penalties: Floats
    root: Floats
    log_determinant: float

    def solve(self, right: Floats) -> Floats:
        return self.root @ (self.root.T @ right)

    @cached_property
    def variance(self) -> Floats:
        return ((self.basis @ self.root) ** 2).sum(axis=1)

    @property
    def shrinkage(self) -> Floats:
        return self.penalties @ (self.root**2).sum(axis=1)


@dataclass(frozen=True)
class Dense:
    basis: Floats
    roughness: Floats

    def rotated(self, vectors: Floats) -> Floats:
        return vectors

    def times(self, coefficients: Floats) -> Floats:
        return self.basis @ coefficients

    def transposed_times(self, values: Floats) -> Floats:
        return values @ self.basis

    def penalties(self, coefficients: Floats) -> tuple[Floats, Floats]:
        pulls = self.roughness * coefficients
        return pulls, pulls @ coefficients

    def curvature(self, weights: Floats, smoothing: Floats) -> _Inverse:
        penalties = smoothing[:, None] * self.roughness
        weighted, penalty = self.basis * np.sqrt(weights)[:, None], penalties.sum(axis=0)
        try:
            if len(weighted) > 2 * len(penalty):  # a tall matrix: its square is several times quicker
                triangle = np.linalg.cholesky(weighted.T @ weighted + np.diag(penalty)).T
            else:  # QR keeps the digits that the square would lose
                triangle = np.asarray(np.linalg.qr(np.vstack([weighted, np.diag(penalty**0.5)]), mode="r"))
            root = np.linalg.inv(triangle)
        except np.linalg.LinAlgError:
            raise NoFit(
                "The data cannot tell the terms of the fit apart. Use fewer terms, or more smoothing."
            ) from None
        return _Inverse(self.basis, penalties, root, 2 * float(np.log(np.abs(np.diag(triangle))).sum()))

    def search_range(self, weights: Floats) -> tuple[Floats, Floats]:
        information = weights @ self.basis**2
        # The λ at which the penalty on each coefficient weighs as much as the data.
        balances = [information[rough > 0] / rough[rough > 0] for rough in self.roughness]
        balances = [found[found > 0] if found.any() else np.ones(1) for found in balances]
        return (
            np.array([1e-3 * found.min() for found in balances]),
            np.array([1e5 * found.max() for found in balances]),
        )


def difference_basis(size: int, order: int) -> tuple[Floats, Floats]:
    """An orthonormal basis U and numbers s such that |Δ^order Uβ|² = Σ s·β². The last `order` of s are 0."""
    if size <= order:
        return np.eye(size), np.zeros(size)
    _, singular, rows = np.linalg.svd(np.diff(np.eye(size), order, axis=0))
    return rows.T, np.r_[singular**2, np.zeros(order)]


def diagonalised(penalties: Sequence[Floats], size: int) -> tuple[Floats, Floats]:
    """A matrix T such that each T'ST is diagonal, and those diagonals.

    There is one when the penalties that share coefficients are two at most, or are those of a tensor product.
    """
    change, roughness = np.eye(size), np.zeros((len(penalties), size))
    for members in _overlapping(penalties):
        columns = np.flatnonzero(sum(np.diag(penalties[member]) for member in members))
        block = np.ix_(columns, columns)
        own = [penalties[member][block] for member in members]
        scaled = [penalty / np.linalg.norm(penalty) for penalty in own]
        sizes, vectors = np.linalg.eigh(np.sum(scaled, axis=0))
        rough = sizes > _NOTHING * sizes[-1]
        white = vectors[:, rough] / np.sqrt(sizes[rough])
        # Once their sum is the identity, the axes of any mixture in odd shares are the axes of each.
        mixture = sum(np.sqrt(place) * penalty for place, penalty in enumerate(scaled))
        white = white @ np.linalg.eigh(white.T @ mixture @ white)[1]
        change[block] = np.column_stack([white / np.linalg.norm(white, axis=0), vectors[:, ~rough]])
        for member, penalty in zip(members, own, strict=True):
            turned = change[block].T @ penalty @ change[block]
            diagonal = np.diag(turned)
            if np.abs(turned - np.diag(diagonal)).max() > 1e-6 * diagonal.max():
                raise ValueError("the penalties have no basis in common")
            roughness[member, columns] = np.where(diagonal > _NOTHING * diagonal.max(), diagonal, 0)
    return change, roughness


def _overlapping(penalties: Sequence[Floats]) -> list[list[int]]:
    """The penalties in sets, such that no two sets bear on one coefficient."""
    sets: list[list[int]] = []
    for place, penalty in enumerate(penalties):
        if penalty.any():
            met = [found for found in sets if any(np.diag(penalties[m]) @ np.diag(penalty) for m in found)]
            sets = [found for found in sets if found not in met]
            sets.append([*(member for found in met for member in found), place])
    return sets
