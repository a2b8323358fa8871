"""What a model is fitted to: the terms in the data's own names, and the values of their columns, checked."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qxl.formulas.inputs import group_keys
from qxl.formulas.risk_factors.arguments import Choices
from qxl.intake import values
from qxl.intake.labels import chosen
from qxl.intake.lives.predictors import FEW, predictor_name, read_predictor
from qxl.methods.exposure import stack
from qxl.methods.risk_factors.design import Values, level_name
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.blocks import looked_up, totals_by
from qxl.model.errors import InputError, listing, note, show
from qxl.model.keys import TIME_KEYS, Factor, describe, grouping, in_order, label_order, labels_at
from qxl.model.lives import Lives
from qxl.model.terms import Term, columns_of, parts_of, scale_of

MOST_LEVELS = 100
MOST_FITS = 200

Namer = Callable[[str], str]


@dataclass(frozen=True)
class Sample:
    """`values` has an item for each life, or for each cell of an experience."""

    terms: tuple[Term, ...]
    values: Values
    choices: Choices  # in the data's own names
    labels: Mapping[str, Hashable]  # of its group, where there is a model for each

    def reference(self) -> Values:
        """The base profile: first levels; for a number, 0 if that is within its range, or its median."""
        found: dict[str, Factor | Floats] = {}
        for name, own in self.values.items():
            if isinstance(own, Factor):
                found[name] = Factor(np.zeros(1, dtype=np.intp), own.levels)
            elif given := [text for column, text in self.choices.base if column == name]:
                found[name] = self.numbers_for(name, given, "base")
            else:
                found[name] = np.array(
                    [0 if name != "amount" and own.min() <= 0 <= own.max() else np.median(own)]
                )
        return found

    def numbers_for(self, name: str, texts: Sequence[str], option: str) -> Floats:
        """Values that an option gives to a covariate."""
        try:
            numbers = np.unique([values.number(text) for text in texts])
        except InputError as error:
            raise InputError(f"{option}: {show(name)} is a number, and {error}") from None
        for part in parts_of(self.terms, name):
            if (wrong := part.undefined(numbers)).any():
                raise InputError(
                    f"{option}: {part.name} does not exist at {show(numbers[wrong][0])}. Raise it."
                )
        own = self.values[name]
        assert not isinstance(own, Factor)
        if numbers[0] < own.min() or numbers[-1] > own.max():
            note(
                f"{option}: {show(name)} runs from {show(own.min())} to {show(own.max())} in the data. "
                "Beyond that the model is extrapolated."
            )
        return numbers


def levels_named(factor: Factor, name: str, texts: Sequence[str], option: str) -> Ints:
    try:
        return np.flatnonzero(chosen(Factor(np.arange(len(factor.levels)), factor.levels), name, texts))
    except InputError as error:
        raise InputError(f"{option}: {error}") from None


def renamed(terms: Sequence[Term], name: Namer) -> tuple[Term, ...]:
    found = [
        replace(term, parts=tuple(replace(part, column=name(part.column)) for part in term.parts))
        for term in terms
    ]
    for term in found:
        if len(columns_of((term,))) < len(term.parts):
            raise InputError(f"{show(term.name)} crosses a column with itself. For a curve write s(x).")
    return tuple(dict.fromkeys(found))


def renamed_choices(choices: Choices, name: Namer, known: Sequence[str], more: Sequence[str] = ()) -> Choices:
    """`base` can name the `known` covariates, and `profile` some `more` as well."""

    def checked(asked: str, option: str, allowed: Sequence[str]) -> str:
        if (found := name(asked)) not in allowed:
            raise InputError(f"{option}: {show(asked)} is not in the model. Choose among {listing(allowed)}.")
        return found

    base = tuple((checked(asked, "base", known), text) for asked, text in choices.base)
    profile = tuple((checked(asked, "profile", [*known, *more]), texts) for asked, texts in choices.profile)
    for option, given in (("base", base), ("profile", profile)):
        if len({column for column, _ in given}) < len(given):
            raise InputError(f"{option} names a covariate twice. Name each once.")
    return replace(choices, base=base, profile=profile)


def tidy(factor: Factor, name: str, base: Sequence[str] = (), most: int = MOST_LEVELS) -> Factor:
    """With only the levels that occur, in order, the base first."""
    present = np.flatnonzero(totals_by(factor.codes, None, len(factor.levels))).tolist()
    if len(present) > most or len(present) == len(factor.codes) > FEW:
        raise InputError(
            f"{show(name)} has {len(present):,} different values, like an id, and cannot be a factor. "
            f"Remove it, or group its values into at most {most} levels."
        )
    present.sort(key=lambda code: label_order(factor.levels[code]))
    if base:
        ordered = Factor(factor.codes[:0], tuple(factor.levels[code] for code in present))
        present.insert(0, present.pop(int(levels_named(ordered, name, base, "base")[0])))
    places = np.zeros(len(factor.levels), dtype=np.int16)
    places[present] = np.arange(len(present))
    return Factor(looked_up(places, factor.codes), tuple(factor.levels[code] for code in present))


def checked_sample(
    terms: tuple[Term, ...], read: Values, choices: Choices, labels: Mapping[str, Hashable]
) -> Sample:
    found: dict[str, Factor | Floats] = {}
    for name, own in read.items():
        if isinstance(own, Factor):
            if scale_of(terms, name) == "number":
                raise InputError(f"{show(name)} has levels, not numbers. Write it alone, with no function.")
            own = tidy(own, name, [text for column, text in choices.base if column == name])
            only = own.levels[0] if len(own.levels) == 1 else None
        else:
            only = own[0] if own.min() == own.max() else None
            _check_numbers(terms, name, own)
        if only is not None:
            raise InputError(
                f"{show(name)} is constant: it is {show(only)} for every life{describe(labels)}. "
                "Remove it from the model."
            )
        found[name] = own
    return Sample(terms, found, choices, labels)


def _check_numbers(terms: Sequence[Term], name: str, numbers: Floats) -> None:
    """And say so if they look like codes or ids."""
    lowest = numbers.min(keepdims=True)
    for part in parts_of(terms, name):
        if part.undefined(lowest)[0]:
            raise InputError(
                f"{show(part.name)} does not exist where {show(name)} is {show(lowest[0])}. Change the term."
            )
    first = numbers[:200]
    if scale_of(terms, name) or name in ("amount", "age", *TIME_KEYS) or (first != np.rint(first)).any():
        return
    span = numbers.max() - lowest[0] + 1
    if len(np.unique(first)) <= FEW and 2 < len(pd.unique(numbers)) <= FEW:
        note(f"{show(name)} is taken as a number. If its values are codes, write factor({show(name)}).")
    elif max(len(numbers) / 4, MOST_LEVELS) < span <= len(numbers) and len(pd.unique(numbers)) == span:
        note(f"{show(name)} is taken as a number, but counts the rows like an id. If it is one, remove it.")


def levels_without_deaths(sample: Sample, dead: Ints) -> list[str]:
    """`dead` are the rows with a death."""
    found = []
    for names in dict.fromkeys(columns_of((term,)) for term in sample.terms):
        factors = {name: own for name in names if isinstance(own := sample.values.get(name), Factor)}
        if len(factors) == len(names):
            seen = np.zeros([len(factor.levels) for factor in factors.values()], dtype=bool)
            seen[tuple(factor.codes[dead] for factor in factors.values())] = True
            found += [
                "*".join(
                    level_name(name, factors[name].levels[code])
                    for name, code in zip(names, codes, strict=True)
                )
                for codes in np.argwhere(~seen)
            ]
    return found


def needs_deaths(sample: Sample, dead: Ints) -> None:
    if not len(dead):
        raise InputError(
            f"There is no death{describe(sample.labels)}, so no model can be fitted. Widen the study."
        )
    if lacking := levels_without_deaths(sample, dead):
        raise InputError(
            f"There are no deaths at {listing(lacking, 3)}{describe(sample.labels)}, so that effect cannot "
            "be "
            "estimated. Merge the level with another, or leave it out with where."
        )


def groups_of(factors: Mapping[str, Factor], size: int) -> Iterator[tuple[dict[str, Hashable], Bools]]:
    """The labels and the rows of each group that has a model of its own, in order."""
    group, labels = grouping(factors, size)
    if not size:
        stack([])  # says that no life is at risk
    if len(labels) > MOST_FITS:
        raise InputError(
            f"by gives {len(labels):,} groups, and {MOST_FITS} models is the most. Use a coarser column."
        )
    for code in in_order(labels.reset_index(names=" code"), list(factors))[" code"]:
        yield labels_at(labels, code), group == code


def fixed_keys(lives: Lives, asked: Sequence[str], option: str) -> tuple[str, ...]:
    keys = group_keys(lives, asked)
    for key in keys:
        if key in ("age", "duration") or (key == "year" and not lives.covariates.name(key)):
            raise InputError(f"{option}: {key} changes as a life ages. Use a column that does not.")
    return keys


def read_sample(
    lives: Lives,
    terms: tuple[Term, ...],
    names: Sequence[str],
    choices: Choices,
    labels: Mapping[str, Hashable],
) -> Sample:
    read = {name: read_predictor(lives, name, scale_of(terms, name), choices.bands) for name in names}
    return checked_sample(terms, read, choices, labels)


def samples(
    lives: Lives, covariates: Sequence[Term], choices: Choices, more: Sequence[str] = ()
) -> Iterator[tuple[Lives, Sample]]:
    """One for each group of `by`. `more` is what else a profile can name."""

    def name(asked: str) -> str:
        return asked if asked in more else predictor_name(lives, asked)

    terms = renamed(covariates, name)
    choices = renamed_choices(choices, name, columns_of(terms), more)
    factors = {key: lives.factor(key, choices.bands) for key in fixed_keys(lives, choices.by, "by")}
    for labels, rows in groups_of(factors, len(lives)):
        own = lives.take(rows)
        yield own, read_sample(own, terms, columns_of(terms), choices, labels)


def labelled(result: pd.DataFrame, labels: Mapping[str, Hashable]) -> pd.DataFrame:
    """With the labels of its group as the first columns."""
    for place, (key, label) in enumerate(labels.items()):
        if key in result:
            raise InputError(
                f"by: {show(key)} is also a column of the result. Give that column another header."
            )
        result.insert(place, key, label)
    return result
