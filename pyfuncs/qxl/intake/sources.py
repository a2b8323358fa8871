"""Whatever a user gives as a table: cells, a DataFrame, or the path of a file."""

import hashlib
import os
import pickle
import re
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import xxhash

from qxl.intake.cells import Context, Range, Stream, clean, refuse_error
from qxl.intake.column import typed
from qxl.intake.files.delimited import read_delimited
from qxl.intake.files.parquet import arrow_values, read_parquet
from qxl.intake.files.workbook import read_workbook
from qxl.intake.sheet import Sheet, assemble, check_size, is_word, sheet_of_cells
from qxl.model.blocks import by_rows
from qxl.model.errors import InputError, show

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_ROWS = (list, tuple)  # a union would be built anew at each of a sheet's thousands of calls
_JUST_WRITTEN = 3.0  # seconds within which a file can change again and keep its time


@dataclass(frozen=True, eq=False)
class Source:
    """A table that has not been read yet. `key` is equal only for sources with equal content."""

    key: Hashable
    load: Callable[[], Sheet]
    path: Path | None = None


def single(value: object) -> object:
    """The one cell of a range of one cell; anything else as it is."""
    while isinstance(value, _ROWS) and len(value) == 1:
        if isinstance(value[0], _ROWS) and len(value[0]) != 1:
            break
        value = value[0]
    return value


def open_source(value: Any, context: Context) -> Source:
    cell = single(value)
    refuse_error(cell, "The table given")
    if isinstance(cell, os.PathLike) or (isinstance(cell, str) and is_word(clean(cell))):
        return _file(os.fspath(cell).strip().strip('"'), context)
    if isinstance(value, Stream):
        return Source(_digest(value.content), lambda: _read_stream(value.content))
    if isinstance(value, pa.Table):
        value = value.to_pandas()
    elif isinstance(value, Mapping):
        try:
            value = pd.DataFrame(value)
        except ValueError as error:
            raise InputError(
                "The columns given differ in length. Give a value for each row in each."
            ) from error
    if isinstance(value, pd.Series):
        value = value.rename(value.name or "qx").to_frame() if value.index.name else value.to_numpy()
    if isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "iuf":
        value = pd.DataFrame(value)
    if isinstance(value, pd.DataFrame):
        return _frame(value, context)
    rows = value if isinstance(value, Range) else Range(as_rows(value))
    return Source(
        (rows.digest or cells_digest(list(rows)), rows.first_row, context.date_system),
        lambda: replace(sheet_of_cells(as_rows(rows), rows.first_row), date_system=context.date_system),
    )


def as_rows(value: Any) -> list[Any]:
    """Cells as a list of rows. A flat list is a column."""
    if isinstance(value, np.ndarray | pd.Series | pd.Index | pd.DataFrame):
        value = np.asarray(value)
        if value.ndim > 2:
            raise InputError("An array has more than two dimensions. Give rows and columns.")
        value = value.astype("datetime64[s]" if value.dtype.kind == "M" else value.dtype).tolist()
    if not isinstance(value, list | tuple | range):
        return [[value]]
    if set(map(type, value)) <= {list, tuple}:
        return list(value)
    return [list(row) if isinstance(row, list | tuple | np.ndarray) else [row] for row in value]


def cells_digest(cells: object) -> bytes:
    """Equal only for cells of the same values and types, so that TRUE is not 1, nor an error a number."""
    digest = xxhash.xxh3_128()
    pickler = pickle.Pickler(SimpleNamespace(write=digest.update))
    pickler.fast = True  # no note of which cells are one object, which takes most of the time
    try:
        pickler.dump(cells)
    except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
        raise InputError("A cell of the table is not a number, a text or a date. Correct it.") from error
    return digest.digest()


def _digest(*parts: Any) -> bytes:
    digest = xxhash.xxh3_128()  # ten times as fast as SHA-256, and no one gains by forging their own data
    for part in parts:
        digest.update(memoryview(part).nbytes.to_bytes(8))
        digest.update(part)
    return digest.digest()


