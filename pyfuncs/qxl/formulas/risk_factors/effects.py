"""`output=effects`: each term's part of the linear predictor, over the range of its covariates."""

import numpy as np
import pandas as pd

from qxl.formulas.risk_factors.samples import Sample
from qxl.methods.risk_factors.design import Block, Design, Values
from qxl.model.arrays import Floats
from qxl.model.keys import Factor

_POINTS = {1: 50, 2: 15}  # along each covariate of a term with one, and with two
_WHOLE = ("age", "year", "generation", "duration")


def effects(
    design: Design,
    sample: Sample,
    coefficients: Floats,
    covariance: Floats,
    z: float,
    *,
    centred: bool = False,
) -> pd.DataFrame:
    """Against the base profile; with `centred`, a spline is left as it is, around its mean."""
    reference, found = sample.reference(), []
    for block in design.blocks:
        grid = _grid(block, sample.values)
        columns = block.columns(grid)
        if not (centred and block.term.smooth):
            columns = columns - block.columns(reference)
        effect = coefficients[block.place] @ columns + 0.0
        se = np.sqrt(np.maximum((covariance[block.place, block.place] @ columns * columns).sum(axis=0), 0))
        first, *second = (own.labels() if isinstance(own, Factor) else own for own in grid.values())
        curve = {"effect": effect, "se": se, "lower": effect - z * se, "upper": effect + z * se}
        more = {"value_2": second[0]} if second else {}
        found.append(
            pd.DataFrame(
                {"term": block.term.name, "value": first, **curve, "hazard_ratio": np.exp(effect), **more}
            )
        )
    return pd.concat(found, ignore_index=True)


def _grid(block: Block, values: Values) -> Values:
    axes: dict[str, Factor | Floats] = {}
    for part in block.term.parts:
        own, points = values[part.column], _POINTS[len(block.margins)]
        if isinstance(own, Factor):
            axes[part.column] = Factor(np.arange(len(own.levels)), own.levels)
        elif len(distinct := np.unique(own)) <= (130 if part.column in _WHOLE else points):
            axes[part.column] = distinct
        else:
            axes[part.column] = np.unique(np.quantile(own, np.linspace(0.01, 0.99, points), method="nearest"))
    sizes = [len(axis.codes if isinstance(axis, Factor) else axis) for axis in axes.values()]
    places = np.indices(sizes).reshape(len(sizes), -1)
    return {name: axis.take(place) for (name, axis), place in zip(axes.items(), places, strict=True)}
