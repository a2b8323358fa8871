"""Kaplan-Meier with delayed entry: the rate of each year of age, and the survival curve."""

import numpy as np
import pandas as pd

from qxl.methods.exposure import AgeGrid
from qxl.methods.intervals import normal_quantiles, sidak_level
from qxl.methods.risk_sets import RiskSets
from qxl.methods.splitting import Piece
from qxl.methods.survival_curve import death_bounds, survival_columns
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


def rates(piece: Piece, level: float, interval: str, sidak: bool) -> pd.DataFrame:
    """qx = 1 - prod(1 - d/n) within each age, so an empty risk set at one age spoils no other.

    With no deaths the upper bound is the force at which none would have the probability (1 - level) / 2.
    """
    grid = AgeGrid(piece)
    cells = grid.cells().drop(columns="unlived")
    sets, _, log_step, greenwood_step = _steps(piece)
    cell = grid.cell(sets.group, np.ceil(sets.age).astype(np.intp) - 1)
    log_survival, greenwood = (grid.total(cell, step)[cells.index] for step in (log_step, greenwood_step))
    group = cells.index.to_numpy() // grid.shape[1]
    levels = sidak_level(level, np.bincount(group)[group] * int(sidak))
    se, lower, upper = death_bounds(log_survival, greenwood, normal_quantiles(levels), interval)
    none = cells["deaths"].to_numpy() == 0
    bound = probability(divide(-np.log((1 - levels) / 2), cells["exposure"].to_numpy()))
    return cells.assign(
        qx=probability(-log_survival) + 0.0,
        se=se,
        lower=np.where(none, 0, lower),
        upper=np.where(none, bound, upper),
    )


def curve(piece: Piece, level: float, interval: str, simultaneous: str) -> pd.DataFrame:
    """S = prod(1 - d/n) at each age at death."""
    sets, at_risk, log_step, greenwood_step = _steps(piece)
    columns = survival_columns(sets.group, log_step, greenwood_step, level, interval, simultaneous)
    return piece.labelled(sets.group, {"age": sets.age, "at_risk": at_risk, "deaths": sets.deaths, **columns})
