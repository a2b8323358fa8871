"""A generalised additive model on summed cells: deaths ~ Poisson(offset · exp(a + the terms))."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from qxl.methods.penalised import NoFit, Regression, regress_poisson
from qxl.methods.risk_factors import splines
from qxl.methods.risk_factors.design import Design, Margin, Values, refuse_collinear, size_of
from qxl.model.arrays import Bools, Floats
from qxl.model.blocks import blocks
from qxl.model.errors import InputError, show
from qxl.model.terms import Part, Term

_KNOTS = {1: 10, 2: 5}  # of a smooth, and of each side of an interaction
_MOST_ENTRIES = 60_000_000
_UNBOUNDED = 10.0  # the standard error, on the log force, of an effect that the data does not hold back


def penalised_spline(term: Term, part: Part, values: Floats) -> Margin:
    """Knots at the quantiles of the distinct values. The curve adds up to 0 over the cells."""
    distinct, repeats = np.unique(part.scaled(values), return_counts=True)
    size = min(term.knots or _KNOTS[len(term.parts)], len(distinct))
    knots = np.quantile(distinct, np.linspace(0, 1, size))
    total = splines.basis(distinct, knots) @ repeats
    mix = np.linalg.qr(total[:, None], mode="complete")[0][:, 1:].T
    roughness = mix @ splines.roughness((knots - knots[0]) / np.ptp(knots)) @ mix.T if size > 2 else None
    return Margin(part, (f"s({part.name})",) * (size - 1), knots, mix, roughness)


@dataclass(frozen=True)
class GamFit:
    """The coefficients are those of the design, then of the shocks, then the intercept."""

    design: Design
    names: list[str]
    penalised: list[str]  # what each of `regression.smoothing` bears on
    regression: Regression
    centre: Floats  # of the columns

    def log_ratio(self, values: Values) -> tuple[Floats, Floats]:
        """The log of the force over the offset, outside the shocks; and its standard error."""
        found = np.empty((2, size_of(values)))
        for rows in blocks(found.shape[1]):
            places = np.arange(found.shape[1])[rows]
            own = self.design.columns({name: value.take(places) for name, value in values.items()})
            found[:, rows] = self.combined(np.pad(own, ((0, len(self.centre) - len(own)), (0, 0))))
        return found[0], found[1]

    def combined(self, columns: Floats) -> tuple[Floats, Floats]:
        whole = np.vstack([columns - self.centre[:, None], np.ones(columns.shape[1])])
        variance = (self.regression.covariance @ whole * whole).sum(axis=0)
        return self.regression.coefficients @ whole, np.sqrt(np.maximum(variance, 0))


def fit_gam(
    terms: Sequence[Term],
    values: Values,
    deaths: Floats,
    offset: Floats,
    shocks: Mapping[str, Bools] | None = None,
    criterion: str = "reml",
) -> GamFit:
    """`offset` is each cell's exposure, or the deaths that a table expects. Each shock has its own effect."""
    design, shocks = Design.of(terms, values, penalised_spline), shocks or {}
    names = [
        block.term.name if block.term.smooth else name for block in design.blocks for name in block.names
    ]
    names += shocks
    if len(deaths) * len(names) > _MOST_ENTRIES:
        raise InputError(
            f"The model has {len(deaths):,} cells and {len(names):,} coefficients, too many together. "
            "Use fewer terms, or fewer bands."
        )
    columns = np.vstack([design.columns(values), *shocks.values(), np.ones(len(deaths))])
    centre = columns[:-1].mean(axis=1)
    columns[:-1] -= centre[:, None]
    penalties = dict(_penalties(design, len(columns)))
    squares = columns @ columns.T / len(deaths)
    spread = np.sqrt(np.diag(squares))
    spread[spread == 0] = 1
    held = squares + sum(own * (spread**2 @ (np.diag(own) > 0)) / np.trace(own) for own in penalties.values())
    refuse_collinear(held / np.outer(spread, spread), names, 1)
    try:
        regression = regress_poisson(
            columns.T, deaths, np.log(offset), list(penalties.values()), None, criterion
        )
    except NoFit:
        raise InputError(
            "The GAM did not converge, as happens when the deaths are too few for its terms, or when a term "
            "separates those who die from the others. Use fewer terms."
        ) from None
    doubt = (np.sqrt(np.diag(regression.covariance)) * spread)[:-1]
    if doubt.max() > _UNBOUNDED:
        raise InputError(
            f"{show(names[int(doubt.argmax())])} separates the cells with deaths from the others, or is "
            "nearly "
            "collinear, so its effect has no bound. Remove it, or merge its levels."
        )
    return GamFit(design, names, list(penalties), regression, centre)


def _penalties(design: Design, size: int) -> Iterator[tuple[str, Floats]]:
    """One for each spline of each term: in an interaction, its roughness along that side."""
    for block in design.blocks:
        for margin in block.margins:
            if margin.roughness is not None:
                sides = [
                    margin.roughness if side is margin else np.eye(len(side.names)) for side in block.margins
                ]
                penalty = np.zeros((size, size))
                penalty[block.place, block.place] = sides[0] if len(sides) == 1 else np.kron(*sides)
                yield block.term.name + f" along {margin.part.name}" * (len(sides) > 1), penalty
