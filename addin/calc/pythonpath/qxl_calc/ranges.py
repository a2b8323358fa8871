"""Ranges as arguments. A review has dozens of formulas on the same data, which is sent only once."""

import hashlib
import marshal
from collections import OrderedDict

from qxl_calc.cells import FORMULA_CELLS, corners, rows_of, used_part, with_header, with_truth_values
from qxl_calc.client import SERVER
from qxl_calc.office import Failure
from qxl_calc.stillness import STILL

_LARGE = 2_000
_MOST_CELLS = 30_000_000
_MOST_SENT = 200
_sent = OrderedDict()  # the server's key for each content


def argument_of(area, book, is_table):
    still = STILL.memory(book)
    key = "range", corners(area), is_table
    if key in still:
        return still[key]
    area = used_part(with_header(area, book) if is_table else area, is_table)
    _, top, left, bottom, right = corners(area)
    size = (bottom - top + 1) * (right - left + 1)
    if size > _MOST_CELLS:
        raise Failure(f"A range has {size:,} cells, too many. Save the data in a file, and give its path.")
    raw = area.getDataArray()

    def whole():
        rows = rows_of(area, raw)
        return {"rows": with_truth_values(area, rows) if is_table else rows, "first_row": top + 1}

    if size < _LARGE:
        return whole()
    if any(None in row for row in raw):  # the data array does not say which error
        return SERVER.post("/ranges", whole())
    shown = tuple(
        area.getCellByPosition(column, min(1, bottom - top)).String for column in range(len(raw[0]))
    )
    content = hashlib.sha256(marshal.dumps((raw, top, is_table, shown), 2)).digest()
    if content not in _sent:
        _sent[content] = SERVER.post("/ranges", whole())
        if len(_sent) > _MOST_SENT:
            _sent.popitem(last=False)
    if STILL.holds(book) and not area.queryContentCells(FORMULA_CELLS).Count:
        still[key] = _sent[content]
    return _sent[content]


def forget():
    _sent.clear()
    STILL.forget()
