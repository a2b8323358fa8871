"""`LEE_CARTER`."""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, By, Level, positive, whole_age, whole_year
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import Data, keys_by_age, summed
from qxl.formulas.registry import formula
from qxl.formulas.results import Labels, parameters, statistics
from qxl.formulas.tables.horizon import ToYear, by_year_and_age, last_year
from qxl.methods.closure import FEWEST_AGES, denuit_goderniaux
from qxl.methods.exposure import stack
from qxl.methods.intervals import normal_quantile
from qxl.methods.lee_carter.fitting import STEADYING, Fitted, Grid, Unsettled
from qxl.methods.lee_carter.forecast import Forecast
from qxl.methods.targets import around, generation_expectancy, pace_for
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, count, listing, note
from qxl.model.experience import Experience
from qxl.model.keys import TIME_KEYS, describe, each_group
from qxl.model.lives import OLDEST

_FEWEST = 3  # years; and ages
_FASTEST = 0.3  # the yearly change in mean log mortality beyond which no target is sought


@dataclass(frozen=True, kw_only=True)
class Expert:
    target_age: Annotated[int | None, Argument("The age at which the target is set.", whole_age)] = None
    target: Annotated[float | None, Argument("An expert's curtate life expectancy.", positive)] = None
    target_year: Annotated[
        int | None,
        Argument(
            "The year in which the generation is of the target age. By default the last observed.", whole_year
        ),
    ] = None

    def __post_init__(self) -> None:
        if (self.target is None) != (self.target_age is None) or (self.target_year and not self.target):
            raise InputError("A target needs both target_age and target, as in target_age=65; target=24.")


@formula
def lee_carter(
    data: Data,
    to_year: ToYear = None,
    model: Annotated[
        Literal["poisson", "svd", "two-factor", "cohort", "cbd"],
        Argument("poisson, svd, two-factor, cohort (Renshaw-Haberman) or cbd (Cairns-Blake-Dowd)."),
    ] = "poisson",
    *,
    by: By = (),
    bands: Bands = (),
    level: Level = 0.95,
    final_age: Annotated[
        int | None, Argument("Extend each year's rates to this age, at which qx is 1.", whole_age)
    ] = None,
    output: Annotated[
        Literal["rates", "parameters", "fit"], Argument("The rates, the parameters, or how well they fit.")
    ] = "rates",
    expert: Annotated[Expert, Bundle(Expert)],
) -> DataFrame:
    """Fits Lee and Carter's model, log mu = a(x) + b(x)·k(t), to deaths by age and year, and projects it.

    Gives `year, age, qx, lower, upper`, for the years observed and then to `to_year`. Σb = 1 and Σk = 0, and
    k goes on as a random walk with drift. `target_age` and `target` bend the drift, so that the generation of
    that age in the last year observed has that curtate expectancy; the table is then closed at `final_age`,
    130 unless given. Parameters are named as in `a65`, `b65`, `k2011`, `drift`, `sigma`.
    """
    keys = [key for key in keys_by_age(data, by) if key not in TIME_KEYS]
    if isinstance(data, Experience) and "year" not in data.keys:
        raise InputError(
            "LEE_CARTER needs deaths and exposure by year, and the data has no year column. Add one."
        )
    groups = list(each_group(summed(data, [*keys, "year"], bands).cells, keys))
    if expert.target and len(groups) > 1:
        note("The one target serves every group. Choose a group with sex or where, to give each its own.")
    if expert.target and final_age is None:
        final_age = OLDEST
    results = []
    for labels, cells in groups:
        fitted = _fit(cells, model, describe(labels))
        first, last = fitted.surface.years[[0, -1]].tolist()
        if final_age is not None and final_age <= fitted.surface.ages[-1]:
            raise InputError(
                f"final_age must be above the oldest age fitted, {fitted.surface.ages[-1]}. Raise it."
            )
        start = last if to_year else max(last, expert.target_year or last)
        end = last_year(start, to_year, int(fitted.surface.ages[0]), final_age)
        forecast = Forecast(fitted, np.arange(first, end + 1))
        drift = _bent(fitted, expert, final_age or OLDEST) if expert.target else forecast.walk.drift
        _question(forecast, drift, bool(expert.target), describe(labels))
        if output == "rates":
            results.append(_rates(labels, forecast, drift, normal_quantile(level), final_age))
        else:
            results.append((_parameters if output == "parameters" else _statistics)(labels, forecast, drift))
    return stack(results)


