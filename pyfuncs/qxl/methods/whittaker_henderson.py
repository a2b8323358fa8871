"""Whittaker-Henderson smoothing: fit the rates, and penalise their differences of some order.

Arrays have ages down, and in two ways years or durations across. There is an order and a λ for each way; one
serves both. `beyond` is the number of older ages to extrapolate to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxl.methods.intervals import inside
from qxl.methods.penalised import (
    Banded,
    Dense,
    Fit,
    choose_poisson,
    difference_basis,
    fit_gaussian,
    least_score,
)
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, count, note
from qxl.model.life_table import probability

_HELD = 1e14  # the weight of a rate that is kept, against the largest of all else

Orders = int | Sequence[int]
Smoothing = float | Sequence[float] | None


class TooLittle(InputError):
    """The data cannot fix even the polynomial that the penalty leaves free."""


@dataclass(frozen=True)
class Smoothed:
    qx: Floats
    lower: Floats
    upper: Floats
    smoothings: Floats  # for each way; NaN for one too short to have differences
    edf: float
    deviance: float
    aic: float
    limits: tuple[str | None, ...]  # for each way: upper or lower, if the λ chosen is at that end

    @property
    def smoothing(self) -> float:
        """The λ by age."""
        return float(self.smoothings[0])


class _Grid:
    """The design for rates of some shape. In one way the older ages are cells with no weight."""

    def __init__(self, shape: tuple[int, ...], order: Orders, smoothing: Smoothing, beyond: int) -> None:
        self.shape, self.beyond = shape, beyond
        self.orders = tuple(np.broadcast_to(order, len(shape)).tolist())
        self.given = np.broadcast_to(np.array(smoothing, dtype=float), len(shape))
        self.design: Dense | Banded
        if len(shape) == 1:
            basis, roughness = difference_basis(shape[0] + beyond, self.orders[0])
            self.design = Dense(basis, roughness[None])
        else:
            self.design = Banded(shape, self.orders)

    def flat(self, values: Floats | Bools) -> Floats:
        return np.append(values, np.zeros(self.beyond if len(self.shape) == 1 else 0))

    def needs(self, known: Bools, what: str) -> None:
        """That the cells known fix the polynomial that the penalties leave free."""
        if len(self.shape) == 1:
            if known.sum() < self.orders[0]:
                raise TooLittle(
                    f"{what} at {count(int(known.sum()), 'age')}, and order {self.orders[0]} needs them at "
                    f"{self.orders[0]} or more"
                )
            return
        powers = [
            np.vander(np.linspace(-1, 1, size), min(order, size))
            for size, order in zip(self.shape, self.orders, strict=True)
        ]
        free = np.kron(*powers)[known.ravel()]
        if len(free) < free.shape[1] or np.linalg.matrix_rank(free) < free.shape[1]:
            raise TooLittle(
                f"{what} in {count(int(known.sum()), 'cell')}, too few or too much in line to fix a surface"
            )
        if self.beyond and self.shape[0] < self.orders[0]:
            raise TooLittle(f"{count(self.shape[0], 'age')}, too few to extrapolate from")

    def smoothing(self, weights: Floats) -> Floats:
        """The λs given, within what can be worked out; NaN for those to be chosen."""
        if isinstance(self.design, Dense):
            return self.given
        largest = self.design.largest_smoothing(weights)
        for limit in largest[self.given > largest]:
            note(
                f"In two ways a smoothing above {limit:.3g} would swamp the data in rounding, so that is "
                "used."
            )
        return np.minimum(self.given, largest)

    def surface(self, fit: Fit) -> tuple[Floats, Floats]:
        """The values fitted and their variance, with the older ages."""
        if len(self.shape) == 1:
            return fit.fitted, fit.variance
        fitted, variance = fit.fitted.reshape(self.shape), fit.variance.reshape(self.shape)
        if not self.beyond:
            return fitted, variance
        older, spread = self._extrapolated(fit)
        return np.vstack([fitted, older]), np.vstack([variance, spread])

    def _extrapolated(self, fit: Fit) -> tuple[Floats, Floats]:
        """The smoothest continuation of the last ages. They are held, so that extending changes no rate."""
        order, columns = self.orders[0], self.shape[1]
        edge, strip = order * columns, Banded((order + self.beyond, columns), self.orders)
        smoothing = np.where(fit.smoothing > 0, fit.smoothing, fit.smoothing.max())
        held = _HELD * smoothing.max() * np.eye(strip.size, edge)
        curvature = strip.curvature(held.sum(axis=1), smoothing)
        carry = strip.times(curvature.solve(strip.transposed_times(held)))[edge:]
        last = fit.design.transposed_times(np.eye(len(fit.fitted), edge, edge - len(fit.fitted)))
        covariance = fit.design.times(fit.curvature.solve(last))[-edge:]
        variance = curvature.variance[edge:] + (carry @ covariance * carry).sum(axis=1)
        return (carry @ fit.fitted[-edge:]).reshape(-1, columns), variance.reshape(-1, columns)

    def chosen(self, fit: Fit, weights: Floats) -> tuple[Floats, tuple[str | None, ...]]:
        """`Smoothed.smoothings` and `Smoothed.limits`."""
        low, high = self.design.search_range(weights)
        rough = self.design.roughness.any(axis=1)
        upper = (fit.smoothing > 0.99 * high) | (np.abs(fit.edf_left) < 5e-3)
        ends = np.where(fit.smoothing < 1.01 * low, "lower", np.where(upper, "upper", ""))
        limits = tuple(end or None for end in np.where(rough & np.isnan(self.given), ends, "").tolist())
        return np.where(rough, fit.smoothing, np.nan), limits


def smooth_poisson(
    deaths: Floats,
    exposure: Floats,
    order: Orders,
    smoothing: Smoothing,
    criterion: str,
    z: float,
    beyond: int = 0,
) -> Smoothed:
    """Minimise the Poisson deviance + λ·|Δ^order log mu|²."""
    grid = _Grid(deaths.shape, order, smoothing, beyond)
    grid.needs(deaths > 0, "deaths")
    deaths, exposure = grid.flat(deaths), grid.flat(exposure)
    if (grid.given == 0).all() and (beyond or not (deaths > 0).all()):
        raise InputError(
            "smoothing: 0 leaves an age with no deaths without a rate. Give more, or leave it out."
        )
    fit = choose_poisson(grid.design, deaths, exposure, grid.smoothing(deaths), criterion)
    log_force, variance = grid.surface(fit)
    spread = z * np.sqrt(variance)
    qx, lower, upper = (
        inside(probability(np.exp(np.minimum(log_force + shift, 5)))) for shift in (0, -spread, spread)
    )
    smoothings, limits = grid.chosen(fit, deaths)
    return Smoothed(qx, lower, upper, smoothings, fit.edf, fit.deviance, fit.score("aic"), limits)


def smooth_classic(
    crude: Floats,
    weights: Floats,
    keep: Bools,
    order: Orders,
    smoothing: Smoothing,
    z: float,
    beyond: int = 0,
) -> Smoothed:
    """Minimise Σw(q - crude)² + λ·|Δ^order q|², with λ by GCV unless given. A missing rate has weight 0."""
    grid = _Grid(crude.shape, order, smoothing, beyond)
    weights = np.where(np.isnan(crude), 0, weights)
    known, fewest = (weights > 0) | keep, max(grid.orders[0], 2)
    if known.sum() < fewest:
        raise TooLittle(
            f"{count(int(known.sum()), 'rate')} with a weight above 0, and order {grid.orders[0]} needs "
            f"{fewest} or more"
        )
    grid.needs(known, "rates with a weight above 0")
    values, kept = grid.flat(np.nan_to_num(crude)), grid.flat(keep) > 0
    weights = grid.flat(np.where(keep & (weights == 0), 1, weights))
    free = np.where(kept, 0, weights)
    size, rounding = int((free > 0).sum()), 1e-24 * float(free @ values**2)

    def fit(smoothing: Floats) -> Fit:
        smoothing = np.maximum(smoothing, 1e-12 * weights[weights > 0].min())  # 0 leaves a missing rate open
        held = _HELD * max(weights.max(), smoothing.max())
        return fit_gaussian(grid.design, values, np.where(kept, held, weights), smoothing)

    def summary(found: Fit) -> tuple[float, float]:
        """The degrees of freedom and the weighted squares of the rates that are not kept."""
        return float(found.variance @ free), float(free @ (values - found.fitted) ** 2)

    def gcv(smoothing: Floats) -> float:
        edf, squares = summary(fit(smoothing))
        return size * (squares + rounding) / (size - edf) ** 2 if size - edf > 1e-6 else np.inf

    given = grid.smoothing(weights)
    open_ = np.isnan(given) & grid.design.roughness.any(axis=1)
    low, high = (np.where(open_, end, np.nan_to_num(given)) for end in grid.design.search_range(weights))
    best = fit(least_score(gcv, low, high, gcv=True) if open_.any() else low)
    edf, squares = summary(best)
    fitted, variance = grid.surface(best)
    scale = squares / (size - edf) if size - edf > 1e-6 else np.nan
    spread, qx = z * np.sqrt(scale * variance), fitted.copy()
    qx[(qx < 0) & (qx > -1e-14)] = 0  # rounding, where the crude rates are 0
    qx[: len(keep)][keep], spread[: len(keep)][keep] = crude[keep], 0
    aic = size * np.log(squares / size) + 2 * edf if squares > 0 else np.nan
    smoothings, limits = grid.chosen(best, weights)
    smoothings = np.where(given == 0, 0, smoothings)
    return Smoothed(qx, qx - spread, qx + spread, smoothings, edf + int(keep.sum()), squares, aic, limits)
