"""`CREDIBILITY_KLUGMAN`."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import (
    AgeBand,
    Bands,
    Basis,
    By,
    FullStandard,
    Seed,
    Simulations,
    Weight,
    not_negative,
)
from qxl.formulas.declaration import Argument
from qxl.formulas.expected.ratios import summed_by
from qxl.formulas.inputs import Data, Reference, group_keys
from qxl.formulas.matching import match
from qxl.formulas.registry import formula
from qxl.formulas.results import statistics
from qxl.methods.credibility import blend
from qxl.methods.expected import expected_deaths, rate_on, split_needed
from qxl.methods.exposure import AgeGrid, stack
from qxl.methods.klugman import Groups, contest, squared_times
from qxl.methods.splitting import pieces
from qxl.model.arrays import divide
from qxl.model.errors import InputError, count, note
from qxl.model.experience import Experience
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives

_SQUARED_TIME = "squared time in the cell"


@formula
def credibility_klugman(
    data: Data,
    table: Reference,
    by: By,
    *,
    age_band: AgeBand = None,
    bands: Bands = (),
    basis: Basis = "force",
    weight: Weight = "count",
    output: Annotated[
        Literal["groups", "fit", "simulation"],
        Argument("Each group's blend; μ and σ²; or a contest with CREDIBILITY on simulated portfolios."),
    ] = "groups",
    prior: Annotated[
        float | None,
        Argument(
            "The ratio that CREDIBILITY leans on in the simulation; by default that of all groups.",
            not_negative,
        ),
    ] = None,
    simulations: Simulations = 5_000,
    seed: Seed = 1,
    standard: FullStandard,
) -> DataFrame:
    """Blends each group's ratio of deaths to expected with that of all groups, by Bühlmann's credibility.

    Gives `deaths, expected, ratio, credibility, blended`. The more the groups differ beyond chance, the more
    each is believed. `output=fit` gives `mu` and `sigma2`. `output=simulation` gives `klugman_wins`, the
    share of simulated portfolios in which this comes closer to the true ratios than `CREDIBILITY`, the root
    mean square error of each, the true `sigma2` and the mean of its estimates.
    """
    keys, by_amount = group_keys(data, by), weight == "amount"
    if isinstance(data, Lives):
        data = _with_squared_times(
            data, table, [key for key in keys if key != "age"], bands, basis, by_amount
        )
    elif by_amount:
        raise InputError(
            "weight=amount needs the spread of amounts, which an experience lacks. Give the lives."
        )
    if prior is not None and output != "simulation":
        note("prior serves only output=simulation. Each group is blended with the ratio of all groups.")
    cells = expected_deaths(match(data, table), basis, by_amount)
    cells["double_squares"] = (
        cells.get(_SQUARED_TIME, 0.0) * rate_on(basis, cells["reference"].to_numpy()) ** 2
    )
    sums = summed_by(cells, keys, age_band, ["deaths", "expected", "squares", "double_squares"])
    used = (sums["expected"] > 0).to_numpy()
    deaths, *moments = sums.loc[used, ["deaths", "expected", "squares", "double_squares"]].to_numpy().T
    groups = Groups(*moments)
    _check(groups, deaths.sum())
    mu, sigma2 = (np.maximum(value, 0) for value in groups.structure(deaths))
    if sigma2 == 0:
        note("The groups differ no more than chance explains, so each takes the ratio of all groups.")
    if output == "fit":
        return statistics({}, mu=mu.item(), sigma2=sigma2.item())
    if output == "simulation":
        return statistics({}, **contest(groups, mu.item(), sigma2.item(), standard, prior, simulations, seed))
    ratio, z = divide(sums["deaths"].to_numpy(), sums["expected"].to_numpy()), np.zeros(len(sums))
    z[used] = groups.credibility(mu, sigma2)
    return sums.drop(columns=["squares", "double_squares"]).assign(
        ratio=ratio, credibility=z, blended=blend(ratio, mu, z)
    )


def _with_squared_times(
    lives: Lives, table: LifeTable, by: Sequence[str], bands: Sequence[float], basis: str, by_amount: bool
) -> Experience:
    if by_amount:
        lives.needs_amounts("weight=amount")
    keys, more = split_needed(lives, table, by)
    found = []
    for piece in pieces(lives, keys, bands, more):
        grid = AgeGrid(piece)
        cells = grid.cells(2 * by_amount)
        squares = squared_times(grid, piece.lives.amount if by_amount else None, basis == "actuarial")
        found.append(cells.assign(**{_SQUARED_TIME: squares[cells.index]}))
    return Experience((*keys, *more), stack(found))


def _check(groups: Groups, deaths: float) -> None:
    if len(groups.expected) < 2:
        raise InputError(
            f"by gives {count(len(groups.expected), 'group')} with deaths expected, and two or more are "
            "needed. "
            "Group by another column, or use ACTUAL_EXPECTED."
        )
    if not deaths:
        raise InputError("There are no deaths, so the groups cannot be compared. Use ACTUAL_EXPECTED.")
    if groups.spread <= 1e-12 * groups.expected.sum():
        raise InputError("The groups are too small to show how they differ. Use a coarser column for by.")