def _fit(cells: DataFrame, model: str, group: str) -> Fitted:
    cells = cells[cells["exposure"] > 0]
    years_with_deaths = (cells["deaths"] > 0).groupby(cells["age"]).sum()
    usable = years_with_deaths.index[years_with_deaths >= (0 if model == "cbd" else _FEWEST)]
    if len(usable) < _FEWEST or cells["year"].nunique() < _FEWEST:
        raise InputError(
            f"Too little to fit{group}: {_FEWEST} ages or more must each have deaths in {_FEWEST} years or "
            "more. "
            "For a small portfolio, use POSITION_QX on a prospective table."
        )
    if not (inside := cells["age"].between(usable[0], usable[-1])).all():
        note(
            f"Ages {usable[0]} to {usable[-1]} are fitted{group}. "
            f"The others have deaths in under {_FEWEST} years, "
            f"and are left out with their {count(int(cells['deaths'][~inside].sum()), 'death')}."
        )
    deaths, exposure = (
        cells[inside].pivot(index="age", columns="year", values=name).fillna(0)
        for name in ("deaths", "exposure")
    )
    ages, years = deaths.index.to_numpy(int), deaths.columns.to_numpy(int)
    _check(ages, years, deaths.to_numpy(float), model, group)
    grid = Grid(ages, years, deaths.to_numpy(float), exposure.to_numpy(float))
    try:
        return grid.fit(model)
    except Unsettled as where:
        note(
            f"The deaths alone cannot fix model={model}{group}, as at age {where.age} in {where.year}. "
            "Each cell "
            f"is given {STEADYING} more deaths at its age's mean rate. A simpler model would be safer."
        )
    try:
        return grid.steadied_fit(model)
    except Unsettled as where:
        simpler = "POSITION_QX" if model == "cbd" else "model=cbd, which needs fewer"
        raise InputError(
            f"model={model} has no best fit{group}: the deaths cannot fix it, as at age {where.age} in "
            f"{where.year}. Narrow the ages with from_age and to_age, or use {simpler}."
        ) from None


def _check(ages: Ints, years: Ints, deaths: Floats, model: str, group: str) -> None:
    if len(years) < (fewest := _FEWEST + (model in ("two-factor", "cohort"))):
        raise InputError(f"model={model} needs {fewest} years or more{group}. Give more, or a simpler model.")
    if model == "svd" and not deaths.all():
        age, year = np.argwhere(deaths == 0)[0]
        raise InputError(
            f"model=svd takes logs, and has no deaths at age {ages[age]} in {years[year]}{group} "
            f"({count(int((deaths == 0).sum()), 'such cell')}). Use model=poisson, which allows that."
        )
    if len(empty := years[~deaths.any(axis=0)]):
        raise InputError(
            f"There are no deaths in {listing(empty)}{group}. "
            "Leave out that year, with from_date, to_date or where."
        )
    if model != "cbd" and len(empty := ages[~deaths.any(axis=1)]):
        raise InputError(
            f"There are no deaths at age {listing(empty)} in any year{group}. "
            "Narrow the ages with from_age and "
            "to_age, or use model=cbd."
        )
    for name, known in (("age", ages), ("year", years)):
        if len(lacking := np.setdiff1d(np.arange(known[0], known[-1]), known)):
            note(f"There is no data for {name} {listing(lacking)}{group}: its rates are interpolated.")


def _question(forecast: Forecast, drift: Floats, bent: bool, group: str) -> None:
    surface, walk = forecast.fitted.surface, forecast.walk
    if not bent and abs(drift[0]) < 2 * math.sqrt(walk.covariance[0, 0] / walk.span):
        note(
            f"The drift{group} is within two standard errors of 0, so the data says little of the trend. "
            "Give a target, or borrow a trend with PROJECT_QX."
        )
    if len(rising := surface.ages[drift @ surface.b > 0]):
        note(f"The projection has mortality rising at age {listing(rising)}{group}.")
    if surface.logit and surface.ages[0] < 40:
        note("model=cbd is a straight line in age, which suits only older ages. Try from_age=55.")


