"""`AALEN` and `LIN_YING`."""

from collections.abc import Callable
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, Seed, Simulations
from qxl.formulas.declaration import Argument
from qxl.formulas.registry import formula
from qxl.formulas.risk_factors.arguments import Baseline, CompleteLives, Covariates, ModelChoices, Time
from qxl.formulas.risk_factors.coefficients import as_parameters, coefficient_table
from qxl.formulas.risk_factors.rates import as_result, note_unused, own_rates, table_rates
from qxl.formulas.risk_factors.samples import Sample, labelled, needs_deaths, samples
from qxl.methods.intervals import normal_quantile
from qxl.methods.risk_factors.aalen import AalenFit, fit_aalen, never_negative, supremum_tests
from qxl.methods.risk_factors.design import Design, Values
from qxl.methods.risk_factors.lin_ying import LinYingFit, fit_lin_ying
from qxl.methods.risk_factors.periods import Periods
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, count, listing, note
from qxl.model.keys import Factor, describe
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives

_ROUNDING = 1e-12


@formula
def aalen(
    data: CompleteLives,
    covariates: Covariates,
    *,
    time: Time = "age",
    level: Level = 0.95,
    output: Annotated[
        Literal["cumulative", "tests", "rates"],
        Argument("The cumulative effects, their tests, or a table for each profile."),
    ] = "cumulative",
    simulations: Simulations = 5_000,
    seed: Seed = 1,
    choices: ModelChoices,
) -> DataFrame:
    """Aalen's additive model: what each covariate adds to the force of mortality, free to change with age.

    Gives `term, age, cumulative, se, lower, upper`: the force added up to each exact age, so the slope is the
    effect. `output=tests` gives `term, test, statistic, p` for no effect and for a constant effect.
    `output=rates` gives a life table for each profile, in which survival never rises.
    """
    note_unused(output, profile=choices.profile)
    results = []
    for lives, sample in samples(data, covariates, choices, ["entry_age"] * (time != "age")):
        design, origin, fit = _aalen_fit(lives, sample, time)
        names = ["baseline", *design.names]
        if output == "rates":
            result = _aalen_rates(lives, sample, design, origin, fit, time)
        elif output == "tests":
            statistic, p = supremum_tests(fit, simulations, seed).reshape(-1, 2).T
            tests = ["no effect", "constant effect"] * len(names)
            result = DataFrame({"term": np.repeat(names, 2), "test": tests, "statistic": statistic, "p": p})
        else:
            if time != "age":
                note("With time=observed, the column age holds the years since entry.")
            result = _cumulative(fit, names, normal_quantile(level))
        results.append(labelled(result, sample.labels))
    return as_result(results, output)


def _aalen_fit(lives: Lives, sample: Sample, time: str) -> tuple[Design, Floats, AalenFit]:
    """With the columns of the life that the baseline is for: all 0, unless `base` gives a number."""
    needs_deaths(sample, np.flatnonzero(lives.died))
    design = Design.of(sample.terms, sample.values)
    moved = any(not isinstance(sample.values[name], Factor) for name, _ in sample.choices.base)
    origin = design.columns(sample.reference()) if moved else np.zeros((len(design.names), 1))
    columns = design.columns(sample.values)
    columns -= origin
    fit = fit_aalen(Periods.of(lives, time), columns, design.names)
    group = describe(sample.labels)
    if not fit.solved.any():
        raise InputError(
            f"At no death are enough lives at risk to solve for every term{group}. Use fewer terms."
        )
    if not fit.solved.all():
        ages = np.unique(np.ceil(fit.sets.age[~fit.solved]).astype(int) - 1).tolist()
        note(
            "Too few are at risk to solve for every term at "
            f"{count(int(fit.sets.deaths[~fit.solved].sum()), 'death')}"
            f"{group}, at {'age' if time == 'age' else 'duration'} {listing(ages)}. "
            "Nothing is added there, so "
            "mortality is understated. from_age and to_age leave such ages out."
        )
    return design, origin, fit


def _cumulative(fit: AalenFit, names: list[str], z: float) -> DataFrame:
    ages = np.arange(int(fit.periods.entry.min()), fit.periods.years + 1)
    reached = np.searchsorted(fit.sets.age, ages, side="right")
    total, variance = (
        np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))[:, reached].ravel()
        for steps in (fit.steps, fit.variances)
    )
    se = np.sqrt(variance)
    return DataFrame({"term": np.repeat(names, len(ages)), "age": np.tile(ages, len(names))}).assign(
        cumulative=total, se=se, lower=total - z * se, upper=total + z * se
    )


def _aalen_rates(
    lives: Lives, sample: Sample, design: Design, origin: Floats, fit: AalenFit, time: str
) -> DataFrame:
    def forces(profiles: Values) -> Floats:
        yearly = fit.yearly(fit.steps)
        mu = yearly[0] + (design.columns(profiles) - origin).T @ yearly[1:]
        if (mu < -_ROUNDING).any():
            note(
                "The model gives some profiles a negative force at some ages. Those rates are 0, and the "
                "deaths that this adds are taken off the ages that follow."
            )
        return never_negative(mu, fit.periods.present()[0])

    return own_rates(lives, sample, forces, time)


@formula
def lin_ying(
    data: CompleteLives,
    covariates: Covariates,
    table: Baseline = None,
    *,
    time: Time = "age",
    level: Level = 0.95,
    output: Annotated[
        Literal["coefficients", "rates", "parameters"],
        Argument("The coefficients, or a table for each profile."),
    ] = "coefficients",
    choices: ModelChoices,
) -> DataFrame:
    """Lin and Ying's additive model: what each covariate adds to the force, the same at every age.

    Gives `term, coef, se, lower, upper, z, p`. `output=rates` gives a life table for each profile:
    1 - (1 - q0)·exp(-γZ), q0 being the model's baseline, or `table`, which then stands for the base profile.
    """
    note_unused(output, table=table, profile=choices.profile)
    results = []
    for lives, sample in samples(data, covariates, choices, ["entry_age"] * (time != "age")):
        needs_deaths(sample, np.flatnonzero(lives.died))
        design = Design.of(sample.terms, sample.values)
        fit = fit_lin_ying(Periods.of(lives, time), design.columns(sample.values), design.names)
        if output == "rates":
            result = _lin_ying_rates(lives, sample, design, fit, table, time)
        else:
            result = coefficient_table(design.names, fit.coefficients, fit.covariance, level)
        results.append(labelled(as_parameters(result) if output == "parameters" else result, sample.labels))
    return as_result(results, output)


def _lin_ying_rates(
    lives: Lives, sample: Sample, design: Design, fit: LinYingFit, table: LifeTable | None, time: str
) -> DataFrame:
    def forces(profiles: Values) -> Floats:
        return _floored(fit.baseline + (fit.coefficients @ design.columns(profiles))[:, None])

    def move(profiles: Values) -> Callable[[Floats, Ints], Floats]:
        added = fit.coefficients @ (design.columns(profiles) - design.columns(sample.reference()))
        return lambda mu, profile: _floored(mu + added[profile])

    return (
        own_rates(lives, sample, forces, time)
        if table is None
        else table_rates(lives, sample, table, move, time)
    )


def _floored(mu: Floats) -> Floats:
    if negative := int((mu < -_ROUNDING).sum()):
        note(
            f"{count(negative, 'rate')} came out negative, and so 0: a constant effect is too large where "
            "mortality is low. COX or GAM_QX may suit better."
        )
    return np.maximum(mu, 0)
