"""A column of cells, held so that each distinct cell is read once, however many rows hold it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.cells import clean
from qxl.model.arrays import Bools, Floats, Ints


class Column:
    def __init__(self, name: str, values: Any) -> None:
        """`values` is a numpy array or an Arrow array."""
        self.name = name
        self.values = values

    def __len__(self) -> int:
        return len(self.values)

    def __bool__(self) -> bool:
        return True  # a column with no rows is still a column

    def take(self, rows: Ints | slice) -> "Column":
        return Column(self.name, self.values[rows] if isinstance(rows, slice) else self.values.take(rows))

    def cell(self, row: int) -> object:
        cell = self.values[int(row)]
        return clean(cell.as_py() if isinstance(cell, pa.Scalar) else cell)

    @cached_property
    def encoded(self) -> tuple[Ints, list[object]]:
        """Each row's place among the distinct cells, and those cells. Two may be equal once cleaned."""
        if isinstance(self.values, np.ndarray):
            try:
                codes, distinct = pd.factorize(self.values)
            except TypeError:  # lists or the like in a DataFrame's cells
                codes, distinct = pd.factorize(self.values.astype(str))
            cells = [*distinct, None]
            codes = np.where(codes < 0, len(distinct), codes)
        else:
            encoded = pc.dictionary_encode(pa.chunked_array(self.values), "encode").combine_chunks()
            codes, cells = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
        return codes, [clean(cell) for cell in cells]

    @cached_property
    def distinct(self) -> list[object]:
        """The cells that occur, blanks left out."""
        return list(dict.fromkeys(cell for cell in self.encoded[1] if cell is not None))

    @cached_property
    def plain_numbers(self) -> Floats | None:
        """The column as numbers, NaN for blanks, if all its cells are plainly numbers or blank."""
        if isinstance(self.values, np.ndarray):
            kind = self.values.dtype.kind
            if kind == "O" and set(map(type, self.values)) <= {float, int, type(None)}:
                kind = "f"
            return self.values.astype(float, copy=False) if kind in "iuf" else None
        try:
            self.values[:100].cast(pa.float64())  # a whole column takes long to fail
            return self.values.cast(pa.float64()).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            return None

    @property
    def is_text(self) -> bool:
        return not isinstance(self.values, np.ndarray)

    def map(self, read: Callable[[object], object], dtype: type) -> Any:
        codes, cells = self.encoded
        return np.array([read(cell) for cell in cells], dtype=dtype)[codes]

    def empty(self) -> Bools:
        if self.is_text:
            blank = pc.equal(pc.utf8_trim_whitespace(self.values), "")
            return blank.fill_null(True).to_numpy(zero_copy_only=False)
        if self.values.dtype.kind != "O":
            return pd.isna(self.values)
        return self.map(lambda cell: cell is None, bool)
