"""Fisher scoring within bounds, for a curve with a few parameters. Many fits run together, a row each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Bools, Floats

_MOST_STEPS = 300
_MOST_HALVINGS = 40
_MOST_VALUES = 500_000  # worked on at once

Curve = Callable[[Floats], Floats]
# From what is observed and the curve: the loss of each row, minus half its slope, and the weights.
Loss = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Estimates:
    values: Floats  # [row, parameter]
    covariance: Floats  # the inverse of the information; 0 for a parameter on a bound
    loss: Floats
    converged: Bools
    on_bound: Bools


def poisson_loss(exposure: Floats) -> Loss:
    """The deviance of deaths ~ Poisson(exposure × curve)."""

    def loss(deaths: Floats, curve: Floats) -> tuple[Floats, Floats, Floats]:
        curve = np.maximum(curve, 1e-100)
        expected = exposure * curve
        units = deaths * np.log(np.where(deaths > 0, deaths, 1) / expected) - deaths + expected
        return 2 * units.sum(axis=1), deaths / curve - exposure, exposure / curve

    return loss


def squares_loss(weights: Floats) -> Loss:
    def loss(observed: Floats, curve: Floats) -> tuple[Floats, Floats, Floats]:
        gaps = observed - curve
        return gaps**2 @ weights, weights * gaps, np.broadcast_to(weights, gaps.shape)

    return loss


def central_slopes(curve: Curve, size: float = 1e-6) -> Curve:
    """The slopes of a curve, as [row, parameter, cell], by central differences."""

    def slopes(values: Floats) -> Floats:
        rises = [curve(values + nudge) - curve(values - nudge) for nudge in size * np.eye(values.shape[1])]
        return np.stack(rises, axis=1) / (2 * size)

    return slopes


def steady_slopes(curve: Curve) -> Curve:
    """By Richardson's rule, whose wider differences keep a processor's rounding out of the ninth digit."""
    near, far = central_slopes(curve, 5e-5), central_slopes(curve, 1e-4)
    return lambda values: (4 * near(values) - far(values)) / 3


@dataclass(frozen=True)
class Scoring:
    curve: Curve
    slopes: Curve
    loss: Loss
    low: Floats
    high: Floats

    def fit(self, observed: Floats, start: Floats) -> Estimates:
        """Each has a row for each fit, or one row that serves them all."""
        rows = max(len(observed), len(start))
        observed, start = (np.broadcast_to(given, (rows, given.shape[1])) for given in (observed, start))
        size = max(1, _MOST_VALUES // observed.shape[1])
        parts = [self._fit(observed[at : at + size], start[at : at + size]) for at in range(0, rows, size)]
        return Estimates(*map(np.concatenate, zip(*parts, strict=True)))

    def _fit(self, observed: Floats, start: Floats) -> tuple[Floats, Floats, Floats, Bools, Bools]:
        values, rows = start.clip(self.low, self.high), np.arange(len(start))
        covariance = np.zeros((*values.shape, values.shape[1]))
        losses, converged = np.zeros(len(values)), np.zeros(len(values), dtype=bool)
        for _ in range(_MOST_STEPS):
            now = values[rows]
            losses[rows], descent, weights = self.loss(observed[rows], self.curve(now))
            slopes = self.slopes(now)
            score = (slopes @ descent[..., None])[..., 0]
            information = slopes * weights[:, None] @ slopes.transpose(0, 2, 1)
            held = self._outward(now, score)
            held |= self._outward(now, (_inverse(information, held) @ score[..., None])[..., 0])
            covariance[rows] = inverse = _inverse(information, held)
            step = (inverse @ score[..., None])[..., 0]
            gain = (step * score).sum(axis=1)
            close = gain < 1e-11 * (1 + losses[rows])
            values[rows], stuck = self._advance(observed[rows], now, step, losses[rows], gain, close)
            converged[rows] = close | (stuck & (gain < 1e-5))
            if not len(rows := rows[~close & ~stuck]):
                break
        return values, covariance, losses, converged, (values <= self.low) | (values >= self.high)

    def _outward(self, values: Floats, direction: Floats) -> Bools:
        return np.where(direction < 0, values <= self.low, values >= self.high)

    def _advance(
        self, observed: Floats, values: Floats, step: Floats, losses: Floats, gain: Floats, close: Bools
    ) -> tuple[Floats, Bools]:
        """As far as the first bound, then halved until it gains a fair part of what it promised."""
        ends = np.where(step < 0, self.low, self.high)
        room = np.divide(ends - values, step, out=np.full_like(step, np.inf), where=np.abs(step) > 1e-200)
        length = np.minimum(room.min(axis=1), 1)
        moved, rows = values.copy(), np.arange(len(values))
        for _ in range(_MOST_HALVINGS):
            share = length[rows, None]
            trial = np.where(share >= room[rows], ends[rows], values[rows] + share * step[rows])
            hoped = losses[rows] - 0.5 * length[rows] * gain[rows] + 1e-13 * (1 + losses[rows])
            good = close[rows] | (self.loss(observed[rows], self.curve(trial))[0] <= hoped)
            moved[rows[good]] = trial[good]
            if not len(rows := rows[~good]):
                break
            length[rows] /= 2
        return moved, length < 1e-9 * np.minimum(room.min(axis=1), 1)


def _inverse(information: Floats, held: Bools) -> Floats:
    """Without the parameters held. A trace added to the diagonal serves where two cannot be told apart."""
    size = np.sqrt(np.einsum("rpp->rp", information))
    scale = np.where(held | (size < 1e-100), 0, 1 / np.maximum(size, 1e-100))
    scales = scale[:, :, None] * scale[:, None]
    diagonal = np.eye(held.shape[1]) * np.where(scale > 0, 1e-12, 1)[:, None]
    return np.linalg.inv(information * scales + diagonal) * scales
