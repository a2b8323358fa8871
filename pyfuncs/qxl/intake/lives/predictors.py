"""The columns that a model names, each as numbers or as levels."""

from collections.abc import Hashable, Sequence

import numpy as np

from qxl.intake.column import Column
from qxl.intake.headers import BY_AGE, role_of
from qxl.intake.labels import read_labels
from qxl.intake.lives.covariates import SheetCovariates
from qxl.intake.numbers import read_numbers, readings
from qxl.intake.reading import Reading
from qxl.model.arrays import Floats
from qxl.model.blocks import looked_up
from qxl.model.errors import InputError, count, note, show
from qxl.model.keys import BLANK, Factor
from qxl.model.lives import Lives
from qxl.model.terms import Term, columns_of, parts_of, scale_of

FEW = 12  # a column of numbers with no more values than this may well hold codes
_OUTCOMES = ("died", "censored", "exit_age", "exit_date", "death_date")


def predictor_name(lives: Lives, asked: str) -> str:
    """The name in results of a column, or of what is worked out from the columns."""
    own = lives.covariates.name(asked)
    if own == "id":
        raise InputError(
            f"{show(asked)} is the id of each life, so it says nothing about others. "
            "Remove it from the model."
        )
    if own in _OUTCOMES:
        raise InputError(
            f"{show(asked)} is the outcome, so it separates those who die. Remove it from the model."
        )
    if own in ("birth_date", "entry_date"):
        raise InputError(
            f"{show(asked)} is a date, which is no covariate. Use generation or entry_age instead."
        )
    if own is not None:
        return own
    derived = role_of(asked, BY_AGE)
    if derived in ("age", "year", "duration"):
        raise InputError(
            f"{show(asked)} changes as a life ages, and this model needs covariates that do not. "
            "GAM_QX takes it; or use entry_age or generation."
        )
    if derived == "generation":
        return derived
    return next((name for name in ("entry_age", "band") if asked.casefold() == name), asked)


def read_predictor(lives: Lives, name: str, scale: str, bands: tuple[float, ...]) -> Factor | Floats:
    """Numbers if the cells are numbers, unless `scale` is `factor`."""
    covariates = lives.covariates
    assert isinstance(covariates, SheetCovariates)
    column = covariates.column(name)
    if name == "entry_age":
        numbers = lives.issue_age
    elif name == "amount":
        numbers = lives.needs_amounts("amount in a model")
    elif name == "generation" and column is None:
        numbers = lives.needs_dates("generation in a model").generation().astype(float)
    elif name == "sex" or column is None or scale == "factor" or not _holds_numbers(column):
        return lives.factor(name, bands)
    else:
        numbers = covariates.numbers(name, lives.row)
    return Factor.of(numbers) if scale == "factor" else numbers


def _holds_numbers(column: Column) -> bool:
    """A stray word among many numbers is a fault in that cell, and does not turn them all into levels."""
    if column.plain_numbers is not None:
        return True
    labels = [label for label in read_labels(column).levels[:1000] if label != BLANK]
    numbers = sum(map(_is_number, labels))
    return numbers == sum(isinstance(label, str | int | float) for label in labels) or numbers > max(
        FEW, len(labels) / 2
    )


def _is_number(label: Hashable) -> bool:
    return isinstance(label, int | float) or (isinstance(label, str) and bool(readings(label)))


def without_bad_numbers(lives: Lives, terms: Sequence[Term], reading: Reading) -> Lives:
    """A row is unusable if a term has no value there: a word among numbers, or the log of 0."""
    covariates = lives.covariates
    assert isinstance(covariates, SheetCovariates)
    unusable, places = np.zeros(len(lives), dtype=bool), []
    for asked in columns_of(terms):
        column, name, scale = covariates.column(asked), covariates.name(asked), scale_of(terms, asked)
        if (
            column is None
            or name in ("sex", "id", "birth_date", "entry_date", *_OUTCOMES)
            or scale == "factor"
        ):
            continue
        if not _holds_numbers(column) or (not scale and column.plain_numbers is not None):
            continue
        numbers = looked_up(read_numbers(covariates.sheet, column, reading.decimal).values, lives.row)
        for part in parts_of(terms, asked):
            if len(wrong := np.flatnonzero(part.undefined(numbers) & ~unusable)):
                first = wrong[lives.row[wrong].argmin()]
                cause = "is not a number" if np.isnan(numbers[first]) else f"has no {part.scale}"
                places.append(f"{covariates.sheet.place(int(lives.row[first]), column)} {cause}")
                unusable[wrong] = True
    if not places:
        return lives
    rows = count(len(np.unique(lives.row[unusable])), "row")
    if reading.invalid != "drop":
        raise InputError(
            f"{rows} cannot be used. {places[0]}. Change the term; or invalid=drop leaves them out."
        )
    note(f"{rows} left out as unusable. {places[0]}.")
    return lives.take(~unusable)
