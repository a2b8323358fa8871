"""How a function is declared to xlwings."""

import inspect
from collections.abc import Callable
from typing import Any

from xlwings.udfs import xlarg, xlfunc, xlret


def raw_udf(function: Callable[..., Any]) -> Callable[..., Any]:
    """xlwings' own conversion would turn an error into a blank, and lose the shape of a small range."""
    for name in inspect.signature(function).parameters:
        xlarg(name, "raw")(function)
    return xlfunc(category="qxl")(xlret("raw")(function))
