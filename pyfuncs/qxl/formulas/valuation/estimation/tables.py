"""A table fitted to the data, and the tables that the same model gives on other draws of the deaths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
import pandas as pd

from qxl.formulas.arguments import Bands, By, Seed, Simulations, not_negative
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import keys_by_age
from qxl.formulas.matching import match
from qxl.intake import values
from qxl.methods import refits
from qxl.methods.expected import Matched
from qxl.methods.resampling import Cells, draw_deaths
from qxl.methods.risk_factors.cox import fit_cox
from qxl.methods.risk_factors.lin_ying import fit_lin_ying
from qxl.methods.risk_factors.periods import Periods
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, count, note
from qxl.model.experience import Experience
from qxl.model.keys import TIME_KEYS, describe, frame_grouping, group_codes, grouping, labels_at
from qxl.model.life_table import AMOUNT_KEYS, LifeTable, comparable, force, probability
from qxl.model.lives import Lives

MOST_PARAMETERS = 200_000_000
_ACROSS = ("cox", "lin-ying")
_CELLS = 1 << 20  # deaths drawn at a time


@dataclass(frozen=True, kw_only=True)
class Plan:
    by: By = ()
    bands: Bands = ()
    simulations: Simulations = 5_000
    resample: Annotated[
        Literal["poisson", "binomial", "normal", "residuals"],
        Argument("How deaths are drawn again: from one of three laws, or from the fit's residuals."),
    ] = "poisson"
    seed: Seed = 1
    smoothing: Annotated[
        float | None, Argument("For model=wh: λ. By default REML chooses it, once.", not_negative)
    ] = None
    order: Annotated[
        int, Argument("For model=wh: the order of the differences.", values.between(1, 6, whole=True))
    ] = 2


Simulation = Annotated[Plan, Bundle(Plan)]


@dataclass(frozen=True)
class DrawnTables:
    model: refits.Model
    reference: LifeTable  # with a copy of its groups for each group of the data
    owner: Ints  # of each of those: the group of the data
    fitted: Floats  # [group of the data, parameter]
    draws: Floats  # [draw, group of the data, parameter]

    @cached_property
    def table(self) -> LifeTable:
        """The table fitted."""
        qx = np.empty_like(self.reference.qx)
        ages = np.tile(self.reference.ages, qx.shape[1])
        for group, owner in enumerate(self.owner):
            rates = self.model.rates(self.fitted[None, owner], self.reference.qx[group].ravel(), ages)
            qx[group] = rates.reshape(qx.shape[1:])
        return replace(self.reference, qx=qx)

    def rates(self, group: int, age: Ints, time: Ints) -> Floats:
        """A row for each of these places in the table, and a column for each draw."""
        reference = self.reference.rates(np.array(group), age, time)
        return self.model.rates(self.draws[:, self.owner[group]], reference, age)


def draw_tables(data: Lives | Experience, table: LifeTable, name: str, plan: Plan) -> DrawnTables:
    if name != "wh" and (plan.smoothing is not None or plan.order != Plan.order):
        note("smoothing and order have no effect without model=wh.")
    keys = _keys(data, plan.by)
    table = table.spelled_like(data.keys if isinstance(data, Experience) else keys)
    if name in _ACROSS:  # one table serves all the groups, so whatever the table is split by must be a group
        keys = tuple(dict.fromkeys([*keys, *(key for key in table.label_keys if _has(data, key))]))
    matched = match(data, table, keys, plan.bands).complete()
    if matched.cells.empty:
        raise InputError("The experience has no exposure. Check the range.")
    group, labels = frame_grouping(matched.cells, keys)
    exposure, deaths = (matched.cells[column].to_numpy(float) for column in ("exposure", "deaths"))
    cells = Cells(group, matched.cells["age"].to_numpy(int), exposure, deaths, matched.qx)
    if (totals := np.bincount(group, deaths)).min() == 0:
        raise InputError(
            f"There are no deaths{describe(labels_at(labels, int(totals.argmin())))}, so there is nothing to "
            "draw. Use fewer groups, or more data."
        )
    if "sex" in table.groups and "sex" not in keys and len(np.unique(matched.group)) > 1:
        note("One fit serves both sexes. by=sex gives each its own.")
    if name in _ACROSS:
        model, reference, owner = _across(name, data, plan, cells, labels, matched)
    else:
        model, reference, owner = _model(name, plan, cells, labels, matched)
    fitted = model.refit(model.cells.deaths[None])[0]
    if (failed := np.isnan(fitted).all(axis=1)).any():
        raise InputError(
            f"model={name} cannot be fitted{describe(labels_at(labels, int(failed.argmax())))}: the deaths "
            "are "
            "too few, or at too few ages. Use model=smr, or fewer groups."
        )
    tables = DrawnTables(model, reference, owner, fitted, _draws(model, fitted, plan))
    if name == "lin-ying" and (none := (tables.table.qx < 1e-100).any(axis=(0, 1))).any():
        note(
            f"The additive effect takes some rates below 0 up to age {np.flatnonzero(none)[-1]}, where they "
            "are "
            "held at 0. model=cox cannot do that."
        )
    return tables


def _keys(data: Lives | Experience, by: Sequence[str]) -> tuple[str, ...]:
    keys = keys_by_age(data, by)
    if by and (timed := [key for key in keys if key in TIME_KEYS]):
        raise InputError(f"by: a life cannot be followed through fits for each {timed[0]}. Remove that key.")
    return tuple(key for key in keys if key not in TIME_KEYS)


def _model(
    name: str, plan: Plan, cells: Cells, labels: pd.DataFrame, matched: Matched
) -> tuple[refits.Model, LifeTable, Ints]:
    table = matched.table
    if name == "smr":
        return refits.Smr(_merged(cells, by_rate=False)), *_for_each_group(table, labels)
    if name == "brass":
        return refits.Brass(_merged(cells, by_rate=True)), *_for_each_group(table, labels)
    if table.axis:
        note(f"model={name} gives rates by age alone, which do not follow {table.name} by {table.axis}.")
    profile = _profile(matched, cells)
    by_age = _merged(cells, by_rate=False)
    by_age = replace(by_age, reference=profile[by_age.group, by_age.age])
    smoothed = refits.WhittakerHenderson(by_age, profile, plan.order, plan.smoothing)
    model = smoothed if name == "wh" else refits.Makeham(by_age, profile)
    return model, LifeTable(table.name, labels, None, 0, profile[:, None]), np.arange(len(labels))


def _has(data: Lives | Experience, key: str) -> bool:
    return key in data.keys if isinstance(data, Experience) else data.covariates.name(key) is not None


def _across(
    name: str, data: Lives | Experience, plan: Plan, cells: Cells, labels: pd.DataFrame, matched: Matched
) -> tuple[refits.Model, LifeTable, Ints]:
    """The group with the most deaths is the base, and its part of the table is the reference for all."""
    table = matched.table
    if len(labels) < 2 or table.amount_bounds is not None:
        raise InputError(
            f"model={name} compares groups, on a table without amount bands. Give two or more, as in by=sex."
        )
    base = int(np.bincount(cells.group, cells.deaths).argmax())
    note(
        f"The rates{describe(labels_at(labels, base))} are positioned by Brass, and the others follow from "
        "them."
    )
    its = matched.group[cells.group == base][0]
    elsewhere = table.rates(np.array(its), cells.age, matched.times[0])
    cells = replace(
        cells, reference=np.where(cells.group == base, cells.reference, np.nan_to_num(elsewhere, nan=1))
    )
    _refuse_apart(cells, labels, base)
    effects = _exact_effects(name, data, plan, labels, base) if isinstance(data, Lives) else None
    model = refits.AcrossGroups(_merged(cells, by_rate=True), base, name == "lin-ying", effects)
    return (
        model,
        replace(table, groups=labels, qx=table.qx[np.full(len(labels), its)]),
        np.arange(len(labels)),
    )


def _refuse_apart(cells: Cells, labels: pd.DataFrame, base: int) -> None:
    beside = np.bincount(cells.group, np.isin(cells.age, cells.age[cells.group == base]))
    if not beside.all():
        apart, other = (describe(labels_at(labels, group)) for group in (int(beside.argmin()), base))
        raise InputError(
            f"No age has exposure both{apart} and{other}, so they cannot be compared. Use model=brass."
        )


def _exact_effects(name: str, lives: Lives, plan: Plan, labels: pd.DataFrame, base: int) -> Floats:
    own, theirs = grouping({key: lives.factor(key, plan.bands) for key in labels}, len(lives))
    places = {tuple(row): place for place, row in enumerate(labels.map(comparable).to_numpy())}
    group = np.array([places[tuple(row)] for row in theirs.map(comparable).to_numpy()])[own]
    others = np.delete(np.arange(len(labels)), base)
    names = [describe(labels_at(labels, other)).removeprefix(" for ") for other in others.tolist()]
    fit = (fit_cox if name == "cox" else fit_lin_ying)(
        Periods.of(lives), (group == others[:, None]) * 1.0, names
    )
    return np.insert(fit.coefficients, base, 0)


def _merged(cells: Cells, by_rate: bool) -> Cells:
    """One cell for each group and age, which expects as many deaths; or for each rate there too."""
    rate = [pd.factorize(cells.reference)[0]] if by_rate else []
    cell, member = group_codes([cells.group, cells.age, *rate], len(cells.age))
    exposure, deaths, expected = (
        np.bincount(cell, each).astype(float)
        for each in (cells.exposure, cells.deaths, cells.exposure * force(cells.reference))
    )
    reference = cells.reference[member] if by_rate else probability(expected / exposure)
    return Cells(cells.group[member], cells.age[member], exposure, deaths, reference)


def _for_each_group(table: LifeTable, labels: pd.DataFrame) -> tuple[LifeTable, Ints]:
    """The table with a copy of its groups for each row of labels that they agree with, and that row."""
    if table.amount_bounds is not None and set(labels) & set(AMOUNT_KEYS):
        raise InputError(f"by: {table.name} has amount bands of its own. Remove that key.")
    shared = [key for key in labels if key in table.groups]
    own, its = (frame[shared].map(comparable).to_numpy() for frame in (labels, table.groups))
    owner, group = np.nonzero((own[:, None] == its[None]).all(axis=2))
    parts = labels.take(owner), table.groups.drop(columns=shared).take(group)
    groups = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return replace(table, groups=groups, qx=table.qx[group]), owner


def _profile(matched: Matched, cells: Cells) -> Floats:
    """The table by age for each group of the data: mixed like its exposure, and nearest to its years."""
    table, ages = matched.table, matched.table.ages
    year = matched.times[0] + (cells.age if table.axis == "generation" else 0)
    wanted = np.average(year, weights=cells.exposure) - (ages if table.axis == "generation" else 0)
    distance = np.abs(table.times[:, None] - (table.times[-1] if table.axis == "duration" else wanted))
    nearest = np.where(np.isnan(table.qx), np.inf, distance).argmin(axis=1)
    qx = np.take_along_axis(table.qx, nearest[:, None], axis=1)[:, 0]
    qx[np.isnan(qx) & np.logical_or.accumulate(qx == 1, axis=1)] = 1
    weights = np.zeros((cells.group.max() + 1, len(qx)))
    np.add.at(weights, (cells.group, matched.group), cells.exposure)
    profile = 1 - divide(weights @ np.nan_to_num(1 - qx), weights @ ~np.isnan(qx))
    profile[:, 1:][np.logical_or.accumulate(profile == 1, axis=1)[:, :-1]] = np.nan
    return profile


def _draws(model: refits.Model, fitted: Floats, plan: Plan) -> Floats:
    if plan.simulations * fitted.size > MOST_PARAMETERS:
        raise InputError("There are too many groups for so many simulations. Ask for fewer of either.")
    random, expected = np.random.default_rng(plan.seed), model.expected(fitted)
    step = _CELLS // len(expected) + 1
    sizes = np.diff(np.r_[0 : plan.simulations : step, plan.simulations])
    drawn = (draw_deaths(model.cells, expected, plan.resample, size, random) for size in sizes)
    draws = np.concatenate([model.refit(deaths) for deaths in drawn])
    failed = int(np.isnan(draws).all(axis=2).any(axis=1).sum())
    if failed > plan.simulations / 2:
        raise InputError(
            f"The fit failed in {failed:,} of {plan.simulations:,} draws: the deaths are too few. "
            "Use model=smr, or fewer groups."
        )
    if failed:
        note(
            f"The fit failed in {count(failed, 'draw')} of {plan.simulations:,}. "
            "The figures rest on the others, "
            "so they understate the risk. model=smr needs fewer deaths."
        )
    return draws
