"""`WH_SMOOTH`."""

import math
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import GivenRates
from qxl.formulas.ranges import not_negatives
from qxl.formulas.registry import formula
from qxl.formulas.results import statistics
from qxl.intake import values
from qxl.intake.by_age import find_key
from qxl.intake.cells import clean
from qxl.intake.sheet import is_word
from qxl.intake.sources import as_rows
from qxl.methods.exposure import stack
from qxl.methods.intervals import normal_quantile
from qxl.methods.whittaker_henderson import Smoothed, TooLittle, smooth_classic, smooth_poisson
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, note, show
from qxl.model.experience import PLACE, Rates
from qxl.model.keys import describe
from qxl.model.life_table import force

_WEIGHT = "weight in the fit"
_LONGEST = 2_000


def _weights(value: object) -> str | Floats:
    """A column's name, or a range of numbers with or without its header."""
    rows = as_rows(value)
    if rows and len(rows[0]) == 1 and is_word(first := clean(rows[0][0])) and ", " not in str(first):
        return str(first) if len(rows) == 1 else not_negatives(rows[1:])
    return not_negatives(value)


@formula
def wh_smooth(
    rates: GivenRates,
    weights: Annotated[
        str | Floats | None,
        Argument("A range of weights, or the name of a column, for a classic fit.", _weights),
    ] = None,
    smoothing: Annotated[
        float | None,
        Argument("λ: the larger, the smoother. Chosen from the data unless given.", values.between(0, 1e100)),
    ] = None,
    order: Annotated[
        int, Argument("The order of the differences that are penalised.", values.between(1, 6, whole=True))
    ] = 2,
    *,
    fit: Annotated[
        Literal["poisson", "classic"] | None,
        Argument(
            "poisson fits log mu to the deaths, and is the default with exposure and no weights. "
            "classic fits qx."
        ),
    ] = None,
    criterion: Annotated[
        Literal["reml", "gcv", "aic", "bic"] | None,
        Argument("How λ is chosen: by default reml for poisson, gcv for classic."),
    ] = None,
    keep: Annotated[
        tuple[float, ...],
        Argument("Ages held at their crude rate in a classic fit, as in 0..17, 25.", values.numbers),
    ] = (),
    extend_to: Annotated[int | None, Argument("Extrapolate to this age.", whole_age)] = None,
    level: Level = 0.95,
    output: Annotated[
        Literal["rates", "fit"], Argument("The smoothed rates, or the statistics of the fit.")
    ] = "rates",
) -> DataFrame | Floats:
    """Smooths rates by Whittaker-Henderson, choosing how much from the data.

    Gives `age, exposure, deaths, crude, qx, lower, upper`; rates with no ages come back bare, in their own
    shape. The rates given are the rates fitted: a Poisson fit takes the deaths to be exposure times their
    force. `output=fit` gives `smoothing`, `edf`, `deviance` and `aic`.
    """
    if {"year", "duration"} & set(rates.keys):
        raise InputError(
            "Smoothing in two ways is not available. Give rates by age alone, or choose one year with where."
        )
    poisson = _is_poisson(rates, weights, fit, criterion, keep)
    prepared = _extended(_weighted(rates, weights), extend_to).without_gaps()
    results, failures = [], []
    for labels, cells in prepared.groups():
        crude = Rates((), cells).with_qx().cells["qx"].to_numpy()
        try:
            if poisson:
                smoothed = smooth_poisson(
                    *_counts(cells), order, smoothing, criterion or "reml", normal_quantile(level)
                )
            else:
                held = _held(cells, crude, keep)
                smoothed = smooth_classic(
                    crude, _scaled(cells, crude, weights), held, order, smoothing, normal_quantile(level)
                )
            _remark(smoothed, cells, order, describe(labels))
        except TooLittle as error:
            failures.append(f"Too little to smooth{describe(labels)}: {error}.")
            none = np.full(len(cells), np.nan)
            smoothed = Smoothed(none, none, none, math.nan, math.nan, math.nan, math.nan, False)
        if output == "fit":
            results.append(
                statistics(
                    labels,
                    smoothing=smoothed.smoothing,
                    edf=smoothed.edf,
                    deviance=smoothed.deviance,
                    aic=smoothed.aic,
                )
            )
        else:
            behind = cells.reindex(columns=[*labels, "age", "exposure", "deaths"])
            results.append(
                behind.assign(crude=crude, qx=smoothed.qx, lower=smoothed.lower, upper=smoothed.upper)
            )
    if len(failures) == len(results):
        raise InputError(f"{failures[0]} Give more data, or lean on a reference table with POSITION_QX.")
    for failure in failures:
        note(f"{failure} Its rates are missing.")
    result = stack(results)
    return result["qx"].to_numpy().reshape(rates.bare) if rates.bare and output == "rates" else result


