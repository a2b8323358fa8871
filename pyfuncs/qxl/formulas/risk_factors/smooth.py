"""`GAM_QX`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, whole_year
from qxl.formulas.declaration import Argument
from qxl.formulas.registry import formula
from qxl.formulas.results import parameters, statistics
from qxl.formulas.risk_factors.arguments import Baseline, CompleteData, ModelChoices, Terms
from qxl.formulas.risk_factors.cells import Cells, profiles_of, step_key
from qxl.formulas.risk_factors.effects import effects
from qxl.formulas.risk_factors.profiles import Profiles, paired, refuse_by_amount
from qxl.formulas.risk_factors.rates import as_result, note_unused, side_by_side, with_experience
from qxl.formulas.risk_factors.samples import Sample, checked_sample, labelled, needs_deaths
from qxl.formulas.risk_factors.timed import TIMED, rated_cells, timed_samples, timed_values
from qxl.intake import values
from qxl.methods.expected import match
from qxl.methods.intervals import normal_quantile
from qxl.methods.risk_factors.gam import GamFit, fit_gam
from qxl.model.arrays import Bools
from qxl.model.errors import InputError, note
from qxl.model.experience import Experience
from qxl.model.keys import TIME_KEYS, Factor, describe, sum_by
from qxl.model.life_table import LifeTable, force, probability
from qxl.model.lives import Lives
from qxl.model.terms import Part, Term, columns_of

BY_AGE_ALONE = (Term((Part("age"),), smooth=True),)
_SHOCK = " shock"


def _years(value: object) -> tuple[int, ...]:
    return tuple(sorted({whole_year(year) for year in values.numbers(value)}))


@formula
def gam_qx(
    data: CompleteData,
    terms: Terms = (),
    table: Baseline = None,
    *,
    criterion: Annotated[
        Literal["reml", "gcv", "aic", "bic"], Argument("What the smoothing is chosen by.")
    ] = "reml",
    shock_years: Annotated[
        tuple[int, ...],
        Argument("Years whose excess deaths are fitted apart and left out, as in 2020, 2021.", _years),
    ] = (),
    level: Level = 0.95,
    output: Annotated[
        Literal["rates", "effects", "parameters", "fit"],
        Argument("A table for each profile, each term's curve, the coefficients, or the measures of fit."),
    ] = "rates",
    choices: ModelChoices,
) -> DataFrame:
    """Smooth rates for each profile, from a penalised Poisson model of age, amount and other covariates.

    Gives the keys, `age, exposure, deaths, crude, qx, lower, upper`. With `table` the model is of the ratio
    to that table's force, and gives the keys, `age, qx, lower, upper` at all the table's ages and years.
    Amounts are taken in bands (`bands`, or the deciles), each at its median.
    """
    note_unused(output, profile=choices.profile)
    refuse_by_amount(table)
    z, results = normal_quantile(level), []
    for own, sample in timed_samples(data, terms or BY_AGE_ALONE, choices):
        model = _fitted(own, sample, table, shock_years, criterion, with_rates=output == "rates")
        fit = model.fit.regression
        if output == "rates":
            result = model.rates(table, z)
        elif output == "effects":
            result = effects(
                model.fit.design, model.sample, fit.coefficients, fit.covariance, z, centred=True
            )
        else:
            result = model.parameters() if output == "parameters" else model.statistics()
        results.append(labelled(result, sample.labels))
    return as_result(results, output)


def _fitted(
    data: Lives | Experience,
    sample: Sample,
    table: LifeTable | None,
    shock_years: tuple[int, ...],
    criterion: str,
    *,
    with_rates: bool,
) -> "_Model":
    timed = [name for name in columns_of(sample.terms) if name in TIMED]
    keys = [key for key in TIME_KEYS if key in timed or (key == "year" and shock_years)]
    profiles, peers = None, dict[str, Factor]()
    if isinstance(data, Lives):
        if table is not None:
            keys += [key for key in table.keys if key in TIME_KEYS or data.covariates.name(key)]
        if with_rates:
            profiles, peers = profiles_of(sample, len(data), data.dates is not None)
    else:
        data.check_keys(keys)
        if with_rates:
            profiles, peers = profiles_of(sample, len(data.cells), dated=False)
    summed = Cells.of(data, sample, list(dict.fromkeys(keys)), peers)
    behind, mu = summed.experience.cells, np.ones(len(summed.experience.cells))
    if table is not None:
        matched = match(summed.experience, table).complete()
        behind, mu = matched.cells, force(matched.qx)
        if not mu.all():
            raise InputError(
                f"{table.name} has a rate of 0 at age {behind['age'][mu == 0].min()}, which no ratio can "
                "move. "
                "Smooth it first, or narrow the ages."
            )
    shock = behind["year"].where(behind["year"].isin(shock_years), 0) if shock_years else 0
    cells = sum_by(
        behind.assign(offset=behind["exposure"] * mu, **{_SHOCK: shock}),
        [*map(step_key, sample.values), *timed, _SHOCK],
        ["deaths", "offset"],
    )
    times = checked_sample(sample.terms, timed_values(cells, sample.terms), sample.choices, sample.labels)
    sample = replace(sample, values={**summed.values(cells), **times.values})
    deaths, offset = cells["deaths"].to_numpy(), cells["offset"].to_numpy()
    needs_deaths(sample, np.flatnonzero(deaths))
    fit = fit_gam(
        sample.terms, sample.values, deaths, offset, dict(_shocks(cells, shock_years, sample)), criterion
    )
    # That of the lives themselves, so that models whose cells differ can be compared.
    expected = fit.regression.expected
    loglik = (
        deaths @ np.log(np.where(deaths > 0, expected / offset, 1))
        - expected.sum()
        + behind["deaths"] @ np.log(mu)
    )
    return _Model(sample, profiles, behind, fit, float(loglik))


def _shocks(cells: DataFrame, years: tuple[int, ...], sample: Sample) -> Iterator[tuple[str, Bools]]:
    if years and cells[_SHOCK].all():
        raise InputError(
            "shock_years holds every year of the data, so none is left for the table. Name fewer."
        )
    for year in years:
        rows = (cells[_SHOCK] == year).to_numpy()
        if not cells["deaths"][rows].any():
            raise InputError(
                f"shock_years: the data has no death in {year}{describe(sample.labels)}. Remove that year."
            )
        yield f"shock={year}", rows


@dataclass(frozen=True)
class _Model:
    sample: Sample  # of the cells that were fitted
    profiles: Profiles | None
    behind: DataFrame
    fit: GamFit
    loglik: float

    def parameters(self) -> DataFrame:
        """A spline has no coefficient that means anything alone, so it is left to `effects`."""
        fit, smooth = self.fit.regression, {term.name for term in self.sample.terms if term.smooth}
        intercept, se = self.fit.combined(np.zeros((len(self.fit.names), 1)))
        found = zip(self.fit.names, fit.coefficients, np.sqrt(np.diag(fit.covariance)), strict=False)
        rows = {name: (value, error) for name, value, error in found if name not in smooth}
        return parameters({}, **{"(intercept)": (intercept[0], se[0]), **rows})

    def statistics(self) -> DataFrame:
        fit = self.fit.regression
        smooth = [block for block in self.fit.design.blocks if block.term.smooth]
        return statistics(
            {},
            deviance=fit.deviance,
            edf=fit.edf,
            loglik=self.loglik,
            aic=2 * fit.edf - 2 * self.loglik,
            cells=len(fit.expected),
            deaths=self.behind["deaths"].sum(),
            **{f"edf {block.term.name}": fit.edfs[block.place].sum() for block in smooth},
            **{
                f"smoothing {name}": value
                for name, value in zip(self.fit.penalised, fit.smoothing, strict=True)
            },
        )

    def rates(self, table: LifeTable | None, z: float) -> DataFrame:
        profiles, labels = self.profiles, self.sample.labels
        assert profiles is not None
        if table is not None and "sex" in table.groups and "sex" not in (*profiles.keys, *labels):
            note("One ratio serves both sexes. With sex among the terms, each has its own.")
        cells, times = rated_cells(self.sample, self.behind, table)
        profile, cell = paired(profiles.keys.assign(**labels), cells, table)
        log_ratio, se = self.fit.log_ratio(
            {name: own.take(profile) for name, own in profiles.values.items()}
            | {name: own.take(cell) for name, own in times.items()}
        )
        result = side_by_side(
            profiles.keys, profile, cells.drop(columns=["qx", *labels], errors="ignore"), cell
        )
        if table is None:
            result = with_experience(
                result, profiles.peers[profile], self.behind, [key for key in cells if key != "age"]
            )
        qx = None if table is None else cells["qx"].to_numpy()[cell]
        for name, shift in (("qx", 0), ("lower", -z), ("upper", z)):
            ratio = np.exp(np.minimum(log_ratio + shift * se, 300))
            result[name] = (
                probability(ratio) if qx is None else np.where(qx >= 1, 1.0, probability(ratio * force(qx)))
            )
        return result
