"""Where a call can have come from. Calc does not say, so its arguments are held against the formulas' text.

An argument is known by its mark: a number or a text by itself, a range by its `Place`, an array by a hash.
"""

import math
import re
from typing import NamedTuple

from com.sun.star.uno import Exception as UnoException

from qxl_calc.cells import FORMULA_CELLS, corners
from qxl_calc.formula_text import calls, literal
from qxl_calc.installation import FORMULAS
from qxl_calc.stillness import STILL

_PART = r"(?:\$?(?:'(?:[^']|'')+'|\w+)\.)?(?:\$?[A-Z]{1,3}\$?\d+|\$?[A-Z]{1,3}(?![\w.])|\$?\d+)"
_REFERENCE = re.compile(rf"{_PART}(?::{_PART})?")
_FIXED = re.compile(r"\$(?:'(?:[^']|'')+'|\w+)\.(?:\$[A-Z]+|\$\d+|:)+")  # the same from whichever cell


class Place(NamedTuple):
    corners: tuple


def mark_of_rows(rows):
    if len(rows) == 1 == len(rows[0]) and not isinstance(rows[0][0], dict):
        return rows[0][0]
    return ("array", hash(tuple(tuple(cell if cell == cell else None for cell in row) for row in rows)))


def ours(text):
    return [call for call in calls(text) if call.name.upper() in FORMULAS]


def expected_mark(argument, book, sheet):
    """None for an expression, which could give anything."""
    if (value := literal(argument)) is not None:
        return value
    if sheet is None:
        return None
    for names in (sheet.NamedRanges, book.NamedRanges):
        if names.hasByName(argument):
            content = names.getByName(argument).Content
            return expected_mark(content, book, sheet) if _FIXED.fullmatch(content) else None
    if not _REFERENCE.fullmatch(argument) or argument.isalpha():
        return None
    try:
        if "." not in argument:
            return Place(corners(sheet.getCellRangeByName(argument)))
        return Place(corners(book.Sheets.getCellRangesByName(argument)[0]))
    except UnoException:
        return None


def fits(expected, marks):
    return len(expected) == len(marks) and all(
        want is None
        or want == mark
        or (isinstance(want, float) and isinstance(mark, float) and math.isclose(want, mark, rel_tol=1e-13))
        for want, mark in zip(expected, marks)
    )


def formula_areas(book):
    """Each rectangle of formulas, with its sheet."""
    return [(sheet, area) for sheet in book.Sheets for area in sheet.queryContentCells(FORMULA_CELLS)]


def formula_texts(book):
    """Each distinct formula with its sheet, which is None for that of a defined name."""
    still = STILL.memory(book)
    if "texts" not in still:
        texts = [(None, name.Content) for scope in (book, *book.Sheets) for name in scope.NamedRanges]
        for sheet, area in formula_areas(book):
            texts += [(sheet, text) for text in {text for row in area.getFormulaArray() for text in row}]
        still["texts"] = texts
    return still["texts"]


def _sites(book, name, size):
    """The calls of this formula with so many arguments, each with its sheet."""
    still, key = STILL.memory(book), ("sites", name, size)
    if key not in still:
        still[key] = [
            (sheet, call)
            for sheet, text in formula_texts(book)
            if name in text.upper()
            for call in calls(text)
            if call.name.upper() == name and len(call.arguments) == size
        ]
    return still[key]


def calls_that_fit(book, name, marks):
    return [
        call
        for sheet, call in _sites(book, name, len(marks))
        if fits([literal(argument) for argument in call.arguments], marks)
        and fits([expected_mark(argument, book, sheet) for argument in call.arguments], marks)
    ]


def ways_to_read_zero(books, name, marks, place):
    """For an argument that arrived as 0: whether it is skipped, in each formula that may be calling."""
    memory, key = STILL.memory(books[0]) if len(books) == 1 else {}, ("zero", name, len(marks), place)
    if key not in memory:
        memory[key] = {
            not call.arguments[place]
            for book in books
            for _, call in _sites(book, name, len(marks))
            if literal(call.arguments[place]) in (0, None)
        }
    if len(memory[key]) < 2:
        return memory[key]
    return {not call.arguments[place] for book in books for call in calls_that_fit(book, name, marks)}
