"""A call from a cell: its arguments are read, the server answers, and the answer becomes cells."""

import re
from contextlib import contextmanager

from qxl_calc import ranges
from qxl_calc.cells import NA, VALUE, corners, error, from_calc, to_calc
from qxl_calc.client import SERVER, Forgotten, Unreachable
from qxl_calc.installation import FORMULAS
from qxl_calc.office import Failure, book_of, context_of, open_books
from qxl_calc.record import RECORD, UNSURE, Entry
from qxl_calc.sites import (
    Place,
    feeds_our_formula,
    fills_a_block,
    mark_of_rows,
    sites_that_fit,
    ways_to_read_zero,
)
from qxl_calc.stillness import STILL

_WORKBOOK = re.compile(r"(.+\.xls[xm])(#.*)?", re.IGNORECASE)
# Basic takes seconds to copy a projection in and out. Between two of our formulas, its key goes in its place.
_LARGE, _KEPT = 10_000, "qxl table "

outages = []  # why the server could not be reached, so that a batch never stores that as a result
_paused = []


@contextmanager
def paused():
    """Loading works out the formulas that have no stored result, which is waste if all are about to be."""
    _paused.append(True)
    try:
        yield
    finally:
        _paused.pop()


def cells_of(name, given):
    """Rows for the Basic wrapper. It never raises, since Calc would show that as a blank."""
    if _paused:
        return ((to_calc(error(VALUE)),),)
    books, marks = [], ()
    try:
        marks = tuple(map(_mark, given))
        books = _possible_books(given)
        if not books:
            raise Failure("The formulas of qxl work only in a workbook.")
        if name == "QXL_WHY" and len(given) == 1 and _is_range(given[0]):
            return ((RECORD.explain(books[0], given[0].getCellByPosition(0, 0)),),)
        try:
            answer = _answer(name, given, marks, books)
        except Forgotten:
            ranges.forget()
            answer = _answer(name, given, marks, books)
        cells, is_table = answer["cells"], FORMULAS[name]["returns_table"] and "error" not in answer
        if len(cells) > 1 or len(cells[0]) > 1:
            # An array that holds an error never reaches the formula around it, so a missing value is empty.
            missing = error(NA)
            cells = answer["cells"] = [[None if cell == missing else cell for cell in row] for row in cells]
        if is_table and 1 in (len(cells), len(cells[0])) and fills_a_block(books, name, marks):
            # Calc would repeat a lone row or column over the whole block.
            answer["padded"] = [[*row, error(NA)] for row in [*cells, [error(NA)] * len(cells[0])]]
    except Exception as fault:
        reason = str(fault) if isinstance(fault, Failure) else f"{name} met a fault in qxl ({fault!r})."
        if isinstance(fault, Unreachable) or not isinstance(fault, Failure):
            outages[:] = [reason]
        below = [[reason]] if FORMULAS[name]["returns_table"] else []
        answer = {"cells": [[error(VALUE)], *below], "notes": [], "error": reason}
    cells = tuple(tuple(map(to_calc, row)) for row in answer.get("padded", answer["cells"]))
    corner = cells[0][0] if cells[0][0] == cells[0][0] else None
    shape = len(answer["cells"]), len(answer["cells"][0])
    entry = Entry(answer.get("error", ""), tuple(answer["notes"]), mark_of_rows(cells), corner, shape)
    for book in books:
        RECORD.add(book, name, marks, entry)
    return cells


def _is_range(value):
    return not (value is None or isinstance(value, (tuple, str, int, float)))


def _mark(value):
    if _is_range(value):
        return Place(corners(value))
    if isinstance(value, tuple):
        return mark_of_rows(value)
    return float(value) if isinstance(value, int) else value


def _possible_books(given):
    books = open_books()
    area = next(filter(_is_range, given), None)
    return books if area is None else [book_of(area, books)]


def _answer(name, given, marks, books):
    arguments = [_argument(name, place, value, marks, books) for place, value in enumerate(given)]

    _remember_workbooks(arguments, books[0])

    def in_context(context):
        call = {"arguments": arguments, "workbook": True, "folder": context[0], "date_system": context[1]}
        answer = SERVER.post(f"/formulas/{name}", {**call, "keep_above": _LARGE})
        if "range" not in answer:
            return answer
        if feeds_our_formula(books, name, marks):
            return {"cells": [[_KEPT + answer["range"]]], "notes": answer["notes"]}
        return SERVER.post(f"/formulas/{name}", call)

    contexts = [_context(book) for book in books]
    answers = {context: in_context(context) for context in dict.fromkeys(contexts)}
    possible = list(answers.values())
    if any(answer != possible[0] for answer in possible):
        possible = [answers[c] for book, c in zip(books, contexts) if sites_that_fit(book, name, marks)]
    if not possible or any(answer != possible[0] for answer in possible):
        raise Failure(
            "Calc does not say which of the open workbooks is calling, and their folders or dates differ. "
            "Put the file's path in a cell and refer to it, or close the other workbooks."
        )
    return possible[0]


def _remember_workbooks(arguments, book):
    """A batch says when a workbook reads another whose figures then move."""
    for argument in arguments:
        text = argument.get("rows", [[None]])[0][0] if isinstance(argument, dict) else argument
        if isinstance(text, str) and (path := _WORKBOOK.fullmatch(text.strip())):
            STILL.memory(book).setdefault("workbooks named", set()).add(path[1])


def _context(book):
    still = STILL.memory(book)
    if "context" not in still:
        still["context"] = context_of(book)
    return still["context"]


def _argument(name, place, value, marks, books):
    declared = [*FORMULAS[name]["arguments"], {"name": "options", "table": False}]
    parameter = declared[min(place, len(declared) - 1)]
    if _is_range(value):
        argument = ranges.argument_of(value, books[0], parameter["table"])
        first = argument.get("rows", [[None]])[0][0]
        if first == error(VALUE):  # a formula that is fed a failure passes on the first reason
            reason = RECORD.reason(books[0], value.getCellByPosition(0, 0))
            first["reason"] = "" if reason.startswith(UNSURE) else reason
        return argument
    if isinstance(marks[place], str) and marks[place].startswith(_KEPT):
        return {"range": marks[place][len(_KEPT) :]}
    if isinstance(value, tuple):
        return [list(map(from_calc, row)) for row in value]
    if value == 0:
        skipped = ways_to_read_zero(books, name, marks, place)
        if len(skipped) != 1:
            raise Failure(
                f"{parameter['name']}: Calc passes a skipped argument as 0, and here it could be either. "
                'Write "" to skip it, or "0" in quotes for zero.'
            )
        return None if True in skipped else 0.0
    return from_calc(value)
