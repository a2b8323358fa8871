"""What only a GAM takes: covariates that change as a life ages, and an experience as its data."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from qxl.formulas.inputs import keys_by_age
from qxl.formulas.risk_factors.arguments import Choices
from qxl.formulas.risk_factors.samples import (
    Sample,
    checked_sample,
    fixed_keys,
    groups_of,
    levels_named,
    read_sample,
    renamed,
    renamed_choices,
)
from qxl.intake.by_age import find_key
from qxl.intake.headers import BY_AGE, role_of
from qxl.intake.lives.predictors import predictor_name
from qxl.methods.risk_factors.design import Values
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, note, show
from qxl.model.experience import Experience
from qxl.model.keys import TIME_KEYS, Factor
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives
from qxl.model.terms import Term, columns_of, scale_of

TIMED = (*TIME_KEYS, "age")


def timed_samples(
    data: Lives | Experience, terms: Sequence[Term], choices: Choices
) -> Iterator[tuple[Lives | Experience, Sample]]:
    """One for each group that has a model of its own, with the values of the covariates that are not timed.

    An experience's keys that are not in the model make such groups, unless `by` chooses among them.
    """

    def name(asked: str) -> str:
        own = data.covariates.name(asked) if isinstance(data, Lives) else find_key(asked, data.keys)
        if asked.casefold() in TIMED or (own is None and role_of(asked, BY_AGE) in TIMED):
            return str(role_of(asked, BY_AGE))
        if isinstance(data, Lives):
            return (
                "age"
                if role_of(asked, BY_AGE) == "age" and own == "entry_age"
                else predictor_name(data, asked)
            )
        data.check_keys([own or asked])
        return own or asked

    terms = renamed(terms, name)
    if {"year", "generation"} <= set(columns_of(terms)):
        raise InputError("year is generation plus age, so the two are collinear. Keep one of them.")
    choices = renamed_choices(choices, name, columns_of(terms))
    names = [column for column in columns_of(terms) if column not in TIMED]
    if isinstance(data, Lives):
        factors = {key: data.factor(key, choices.bands) for key in fixed_keys(data, choices.by, "by")}
        for labels, rows in groups_of(factors, len(data)):
            lives = data.take(rows)
            yield lives, read_sample(lives, terms, names, choices, labels)
        return
    exposed = data.cells[data.cells["exposure"] > 0]
    apart = [key for key in keys_by_age(data, choices.by) if choices.by or key not in (*names, *TIME_KEYS)]
    for labels, rows in groups_of({key: Factor.of(exposed[key]) for key in apart}, len(exposed)):
        experience = Experience(data.keys, exposed[rows])
        yield experience, checked_sample(terms, _read(experience.cells, terms, names), choices, labels)


def timed_values(cells: pd.DataFrame, terms: Sequence[Term]) -> Values:
    return _read(cells, terms, [name for name in columns_of(terms) if name in TIMED])


def _read(cells: pd.DataFrame, terms: Sequence[Term], names: Sequence[str]) -> Values:
    return {
        name: cells[name].to_numpy(float)
        if cells[name].dtype.kind in "iuf" and scale_of(terms, name) != "factor"
        else Factor.of(cells[name])
        for name in names
    }


def rated_cells(sample: Sample, behind: pd.DataFrame, table: LifeTable | None) -> tuple[pd.DataFrame, Values]:
    """The ages and times that get a rate, with the table's keys and `qx`; and the model's values there.

    Where the table goes beyond the data, those are the nearest that the data has.
    """
    timed = [name for name in TIMED if name in sample.values]
    if table is None:
        cells = pd.DataFrame({"age": np.arange(behind["age"].min(), behind["age"].max() + 1)})
    else:
        cells = table.to_cells()
        if table.axis == "generation" and "year" in timed:
            cells["year"] = cells["generation"] + cells["age"]
        elif table.axis == "year" and "generation" in timed:
            cells["generation"] = cells["year"] - cells["age"]
    of_table = [] if table is None else [name for name in timed if name in cells]
    hidden = [] if table is None else [name for name in of_table if name not in (*table.keys, "age")]
    for name in timed:
        seen, asked = np.unique(behind[name]), dict(sample.choices.profile).get(name)
        wanted = _asked(sample, name, asked) if asked else None
        if name not in cells:
            wanted = seen if wanted is None else wanted
            if table is not None and table.axis:
                raise InputError(
                    f"{table.name} is by {table.axis}, and a table cannot be by {name} as well. "
                    f"Remove {name}."
                )
            cells = pd.DataFrame({name: wanted}).merge(cells, how="cross")
        elif wanted is not None:
            if not np.isin(wanted, cells[name]).all():
                raise InputError(
                    f"profile: the rates have no {name} {listing(np.setdiff1d(wanted, cells[name]))}. "
                    "Remove it."
                )
            cells = cells[cells[name].isin(wanted)]
    found: dict[str, Factor | Floats] = {}
    for name in timed:
        numbers, (first, last) = cells[name].to_numpy(float), behind[name].agg(["min", "max"])
        if name in hidden and not isinstance(sample.values[name], Factor):
            numbers = numbers + (0.5 if name == "year" else -0.5)  # a generation is of one age in two years
        if name in of_table and (numbers.min() < first or numbers.max() > last):
            note(
                f"The data runs from {name} {first} to {last}. "
                "Beyond, the ratio to the table stays as it is there."
            )
            numbers = numbers.clip(first, last)
        found[name] = _as_fitted(numbers, sample.values[name], name)
    columns = [name for name in cells if name not in (*hidden, "age", "qx")]
    return cells[[*columns, *(name for name in ("age", "qx") if name in cells)]].reset_index(drop=True), found


def _asked(sample: Sample, name: str, texts: Sequence[str]) -> np.ndarray:
    own = sample.values[name]
    if isinstance(own, Factor):
        return np.array(own.levels)[levels_named(own, name, texts, "profile")]
    numbers = sample.numbers_for(name, texts, "profile")
    if (numbers != np.rint(numbers)).any():
        raise InputError(f"profile: {name} must be a whole number.")
    return numbers.astype(int)


def _as_fitted(numbers: Floats, fitted: Factor | Floats, name: str) -> Factor | Floats:
    if not isinstance(fitted, Factor):
        return numbers
    codes = pd.Index(fitted.levels).get_indexer(numbers)
    if (codes < 0).any():
        raise InputError(
            f"factor({name}) has no level {show(numbers[codes < 0][0])} in the data. Write s({name})."
        )
    return Factor(codes, fitted.levels)