def _frame(frame: pd.DataFrame, context: Context) -> Source:
    if any(name is not None and name not in frame for name in frame.index.names):
        frame = frame.reset_index(level=[name for name in frame.index.names if name not in (None, *frame)])
    check_size(*frame.shape)
    bare = list(frame.columns) == list(range(frame.shape[1]))
    names = None if bare else [str(clean(str(name)) or "") for name in frame.columns]
    columns = [_values(frame.iloc[:, place]) for place in range(frame.shape[1])]
    key = _digest(repr(names).encode(), *(part for values in columns for part in _bytes(values)))

    def load() -> Sheet:
        if bare and any(not isinstance(values, np.ndarray) or values.dtype.kind == "O" for values in columns):
            sheet = sheet_of_cells(as_rows(frame))
        else:  # copied, since the caller may change the frame while its sheet is still remembered
            own = [_copied(values) if isinstance(values, np.ndarray) else values for values in columns]
            sheet = assemble(names, own, 1 if bare else 2)
        return replace(sheet, date_system=context.date_system)

    return Source((key, context.date_system), load)


def _copied(values: Any) -> Any:
    """Whole numbers take no more room than they need."""
    kind = values.dtype
    if kind.kind == "i" and len(values):
        kind = np.min_scalar_type(min(int(values.min()), -1 - int(values.max())))
    return by_rows(values.__getitem__, len(values), kind)


def _values(series: pd.Series) -> Any:
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_localize(None)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biufM":
        return series.to_numpy()
    try:
        if series.dtype != object or pd.api.types.infer_dtype(series) == "string":
            return arrow_values(pa.chunked_array(pa.array(series)))
    except (pa.ArrowException, TypeError, UnicodeError):
        pass
    return typed(series.to_numpy(object))


def _bytes(values: Any) -> list[Any]:
    if not isinstance(values, np.ndarray):
        return [
            part
            for chunk in values.chunks
            for part in (f"{chunk.type} {chunk.offset} {len(chunk)}".encode(), *filter(None, chunk.buffers()))
        ]
    if values.dtype.kind == "O":
        return [cells_digest(values.tolist())]
    return [values.dtype.str.encode(), np.ascontiguousarray(values).view(np.uint8)]


def _file(text: str, context: Context) -> Source:
    path, sheet = context.resolve(Path(text)), None
    try:
        if "#" in text and not path.exists():
            name, _, sheet = text.rpartition("#")
            path = context.resolve(Path(name))
        if not path.is_file():
            cause = "is a folder" if path.is_dir() else "was not found"
            raise InputError(f"The file {show(path.name)} {cause}, in {path.parent}. Check its path.")
        status = path.stat()
        key: tuple[Hashable, ...] = (str(path), sheet, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
        if time.time() - max(status.st_mtime, status.st_ctime) < _JUST_WRITTEN:
            key += (_quick_digest(path),)
    except (OSError, ValueError) as error:
        raise _unreadable(path, error) from error
    return Source(key, lambda: _read_file(path, sheet), path)


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _quick_digest(path: Path) -> bytes:
    digest = xxhash.xxh3_128()
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.digest()


def _read_file(path: Path, sheet: str | None) -> Sheet:
    """A file is known by its first bytes, since exports are often named .xls or .txt whatever they hold."""
    try:
        with path.open("rb") as file:
            mark = file.read(4)
        if mark in _WORKBOOK_MARKS:
            return read_workbook(path, sheet)
        if sheet is not None:
            raise InputError(
                f"{show(path.name)} is not a workbook, so it has no sheet {show(sheet)}. Remove the #."
            )
        return read_parquet(path) if mark == b"PAR1" else read_delimited(path, show(path.name))
    except OSError as error:
        raise _unreadable(path, error) from error


def _read_stream(content: bytes) -> Sheet:
    if not content.strip():
        raise InputError(
            "Standard input is empty. If a command before this one failed, its message says why."
        )
    return read_delimited(content, "Standard input")


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, InputError):
        return error
    cause = getattr(error, "strerror", None) or error
    return InputError(
        f"The file {show(path.name)} cannot be read: {cause}. Check its path, and that it is not locked."
    )


def holds_table(value: Any) -> bool:
    """For an argument that can be numbers or a table: a table is a path, or has a header."""
    if type(single(value)) is float:
        return False
    if isinstance(value, pd.DataFrame | Mapping | Stream | os.PathLike):
        return True
    if isinstance(cell := single(value), str):
        return bool(re.search(r"\.[A-Za-z]\w*(#.*)?$", cell.strip()))
    if not isinstance(value, list | tuple):
        return False
    return any(sum(is_word(clean(cell)) for cell in row) >= 2 for row in as_rows(value[:5]))
