"""Brass's relational model: logit q = a·logit q_ref + b."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.intervals import inside
from qxl.methods.scoring import Scoring, poisson_loss
from qxl.model.arrays import Bools, Floats

_LOW, _HIGH = np.array([-10.0, -100.0]), np.array([10.0, 100.0])


@dataclass(frozen=True)
class Brass:
    """Each figure has the leading axis of the deaths that were fitted, if they had one."""

    a: Floats
    b: Floats
    se_a: Floats
    se_b: Floats
    converged: Bools  # and not on a bound

    def rates(self, reference: Floats) -> Floats:
        """The reference moved, as [draw, its own axes]. A rate of 0 or 1 stays so."""
        open_ = (reference > 0) & (reference < 1)
        a, b = (np.reshape(value, np.shape(value) + (1,) * reference.ndim) for value in (self.a, self.b))
        return np.where(open_, inside(expit(a * logit(np.where(open_, reference, 0.5)) + b)), reference)


def logit(qx: Floats) -> Floats:
    return np.log(qx) - np.log1p(-qx)


def expit(logits: Floats) -> Floats:
    return 1 / (1 + np.exp(np.minimum(-logits, 700)))


def with_logits_raised(qx: Floats, gap: float) -> Floats:
    """The model with a = 1 and b = gap."""
    none = np.array(np.nan)
    return Brass(np.array(1.0), np.array(gap), none, none, np.array(True)).rates(qx)


def fit_brass(reference: Floats, deaths: Floats, exposure: Floats, basis: str = "force") -> Brass:
    """By Poisson likelihood: deaths ~ Poisson(E·mu), or Poisson(E·q) on another basis.

    `deaths` is by cell, or [draw, cell]. Cells whose reference rate is 0 or 1 say nothing of a and b.
    """
    usable = (exposure > 0) & (reference > 0) & (reference < 1)
    design = np.array([logit(reference[usable]), np.ones(usable.sum())])

    def curve(points: Floats) -> Floats:
        logits = points @ design
        return np.log1p(np.exp(np.minimum(logits, 700))) if basis == "force" else expit(logits)

    def slopes(points: Floats) -> Floats:
        qx = expit(points @ design)
        return (qx if basis == "force" else qx * (1 - qx))[:, None] * design

    draws, exposure = np.atleast_2d(deaths)[:, usable], exposure[usable]
    scoring = Scoring(curve, slopes, poisson_loss(exposure), _LOW, _HIGH)
    level = np.log(max(draws.sum(axis=1).mean(), 0.5) / (exposure @ reference[usable]))
    found = scoring.fit(draws.mean(axis=0)[None], np.array([[1.0, level]]))
    if deaths.ndim > 1:
        found = scoring.fit(draws, found.values)
    rows = slice(None) if deaths.ndim > 1 else 0
    (a, b), (se_a, se_b) = found.values[rows].T, np.sqrt(np.einsum("rpp->rp", found.covariance))[rows].T
    return Brass(a, b, se_a, se_b, (found.converged & ~found.on_bound.any(axis=1))[rows])


def regress_logits(reference: Floats, crude: Floats, weights: Floats) -> Brass:
    """By least squares on the logits of crude rates, which must lie between 0 and 1."""
    design, logits = np.column_stack([logit(reference), np.ones(len(crude))]), logit(crude)
    inverse = np.linalg.inv(design.T * weights @ design)
    values = inverse @ (design.T @ (weights * logits))
    scale = weights @ (logits - design @ values) ** 2 / (len(crude) - 2) if len(crude) > 2 else np.nan
    (a, b), (se_a, se_b) = values, np.sqrt(scale * np.diag(inverse))
    return Brass(a, b, se_a, se_b, np.array(True))
