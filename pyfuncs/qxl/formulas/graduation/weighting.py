"""The weights of a classic Whittaker-Henderson fit."""

from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.declaration import Argument
from qxl.formulas.ranges import not_negatives
from qxl.intake.by_age import find_key
from qxl.intake.cells import clean
from qxl.intake.sheet import is_word
from qxl.intake.sources import as_rows
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, note, show
from qxl.model.experience import PLACE, Rates

WEIGHT = "weight in the fit"


def _weights(value: object) -> str | Floats:
    """A column's name, or a range of numbers with or without its header."""
    rows = as_rows(value)
    if rows and len(rows[0]) == 1 and is_word(first := clean(rows[0][0])) and ", " not in str(first):
        return str(first) if len(rows) == 1 else not_negatives(rows[1:])
    return not_negatives(value)


Weights = Annotated[
    str | Floats | None, Argument("A range of weights, or the name of a column, for a classic fit.", _weights)
]


def weighted(rates: Rates, weights: str | Floats | None, way: str | None) -> DataFrame:
    """The cells, with the column `WEIGHT`."""
    cells = rates.cells
    if isinstance(weights, np.ndarray):
        if weights.size not in (1, len(cells)):
            raise InputError(
                f"weights has {weights.size} cells, and there are {len(cells)} rates. Give one for each."
            )
        if weights.ndim == 2 and min(weights.shape) > 1:
            weights = _as_listed(rates, weights, way)
        places = np.argsort(np.argsort(cells[PLACE])) if PLACE in cells else np.arange(len(cells))
        column = np.broadcast_to(weights.ravel(), len(cells))[places]
    elif weights is not None:
        if (name := find_key(weights, tuple(cells.columns[len(rates.keys) + 1 :]))) is None:
            raise InputError(
                f"weights: the rates have no column {show(weights)}. "
                f"They have {listing(name for name in cells if name != PLACE)}."
            )
        column = cells[name].to_numpy(float)
        if (column < 0).any():
            raise InputError(f"weights: {show(name)} has a negative value. Correct it.")
    else:
        column = (
            cells["exposure"].to_numpy()
            if "exposure" in cells and cells["exposure"].notna().any()
            else np.ones(len(cells))
        )
    unweighted = np.isnan(column) & rates.with_qx().cells["qx"].notna().to_numpy()
    if unweighted.any():
        raise InputError(
            f"The rate at age {cells['age'].iloc[unweighted.argmax()]} has a blank weight or exposure. "
            "Write 0 to leave it out."
        )
    return cells.assign(**{WEIGHT: column})


def _as_listed(rates: Rates, grid: Floats, way: str | None) -> Floats:
    """A grid of weights, in the order in which the rates are listed."""
    shape = rates.bare or (rates.cells["age"].nunique(), rates.cells[way].nunique() if way else 1)
    if grid.shape != shape or len(rates.keys) != 1:
        raise InputError(
            f"weights is {grid.shape[0]} by {grid.shape[1]}, and the rates are {shape[0]} by {shape[1]}. "
            "Give the weights in the shape of the rates, without headers."
        )
    if rates.bare:
        return grid
    note(f"The grid of weights is read with age rising downward and {way} rising across.")
    listed = grid.T.ravel()
    return listed[np.argsort(rates.cells[PLACE].to_numpy())] if PLACE in rates.cells else listed


def scaled_weights(weights: Floats, crude: Floats, given: object) -> Floats:
    """A range of weights is used as it is. A column is scaled to a mean of 1 over the ages with a rate."""
    weights = np.nan_to_num(weights)
    rated = weights[~np.isnan(crude)]
    return weights if isinstance(given, np.ndarray) or not rated.any() else weights / rated.mean()
