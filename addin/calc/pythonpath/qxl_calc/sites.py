"""Where a call can have come from. Calc does not say, so its arguments are held against the formulas' text.

An argument is known by its mark: a number or a text by itself, a range by its `Place`, an array by a hash.
"""

import math
import re
from typing import NamedTuple

from com.sun.star.uno import Exception as UnoException

from qxl_calc.cells import FORMULA_CELLS, corners
from qxl_calc.formula_text import Call, calls, literal
from qxl_calc.installation import FORMULAS
from qxl_calc.stillness import STILL

_PART = r"(?:\$?(?:'(?:[^']|'')+'|\w+)\.)?(?:\$?[A-Z]{1,3}\$?\d+|\$?[A-Z]{1,3}(?![\w.])|\$?\d+)"
_REFERENCE = re.compile(rf"{_PART}(?::{_PART})?")
_FIXED = re.compile(r"\$(?:'(?:[^']|'')+'|\w+)\.(?:\$[A-Z]+|\$\d+|:)+")  # the same from whichever cell
_CHOOSERS = ("IF", "IFERROR", "IFNA")


class Place(NamedTuple):
    corners: tuple


class Area(NamedTuple):
    sheet: object
    cells: object
    texts: tuple


class Site(NamedTuple):
    sheet: object
    formula: str
    call: Call


def mark_of_rows(rows):
    if len(rows) == 1 == len(rows[0]) and not isinstance(rows[0][0], dict):
        return rows[0][0]
    return ("array", len(rows), hash(tuple([cell if cell == cell else None for row in rows for cell in row])))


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
    """Each rectangle of formulas: its sheet, its range, and the text of each cell."""
    still = STILL.memory(book)
    if "areas" not in still:
        areas = [(sheet, area) for sheet in book.Sheets for area in sheet.queryContentCells(FORMULA_CELLS)]
        still["areas"] = [Area(sheet, area, area.getFormulaArray()) for sheet, area in areas]
    return still["areas"]


def formula_texts(book):
    """Each distinct formula with its sheet, which is None for that of a defined name."""
    still = STILL.memory(book)
    if "texts" not in still:
        texts = [(None, name.Content) for scope in (book, *book.Sheets) for name in scope.NamedRanges]
        for area in formula_areas(book):
            texts += [(area.sheet, text) for text in {text for row in area.texts for text in row}]
        still["texts"] = texts
    return still["texts"]


def _sites(book, name, size):
    """The calls of this formula with so many arguments."""
    still, key = STILL.memory(book), ("sites", name, size)
    if key not in still:
        still[key] = [
            Site(sheet, text, call)
            for sheet, text in formula_texts(book)
            if f"{name}(" in text.upper()
            for call in calls(text)
            if call.name.upper() == name and len(call.arguments) == size
        ]
    return still[key]


def sites_that_fit(book, name, marks):
    still, key = STILL.memory(book), ("marks", name, len(marks))
    if key not in still:
        still[key] = [
            (site, [expected_mark(argument, book, site.sheet) for argument in site.call.arguments])
            for site in _sites(book, name, len(marks))
        ]
    return [site for site, expected in still[key] if fits(expected, marks)]


def fills_a_block(books, name, marks):
    """Whether the result goes straight into an array formula's cells, and is not summed or indexed first."""
    sites = [site for book in books for site in sites_that_fit(book, name, marks)]
    return bool(sites) and all(
        site.formula.startswith("{=")
        and all(
            outer == site.call or outer.name in _CHOOSERS or site.call.text not in outer.text
            for outer in calls(site.formula)
        )
        for site in sites
    )


def feeds_our_formula(books, name, marks):
    """Whether the result goes, whole and unchanged, into another of our formulas and nowhere else."""

    def feeds(text, formula):
        uses = [
            (outer, n) for outer in calls(formula) for n, given in enumerate(outer.arguments) if given == text
        ]
        return len(uses) == formula.count(text) and all(
            _takes_a_table(outer.name.upper(), place)
            or (outer.name == "IF" and place and feeds(outer.text, formula))
            for outer, place in uses
        )

    sites = [site for book in books for site in sites_that_fit(book, name, marks)]
    return bool(sites) and all(feeds(site.call.text, site.formula) for site in sites)


def _takes_a_table(name, place):
    return any(
        argument["table"] for argument in FORMULAS.get(name, {}).get("arguments", ())[place : place + 1]
    )


def _can_be_zero(argument):
    """A reference cannot: it arrives as a range."""
    if (value := literal(argument)) is not None:
        return value == 0
    return argument.isalpha() or not _REFERENCE.fullmatch(argument)


def ways_to_read_zero(books, name, marks, place):
    """For an argument that arrived as 0: whether it is skipped, in each formula that may be calling."""
    memory, key = STILL.memory(books[0]) if len(books) == 1 else {}, ("zero", name, len(marks), place)
    if key not in memory:
        memory[key] = {
            not site.call.arguments[place]
            for book in books
            for site in _sites(book, name, len(marks))
            if _can_be_zero(site.call.arguments[place])
        }
    if len(memory[key]) < 2:
        return memory[key]
    return {not site.call.arguments[place] for book in books for site in sites_that_fit(book, name, marks)}