def _is_poisson(
    rates: Rates, weights: object, fit: str | None, criterion: str | None, keep: tuple[float, ...]
) -> bool:
    exposed = "exposure" in rates.cells and rates.cells["exposure"].notna().any()
    poisson = fit == "poisson" or (fit is None and exposed and weights is None)
    if poisson and not exposed:
        raise InputError("fit=poisson needs an exposure column. Give one, or use fit=classic.")
    if poisson and (weights is not None or keep):
        raise InputError(
            f"{'keep' if keep else 'weights'} belongs to the classic fit. Say fit=classic, or remove it."
        )
    if not poisson and criterion not in (None, "gcv"):
        raise InputError(
            f"criterion={criterion} belongs to the Poisson fit. A classic fit chooses its smoothing by gcv."
        )
    if rates.bare and len(rates.cells) > _LONGEST:
        raise InputError(f"The range has over {_LONGEST:,} rates. Give only the cells that hold them.")
    return poisson


def _weighted(rates: Rates, weights: str | Floats | None) -> Rates:
    cells = rates.cells
    if isinstance(weights, np.ndarray):
        if weights.size not in (1, len(cells)):
            raise InputError(
                f"weights has {weights.size} cells, and there are {len(cells)} rates. Give one for each."
            )
        places = np.argsort(np.argsort(cells[PLACE])) if PLACE in cells else np.arange(len(cells))
        column = np.broadcast_to(weights.ravel(), len(cells))[places]
    elif weights is not None:
        if (name := find_key(weights, tuple(cells.columns[len(rates.keys) + 1 :]))) is None:
            raise InputError(
                f"weights: the rates have no column {show(weights)}. "
                f"They have {listing(name for name in cells if name != PLACE)}."
            )
        column = cells[name].to_numpy(float)
        if (column < 0).any():
            raise InputError(f"weights: {show(name)} has a negative value. Correct it.")
    else:
        column = (
            cells["exposure"].to_numpy()
            if "exposure" in cells and cells["exposure"].notna().any()
            else np.ones(len(cells))
        )
    unweighted = np.isnan(column) & rates.with_qx().cells["qx"].notna().to_numpy()
    if unweighted.any():
        raise InputError(
            f"The rate at age {cells['age'].iloc[unweighted.argmax()]} has a blank weight or exposure. "
            "Write 0 to leave it out."
        )
    return Rates(rates.keys, cells.assign(**{_WEIGHT: column}), rates.bare)


def _extended(rates: Rates, last_age: int | None) -> Rates:
    if last_age is None:
        return rates
    ends = [
        DataFrame([{**labels, "age": last_age}])
        for labels, cells in rates.needs_ages().groups()
        if cells["age"].max() < last_age
    ]
    cells = stack([rates.cells, *ends])
    added = cells.index >= len(rates.cells)
    cells.loc[added, [name for name in ("exposure", "deaths") if name in cells]] = 0.0
    return Rates(rates.keys, cells)


def _counts(cells: DataFrame) -> tuple[Floats, Floats]:
    """The deaths and exposure to fit. An age with no rate has neither."""
    exposure = np.nan_to_num(cells["exposure"].to_numpy())
    if "qx" not in cells:
        return cells["deaths"].to_numpy(), exposure
    qx = cells["qx"].to_numpy()
    deaths = exposure * force(qx)
    if "deaths" in cells:
        deaths = np.where((qx == 1) & cells["deaths"].notna(), cells["deaths"], deaths)
    return np.nan_to_num(deaths), np.where(np.isnan(qx), 0, exposure)


def _scaled(cells: DataFrame, crude: Floats, given: object) -> Floats:
    """A range of weights is used as it is. A column is scaled to a mean of 1 over the ages with a rate."""
    weights = np.nan_to_num(cells[_WEIGHT].to_numpy())
    rated = weights[~np.isnan(crude)]
    return weights if isinstance(given, np.ndarray) or not rated.any() else weights / rated.mean()


def _held(cells: DataFrame, crude: Floats, keep: tuple[float, ...]) -> np.ndarray:
    rated = cells["age"].to_numpy()[~np.isnan(crude)]
    if lacking := [age for age in keep if age not in rated]:
        raise InputError(f"keep: there is no crude rate at age {listing(lacking)}. Keep ages that have one.")
    return cells["age"].isin(keep).to_numpy()


def _remark(smoothed: Smoothed, cells: DataFrame, order: int, group: str) -> None:
    outside = cells["age"].to_numpy()[(smoothed.qx < -1e-15) | (smoothed.qx > 1 + 1e-15)]
    if len(outside):
        note(
            f"The smoothed rate is outside 0 to 1 at age {listing(outside)}{group}, so this is no life "
            "table. fit=poisson avoids that."
        )
    if smoothed.at_limit:
        note(
            f"The smoothing chosen{group} is at its upper limit: the data shows no more than a polynomial "
            f"of degree {order - 1}."
        )
