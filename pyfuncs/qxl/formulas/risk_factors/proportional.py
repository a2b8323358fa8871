"""`COX`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, probability_of
from qxl.formulas.declaration import Argument
from qxl.formulas.registry import formula
from qxl.formulas.results import statistics
from qxl.formulas.risk_factors.arguments import (
    Baseline,
    Covariates,
    ModelChoices,
    Strata,
    StratifiedLives,
    Time,
)
from qxl.formulas.risk_factors.coefficients import as_parameters, coefficient_table
from qxl.formulas.risk_factors.effects import effects
from qxl.formulas.risk_factors.rates import as_result, note_unused, own_rates, table_rates
from qxl.formulas.risk_factors.samples import Sample, fixed_keys, labelled, needs_deaths, samples, tidy
from qxl.methods.intervals import normal_quantile
from qxl.methods.risk_factors.chi_squared import tail
from qxl.methods.risk_factors.concordance import ranked_pairs
from qxl.methods.risk_factors.cox import CoxFit, fit_cox
from qxl.methods.risk_factors.design import Design, Values
from qxl.methods.risk_factors.periods import Periods
from qxl.methods.risk_factors.proportionality import drift_tests
from qxl.methods.risk_factors.selection import select_backward
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError, note, show
from qxl.model.keys import Factor, describe, group_codes
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives

_MOST_STRATA = 10_000


@formula
def cox(
    data: StratifiedLives,
    covariates: Covariates,
    table: Baseline = None,
    *,
    ties: Annotated[
        Literal["efron", "breslow"], Argument("How deaths at the same age are handled.")
    ] = "efron",
    strata: Strata = (),
    backward: Annotated[
        float | None, Argument("Drop terms one by one while the largest p is above this.", probability_of)
    ] = None,
    time: Time = "age",
    level: Level = 0.95,
    output: Annotated[
        Literal["coefficients", "rates", "effects", "fit", "proportionality", "residuals", "parameters"],
        Argument("The coefficients, a table for each profile, each term's curve, or checks of the model."),
    ] = "coefficients",
    choices: ModelChoices,
) -> DataFrame:
    """Cox's proportional hazards: by what factor each covariate multiplies the force of mortality.

    Gives `term, coef, se, hazard_ratio, lower, upper, z, p`; the interval is that of the hazard ratio.
    `output=rates` gives a life table for each profile: 1 - (1 - q0)^exp(βZ), q0 being Breslow's baseline, or
    `table`, which then stands for the base profile. `output=fit` gives the likelihood ratio, Wald and score
    tests, `aic` and `concordance`; `proportionality` the Schoenfeld tests, and `residuals` their residuals.
    """
    note_unused(output, table=table, profile=choices.profile)
    keys, results = fixed_keys(data, strata, "strata"), []
    for lives, sample in samples(data, covariates, choices, (*keys, *(["entry_age"] * (time != "age")))):
        model = _fitted(lives, sample, keys, time, ties, backward)
        if output == "rates":
            result = model.rates(table, time)
        elif output == "effects":
            result = model.effects(level)
        elif output in ("coefficients", "parameters"):
            result = model.coefficients(level, as_parameter=output == "parameters")
        else:
            result = {"fit": model.statistics, "proportionality": model.tests, "residuals": model.residuals}[
                output
            ]()
        results.append(labelled(result, sample.labels))
    return as_result(results, output)


def _fitted(
    lives: Lives, sample: Sample, keys: tuple[str, ...], time: str, ties: str, backward: float | None
) -> "_Model":
    for key in keys:
        if key in sample.values or key in sample.labels:
            raise InputError(f"{show(key)} is in strata, which takes up all its effect. Name it only there.")
    strata = {key: tidy(lives.factor(key, sample.choices.bands), key, most=_MOST_STRATA) for key in keys}
    needs_deaths(sample, np.flatnonzero(lives.died))
    stratum, member = group_codes((factor.codes for factor in strata.values()), len(lives))
    periods, design = Periods.of(lives, time, stratum), Design.of(sample.terms, sample.values)
    columns, kept = design.columns(sample.values), np.arange(len(design.names))
    if backward is None:
        fit = fit_cox(periods, columns, design.names, ties)
    else:
        fit, kept, dropped = select_backward(periods, design, columns, ties, backward)
        if dropped:
            steps = ", ".join(f"{name} (p = {p:.2g})" for name, p in dropped)
            note(
                f"Dropped in turn{describe(sample.labels)}: {steps}." + " No term is left." * (not len(kept))
            )
    return _Model(lives, sample, strata, member, design, kept, fit)


@dataclass(frozen=True)
class _Model:
    lives: Lives
    sample: Sample
    strata: dict[str, Factor]
    member: Ints  # a life of each stratum
    design: Design
    kept: Ints  # the columns of the design that are fitted
    fit: CoxFit

    @property
    def names(self) -> list[str]:
        return [self.design.names[column] for column in self.kept]

    def coefficients(self, level: float, *, as_parameter: bool) -> DataFrame:
        found = coefficient_table(self.names, self.fit.coefficients, self.fit.covariance, level)
        if as_parameter:
            return as_parameters(found)
        found.insert(3, "hazard_ratio", found["coef"])
        ratios = ["hazard_ratio", "lower", "upper"]
        found[ratios] = np.exp(found[ratios].where(found[ratios] < 700))  # beyond that, no cell can hold it
        return found

    def effects(self, level: float) -> DataFrame:
        chosen = np.eye(len(self.design.names))[:, self.kept]
        coefficients, covariance = chosen @ self.fit.coefficients, chosen @ self.fit.covariance @ chosen.T
        return effects(self.design, self.sample, coefficients, covariance, normal_quantile(level))

    def statistics(self) -> DataFrame:
        point, df = self.fit.point, len(self.kept)
        tests: dict[str, float] = {}
        for name, chi2 in self.fit.global_tests().items():
            tests |= {name: chi2, f"{name}_p": float(tail(chi2, df))}
        # Added up in a fixed order, so that lives with equal covariates tie exactly.
        risk = sum(map(np.multiply, point.beta, point.likelihood.columns), np.zeros(len(self.lives)))
        agreeing, pairs = ranked_pairs(point.likelihood.sets, risk)
        return statistics(
            {},
            loglik=point.loglik,
            **tests,
            aic=2 * df - 2 * point.loglik,
            concordance=agreeing / pairs if pairs else np.nan,
            df=df,
            deaths=self.lives.died.sum(),
        )

    def tests(self) -> DataFrame:
        groups = {
            block.term.name: np.flatnonzero((self.kept >= block.place.start) & (self.kept < block.place.stop))
            for block in self.design.blocks
        }
        groups = {name: group for name, group in groups.items() if len(group)}
        chi2, df = np.array(drift_tests(self.fit, [*groups.values(), np.arange(len(self.kept))])).T
        return DataFrame(
            {"term": [*groups, "global"], "chi2": chi2, "df": df.astype(int), "p": tail(chi2, df)}
        )

    def residuals(self) -> DataFrame:
        """`scaled` estimates the coefficient at that age, so a trend in it speaks against the model."""
        fit, sets, terms = self.fit, self.fit.point.likelihood.sets, len(self.kept)
        order = np.lexsort((self.lives.row[sets.dead], sets.set_of_death))
        residual = (fit.point.schoenfeld() * fit.spread[:, None])[:, order]
        scaled = fit.coefficients[:, None] + len(order) * fit.covariance @ residual
        dead = np.tile(sets.dead[order], terms)
        return DataFrame(
            {
                **{key: factor.take(dead).labels() for key, factor in self.strata.items()},
                "term": np.repeat(self.names, len(order)),
                "age": np.tile(sets.age[sets.set_of_death], terms),
                "residual": residual.ravel(),
                "scaled": scaled.ravel(),
            }
        )

    def rates(self, table: LifeTable | None, time: str) -> DataFrame:
        if table is None:
            return own_rates(self.lives, self.sample, self._forces, time, self.strata)
        return table_rates(self.lives, self.sample, table, self._move, time, self.strata)

    def _risk(self, profiles: Values) -> Floats:
        return self.fit.coefficients @ self.design.columns(profiles)[self.kept]

    def _forces(self, profiles: Values) -> Floats:
        ratio = _exp(self._risk(profiles) - self.fit.coefficients @ self.fit.centre)
        baseline = np.pad(self.fit.baseline(), ((0, 1), (0, 0)), constant_values=np.nan)
        codes = []
        for key, factor in self.strata.items():
            asked = profiles[key]
            assert isinstance(asked, Factor)
            codes.append(np.append(factor.codes[self.member], asked.codes))
        group, first = group_codes(codes, len(self.member) + len(ratio))
        stratum = np.minimum(first[group[len(self.member) :]], len(self.member))  # the last holds no life
        return baseline[stratum] * ratio[:, None]

    def _move(self, profiles: Values) -> Callable[[Floats, Ints], Floats]:
        ratio = _exp(self._risk(profiles) - self._risk(self.sample.reference()))
        return lambda mu, profile: mu * ratio[profile]


def _exp(risk: Floats) -> Floats:
    return np.exp(np.minimum(risk, 300))
