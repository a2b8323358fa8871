"""Bühlmann's empirical Bayes credibility across groups, in Klugman's form for ratios to a table."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.credibility import blend, limited_fluctuation
from qxl.methods.exposure import AgeGrid
from qxl.model.arrays import Floats, divide
from qxl.model.blocks import blocks

_MOST_VALUES = 1_000_000  # simulated at once


@dataclass(frozen=True)
class Groups:
    """Sums over each group's life-years, b being the amount (or 1) and e the deaths expected."""

    expected: Floats  # E = Σb·e
    squares: Floats  # B = Σb²·e
    double_squares: Floats  # C = Σb²·e²

    @property
    def spread(self) -> float:
        """T - ΣE²/T - ΣC/E + ΣC/T: how far a variance between the groups can show."""
        return self._within(self.expected**2 - self.double_squares)

    def _within(self, sums: Floats) -> float:
        """ΣX/E - ΣX/T."""
        return float((sums / self.expected).sum() - sums.sum() / self.expected.sum())

    def structure(self, deaths: Floats) -> tuple[Floats, Floats]:
        """μ, and σ² before it is floored at 0, from A = Σb·died by group, or by [draw, group]."""
        mu = deaths.sum(axis=-1, keepdims=True) / self.expected.sum()
        between = ((deaths / self.expected - mu) ** 2 * self.expected).sum(axis=-1, keepdims=True)
        noise = mu * self._within(self.squares) - mu**2 * self._within(self.double_squares)
        return mu, (between - noise) / self.spread

    def credibility(self, mu: Floats, sigma2: Floats) -> Floats:
        """Z = σ² / (σ² + μB/E² - (σ² + μ²)C/E²), at most 1."""
        noise = (mu * self.squares - (sigma2 + mu**2) * self.double_squares) / self.expected**2
        return np.where(sigma2 > 0, divide(sigma2, sigma2 + np.maximum(noise, 0)), 0)


def squared_times(grid: AgeGrid, amount: Floats | None, to_year_end: bool) -> Floats:
    """Σb²·t² in each cell, t being the time of one life in that year of age and b its amount, or 1.

    A running sum counts t as 1 in each of a life's years but its last, and its first is then put right.
    With `to_year_end`, the time of a death runs to the end of its year of age.
    """
    lives = grid.piece.lives
    changes, ends = np.zeros((2, grid.shape[0] * grid.shape[1]))
    for rows in blocks(len(lives)):
        first, last = grid.ends(rows)
        entry, exit_ = lives.entry_age[rows], lives.exit_age[rows]
        weight = 1.0 if amount is None else amount[rows] ** 2
        if to_year_end:
            exit_ = np.where(lives.died[rows], np.ceil(exit_), exit_)
        in_first = np.minimum(exit_, np.floor(entry) + 1) - entry
        in_last = (exit_ - np.ceil(exit_) + 1) * (last > first)
        np.add.at(changes, first, weight)
        np.subtract.at(changes, last, weight)
        np.add.at(ends, first, weight * (in_first**2 - (last > first)))
        np.add.at(ends, last, weight * in_last**2)
    return np.maximum(np.cumsum(changes.reshape(grid.shape), axis=1).ravel() + ends, 0)


def contest(
    groups: Groups, mu: float, sigma2: float, standard: float, prior: float | None, draws: int, seed: int
) -> dict[str, float]:
    """Both credibilities on portfolios of these sizes, with true ratios gamma of this mean and variance.

    Deaths are Poisson, in units of B/E. Limited fluctuation leans on `prior`, or else on the overall ratio.
    """
    random, size = np.random.default_rng(seed), len(groups.expected)
    poisson = Groups(groups.expected, groups.squares, np.zeros(size))
    unit, at_once, found = groups.squares / groups.expected, max(1, _MOST_VALUES // size), []
    for done in range(0, draws, at_once):
        shape = min(at_once, draws - done), size
        truth = random.gamma(mu**2 / sigma2, sigma2 / mu, shape) if sigma2 else np.full(shape, mu)
        worth = random.poisson(truth * groups.expected / unit).astype(float)
        ratio, (mean, variance) = worth * unit / groups.expected, poisson.structure(worth * unit)
        variance = np.maximum(variance, 0)
        klugman = blend(ratio, mean, poisson.credibility(mean, variance))
        limited = blend(ratio, mean if prior is None else prior, limited_fluctuation(worth, standard))
        found.append([*(((own - truth) ** 2).mean(axis=1) for own in (klugman, limited)), variance[:, 0]])
    klugman, limited, variance = np.concatenate(found, axis=1)
    return {
        "klugman_wins": (klugman < limited).mean(),
        "klugman_error": np.sqrt(klugman.mean()),
        "limited_fluctuation_error": np.sqrt(limited.mean()),
        "sigma2": sigma2,
        "mean_sigma2": variance.mean(),
        "simulations": draws,
    }
