"""The terms of a model, as the user wrote them: which columns count, and in what shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, show

SCALES = {"log": np.log, "sqrt": np.sqrt}


@dataclass(frozen=True)
class Part:
    """One column in a term."""

    column: str
    scale: str = ""  # one of SCALES, or `factor` for numbers that are labels

    @property
    def name(self) -> str:
        return f"{self.scale}({self.column})" if self.scale in SCALES else self.column

    def scaled(self, values: Floats) -> Floats:
        return SCALES[self.scale](values) if self.scale in SCALES else values

    def undefined(self, values: Floats) -> Bools:
        return np.isnan(values) | (
            values <= 0 if self.scale == "log" else (values < 0) & (self.scale == "sqrt")
        )


@dataclass(frozen=True)
class Term:
    """Several parts make an interaction."""

    parts: tuple[Part, ...]
    smooth: bool = False
    knots: int | None = None  # of each spline, if the user has said

    @property
    def name(self) -> str:
        names = [part.name for part in self.parts]
        if not self.smooth:
            return "*".join(names)
        return f"{'s' if len(names) == 1 else 'ti'}({', '.join(names)})"


def columns_of(terms: Sequence[Term]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.column for term in terms for part in term.parts))


def parts_of(terms: Sequence[Term], column: str) -> list[Part]:
    return [part for term in terms for part in term.parts if part.column == column]


def scale_of(terms: Sequence[Term], column: str) -> str:
    """`factor` if the terms insist on levels, `number` if on numbers, and else nothing."""
    scales = {"number" if part.scale in SCALES else part.scale for part in parts_of(terms, column)} - {""}
    if any(term.smooth and columns_of([term]) == (column,) for term in terms):
        scales.add("number")
    if len(scales) > 1:
        raise InputError(f"{show(column)} is in the model both as levels and as a number. Keep one.")
    return scales.pop() if scales else ""
