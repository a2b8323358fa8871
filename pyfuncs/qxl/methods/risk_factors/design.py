"""From the terms of a model and the values of its covariates to columns of numbers."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import product

import numpy as np

from qxl.methods.risk_factors import splines
from qxl.model.arrays import Floats
from qxl.model.blocks import blocks
from qxl.model.errors import InputError, listing, show
from qxl.model.keys import Factor
from qxl.model.terms import Part, Term

Values = Mapping[str, Factor | Floats]  # of each covariate; a factor's first level is its base

MOST_COLUMNS = 400
_KNOTS = 5
_COLLINEAR = 1e-9  # the share of a column's variation that the columns before it leave unexplained


def size_of(values: Values) -> int:
    first = next(iter(values.values()))
    return len(first.codes if isinstance(first, Factor) else first)


@dataclass(frozen=True)
class Margin:
    """What one covariate brings to a term: its levels after the first, itself, or splines of it."""

    part: Part
    names: tuple[str, ...]
    knots: Floats | None = None
    mix: Floats = field(default_factory=lambda: np.eye(1))  # each column, as the values at the knots
    roughness: Floats | None = None  # the penalty on the columns, if there is one

    def columns(self, values: Values) -> Floats:
        own = values[self.part.column]
        if isinstance(own, Factor):
            return (own.codes == np.arange(1, len(own.levels))[:, None]).astype(float)
        scaled = self.part.scaled(own)
        return scaled[None] if self.knots is None else self.mix @ splines.basis(scaled, self.knots)


@dataclass(frozen=True)
class Block:
    """The columns of one term: each product of a column from each margin."""

    term: Term
    margins: tuple[Margin, ...]
    place: slice

    @property
    def names(self) -> list[str]:
        return ["*".join(names) for names in product(*(margin.names for margin in self.margins))]

    def columns(self, values: Values) -> Floats:
        return reduce(
            lambda first, second: (first[:, None] * second).reshape(-1, first.shape[1]),
            (margin.columns(values) for margin in self.margins),
        )


SplineMaker = Callable[[Term, Part, Floats], Margin]


def regression_spline(term: Term, part: Part, values: Floats) -> Margin:
    """Knots at the quantiles, and no penalty."""
    scaled = part.scaled(values)
    knots = np.unique(np.quantile(scaled, np.linspace(0, 1, term.knots or _KNOTS)))
    if len(knots) < 3:
        raise InputError(
            f"{show(term.name)}: too many lives share a value for a spline. Write {show(part.name)}."
        )
    names = tuple(f"s({part.name}).{place}" for place in range(1, len(knots)))
    return Margin(part, names, knots, splines.bounded(knots))


@dataclass(frozen=True)
class Design:
    blocks: tuple[Block, ...]

    @staticmethod
    def of(terms: Sequence[Term], values: Values, spline: SplineMaker = regression_spline) -> "Design":
        found, start = [], 0
        for term in terms:
            margins = tuple(_margin(term, part, values[part.column], spline) for part in term.parts)
            width = int(np.prod([len(margin.names) for margin in margins]))
            found.append(Block(term, margins, slice(start, start + width)))
            start += width
        if start > MOST_COLUMNS:
            raise InputError(
                f"The model would have {start:,} coefficients, and {MOST_COLUMNS} is the most. "
                "Use fewer terms, levels or knots."
            )
        return Design(tuple(found))

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names]

    def columns(self, values: Values) -> Floats:
        """A row for each coefficient, so that each is contiguous."""
        found = np.empty((self.blocks[-1].place.stop, size_of(values)))
        for rows in blocks(found.shape[1]):
            some = {
                name: own.take(rows) if isinstance(own, Factor) else own[rows] for name, own in values.items()
            }
            for block in self.blocks:
                found[block.place, rows] = block.columns(some)
        return found


def _margin(term: Term, part: Part, values: Factor | Floats, spline: SplineMaker) -> Margin:
    if isinstance(values, Factor):
        return Margin(part, tuple(level_name(part.column, level) for level in values.levels[1:]))
    return spline(term, part, values) if term.smooth else Margin(part, (part.name,))


def level_name(column: str, level: Hashable) -> str:
    return f"{column}={level:.15g}" if isinstance(level, float) else f"{column}={level}"


def standardise(columns: Floats) -> tuple[Floats, Floats]:
    """To mean 0 and variance 1, in place, so that a fit keeps its digits. Gives what those were."""
    centre = columns.mean(axis=1)
    columns -= centre[:, None]
    spread = np.sqrt(np.einsum("ij,ij->i", columns, columns) / columns.shape[1])
    spread[spread == 0] = 1
    columns /= spread[:, None]
    return centre, spread


def weighted_squares(columns: Floats, weight: Callable[[slice], Floats]) -> tuple[Floats, Floats]:
    """Σw·Z and Σw·ZZ' over the lives, given the weights of any of them."""
    sums, squares = np.zeros(len(columns)), np.zeros((len(columns), len(columns)))
    for lives in blocks(columns.shape[1]):
        weighted = columns[:, lives] * weight(lives)
        sums += weighted.sum(axis=1)
        squares += weighted @ columns[:, lives].T
    return sums, squares


def refuse_collinear(information: Floats, names: Sequence[str], scale: float) -> None:
    """Name the first column that adds nothing. `scale` is the information of a column that varies freely."""
    for place, name in enumerate(names):
        own, shared = information[place, place], information[:place, place]
        if own <= _COLLINEAR * scale:
            raise InputError(
                f"{show(name)} is constant among the lives at risk together, so its effect cannot be "
                "estimated. Remove it."
            )
        slopes = np.linalg.solve(information[:place, :place], shared)
        if own - shared @ slopes <= _COLLINEAR * own:
            share = np.abs(slopes) * np.sqrt(np.diag(information)[:place] / own)
            others = listing(
                dict.fromkeys(names[other] for other in np.flatnonzero(share > 1e-4).tolist()), 3
            )
            raise InputError(
                f"{show(name)} is collinear with {others}, so their effects cannot be told apart. Remove one."
            )
