"""The arguments and options that the models share."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

from qxl.formulas.arguments import Bands, By
from qxl.formulas.declaration import Argument, Bundle
from qxl.formulas.inputs import (
    DATA_HELP,
    LIVES_HELP,
    TABLE_HELP,
    lives,
    lives_or_experience,
    open_table,
    reference,
)
from qxl.formulas.readings import StudyReading
from qxl.intake import values
from qxl.intake.headers import Pairs
from qxl.intake.labels import Where
from qxl.intake.lives.predictors import without_bad_numbers
from qxl.intake.sources import Source, open_source
from qxl.intake.terms import read_terms
from qxl.model.experience import Experience
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives
from qxl.model.terms import Term, columns_of

Covariates = Annotated[
    tuple[Term, ...],
    Argument('The columns that may change mortality, as in "sex, smoker, log(amount)".', read_terms),
]
Terms = Annotated[
    tuple[Term, ...],
    Argument('The model, as in "s(age) + s(amount) + ti(age, amount) + sex". By default s(age).', read_terms),
]
Strata = Annotated[
    tuple[str, ...], Argument("Columns whose groups each have a baseline of their own.", values.names)
]
Time = Annotated[
    Literal["age", "observed"], Argument("The time scale: age, or the years since entry (observed).")
]
Baseline = Annotated[LifeTable | None, Argument(TABLE_HELP, reference, open_table)]


def _complete_lives(source: Source, *, covariates: Covariates, reading: StudyReading) -> Lives:
    return _stratified_lives(source, covariates=covariates, reading=reading)


def _stratified_lives(
    source: Source, *, covariates: Covariates, strata: Strata = (), reading: StudyReading
) -> Lives:
    found = lives(source, reading=replace(reading, required=(*columns_of(covariates), *strata)))
    return without_bad_numbers(found, covariates, reading)


def _complete_data(source: Source, *, terms: Terms = (), reading: StudyReading) -> Lives | Experience:
    found = lives_or_experience(source, reading=replace(reading, required=columns_of(terms)))
    return without_bad_numbers(found, terms, reading) if isinstance(found, Lives) else found


# A row with no value for a covariate is unusable, like one with no birth date.
CompleteLives = Annotated[Lives, Argument(LIVES_HELP, _complete_lives, open_source)]
StratifiedLives = Annotated[Lives, Argument(LIVES_HELP, _stratified_lives, open_source)]
CompleteData = Annotated[
    Lives | Experience,
    Argument(DATA_HELP, _complete_data, open_source),
]


@dataclass(frozen=True)
class Choices:
    by: tuple[str, ...] = ()
    base: Pairs = ()
    profile: Where = ()
    bands: tuple[float, ...] = ()


def _profile_choices(
    *,
    profile: Annotated[
        Where,
        Argument("The profile to give rates for, as in sex:F, smoker:no. By default all.", values.conditions),
    ] = (),
    by: By = (),
    bands: Bands = (),
) -> Choices:
    return Choices(by, (), profile, bands)


ProfileChoices = Annotated[Choices, Bundle(_profile_choices)]


def _model_choices(
    *,
    base: Annotated[
        Pairs, Argument("The levels or values that the others are compared with, as in sex:M.", values.pairs)
    ] = (),
    choices: ProfileChoices,
) -> Choices:
    return replace(choices, base=base)


ModelChoices = Annotated[Choices, Bundle(_model_choices)]
