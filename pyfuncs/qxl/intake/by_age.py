"""The keys, ages and figures of a table with a row for each age: an experience, or rates."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qxl.intake.cells import squeeze
from qxl.intake.column import Column
from qxl.intake.headers import BY_AGE, assign_roles, find_column, no_such_column, role_of
from qxl.intake.labels import chosen, error_rows, read_labels
from qxl.intake.numbers import strict_numbers
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet, is_total
from qxl.intake.words import sex_of
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.errors import InputError, listing, note, show
from qxl.model.keys import TIME_KEYS, Factor
from qxl.model.lives import OLDEST

_AGE = re.compile(
    r"(?:>=|≥)?\s*(\d+)\s*(?:ans?|years?|yrs?)?\s*"
    r"(?:\+|et plus|et \+|ou plus|and over|and above|& over|or more|or over|plus)?",
    re.IGNORECASE,
)
_KEYS_ANYWHERE = ("sex", *TIME_KEYS, "from_amount", "to_amount")


@dataclass(frozen=True)
class AgeRows:
    """The keys and age of each row of a sheet."""

    sheet: Sheet
    roles: Mapping[str, Column]
    keys: tuple[str, ...]
    cells: pd.DataFrame
    others: tuple[Column, ...]  # the columns that are neither keys nor have a role


def refuse_rows(sheet: Sheet, column: Column, rows: Bools, cause: str) -> None:
    if rows.any():
        raise InputError(f"{sheet.place(int(rows.argmax()), column)} {cause}")


def read_age_rows(sheet: Sheet, reading: Reading) -> AgeRows:
    # A header given for the sex of the lives is not that of the results made from them.
    elsewhere = [
        pair
        for pair in reading.columns
        if role_of(pair[0], BY_AGE) == "sex"
        and squeeze(pair[1]) not in ("none", "aucune")
        and find_column(sheet.columns, pair[1]) is None
    ]
    roles = assign_roles(
        sheet.columns, BY_AGE, tuple(pair for pair in reading.columns if pair not in elsewhere)
    )
    if "age" not in roles:
        raise InputError(
            f"No column for age was recognised among {listing(sheet.names)}. "
            "Name it, as in columns=age:HEADER."
        )
    if not len(sheet):
        raise InputError("The table has a header and no rows. Give a row for each age.")
    named = {id(column): role for role, column in roles.items()}
    cells, others = {}, []
    for place, column in enumerate(sheet.columns):
        role = named.get(id(column))
        if role in _KEYS_ANYWHERE:
            cells[role] = _key(sheet, column, role, reading)
        elif role is None and place < sheet.columns.index(roles["age"]):
            if _counts_rows(column):
                note(f"{show(column.name)} only numbers the rows, and was left aside.")
            else:
                cells[column.name] = _key(sheet, column, column.name, reading)
        elif role is None:
            others.append(column)
    frame = pd.DataFrame(cells | {"age": read_ages(sheet, roles["age"], reading)})
    if elsewhere and "sex" not in frame and frame.duplicated().any():
        raise no_such_column(sheet.columns, elsewhere[0][1])
    return AgeRows(sheet, roles, tuple(cells), frame, tuple(others))


def read_ages(sheet: Sheet, column: Column, reading: Reading) -> Ints:
    if column.plain_numbers is None:
        whole = column.map(lambda cell: float(m[1]) if (m := _AGE.fullmatch(str(cell))) else cell, object)
        column = Column(column.name, whole)
    return _whole(sheet, column, reading, 0, OLDEST, "age")


def _whole(sheet: Sheet, column: Column, reading: Reading, low: int, high: int, what: str) -> Ints:
    numbers = strict_numbers(sheet, column, reading.decimal, small=high < 1000)
    sound = (numbers >= low) & (numbers <= high) & (numbers == np.rint(numbers))
    refuse_rows(sheet, column, ~sound, f"is not a whole {what} from {low} to {high}. Correct that cell.")
    return numbers.astype(int)


def _years_of_dates(column: Column) -> Ints | None:
    """A year is often given by its first or last day."""
    if column.plain_numbers is not None:
        return None
    labels = read_labels(column)
    found = [re.fullmatch(r"(\d{4})-(01-01|12-31)", str(level)) for level in labels.levels]
    years = np.array([int(date[1]) if date else 0 for date in found])[labels.codes]
    return years if years.all() else None


def _key(sheet: Sheet, column: Column, key: str, reading: Reading) -> object:
    if key in ("year", "generation") and (years := _years_of_dates(column)) is not None:
        return years
    if key in TIME_KEYS:
        low, high = (0, OLDEST) if key == "duration" else (1600, 2600)
        return _whole(sheet, column, reading, low, high, "year")
    if key in ("from_amount", "to_amount"):
        return strict_numbers(sheet, column, reading.decimal)
    labels = read_labels(column)
    refuse_rows(
        sheet, column, error_rows(labels), "is an error, so its group is not known. Correct that cell."
    )
    if key == "sex":
        unknown = np.array([sex_of(level) is None for level in labels.levels])[labels.codes]
        refuse_rows(sheet, column, unknown, "is neither M nor F. Correct it, or remove such rows.")
        labels = Factor(labels.codes, tuple(sex_of(level) or "" for level in labels.levels))
    if len(labels.levels) > 1 and (total := next(filter(is_total, labels.levels), None)):
        note(
            f"{show(column.name)}: {show(total)} is read as one more group. "
            "Adding the groups up counts it too."
        )
    return labels.labels()


def _counts_rows(column: Column) -> bool:
    """The unnamed first column that R and pandas write."""
    numbers = column.plain_numbers
    unnamed = re.fullmatch(r"column1|unnamed0|index", squeeze(column.name))
    return bool(unnamed) and numbers is not None and len(np.unique(numbers)) == len(numbers)


def counts(sheet: Sheet, column: Column, reading: Reading) -> Floats:
    """Deaths, exposure and the like: NaN where blank."""
    numbers = strict_numbers(sheet, column, reading.decimal)
    refuse_rows(sheet, column, numbers < 0, "is negative. Correct that cell.")
    return numbers


def find_key(asked: str, keys: tuple[str, ...]) -> str | None:
    spellings = (squeeze(asked), squeeze(role_of(asked, BY_AGE) or asked))
    return asked if asked in keys else next((key for key in keys if squeeze(key) in spellings), None)


def chosen_cells(cells: pd.DataFrame, keys: tuple[str, ...], reading: Reading) -> pd.DataFrame:
    """The cells that `where`, `sex`, `from_age` and `to_age` choose."""
    keep = cells["age"].between(reading.from_age or 0, OLDEST if reading.to_age is None else reading.to_age)
    if reading.sex and "sex" not in keys:
        reading = replace(reading, sex=None)
    for asked, wanted in reading.choices:
        key = find_key(asked, keys)
        if key is None:
            has = f"Its keys are {listing(keys)}." if keys else "It has only ages."
            raise InputError(f"where: the table is not split by {show(asked)}. {has}")
        keep &= chosen(Factor.of(cells[key]), key, wanted)
    if not keep.any():
        ages = f"{cells['age'].min()} to {cells['age'].max()}"
        raise InputError(f"No row is left by from_age, to_age and where. The ages run from {ages}.")
    return cells[keep]
