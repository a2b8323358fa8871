"""xlwings' real COM server and `call_udf`, with pywin32 stood in for where there is none."""

import ctypes
import functools
import importlib
import sys
from contextlib import ExitStack
from types import SimpleNamespace
from unittest import mock

import pandas as pd

from qxl.hosts.excel.conversion import ERROR_BASE, ERRORS
from qxl.intake.cells import CellError

MISSING = -2147352572  # DISP_E_PARAMNOTFOUND: how COM gives an omitted argument
_PYWIN32 = """pythoncom pywintypes win32api win32con win32event win32gui win32process win32timezone win32com
win32com.client win32com.server win32com.server.dispatcher win32com.server.policy win32com.server.util"""


@functools.cache
def com_server():
    """The object that the add-in's VBA calls."""
    import xlwings

    if sys.platform != "win32":
        stand_ins = {name: mock.MagicMock(name=name) for name in _PYWIN32.split()}
        stand_ins["pythoncom"].__file__ = "pythoncom.dll"
        stand_ins["pywintypes"].TimeType = type("TimeType", (), {})
        # xlwings looks this up for every argument, and a mock's attributes are much slower than a module's.
        stand_ins["win32com"] = SimpleNamespace(
            client=stand_ins["win32com"].client,
            server=SimpleNamespace(
                policy=stand_ins["win32com"].server.policy, util=SimpleNamespace(unwrap=_not_wrapped)
            ),
        )
        with ExitStack() as stack:
            for name in ("windll", "oledll", "PyDLL"):
                stack.enter_context(mock.patch.object(ctypes, name, mock.MagicMock(), create=True))
            stack.callback(lambda: [sys.modules.pop(name) for name in stand_ins])
            sys.modules.update(stand_ins)
            engine = importlib.import_module("xlwings._xlwindows").engine
            importlib.import_module("xlwings.com_server")
        xlwings.engines.add(xlwings.Engine(impl=engine))
    return xlwings.com_server.XLPython()


def _not_wrapped(value):
    raise ValueError("not a wrapped Python object")


def error(number):
    """CVErr(number) as pywin32 gives it."""
    return ERROR_BASE + number


def value2(frame, date_system=1900):
    """A table with its header as `Range.Value2` gives it: floats, texts and None, with dates as serials."""
    zero = pd.Timestamp("1904-01-01" if date_system == 1904 else "1899-12-30")
    columns = []
    for _, column in frame.items():
        if column.dtype.kind == "M":
            column = (column - zero).dt.days
        column = column.astype(float) if column.dtype.kind in "iuf" else column
        columns.append(column.astype(object).where(column.notna(), None).tolist())
    return (tuple(frame.columns), *zip(*columns, strict=True))


def shown(reply):
    """A reply's cells, as the add-in shows them."""
    assert reply[0][0] == "done"
    assert {type(cell) for row in reply for cell in row} <= {float, str, bool, int}
    return [[CellError(ERRORS[cell]) if type(cell) is int else cell for cell in row] for row in reply[1:]]