def _closed(qx: Floats, ages: Ints, final_age: int | None) -> Floats:
    """Each year goes on by log q = c·(final_age - x)², with the c of its last ten ages."""
    if final_age is None:
        return qx
    last = slice(-FEWEST_AGES, None)
    older = np.arange(ages[-1] + 1, final_age + 1)
    tails = [
        denuit_goderniaux(ages[last], year[last], final_age, int(ages[last][0])).rates(older) for year in qx
    ]
    return np.hstack([qx, tails])


def _bent(fitted: Fitted, expert: Expert, final_age: int) -> Floats:
    """The drift, with that of the first factor moved to meet the target."""
    surface, age = fitted.surface, expert.target_age or 0
    year = expert.target_year or int(surface.years[-1])
    if not surface.ages[0] <= age < final_age or year < surface.years[0]:
        raise InputError(
            f"The target needs an age from {surface.ages[0]} to {final_age - 1}, and a year from "
            f"{surface.years[0]}. Correct target_age or target_year."
        )
    forecast = Forecast(fitted, year + np.arange(final_age - age + 1))
    fitted_drift = forecast.walk.drift

    def expectancy(pace: float) -> float:
        qx = _closed(forecast.rates(np.r_[pace, fitted_drift[1:]]), forecast.ages, final_age)
        return generation_expectancy(qx, 0, age - int(surface.ages[0]))

    paces = around(float(fitted_drift[0]), _FASTEST / float(np.abs(surface.b[0]).mean()))
    pace = pace_for(expectancy, expert.target or 0, float(fitted_drift[0]), paces)
    note(
        f"The drift is bent from {fitted_drift[0]:.4g} to {pace:.4g}, so that the expectancy at {age} in "
        f"{year} "
        f"goes from {expectancy(float(fitted_drift[0])):.2f} to {expert.target:g}. "
        f"The table is closed at {final_age}."
    )
    return np.r_[pace, fitted_drift[1:]]


def _rates(labels: Labels, forecast: Forecast, drift: Floats, z: float, final_age: int | None) -> DataFrame:
    spread, ages = z * forecast.deviation(drift), forecast.ages
    qx, lower, upper = (
        _closed(forecast.rates(drift, shift), ages, final_age) for shift in (0.0, -spread, spread)
    )
    ages = ages[0] + np.arange(qx.shape[1])
    return by_year_and_age(labels, forecast.years, ages, qx=qx, lower=lower, upper=upper)


def _parameters(labels: Labels, forecast: Forecast, drift: Floats) -> DataFrame:
    surface, walk = forecast.fitted.surface, forecast.walk
    factors = ["", "2_"][: len(surface.b)]
    names = [
        *(f"a{age}" for age in surface.ages),
        *(f"b{factor}{age}" for factor in factors for age in surface.ages),
        *(f"k{factor}{year}" for factor in factors for year in surface.years),
        *(f"g{born}" for born in surface.generations),
    ]
    se = np.sqrt(np.abs(np.diag(forecast.fitted.covariance)))
    pairs = zip(surface.vector[surface.free], se, strict=True)
    found = dict(zip(np.array(names)[surface.free].tolist(), pairs, strict=True))
    for factor, (mark, sigma) in enumerate(zip(("", "_2"), np.sqrt(np.diag(walk.covariance)), strict=False)):
        bent = drift[factor] != walk.drift[factor]
        found[f"drift{mark}"] = drift[factor], math.nan if bent else sigma / math.sqrt(walk.span)
        found[f"sigma{mark}"] = sigma, math.nan
    return parameters(labels, **found)


def _statistics(labels: Labels, forecast: Forecast, drift: Floats) -> DataFrame:
    fitted = forecast.fitted
    return statistics(
        labels,
        deviance=fitted.deviance,
        loglik=fitted.loglik,
        aic=2 * fitted.parameters - 2 * fitted.loglik,
        bic=math.log(fitted.cells) * fitted.parameters - 2 * fitted.loglik,
        fitted=fitted.parameters,
        cells=fitted.cells,
        drift=drift[0],
    )
