"""Calc's side of `qxl recompute`: it takes one workbook at a time from that command, as a line of JSON."""

import gc
import json
import os
import queue
import re
import shutil
import socket
import threading
from contextlib import contextmanager, suppress

import uno
from com.sun.star.uno import Exception as UnoException

from qxl_calc.calling import paused
from qxl_calc.cells import block_of, corners, shows_truth
from qxl_calc.client import SERVER
from qxl_calc.formula_text import body, calls
from qxl_calc.installation import FORMULAS
from qxl_calc.office import Failure, properties, service
from qxl_calc.recomputing import blocks, cells_in, extent, links, recalculate, results
from qxl_calc.record import RECORD, UNSURE
from qxl_calc.sites import formula_areas, formula_texts, ours
from qxl_calc.stillness import STILL

_SMALL_LETTERS = re.compile(r"[^\W\dA-Z_][\d_.]*\(")
_MOST_TRIALS = 500
_WIDE = 100_000  # more columns than a sheet has


def work():
    if "QXL_BATCH" not in os.environ:
        return
    meeting = json.loads(os.environ.pop("QXL_BATCH"))
    jobs = queue.Queue()
    gc.set_threshold(100_000)  # or each large range would set off many collections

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
        book = _load(job)
        try:
            with STILL.of(book):
                return _recomputed(book, job)
        finally:
            book.close(True)
    except Failure as failure:
        return {"failure": str(failure)}
    except Exception as fault:
        return {"failure": f"Calc failed on it ({fault!r})."}


def _load(job):
    """Hidden, running no macros, following no links, and leaving no lock file."""
    url, original = map(uno.systemPathToFileUrl, (job["open"], job["original"]))
    asked = properties(
        Hidden=True,
        ReadOnly=True,
        MacroExecutionMode=0,
        UpdateDocMode=0,
        DocumentBaseURL=original,
        FilterName=job["filter"],
    )
    book = None
    with paused(), suppress(UnoException):
        book = service("com.sun.star.frame.Desktop").loadComponentFromURL(url, "_blank", 0, asked)
    if book is None:
        raise Failure("Calc cannot open it. Open it yourself, and save it again with no password.")
    return book


def _recomputed(book, job):
    recalculate(book)
    named = list(STILL.memory(book).get("workbooks named", ()))
    if job["save"]:
        book.storeToURL(uno.systemPathToFileUrl(job["save"]), properties(FilterName=job["filter"]))
    areas = formula_areas(book)
    arrays, unknown = blocks(areas), _unknown_functions(book)
    unsure = []

    def reason(book, cell):
        text = RECORD.reason(book, cell)
        if text.startswith(UNSURE):
            unsure.append(cell)
        return text

    cells = [
        cell
        for area in areas
        for cell in cells_in(area.cells, _typed(area, results(book, area.cells, reason)))
    ]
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
        "links": links(book),
        "reads": named,
    }


def _typed(area, rows):
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            if type(value) is float and value in (0, 1):
                plain = area.texts[row][column] in ("=TRUE()", "=FALSE()")
                if plain or shows_truth(area.cells.getCellByPosition(column, row)):
                    values[column] = bool(value)
    return rows


def _unknown_functions(book):
    """Macros, and those that Calc lacks and so writes in small letters. IFERROR can hide their failure."""
    macros = _macros(book)
    return sorted(
        {
            call.name.upper().replace("_XLFN.", "").replace("_XLWS.", "")
            for _, text in formula_texts(book)
            if macros or _SMALL_LETTERS.search(text)
            for call in calls(text)
            if call.name.upper() in macros
            or (call.name != call.name.upper() and call.name.upper() not in FORMULAS)
        }
    )


def _macros(book):
    libraries, names = book.BasicLibraries, set()
    for name in libraries.ElementNames:
        libraries.loadLibrary(name)
        library = libraries.getByName(name)
        for module in library.ElementNames:
            names.update(re.findall(r"\bFUNCTION\s+(\w+)", library.getByName(module).upper()))
    return names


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
    book.IsChangeReadOnlyEnabled, book.IsAdjustHeightEnabled, book.IsUndoEnabled = True, False, False
    book.enableAutomaticCalculation(True)
    last = corners(sheet)[4]
    cell = sheet.getCellRangeByPosition(last, 0, last, 0)
    with suppress(UnoException):  # a protected sheet refuses
        cell.setArrayFormula(formula)
    yield cell.getCellByPosition(0, 0)
    with suppress(UnoException):
        cell.setArrayFormula("")


def _size_by_trial(book, block):
    text = body(block.getCellByPosition(0, 0).Formula)
    with _trial(book, block.Spreadsheet, f"=ROWS({text})*{_WIDE}+COLUMNS({text})") as cell:
        if cell.getError():  # Calc cannot measure what is a single value
            return 1, 1
        return divmod(int(cell.Value), _WIDE) if cell.Value else None


def _reason_by_trial(book, cell):
    """Once the record is empty, the calls in it can only be this formula's."""
    RECORD.clear(book)
    with _trial(book, cell.Spreadsheet, "=" + body(block_of(cell).getCellByPosition(0, 0).Formula)) as trial:
        return RECORD.reason(book, trial) if trial.getError() else ""
