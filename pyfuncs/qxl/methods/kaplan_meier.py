"""Kaplan-Meier with delayed entry: the rate of each year of age, and the survival curve."""

import numpy as np
import pandas as pd

from qxl.methods.exposure import AgeGrid
from qxl.methods.risk_sets import RiskSets
from qxl.methods.splitting import Piece
from qxl.model.arrays import Floats, divide
from qxl.model.life_table import probability


def _steps(piece: Piece) -> tuple[RiskSets, Floats, Floats, Floats]:
    """At each age at death: the number at risk, log(1 - d/n), and Greenwood's d / (n(n - d))."""
    lives = piece.lives
    sets = RiskSets.of(lives.entry_age, lives.exit_age, lives.died, piece.group)
    at_risk = sets.at_risk()
    with np.errstate(divide="ignore"):
        return (
            sets,
            at_risk,
            np.log1p(-sets.deaths / at_risk),
            sets.deaths / (at_risk * (at_risk - sets.deaths)),
        )


def _bounds(
    log_survival: Floats, greenwood: Floats, z: float, interval: str
) -> tuple[Floats, Floats, Floats]:
    """The standard error and the interval of the probability of death. None exists once all have died."""
    spread = np.sqrt(np.where(np.isfinite(greenwood), greenwood, np.nan))
    se = np.exp(log_survival) * spread
    if interval == "plain":
        dead = probability(-log_survival)
        return se, np.clip(dead - z * se, 0, 1), np.clip(dead + z * se, 0, 1)
    width = np.exp(z * divide(spread, -log_survival))
    return se, probability(-log_survival / width), probability(-log_survival * width)


def rates(piece: Piece, z: float, tail: float, interval: str) -> pd.DataFrame:
    """qx = 1 - prod(1 - d/n) within each age, so an empty risk set at one age spoils no other.

    With no deaths the upper bound is the force at which none would have the probability `tail`.
    """
    grid = AgeGrid(piece)
    cells = grid.cells().drop(columns="unlived")
    sets, _, log_step, greenwood_step = _steps(piece)
    cell = grid.cell(sets.group, np.ceil(sets.age).astype(np.intp) - 1)
    log_survival, greenwood = (grid.total(cell, step)[grid.occupied] for step in (log_step, greenwood_step))
    se, lower, upper = _bounds(log_survival, greenwood, z, interval)
    none = cells["deaths"].to_numpy() == 0
    bound = probability(divide(np.array(-np.log(tail)), cells["exposure"].to_numpy()))
    return cells.assign(
        qx=probability(-log_survival) + 0.0,
        se=se,
        lower=np.where(none, 0, lower),
        upper=np.where(none, bound, upper),
    )


def curve(piece: Piece, z: float, interval: str) -> pd.DataFrame:
    """S = prod(1 - d/n) at each age at death; `loglog` is log(-log S)."""
    sets, at_risk, log_step, greenwood_step = _steps(piece)
    firsts = np.flatnonzero(np.diff(sets.group)) + 1
    log_survival, greenwood = (
        np.concatenate([np.cumsum(part) for part in np.split(step, firsts)])
        for step in (log_step, greenwood_step)
    )
    se, fewest_dead, most_dead = _bounds(log_survival, greenwood, z, interval)
    labels = piece.labels.take(sets.group).reset_index(drop=True)
    return labels.assign(
        age=sets.age,
        at_risk=at_risk,
        deaths=sets.deaths,
        survival=np.exp(log_survival),
        se=se,
        lower=1 - most_dead,
        upper=1 - fewest_dead,
        loglog=np.log(-np.where(np.isfinite(log_survival), log_survival, np.nan)),
    )
