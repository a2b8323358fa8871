"""A column as the labels of groups, and the choice of rows by `where`."""

import datetime as dt
import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from qxl.intake.cells import CellError, fold, is_blank
from qxl.intake.column import Column
from qxl.intake.dates import BAD, OPEN, day_order, read_day
from qxl.intake.dates import BLANK as BLANK_DAY
from qxl.intake.numbers import readings
from qxl.intake.words import sex_of
from qxl.model.arrays import Bools, Ints
from qxl.model.blocks import looked_up, totals_by
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, listing, note, show
from qxl.model.keys import BLANK, Factor, label_order

Where = tuple[tuple[str, tuple[str, ...]], ...]  # each column, with the values wanted

_PLAIN_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,14})(\.[0-9]+)?")  # so a code such as 007 stays text
_DATE_LIKE = re.compile(r"\w[-/. ]+\w+[-/., ]+\d\d")
_MOST_COMPARED = 500
_TRUTHS = {"true": "TRUE", "vrai": "TRUE", "false": "FALSE", "faux": "FALSE"}


def label_of(cell: object) -> Hashable:
    """The same label for a value whether it came as text or as a number, a truth value or a date."""
    if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
        number = float(cell)
        cell = number if number.is_integer() or repr(number) == cell else cell
    if isinstance(cell, float):
        return int(cell) if cell.is_integer() else cell
    if isinstance(cell, bool | str):
        return _TRUTHS.get(str(cell).lower(), str(cell))
    if isinstance(cell, dt.date):
        return cell.strftime("%Y-%m-%d")
    return BLANK if cell is None else cell


def _with_dates(cells: list[object]) -> list[object]:
    """Text that is a date throughout becomes dates, so that a CSV file has the groups that a workbook has."""
    texts = [cell for cell in cells if isinstance(cell, str)]
    if not texts or not all(_DATE_LIKE.search(text) for text in texts):
        return cells
    try:
        order = day_order(texts)
        days = {text: read_day(text, order, 1900) for text in texts}
    except InputError:  # they could be read in two ways, and are still sound as labels
        return cells
    if {BAD, BLANK_DAY, OPEN} & set(days.values()):
        return cells
    return [date_of(days[cell]) if isinstance(cell, str) else cell for cell in cells]


def read_labels(column: Column) -> Factor:
    """Labels that differ only in letter case are one. An error cell keeps its `CellError` as its label."""
    if not column.is_text and column.values.dtype.kind == "i":
        return Factor.of(column.values)
    codes, cells = column.encoded
    labels = [label_of(cell) for cell in _with_dates(cells)]
    spelling: dict[Hashable, Hashable] = {}
    for label in sorted((label for label in labels if isinstance(label, str)), key=label_order):
        first = spelling.setdefault(label.casefold(), label)
        if first != label:
            note(f"{show(column.name)}: labels that differ only in letter case count as one.")
    _note_near_twins(column, list(spelling.values()))
    places: dict[Hashable, int] = {}
    merged = [
        places.setdefault(spelling[label.casefold()] if isinstance(label, str) else label, len(places))
        for label in labels
    ]
    return Factor(looked_up(np.array(merged, dtype=np.int32), codes), tuple(places))


def label_codes(column: Column) -> Ints:
    """Equal for the cells that have one label, where the labels themselves are of no interest."""
    if not column.is_text and column.values.dtype.kind != "O":
        return pd.factorize(column.values, use_na_sentinel=False)[0]
    codes, cells = column.encoded
    places: dict[Hashable, int] = {}
    labels = (label.casefold() if isinstance(label, str) else label for label in map(label_of, cells))
    return np.array([places.setdefault(label, len(places)) for label in labels], dtype=np.intp)[codes]


def _note_near_twins(column: Column, labels: list[Hashable]) -> None:
    seen: dict[str, Hashable] = {}
    for label in labels if len(labels) <= _MOST_COMPARED else ():
        twin = seen.setdefault(re.sub(r"[\s_]+|\.$", "", fold(label)), label)
        if twin != label:
            note(
                f"{show(column.name)}: {show(twin)} and {show(label)} are two groups. "
                "If they are one, spell them alike."
            )
            return


def error_rows(factor: Factor) -> Bools:
    errors = np.array([isinstance(level, CellError) for level in factor.levels], dtype=bool)
    return looked_up(errors, factor.codes) if errors.any() else np.zeros(len(factor.codes), dtype=bool)


def missing_rows(column: Column) -> tuple[Bools, Bools]:
    """The rows that are blank, and those that are errors. Among words, `none` and `-` are words too."""
    if (numbers := column.plain_numbers) is not None:
        return np.isnan(numbers), np.isinf(numbers)
    worded = any(
        isinstance(cell, str) and not is_blank(cell) and not readings(cell) for cell in column.distinct
    )
    blank = column.map(
        lambda cell: is_blank(cell) and not (worded and cell and fold(cell) in ("none", "-")), bool
    )
    return blank, column.map(lambda cell: isinstance(cell, CellError), bool)


def chosen(factor: Factor, key: str, wanted: Sequence[str]) -> Bools:
    """The rows whose label is one of those wanted. A value that no row has is a slip, unless in a run."""
    present = totals_by(factor.codes, None, len(factor.levels)) > 0
    keep = np.zeros(len(factor.levels), dtype=bool)
    matches = {
        value: np.array([_same(key, level, value) for level in factor.levels], dtype=bool) & present
        for value in wanted
    }
    is_run = (
        len(wanted) > 2 and all(map(str.isdigit, wanted)) and any(same.any() for same in matches.values())
    )
    for value, same in matches.items():
        if not same.any() and is_run:
            note(f"where: no row has {show(key)} {listing(v for v in wanted if not matches[v].any())}.")
        elif not same.any():
            levels = sorted(
                (level for level, on in zip(factor.levels, present, strict=True) if on), key=label_order
            )
            raise InputError(f"No row has {show(key)} {show(value)}. Choose among {listing(levels)}.")
        keep |= same
    return looked_up(keep, factor.codes)


def _same(key: str, level: Hashable, value: str) -> bool:
    if key == "sex" and sex_of(value):
        return level == sex_of(value)
    if isinstance(level, int | float):
        return level in readings(value)
    return fold(level) in (fold(label_of(value)), fold(label_of(_with_dates([value])[0])))
