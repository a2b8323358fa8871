"""`LAW_QX`."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas import inputs, results
from qxl.formulas.arguments import FromAge, Level, ToAge, probability_of, whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.graduation.surfaces import Surface
from qxl.formulas.registry import formula
from qxl.intake import values
from qxl.intake.cells import clean, is_na, refuse_error
from qxl.intake.sources import as_rows
from qxl.methods.exposure import stack
from qxl.methods.intervals import normal_quantile, poisson_interval
from qxl.methods.law_fitting import LawFit, fit_law, fit_law_to_rates, fixed_law
from qxl.methods.laws import LAWS
from qxl.methods.validation import log_likelihood, unit_deviances
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, count, listing, note, show
from qxl.model.experience import Rates
from qxl.model.keys import describe
from qxl.model.life_table import force, probability
from qxl.model.lives import OLDEST


def _named_numbers(value: object) -> tuple[tuple[str, float], ...]:
    """`a:0.1, b:2`, or a row for each name and its value, as `output=parameters` gives them."""
    cells = [] if isinstance(value, Mapping) else _without_keys(value)
    rows = [row for row in cells if not all(cell is None or is_na(cell) for cell in map(clean, row[:2]))]
    refuse_error(clean(cells[0][0]) if cells and cells[0] and not rows else None, "parameters")
    if not rows or min(map(len, rows)) < 2 or ":" in str(rows[0][0]):
        return tuple((name.lower(), values.number(given)) for name, given in values.pairs(value))
    named = [(values.text(row[0]).lower(), row[1]) for row in rows]
    return tuple((name, values.number(given)) for name, given in named if name not in ("parameter", "margin"))


def _without_keys(value: object) -> list[Any]:
    """The rows, from the column headed `parameter` if there is one."""
    rows = as_rows(value)
    header = list(value) if isinstance(value, DataFrame) else list(map(clean, rows[0])) if rows else []
    return [row[header.index("parameter") :] for row in rows] if "parameter" in header else rows


@formula
def law_qx(
    rates: Annotated[
        Rates | None,
        Argument(
            "Rates by age, deaths and exposure, or lives. None is needed if every parameter is given.",
            inputs.rates,
            inputs.open_table,
        ),
    ] = None,
    law: Annotated[
        Literal[
            "makeham", "gompertz", "thatcher", "kannisto", "exponential", "weibull", "gamma", "lognormal"
        ],
        Argument("The law of mortality. makeham is mu = a + b·c^x."),
    ] = "makeham",
    parameters: Annotated[
        tuple[tuple[str, float], ...],
        Argument('Parameters that are fixed and not fitted, as in "a:0.00015, c:1.1".', _named_numbers),
    ] = (),
    *,
    fit: Annotated[
        Literal["poisson", "wls"] | None,
        Argument(
            "poisson, the default, fits by likelihood. wls is least squares on qx, and understates deaths."
        ),
    ] = None,
    prudent: Annotated[
        Literal["upper", "lower"] | None,
        Argument("Fit to this bound of the crude rates, for a prudent table."),
    ] = None,
    prudent_level: Annotated[
        float,
        Argument("The confidence level of the interval whose bound a prudent fit takes.", probability_of),
    ] = 0.5,
    final_age: Annotated[int | None, Argument("The age at which qx is 1.", whole_age)] = None,
    from_age: FromAge = None,
    to_age: ToAge = None,
    level: Level = 0.95,
    output: Annotated[
        Literal["rates", "parameters", "fit"],
        Argument("The rates, the law's parameters, or how well it fits."),
    ] = "rates",
) -> DataFrame:
    """Fits a law of mortality, such as Makeham's, or gives the table of a law whose parameters are known.

    Gives `age, exposure, deaths, crude, qx, lower, upper`; with no data, `age, qx`. A prudent fit has
    `best_estimate, margin` in place of the interval. The parameters are a, b, c (makeham); b, c (gompertz);
    alpha, beta, gamma (thatcher); alpha, beta (kannisto); rate (exponential); shape, scale (weibull); shape,
    rate (gamma); meanlog, sdlog (lognormal). `output=fit` gives `loglik`, `deviance`, `aic`, `fitted` (the
    number of parameters fitted), `on_bound`, and a prudent fit's `margin` on the deaths expected.
    """
    fixed = _fixed(law, parameters)
    if rates is None:
        if prudent or output == "fit":
            raise InputError(f"{'prudent' if prudent else 'output=fit'} needs data. Give the rates to fit.")
        return _without_data(law, fixed, from_age or 0, to_age, final_age, output)
    counted = "exposure" in rates.needs_ages().cells and rates.cells["exposure"].notna().any()
    if not counted and (fit or prudent):
        raise InputError(f"{'prudent' if prudent else f'fit={fit}'} needs an exposure column. Give one.")
    if prudent and len(fixed) == len(LAWS[law].parameters):
        raise InputError("prudent has nothing to fit, as every parameter is fixed. Leave one out.")
    if not counted:
        note("The rates have no exposure, so every age counts alike, and there are no standard errors.")
    elif fit == "wls":
        note("fit=wls understates deaths, as low crude rates get more weight. The default fit does not.")
    fitter = _Fitter(law, fixed, fit == "wls", counted, prudent, prudent_level)
    tables, failures = [], []
    for labels, cells in rates.groups():
        surface = Surface.of(cells, last_age=final_age)
        _check_final_age(final_age, int(surface.ages[0]))
        try:
            group = fitter.fit(surface, describe(labels))
        except _NotFitted as error:
            failures.append(str(error))
            group = None
        if output == "rates":
            columns = fitter.columns(group, surface.ages, normal_quantile(level))
            tables.append(_closed(surface.table(labels, **columns), final_age))
        elif output == "fit":
            tables.append(results.statistics(labels, **fitter.statistics(group)))
        else:
            tables.append(results.parameters(labels, **fitter.parameters(group)))
    results.excuse(failures, len(tables), "Fix a parameter, try a simpler law, or use POSITION_QX.")
    fitter.remarks.give()
    return stack(tables)


class _NotFitted(InputError):
    pass


@dataclass(frozen=True)
class _Group:
    best: LawFit
    shown: LawFit  # the prudent fit, if one is asked for
    deaths: Floats
    expected: Floats  # by the fit shown
    margin: float


@dataclass(frozen=True)
class _Fitter:
    law: str
    fixed: dict[str, float]
    by_squares: bool
    counted: bool  # whether the rates have exposure
    prudent: str | None
    prudent_level: float
    remarks: results.Remarks = field(default_factory=results.Remarks)

    @property
    def free(self) -> int:
        return len(LAWS[self.law].parameters) - len(self.fixed)

    def fit(self, surface: Surface, group: str) -> _Group:
        age = surface.ages[: surface.shape[0]]
        deaths, exposure = surface.counts() if self.counted else _one_death_each(surface.crude())
        if self.by_squares:
            exposure = np.where(surface.crude() < 1, exposure, 0)
        best = shown = self._fit(age, deaths, exposure, group)
        if self.prudent:
            bound = poisson_interval(deaths, self.prudent_level)[self.prudent == "upper"]
            shown = self._fit(age, bound, exposure, group)
        _check_force(shown, surface.ages)
        for name in (name for name, bound in shown.on_bound.items() if bound):
            self.remarks.add(
                name,
                f"The fit{group} ended on a bound: {name} is {shown.values[name]:.4g}, and has no standard "
                "error. A law with fewer parameters may do as well.",
            )
        expected = exposure * shown.force(age)
        margin = float(divide(expected.sum(), exposure @ best.force(age))) - 1
        if self.prudent:
            note(f"The prudent table{group} has a margin of {margin:+.1%} on the deaths expected.")
        return _Group(best, shown, deaths, expected, margin)

    def _fit(self, age: Ints, deaths: Floats, exposure: Floats, group: str) -> LawFit:
        if (found := int(((deaths > 0) & (exposure > 0)).sum())) < self.free:
            raise _NotFitted(
                f"Too little to fit{group}: deaths at {count(found, 'age')}, and {self.law} needs them at "
                f"{self.free} or more."
            )
        if self.by_squares:
            fit = fit_law_to_rates(self.law, age, probability(divide(deaths, exposure)), exposure, self.fixed)
        else:
            fit = fit_law(self.law, age, deaths, exposure, self.fixed)
        if not fit.converged:
            raise _NotFitted(f"The fit of {self.law}{group} did not converge.")
        return fit

    def columns(self, group: _Group | None, age: Ints, z: float) -> dict[str, Floats]:
        none = np.full(len(age), np.nan)
        qx = group.shown.qx(age) if group else none
        if self.prudent:
            best = group.best.qx(age) if group else none
            return {"qx": qx, "best_estimate": best, "margin": qx / best - 1}
        lower, upper = group.best.interval(age, z) if group and self.counted and self.free else (none, none)
        return {"qx": qx, "lower": lower, "upper": upper}

    def parameters(self, group: _Group | None) -> dict[str, tuple[float, float]]:
        found = dict.fromkeys(LAWS[self.law].parameters, (math.nan, math.nan))
        if group:
            se = group.shown.se if self.counted and not self.prudent else {}
            found = {
                name: (float(v), float(se.get(name, math.nan))) for name, v in group.shown.values.items()
            }
        return found | ({"margin": (group.margin if group else math.nan, math.nan)} if self.prudent else {})

    def statistics(self, group: _Group | None) -> dict[str, float]:
        loglik = deviance = math.nan
        if group and self.counted:
            exposed = group.expected > 0
            loglik = log_likelihood(group.deaths[exposed], group.expected[exposed])
            deviance = unit_deviances(group.deaths[exposed], group.expected[exposed]).sum()
        found = {
            "loglik": loglik,
            "deviance": deviance,
            "aic": 2 * self.free - 2 * loglik,
            "fitted": self.free,
        }
        found["on_bound"] = sum(map(bool, group.shown.on_bound.values())) if group else math.nan
        return found | ({"margin": group.margin if group else math.nan} if self.prudent else {})


def _one_death_each(qx: Floats) -> tuple[Floats, Floats]:
    """Deaths and exposure for rates that came with none, such that each relative error counts alike."""
    usable = (qx > 0) & (qx < 1)
    return usable.astype(float), usable / force(np.where(usable, qx, 0.5))


def _fixed(law: str, given: tuple[tuple[str, float], ...]) -> dict[str, float]:
    known, fixed = LAWS[law].parameters, {}
    for name, value in given:
        if name not in known:
            raise InputError(f"parameters: {law} has no parameter {show(name)}. It has {listing(known)}.")
        if name in fixed:
            raise InputError(f"parameters: {name} is given twice. Give it once.")
        if known[name].positive and value <= 0:
            raise InputError(f"parameters: {name} is {show(value)}, and must be above 0. Correct it.")
        fixed[name] = value
    return fixed


def _without_data(
    law: str, fixed: dict[str, float], first: int, last: int | None, final_age: int | None, output: str
) -> DataFrame:
    if lacking := [name for name in LAWS[law].parameters if name not in fixed]:
        raise InputError(
            f"LAW_QX has no rates to fit, and {law} lacks {listing(lacking)}. Give the rates, or every "
            f'parameter, as in "{lacking[0]}:0.001".'
        )
    if output == "parameters":
        return results.parameters({}, **{name: (fixed[name], math.nan) for name in LAWS[law].parameters})
    final_age = OLDEST if final_age is None else final_age
    _check_final_age(final_age, first)
    if last is not None and last < first:
        raise InputError(f"to_age {last} is below from_age {first}. Correct one of them.")
    age, known = np.arange(first, (final_age if last is None else last) + 1), fixed_law(law, fixed)
    _check_force(known, age)
    return _closed(DataFrame({"age": age, "qx": known.qx(age)}), final_age)


def _check_final_age(final_age: int | None, first: int) -> None:
    if final_age is not None and final_age < first:
        raise InputError(f"final_age {final_age} is below the first age, {first}. Raise it.")


def _check_force(fit: LawFit, age: Ints) -> None:
    if len(negative := age[fit.force(age) < 0]):
        raise InputError(
            f"parameters: the force of mortality is negative at age {listing(negative)}. Change the "
            "parameters, or leave out those ages with from_age."
        )


def _closed(table: DataFrame, final_age: int | None) -> DataFrame:
    if final_age is None:
        return table
    table = table[table["age"] <= final_age].copy()
    for name, value in {"qx": 1.0, "lower": 1.0, "upper": 1.0, "best_estimate": 1.0, "margin": 0.0}.items():
        if name in table:
            table.loc[(table["age"] == final_age) & table[name].notna(), name] = value
    return table
