"""How a function is declared to xlwings. Import this before anything else of xlwings."""

import atexit
import inspect
import sys
from collections.abc import Callable
from typing import Any

try:
    from xlwings.udfs import xlarg, xlfunc, xlret
finally:
    # When Python exits, xlwings kills every Excel that has no workbook window, whoever started it.
    if windows := sys.modules.get("xlwings._xlwindows"):
        atexit.unregister(windows.cleanup)


def raw_udf(function: Callable[..., Any]) -> Callable[..., Any]:
    """xlwings' own conversion would turn an error into a blank, and lose the shape of a small range."""
    for name in inspect.signature(function).parameters:
        xlarg(name, "raw")(function)
    return xlfunc(category="qxl")(xlret("raw")(function))
