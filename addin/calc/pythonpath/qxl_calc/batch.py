"""Calc's side of `qxl recompute`: it takes one workbook at a time from that command, as a line of JSON."""

import json
import os
import queue
import shutil
import socket
import threading
from contextlib import contextmanager, suppress

import uno
from com.sun.star.uno import Exception as UnoException

from qxl_calc.cells import block_of, corners, shows_truth
from qxl_calc.client import SERVER
from qxl_calc.formula_text import body, calls
from qxl_calc.installation import FORMULAS
from qxl_calc.office import Failure, properties
from qxl_calc.recomputing import blocks, cells_in, extent, opened, recalculate, results
from qxl_calc.record import RECORD, UNSURE
from qxl_calc.sites import formula_areas, formula_texts, ours
from qxl_calc.stillness import STILL

_MOST_TRIALS = 500


def work():
    if "QXL_BATCH" not in os.environ:
        return
    meeting = json.loads(os.environ.pop("QXL_BATCH"))
    jobs = queue.Queue()

    def listen():
        """When the command ends, even killed, so does this Calc, even in the middle of a workbook."""
        with suppress(OSError):
            for line in link.makefile("rb"):
                jobs.put(json.loads(line))
        leave()

    def leave():
        shutil.rmtree(meeting["folder"], ignore_errors=True)
        os._exit(0)

    try:
        link = socket.create_connection(("127.0.0.1", meeting["port"]))
        threading.Thread(target=listen, daemon=True).start()
        link.sendall(json.dumps({"token": meeting["token"]}).encode() + b"\n")
        with suppress(Failure):
            SERVER.start()
        while True:
            link.sendall(json.dumps(_answer(jobs.get())).encode() + b"\n")
    finally:
        leave()


def _answer(job):
    try:
        url, original = map(uno.systemPathToFileUrl, (job["open"], job["original"]))
        with opened(url, DocumentBaseURL=original, FilterName=job["filter"]) as book, STILL.of(book):
            return _recomputed(book, job)
    except Failure as failure:
        return {"failure": str(failure)}
    except Exception as fault:
        return {"failure": f"Calc failed on it ({fault!r})."}


def _recomputed(book, job):
    unread = recalculate(book)
    if job["save"]:
        book.storeToURL(uno.systemPathToFileUrl(job["save"]), properties(FilterName=job["filter"]))
    areas = [area for _, area in formula_areas(book)]
    arrays, unknown = blocks(areas), _unknown_functions(book)
    unsure = []

    def reason(book, cell):
        text = RECORD.reason(book, cell)
        if text.startswith(UNSURE):
            unsure.append(cell)
        return text

    cells = [cell for area in areas for cell in cells_in(area, _typed(area, results(book, area, reason)))]
    spills = {tuple(corner) for corner in job["spills"]}
    sizes = [_size_shown(book, block) for block in arrays]
    # From here on the workbook is written in, so all that is kept has been read.
    sizes = [
        _size_by_trial(book, block) if size is None and tuple(extent(block)[:3]) in spills else size
        for block, size in zip(arrays, sizes)
    ]
    return {
        "cells": cells,
        "blocks": [[*extent(block), size] for block, size in zip(arrays, sizes)],
        "reasons": [[*extent(cell)[:3], _reason_by_trial(book, cell)] for cell in unsure[:_MOST_TRIALS]],
        "unknown": unknown,
        "unread": unread,
        "links": list(book.ExternalDocLinks.ElementNames),
    }


def _typed(area, rows):
    texts = None
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if type(value) is float and value in (0, 1):
                texts = texts or area.getFormulaArray()
                plain = texts[row][column] in ("=TRUE()", "=FALSE()")
                if plain or shows_truth(area.getCellByPosition(column, row)):
                    values[column] = bool(value)
    return rows


def _unknown_functions(book):
    """Calc writes the functions that it knows in capitals. IFERROR can hide that the others fail."""
    return sorted(
        {
            call.name.upper().replace("_XLFN.", "").replace("_XLWS.", "")
            for _, text in formula_texts(book)
            for call in calls(text)
            if call.name != call.name.upper() and call.name.upper() not in FORMULAS
        }
    )


def _size_shown(book, block):
    """The rows and columns of the result, where the whole formula is one of ours."""
    corner = block.getCellByPosition(0, 0)
    text = body(corner.Formula)
    if not any(call.text == text for call in ours(text)):
        return None
    shapes = {(1, 1) if entry.reason else entry.shape for entry in RECORD.of_cell(book, corner)[text]}
    return shapes.pop() if len(shapes) == 1 else None


@contextmanager
def _trial(book, sheet, formula):
    """An array formula at the top of the sheet's last column, worked out and then removed."""
    book.IsChangeReadOnlyEnabled = True
    last = corners(sheet)[4]
    cell = sheet.getCellRangeByPosition(last, 0, last, 0)
    with suppress(UnoException):  # a protected sheet refuses
        cell.setArrayFormula(formula)
    yield cell.getCellByPosition(0, 0)
    with suppress(UnoException):
        cell.setArrayFormula("")


def _size_by_trial(book, block):
    text = body(block.getCellByPosition(0, 0).Formula)
    size = []
    for measure in ("ROWS", "COLUMNS"):
        with _trial(book, block.Spreadsheet, f"={measure}({text})") as cell:
            # Calc cannot measure what is a single value.
            size.append(1 if cell.getError() else int(cell.Value))
    return size if all(size) else None


def _reason_by_trial(book, cell):
    """Once the record is empty, the calls in it can only be this formula's."""
    RECORD.clear(book)
    with _trial(book, cell.Spreadsheet, "=" + body(block_of(cell).getCellByPosition(0, 0).Formula)) as trial:
        return RECORD.reason(book, trial) if trial.getError() else ""
