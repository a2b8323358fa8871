"""The terms of a model, as the user wrote them: which columns count, and in what shape."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats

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


def columns_of(terms: tuple[Term, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(part.column for term in terms for part in term.parts))
