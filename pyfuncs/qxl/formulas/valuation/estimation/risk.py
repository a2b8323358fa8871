"""`ESTIMATION_RISK`."""

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Level, not_negative, whole_year
from qxl.formulas.cache import CACHE
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, Reference
from qxl.formulas.readings import StudyReading
from qxl.formulas.registry import formula
from qxl.formulas.results import Labels, statistics
from qxl.formulas.valuation.estimation.measures import capital, rates_drawn, reserves_drawn, spread
from qxl.formulas.valuation.estimation.tables import DrawnTables, Simulation, draw_tables
from qxl.formulas.valuation.in_force import (
    VALUATION_DATE,
    Unvalued,
    policies_on,
    reserves_of,
    valuation_of,
)
from qxl.formulas.valuation.one_life import Person, Who, exact_ages
from qxl.formulas.valuation.row_terms import terms_by_row
from qxl.formulas.valuation.solvency import aggregate_charge, standard_charges
from qxl.formulas.valuation.terms import ONE_RATE, YEARS_LIVED, Contract, Elapsed
from qxl.formulas.valuation.valuing import Valuation
from qxl.intake import values
from qxl.intake.reading import Reading
from qxl.intake.sources import Source, open_source
from qxl.methods.exposure import stack
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, note
from qxl.model.interest import SpotCurve
from qxl.model.keys import in_order, labels_at
from qxl.model.life_table import AMOUNT_KEYS, LifeTable
from qxl.model.policies import Policies

MOST_LISTED = 5_000_000


@dataclass(frozen=True)
class Extract:
    """Policies that are read only if the output needs them."""

    source: Source
    reading: Reading
    day: int | None

    def in_force(self) -> Policies:
        return policies_on(self.source, self.reading, self.day)


def _extract(
    source: Source, *, valuation_date: Annotated[int | None, VALUATION_DATE] = None, reading: StudyReading
) -> Extract:
    rows = replace(reading, from_date=None, to_date=None, from_age=None, to_age=None, exit_covered=False)
    return Extract(source, rows, reading.to_date if valuation_date is None else valuation_date)


@dataclass(frozen=True)
class Subject:
    """Some policies whose total is one row of the result."""

    labels: Labels
    valuation: Valuation
    reserves: Floats
    valued: Bools
    drawn: Floats  # the total in each draw

    @staticmethod
    def of(
        tables: DrawnTables, labels: Labels, valuation: Valuation, reserves: Floats, valued: Bools
    ) -> "Subject":
        return Subject(labels, valuation, reserves, valued, reserves_drawn(tables, valuation, valued))


@formula
def estimation_risk(
    data: Data,
    table: Reference,
    model: Annotated[
        Literal["brass", "smr", "wh", "makeham", "cox", "lin-ying"],
        Argument("The model to refit: brass, smr, wh, makeham; or cox or lin-ying across by."),
    ] = "brass",
    policies: Annotated[
        Extract | None, Argument("The policies to value, as in RESERVE_PORTFOLIO.", _extract, open_source)
    ] = None,
    *,
    output: Annotated[
        Literal["rates", "reserve", "expectancy", "capital"],
        Argument("The spread of the rates, of a reserve or of an expectancy; or the capital that it needs."),
    ] = "rates",
    draws: Annotated[bool, Argument("List every simulated value, for a histogram.")] = False,
    level: Level = 0.95,
    age: Annotated[Floats | None, Argument("The exact age of one life, or several.", exact_ages)] = None,
    rate: Annotated[Floats | SpotCurve | None, ONE_RATE] = None,
    amount: Annotated[
        float, Argument("The yearly annuity or the sum assured of one life.", not_negative)
    ] = 1.0,
    year: Annotated[
        int | None, Argument("The year of valuation, for a prospective table.", whole_year)
    ] = None,
    elapsed: Elapsed = 0.0,
    cost_of_capital: Annotated[
        float, Argument("The yearly cost of holding capital.", values.between(0, 1))
    ] = 0.06,
    unvalued: Unvalued = "stop",
    simulation: Simulation,
    person: Who,
    contract: Contract,
) -> DataFrame:
    """How far the table could be wrong for want of data: draws the deaths again, and refits the model.

    Gives `age, qx, mean, lower, upper, p005, p995, coefficient, failed`. `coefficient` is the root mean
    square gap to the fitted value, over that value, and `failed` counts the draws that could not be fitted.

    `output=reserve` or `expectancy` gives the same for one life, with `age` and the options of RESERVE, or
    for all the `policies` in force on `valuation_date`. `output=capital` gives `best_estimate, quantile,
    duration, capital`, and the Solvency II charges `standard, longevity, mortality`.
    """
    if output != "rates" and policies is None and age is None:
        raise InputError(
            f"output={output} needs something to value. Give policies, or one life, as in age=65."
        )
    if output in ("reserve", "capital") and rate is None:
        raise InputError(f"output={output} needs a rate of interest. Give it, as in rate=1.5%.")
    # Each output, and each level, is of the same draws.
    key = "drawn tables", data.identity, table.identity, model, simulation
    tables = CACHE.get(key, lambda: draw_tables(data, table, model, simulation))
    if output == "rates":
        if policies is not None:
            note("policies has no effect on the rates. output=reserve values them.")
        return _rates(tables, _places(tables.table, age, year, person), level, draws)
    if output == "expectancy" or rate is None:
        contract, rate, amount, elapsed = {**YEARS_LIVED, "term": contract["term"]}, np.zeros(1), 1.0, 0.0
    if policies is not None:
        if age is not None or elapsed:
            note("age and elapsed describe one life, and have no effect beside policies.")
        in_force, interest = policies.in_force(), pickle.dumps(rate)
        held = key, in_force.identity, interest, *contract.items(), output == "expectancy", unvalued
        subjects = [CACHE.get(held, lambda: _portfolio(tables, in_force, rate, contract, output, unvalued))]
    else:
        assert age is not None
        given = {"amount": np.array([amount])} | ({"year": np.array([float(year)])} if year else {})
        subjects = list(_lives(tables, age, given, person, rate, {**contract, "elapsed": elapsed}))
    name = "expectancy" if output == "expectancy" else "reserve"
    results = []
    for subject in subjects:
        drawn, fitted = subject.drawn, subject.reserves[subject.valued].sum(keepdims=True)
        if output == "expectancy":
            drawn, fitted = drawn / subject.valued.sum(), fitted / subject.valued.sum()
        figures = spread(fitted, drawn[None], level)
        if policies is not None and unvalued == "count":
            figures["unvalued"] = (~subject.valued).sum(keepdims=True).astype(float)
        if draws:
            results.append(DataFrame({**subject.labels, "draw": 1 + np.arange(len(drawn)), name: drawn}))
        elif output == "capital":
            results.append(_capital(subject, figures, cost_of_capital))
        else:
            results.append(DataFrame({**subject.labels, name: fitted, **figures}))
    return in_order(stack(results), list(subjects[0].labels))


