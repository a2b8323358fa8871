"""`WH_SMOOTH`."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.graduation.surfaces import Surface, second_way
from qxl.formulas.graduation.weighting import WEIGHT, Weights, scaled_weights, weighted
from qxl.formulas.inputs import GivenRates
from qxl.formulas.registry import formula
from qxl.formulas.results import excuse, statistics
from qxl.intake import values
from qxl.methods.exposure import stack
from qxl.methods.intervals import normal_quantile
from qxl.methods.whittaker_henderson import Smoothed, TooLittle, smooth_classic, smooth_poisson
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import Rates
from qxl.model.keys import describe, each_group, in_order

_LONGEST = 2_000


def _for_each_way(read: Callable[[object], Any]) -> Callable[[object], tuple[Any, ...]]:
    def each(value: object) -> tuple[Any, ...]:
        given = values.numbers(value)
        if len(given) not in (1, 2):
            raise values.BadValue(f"give one value, or one for each of two ways, and not {len(given)}.")
        return tuple(map(read, given))

    return each


@formula
def wh_smooth(
    rates: GivenRates,
    weights: Weights = None,
    smoothing: Annotated[
        tuple[float, ...] | None,
        Argument(
            "λ: the larger, the smoother. Chosen from the data unless given. In two ways, one for each, age "
            "first.",
            _for_each_way(values.between(0, 1e100)),
        ),
    ] = None,
    order: Annotated[
        tuple[int, ...] | int,
        Argument(
            "The order of the differences that are penalised. In two ways, one for each, age first.",
            _for_each_way(values.between(1, 6, whole=True)),
        ),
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
    force. A `year` or `duration` key, or a grid, is smoothed in two ways. `output=fit` gives `smoothing` (and
    `smoothing_2`), `edf`, `deviance` and `aic`.
    """
    way, z = second_way(rates), normal_quantile(level)
    for name, given in (("smoothing", smoothing), ("order", order)):
        if way is None and isinstance(given, tuple) and len(given) == 2:
            raise InputError(f"{name} has two values, and the rates run by age alone. Give one value.")
    poisson = _is_poisson(rates, weights, fit, criterion, keep)
    if extend_to is not None:
        rates.needs_ages()
    prepared = rates.cells if poisson else weighted(rates, weights, way)
    groups = [key for key in rates.keys if key != way]
    results, failures = [], []
    for labels, cells in each_group(prepared, groups) if groups else [({}, prepared)]:
        surface = Surface.of(cells, way, extend_to)
        try:
            if poisson:
                deaths, exposure = surface.counts()
                smoothed = smooth_poisson(
                    deaths, exposure, order, smoothing, criterion or "reml", z, surface.beyond
                )
            else:
                crude = surface.crude()
                used = scaled_weights(surface.spread(WEIGHT), crude, weights)
                held = _held(surface, crude, keep)
                smoothed = smooth_classic(crude, used, held, order, smoothing, z, surface.beyond)
            _remark(smoothed, surface, describe(labels))
        except TooLittle as error:
            failures.append(f"Too little to smooth{describe(labels)}: {error}.")
            none = np.full((len(surface.ages), *surface.shape[1:]), np.nan)
            unknown = np.full(len(surface.shape), np.nan)
            smoothed = Smoothed(none, none, none, unknown, math.nan, math.nan, math.nan, ())
        if output == "fit":
            found = dict(zip(("smoothing", "smoothing_2"), smoothed.smoothings.tolist(), strict=False))
            found |= {"edf": smoothed.edf, "deviance": smoothed.deviance, "aic": smoothed.aic}
            results.append(statistics(labels, **found))
        else:
            results.append(surface.table(labels, qx=smoothed.qx, lower=smoothed.lower, upper=smoothed.upper))
    excuse(failures, len(results), "Give more data, or lean on a reference table with POSITION_QX.")
    if output == "fit":
        return stack(results)
    if rates.bare:
        return smoothed.qx.reshape(rates.bare)
    return in_order(stack(results), [*rates.keys, "age"]) if groups else results[0]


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
    if rates.bare and max(rates.bare) > _LONGEST:
        raise InputError(
            f"The range has over {_LONGEST:,} rates in a line. Give only the cells that hold them."
        )
    return poisson


def _held(surface: Surface, crude: Floats, keep: tuple[float, ...]) -> Bools:
    """In two ways an age is kept wherever it has a rate."""
    ages = surface.ages[: len(crude)]
    rated = ages[~np.isnan(crude).reshape(len(crude), -1).all(axis=1)]
    if lacking := [age for age in keep if age not in rated]:
        raise InputError(f"keep: there is no crude rate at age {listing(lacking)}. Keep ages that have one.")
    return (~np.isnan(crude.T) & np.isin(ages, keep)).T


def _remark(smoothed: Smoothed, surface: Surface, group: str) -> None:
    qx = smoothed.qx.reshape(len(surface.ages), -1)
    outside = surface.ages[((qx < -1e-15) | (qx > 1 + 1e-15)).any(axis=1)]
    if len(outside):
        note(
            f"The smoothed rate is outside 0 to 1 at age {listing(outside)}{group}, so this is no life "
            "table. fit=poisson avoids that."
        )
    for way, limit in zip(("age", surface.way), smoothed.limits, strict=False):
        chosen = f"The smoothing chosen{f' by {way}' if len(surface.shape) == 2 else ''}{group}"
        if limit == "upper":
            note(
                f"{chosen} is at its upper limit: the data shows no more than the polynomial that the order "
                "leaves free, a straight line for order 2."
            )
        elif limit == "lower":
            note(f"{chosen} is at its lower limit, so next to nothing is smoothed. Give a smoothing.")
