"""Crude rates."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, Basis, By, FromDate, Level, ToDate, Weight
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, StudiedLives, keys_by_age, summed
from qxl.formulas.registry import formula
from qxl.methods import kaplan_meier
from qxl.methods.crude_rates import crude_rates
from qxl.methods.expected import HOEM_LIMIT, amount_prefix, exposure_on
from qxl.methods.exposure import stack
from qxl.methods.intervals import sidak_level
from qxl.methods.splitting import pieces
from qxl.methods.survival_curve import survival_columns
from qxl.model.arrays import divide
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import ByAge
from qxl.model.keys import describe, frame_grouping, in_order, labels_at

__all__ = ["crude_qx", "km_qx"]

Simultaneous = Annotated[
    Literal["none", "sidak", "nair"],
    Argument("Intervals that hold at all of a group's ages together: sidak, or for output=curve also nair."),
]
Output = Annotated[Literal["rates", "curve"], Argument("The rate at each age, or the survival curve.")]


@formula
def km_qx(
    data: StudiedLives,
    by: By = (),
    from_date: FromDate = None,
    to_date: ToDate = None,
    *,
    level: Level = 0.95,
    interval: Annotated[
        Literal["loglog", "plain"], Argument("On the log(-log) scale, or plain: qx ± z·se.")
    ] = "loglog",
    simultaneous: Simultaneous = "none",
    output: Output = "rates",
    bands: Bands = (),
) -> DataFrame:
    """Crude rates of mortality by Kaplan-Meier, with delayed entry.

    Gives `age, exposure, deaths, qx, se, lower, upper`. Each age is worked on its own, so an empty risk set
    at one age spoils no other. `output=curve` gives `age, at_risk, deaths, survival, se, lower, upper,
    loglog` at each death, for lives that have reached `from_age`.
    """
    _check_band(simultaneous, output)
    keys = keys_by_age(data, by)
    split = pieces(data, keys, bands)
    if output == "rates":
        cells = stack(kaplan_meier.rates(piece, level, interval, simultaneous == "sidak") for piece in split)
        return ByAge(keys, cells).without_gaps().cells
    curves = (kaplan_meier.curve(piece, level, interval, simultaneous) for piece in split)
    return _remarked(in_order(stack(curves), [*keys, "age"]), keys)


@formula
def crude_qx(
    data: Data,
    by: By = (),
    from_date: FromDate = None,
    to_date: ToDate = None,
    *,
    basis: Basis = "force",
    weight: Weight = "count",
    level: Level = 0.95,
    simultaneous: Simultaneous = "none",
    output: Output = "rates",
    bands: Bands = (),
) -> DataFrame:
    """Crude rates of mortality from deaths and exposure: 1 - exp(-d/E), or d/E on another basis.

    Gives `age, exposure, deaths, qx, se, lower, upper`. By amount, `exposure` and `deaths` still count years
    and lives, and `amount_exposure, amount_deaths` follow. `output=curve` gives `age, at_risk, deaths,
    survival, se, lower, upper, loglog` at the end of each year of age with deaths; `at_risk` is its exposure.
    """
    _check_band(simultaneous, output)
    by_amount = weight == "amount"
    experience = summed(data, by, bands, powers=2 * by_amount)
    cells, keys = experience.cells, experience.keys
    prefix, group = amount_prefix(cells, by_amount), frame_grouping(cells, keys)[0]
    deaths, exposure = cells[prefix + "deaths"].to_numpy(), exposure_on(basis, cells, prefix)
    if not (exposure > 0).any():
        raise InputError(
            f"There is no exposure{' by amount' * by_amount}, so there are no rates. Check the data."
        )
    unit = (
        divide(exposure_on(basis, cells, "squared_amount_"), exposure) if by_amount else np.ones(len(cells))
    )
    levels = sidak_level(level, np.bincount(group, exposure > 0)[group] * int(simultaneous == "sidak"))
    size = np.where(unit > 0, unit, 1)
    found = crude_rates(basis, deaths / size, exposure / size, levels)
    if by_amount and "squared_amount_exposure" not in cells:
        note(
            "An experience does not show the spread of its amounts, so there are no intervals. "
            "Give the lives."
        )
        found |= dict.fromkeys(["se", "lower", "upper"], unit)
    rates = cells[[*keys, "age", "exposure", "deaths"]].assign(**found)
    if basis == "hoem" and (rates["qx"] > HOEM_LIMIT).any():
        note(
            f"basis=hoem gives rates that are too high where q passes {HOEM_LIMIT}, as it does here. "
            "basis=force does not."
        )
    if basis != "force" and len(capped := rates["age"][deaths > exposure].unique()):
        note(
            f"Deaths exceed the exposure at age {listing(capped)}, so the rate is cut to 1. "
            "basis=force stays below 1."
        )
    if output == "curve":
        return _remarked(_curve(rates, keys, level, simultaneous), keys)
    return rates.join(cells[["amount_exposure", "amount_deaths"]]) if by_amount else rates


def _curve(rates: DataFrame, keys: Sequence[str], level: float, simultaneous: str) -> DataFrame:
    if len(gaps := rates["age"][rates["qx"].isna()].unique()):
        note(f"Nobody is observed at age {listing(gaps)}, so the curve takes nobody to die there.")
    steps = rates[rates["qx"] > 0].reset_index(drop=True)
    qx, se = steps["qx"].to_numpy(), steps["se"].to_numpy()
    with np.errstate(divide="ignore"):
        log_step = np.log1p(-qx)
    group = frame_grouping(steps, keys)[0]
    columns = survival_columns(group, log_step, divide(se, 1 - qx) ** 2, level, "loglog", simultaneous)
    return steps[list(keys)].assign(
        age=steps["age"] + 1, at_risk=steps["exposure"], deaths=steps["deaths"], **columns
    )


def _check_band(simultaneous: str, output: str) -> None:
    if simultaneous == "nair" and output != "curve":
        raise InputError(
            "simultaneous=nair is a band for a curve. Add output=curve, or use simultaneous=sidak."
        )


def _remarked(curve: DataFrame, keys: Sequence[str]) -> DataFrame:
    ended = (curve["survival"] == 0) & (curve["at_risk"] > curve["deaths"])
    if ended.any():
        group = describe(labels_at(curve[list(keys)], int(ended.argmax())))
        note(
            f"Survival falls to 0{group} while few are at risk, and stays there. Start later, with from_age."
        )
    if curve.empty:
        note("There are no deaths, so the curve has no steps: survival stays at 1.")
    return curve
