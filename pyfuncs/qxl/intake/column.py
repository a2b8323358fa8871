"""A column of cells, held so that each distinct cell is read once, however many rows hold it."""

import datetime as dt
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.cells import SPACES, clean
from qxl.intake.coded import Coded
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.blocks import looked_up

_NONE = type(None)
_EXACT = 2.0**53  # whole numbers up to here are exact as floats


class Column:
    def __init__(self, name: str, values: Any) -> None:
        """`values` is a numpy array; or for text, an Arrow array or `Coded`."""
        self.name = name
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __bool__(self) -> bool:
        return True  # a column with no rows is still a column

    def take(self, rows: Ints | slice) -> "Column":
        values = self.values
        if isinstance(rows, slice) or isinstance(values, Coded):
            return Column(self.name, values[rows])
        if isinstance(values, pa.ChunkedArray) and values.num_chunks > 1 and (rows[1:] > rows[:-1]).all():
            return Column(self.name, _from_chunks(values, rows))
        return Column(self.name, values.take(rows))

    def cell(self, row: int) -> object:
        values = self.values
        cell = values.texts[int(values.codes[row])] if isinstance(values, Coded) else values[int(row)]
        return clean(cell.as_py() if isinstance(cell, pa.Scalar) else cell)

    @cached_property
    def encoded(self) -> tuple[Ints, list[object]]:
        """Each row's place among the distinct cells, and those cells. Two may be equal once cleaned."""
        values = self.values
        if not isinstance(values, np.ndarray):
            coded = values if isinstance(values, Coded) else Coded.of(_chunks(values), values.type)
            codes, cells = coded.codes, coded.texts.to_pylist()
        elif values.dtype.kind in "biu" and len(values) and (values.min(), values.max()) == (0, 1):
            codes, cells = values.astype(np.int8, copy=False), list(np.arange(2).astype(values.dtype))
        else:
            try:
                codes, distinct = pd.factorize(values)
            except TypeError:  # lists or the like in a DataFrame's cells
                codes, distinct = pd.factorize(values.astype(str))
            cells = [*(distinct.tolist() if distinct.dtype.kind in "iuf" else distinct), None]
            codes[codes < 0] = len(distinct)
        return codes, [clean(cell) for cell in cells]

    @cached_property
    def distinct(self) -> list[object]:
        """The cells that occur, blanks left out."""
        return list(dict.fromkeys(cell for cell in self.encoded[1] if cell is not None))

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """The column as numbers, NaN for blanks, if all its cells are plainly numbers or blank."""
        values = self.values
        if isinstance(values, Coded):
            numbers = Column(self.name, values.texts).plain_numbers
            return None if numbers is None else looked_up(numbers, values.codes)
        if isinstance(values, np.ndarray):
            kind = values.dtype.kind
            if kind == "O" and set(map(type, values)) <= {float, _NONE}:
                kind = "f"
            return values.astype(float, copy=False) if kind in "iuf" else None
        try:
            values[:100].cast(pa.float64())  # a whole column takes long to fail
            return values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            return None

    @property
    def is_text(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def map(self, read: Callable[[object], object], dtype: type) -> Any:
        codes, cells = self.encoded
        return looked_up(np.array([read(cell) for cell in cells], dtype=dtype), codes)

    def empty(self) -> Bools:
        if isinstance(self.values, Coded):
            return looked_up(Column(self.name, self.values.texts).empty(), self.values.codes)
        if self.is_text:
            blank = pc.equal(pc.utf8_trim(self.values, SPACES), "")
            return blank.fill_null(True).to_numpy(zero_copy_only=False)
        if self.values.dtype.kind != "O":
            return pd.isna(self.values)
        return self.map(lambda cell: cell is None, bool)


def _chunks(text: Any) -> list[Any]:
    return text.chunks if isinstance(text, pa.ChunkedArray) else [text]


def _from_chunks(text: Any, rows: Ints) -> Any:
    """`text.take(rows)` for rising rows. Arrow would first join all the chunks, and so copy them."""
    starts = np.cumsum([0, *map(len, text.chunks)])
    parts = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    taken = [chunk.take(own - start) for chunk, own, start in zip(text.chunks, parts, starts, strict=False)]
    return pa.chunked_array([pa.concat_arrays(taken)])


def typed(cells: Any) -> Any:
    """An array of Python cells as numbers, text or dates if it holds nothing else, for these read faster."""
    kinds = set(map(type, cells)) - {_NONE}
    if str in kinds and len(kinds) > 1:  # some hosts give empty text for a blank
        cells = np.where([type(cell) is str and not cell for cell in cells], None, cells)
        kinds = set(map(type, cells)) - {_NONE}
    try:
        if kinds <= {float, int}:
            numbers = cells.astype(float)
            return cells if int in kinds and (np.abs(numbers) >= _EXACT).any() else numbers
        if kinds == {str}:
            return pa.chunked_array([pa.array(cells, pa.string())])
        if kinds == {dt.date}:
            return pa.array(cells, pa.date32()).to_numpy(zero_copy_only=False)
    except (OverflowError, UnicodeError, pa.ArrowException):
        pass
    return cells
