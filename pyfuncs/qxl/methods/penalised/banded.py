"""A grid with a coefficient for each cell, and a penalty on the differences down it and on those across.

Taken row by row, a cell meets only those within `order` rows, so X'WX + Σ λ·S is a band. Work grows with the
number of cells times the square of the band's width, and not with the cube of the cells.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qxl.methods.penalised.dense import difference_basis
from qxl.methods.penalised.fitting import NoFit
from qxl.model.arrays import Floats


class Banded:
    """Cells come in the order of `grid.ravel()`. Coefficients run whichever way makes the band narrower."""

    def __init__(self, shape: tuple[int, ...], orders: tuple[int, ...]) -> None:
        self.down, self.across = (0, 1) if orders[0] * shape[1] <= orders[1] * shape[0] else (1, 0)
        self.shape = rows, columns = shape[self.down], shape[self.across]
        self.size, self.width = rows * columns, orders[self.down] * columns
        self._cells = np.arange(self.size).reshape(shape).transpose(self.down, self.across).ravel()
        self._places = np.argsort(self._cells)
        self._differences = [np.diff(np.eye(shape[way]), orders[way], axis=0) for way in (0, 1)]
        self.matrices = [difference.T @ difference for difference in self._differences]
        self._bases, spectra = zip(*map(difference_basis, shape, orders), strict=True)
        self.roughness = np.empty((2, self.size))
        self.roughness[self.down] = np.repeat(spectra[self.down], columns)
        self.roughness[self.across] = np.tile(spectra[self.across], rows)
        # The diagonals of each penalty: its way, the distance from the main diagonal, and the values.
        self._diagonals = [
            (self.down, lag * columns, np.repeat(self._diagonal(self.down, lag), columns))
            for lag in range(min(orders[self.down] + 1, rows))
        ] + [
            (self.across, lag, np.tile(self._diagonal(self.across, lag), rows))
            for lag in range(min(orders[self.across] + 1, columns))
        ]

    def _diagonal(self, way: int, lag: int) -> Floats:
        return np.append(np.diag(self.matrices[way], lag), np.zeros(lag))

    def rotated(self, vectors: Floats) -> Floats:
        grids = vectors.reshape(-1, *self.shape)
        return (self._bases[self.down].T @ grids @ self._bases[self.across]).reshape(vectors.shape)

    def times(self, coefficients: Floats) -> Floats:
        return coefficients[self._places]

    def transposed_times(self, values: Floats) -> Floats:
        return values[self._cells]

    def penalties(self, coefficients: Floats) -> tuple[Floats, Floats]:
        """By way of the differences, whose rounding cannot reach what the penalty leaves free."""
        grid, pulls, sizes = coefficients.reshape(self.shape), np.empty((2, *self.shape)), np.empty(2)
        down, across = self._differences[self.down], self._differences[self.across]
        steps_down, steps_across = down @ grid, grid @ across.T
        pulls[self.down], sizes[self.down] = down.T @ steps_down, np.vdot(steps_down, steps_down)
        pulls[self.across], sizes[self.across] = steps_across @ across, np.vdot(steps_across, steps_across)
        return pulls.reshape(2, -1), sizes

    def curvature(self, weights: Floats, smoothing: Floats) -> "_Cholesky":
        from scipy.linalg.lapack import dpbtrf

        # Cells that meet no other fill the last square of the band's width.
        band = np.zeros((self.width + 1, -(-self.size // self.width) * self.width), order="F")
        band[0, : self.size], band[0, self.size :] = self.transposed_times(weights), 1
        for way, distance, values in self._diagonals:
            band[distance, : self.size] += smoothing[way] * values
        band, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if failed:
            raise NoFit(
                "The smoothing leaves some cells of the grid without a rate. Give two smoothings above 0 and "
                "closer in size, or a lower order."
            )
        return _Cholesky(self, weights, smoothing, band)

    def largest_smoothing(self, weights: Floats) -> Floats:
        """Beyond these, the data is lost in the rounding of the penalty."""
        return 1e13 * weights.mean() / np.maximum(self.roughness.max(axis=1), 1)

    def search_range(self, weights: Floats) -> tuple[Floats, Floats]:
        gentlest = np.where(self.roughness > 0, self.roughness, 1).min(axis=1)
        largest = self.largest_smoothing(weights)
        return 1e-16 * largest, np.minimum(1e4 * weights.mean() / gentlest, 1e-2 * largest)


@dataclass(frozen=True)
class _Cholesky:
    """H = LL', with L in LAPACK's form for a band."""

    design: Banded
    weights: Floats
    smoothing: Floats
    band: Floats

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.band[0]).sum())

    def solve(self, right: Floats) -> Floats:
        from scipy.linalg.lapack import dpbtrs

        return dpbtrs(self.band[:, : self.design.size], right, lower=1)[0]

    @cached_property
    def _rows(self) -> Floats:
        """The part of H⁻¹ that is within each row of the grid, by Takahashi's recursion.

        Cut into squares of the band's width, L has squares A on its diagonal and B below them. Those on the
        diagonal of H⁻¹ are then, from the last: Z = A⁻ᵀ(I + B'·Z_next·B)A⁻¹.
        """
        from scipy.linalg.lapack import dtrtri

        width, (rows, columns) = self.design.width, self.design.shape
        strips, lower = self.band.T.reshape(-1, width * (width + 1)), np.tri(width)
        own = strips[:, :-width].reshape(-1, width, width).transpose(0, 2, 1) * lower
        below = strips[:, width:].reshape(-1, width, width).transpose(0, 2, 1) * lower.T
        inverses = np.array([dtrtri(square, lower=1)[0] for square in own])
        squares, links = inverses.transpose(0, 2, 1) @ inverses, below @ inverses
        for place in range(len(squares) - 2, -1, -1):
            squares[place] += links[place].T @ squares[place + 1] @ links[place]
        parts = squares.reshape(len(squares), -1, columns, width // columns, columns)
        return np.einsum("sraro->srao", parts).reshape(-1, columns, columns)[:rows]

    @cached_property
    def variance(self) -> Floats:
        return self.design.times(np.einsum("rcc->rc", self._rows).ravel())

    @property
    def shrinkage(self) -> Floats:
        design, taken = self.design, np.empty(2)
        within = np.vdot(self._rows.sum(axis=0), design.matrices[design.across])
        taken[design.across] = self.smoothing[design.across] * within
        taken[design.down] = design.size - self.variance @ self.weights - taken[design.across]
        return taken
