"""Cells and calls as JSON. A blank is null, and an error is {"error": "#N/A"}, with a "reason" if known."""

import datetime as dt
import hashlib
import json
import math
import pickle
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from starlette.exceptions import HTTPException

from qxl.formulas.cache import Cache
from qxl.intake.cells import CellError, Context, Range
from qxl.model.calendar import DAY_ZERO
from qxl.model.errors import show

_KEPT_BYTES = 1 << 30
_FIELDS = {
    "arguments": list,
    "options": dict,
    "workbook": bool,
    "folder": str,
    "date_system": int,
    "keep_above": int,
}


def malformed(reason: str) -> HTTPException:
    return HTTPException(400, reason)


def parsed(body: bytes) -> dict[str, Any]:
    try:
        value = json.loads(body or b"{}", object_hook=_error_or_object, parse_constant=_not_json)
    except (ValueError, RecursionError) as error:
        raise malformed(f"The request is not JSON: {error}.") from None
    if not isinstance(value, dict):
        raise malformed('The request must be an object, such as {"arguments": ["TH00-02", 65, 0.02]}.')
    return value


def _not_json(word: str) -> NoReturn:
    raise ValueError(f"{word} is not a number, and a blank is null")


def _error_or_object(fields: dict[str, Any]) -> object:
    if isinstance(fields.get("error"), str) and fields.keys() <= {"error", "reason"}:
        return CellError(fields["error"], str(fields.get("reason") or "") or None)
    return fields


class Ranges:
    """Large ranges and results, which cross the wire once at most. Each is known by its content."""

    def __init__(self) -> None:
        self._cache = Cache(_KEPT_BYTES)

    def keep(self, body: bytes) -> str:
        digest = hashlib.sha256(body).digest()
        self._cache.get(digest.hex(), lambda: _range(parsed(body), digest))
        return digest.hex()

    def keep_result(self, table: pd.DataFrame) -> str:
        key = hashlib.sha256(pickle.dumps(table)).hexdigest()
        self._cache.get(key, lambda: table)
        return key

    def find(self, key: object) -> Range | pd.DataFrame:
        def gone() -> Range | pd.DataFrame:
            raise HTTPException(410, "That range is not kept here, or no longer. Send it to /ranges again.")

        return self._cache.get(str(key), gone)


def _range(fields: dict[str, Any], digest: bytes | None = None) -> Range:
    rows, first_row = fields.get("rows"), fields.get("first_row", 1)
    if not isinstance(rows, list) or set(map(type, rows)) != {list} or type(first_row) is not int:
        raise malformed('A range is {"rows": [["age", "qx"], [60, 0.01]], "first_row": 1}.')
    return Range(rows, first_row, digest)


@dataclass(frozen=True)
class Call:
    arguments: list[Any]
    options: dict[str, Any]
    context: Context
    keep_above: int | None  # a table of more cells is kept for the next call, and not sent

    @classmethod
    def read(cls, body: bytes, ranges: Ranges) -> "Call":
        fields = {name: value for name, value in parsed(body).items() if value is not None}
        for name, value in fields.items():
            if name not in _FIELDS:
                raise malformed(f"A call has no field {show(name)}. It has {', '.join(_FIELDS)}.")
            if type(value) is not _FIELDS[name]:
                raise malformed(f"{name} must be of the type {_FIELDS[name].__name__}.")
        folder, date_system = fields.get("folder"), fields.get("date_system", 1900)
        if date_system not in DAY_ZERO:
            raise malformed("date_system must be 1900 or 1904.")

        def argument(value: Any) -> Any:
            if isinstance(value, dict) and value.keys() == {"range"}:
                return ranges.find(value["range"])
            return _range(value) if isinstance(value, dict) and "rows" in value else value

        return cls(
            [argument(value) for value in fields.get("arguments", ())],
            {name: argument(value) for name, value in fields.get("options", {}).items()},
            Context(fields.get("workbook", False), Path(folder) if folder else None, date_system),
            fields.get("keep_above"),
        )


def written(cell: object, context: Context) -> object:
    """A cell of a result. A date is a serial number for a workbook, and text for any other caller."""
    if type(cell) in (int, str) or (type(cell) is float and math.isfinite(cell)):
        return cell
    if isinstance(cell, np.generic):
        cell = cell.item()
    if isinstance(cell, CellError):
        return {"error": cell.code}
    if isinstance(cell, float) and not math.isfinite(cell):
        return {"error": "#NUM!"}
    if isinstance(cell, dt.date):
        day = dt.date(cell.year, cell.month, cell.day)
        return (day - DAY_ZERO[context.date_system]).days if context.workbook else day.isoformat()
    return cell if cell is None or isinstance(cell, int | float | str) else str(cell)
