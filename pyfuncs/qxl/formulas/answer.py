"""A formula's result, and its form as cells, which all hosts share."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from qxl.intake.cells import NA, CellError, squeeze
from qxl.model.errors import InputError, listing, show

SHEET_ROWS, SHEET_COLUMNS = 1_048_576, 16_384


@dataclass(frozen=True)
class Answer:
    value: Any  # a DataFrame, an array in the shape of the range given, a number or a text
    notes: tuple[str, ...] = ()
    header: bool = True

    def cells(self) -> list[list[object]]:
        """Rows of numbers, texts and truth values, with `NA` where a value does not exist."""
        if isinstance(self.value, pd.DataFrame):
            header = [[NA if pd.isna(name) else name for name in self.value.columns]] * self.header
            cells, missing = self.value.to_numpy(object, copy=True), self.value.isna().to_numpy(bool)
        else:
            value = np.array(self.value, dtype=object)
            cells = value.reshape(len(value) if value.ndim else 1, -1)
            header, missing = [], pd.isna(cells)
        cells[missing] = NA
        return [*header, *cells.tolist()] or [[NA]]

    def sheet_cells(self) -> list[list[object]]:
        """The cells, if they fit on a sheet."""
        if type(self.value) is float and not math.isnan(self.value):
            return [[self.value]]
        rows, columns = (*np.shape(self.value), 1, 1)[:2]
        if rows >= SHEET_ROWS or columns > SHEET_COLUMNS:
            raise InputError(
                f"The result has {rows:,} rows and {columns:,} columns, more than a sheet holds. Narrow it."
            )
        return self.cells()


def failure_cells(error: InputError, table: bool) -> list[list[object]]:
    """A real error, and below it the reason if the formula returns a table."""
    failure = CellError("#VALUE!", str(error))
    return [[failure], [str(error)]] if table else [[failure]]


def selected(value: Any, wanted: tuple[str, ...]) -> Any:
    """A copy of the result, so that changing it cannot change the next one; of a table, these columns."""
    if not isinstance(value, pd.DataFrame):
        if wanted:
            raise InputError("select: this result has no named columns. Remove select.")
        return value.copy() if isinstance(value, np.ndarray) else value
    columns = {squeeze(name): name for name in value.columns} | {name: name for name in value.columns}
    names = []
    for asked in wanted:
        if (name := columns.get(asked, columns.get(squeeze(asked)))) is None:
            raise InputError(
                f"select: the result has no column {show(asked)}. It has {listing(value.columns, 12)}."
            )
        names.append(name)
    return (value[names] if names else value).copy()