def _places(table: LifeTable, age: Floats | None, year: int | None, person: Person) -> Bools:
    """The rates to show: all that the table has, but for the ages, year, generation or sex asked."""
    wanted, time = ~np.isnan(table.qx), table.times[:, None]
    if age is not None:
        wanted &= np.isin(table.ages, np.floor(age))
    if table.prospective:
        born = time - (table.ages if table.axis == "year" else 0)
        wanted &= (True if year is None else born + table.ages == year) & (
            True if person.generation is None else born == person.generation
        )
    elif table.axis and person.duration is not None:
        wanted &= time == min(person.duration, table.times[-1])
    if person.sex and "sex" in table.groups:
        wanted[(table.groups["sex"] != person.sex).to_numpy()] = False
    if not wanted.any():
        raise InputError(f"{table.name} has no rate for that age, year or generation. Check them.")
    return wanted


def _rates(tables: DrawnTables, wanted: Bools, level: float, listed: bool) -> DataFrame:
    simulations = len(tables.draws)
    if listed and wanted.sum() * simulations > MOST_LISTED:
        raise InputError(f"draws=TRUE would list over {MOST_LISTED:,} rates. Choose an age, as in age=65.")
    results = []
    for places, drawn in rates_drawn(tables, wanted):
        if listed:
            rows = places.loc[places.index.repeat(simulations)].drop(columns="qx")
            results.append(
                rows.assign(draw=np.tile(1 + np.arange(simulations), len(places)), qx=drawn.ravel())
            )
        else:
            results.append(places.assign(**spread(places["qx"].to_numpy(), drawn, level)))
    return in_order(stack(results), [*tables.table.keys, "age"])


def _portfolio(
    tables: DrawnTables,
    policies: Policies,
    rate: Floats | SpotCurve,
    contract: Mapping[str, Any],
    output: str,
    unvalued: str,
) -> Subject:
    table = tables.table
    if output != "expectancy":
        valuation = valuation_of(policies, table, rate, terms_by_row(policies, contract))
    else:  # amounts still place each life in a table by amount, and then count for nothing
        if policies.amount is None and table.amount_bounds is None:
            policies = replace(policies, amount=np.ones(len(policies)))
        valuation = valuation_of(policies, table, rate, contract)
        valuation.insured = replace(valuation.insured, amount=np.ones(len(policies)))
    return Subject.of(tables, {}, valuation, *reserves_of(valuation, unvalued))


def _lives(
    tables: DrawnTables,
    ages: Floats,
    given: dict[str, Floats],
    person: Person,
    rate: Floats | SpotCurve,
    contract: Mapping[str, Any],
) -> Iterator[Subject]:
    """A life of each age in each of the table's groups. A band of amounts is then a label like any other."""
    if np.isnan(ages).all():
        raise InputError("age: the range is blank. Give at least one age.")
    table = tables.table
    plain = replace(table, groups=table.groups.rename(columns={key: f"its {key}" for key in AMOUNT_KEYS}))
    person, sex = replace(person, sex=None), person.sex
    for group in range(len(table.groups)):
        labels = labels_at(table.groups, group)
        if sex and labels.get("sex", sex) != sex:
            continue
        for age in np.unique(ages[~np.isnan(ages)]).tolist():
            insured = person.insured(plain, given | {"age": np.array([age])}, contract["elapsed"])
            insured = replace(insured, labels=[labels_at(plain.groups, group)])
            valuation = Valuation(plain, insured, contract, rate)
            reserves = valuation.complete(valuation.reserves())
            yield Subject.of(tables, {**labels, "age": age}, valuation, reserves, np.ones(1, dtype=bool))


def _capital(subject: Subject, figures: dict[str, Floats], cost: float) -> DataFrame:
    best, quantile = float(subject.reserves[subject.valued].sum()), float(figures["p995"][0])
    benefits, premiums = subject.valuation.flows(subject.valued)
    duration = float((benefits[2] - premiums[2]).sum()) / best if best > 0 else np.nan
    needed = capital(best, quantile, duration, cost)
    if np.isnan(needed):
        note(
            "There is no capital figure: its formula needs a best estimate above 0, and a quantile that is "
            "not "
            "far above it. Compare quantile with best_estimate."
        )
    charges = standard_charges(subject.valuation, subject.reserves)
    return statistics(
        subject.labels,
        best_estimate=best,
        quantile=quantile,
        duration=duration,
        capital=needed,
        standard=aggregate_charge(**charges),
        **charges,
        **{name: float(figures[name][0]) for name in ("failed", "unvalued") if name in figures},
    )
