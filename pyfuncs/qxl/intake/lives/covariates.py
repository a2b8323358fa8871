"""The columns of a policy extract, each read when a formula first asks for it."""

from collections.abc import Mapping

import numpy as np

from qxl.intake.column import Column
from qxl.intake.headers import LIVES, find_column, no_such_column, role_of
from qxl.intake.labels import error_rows, read_labels
from qxl.intake.numbers import read_numbers
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import looked_up
from qxl.model.errors import InputError
from qxl.model.keys import Factor


class SheetCovariates:
    def __init__(
        self, sheet: Sheet, roles: Mapping[str, Column], sex: Factor | None, decimal: str | None
    ) -> None:
        self.sheet = sheet
        self.roles = roles
        self._sex = sex
        self._decimal = decimal

    def column(self, asked: str) -> Column | None:
        if asked in self.roles:
            return self.roles[asked]
        return find_column(self.sheet.columns, asked) or self.roles.get(role_of(asked, LIVES) or "")

    def name(self, asked: str) -> str | None:
        column = self.column(asked)
        if column is None:
            return "sex" if self._sex and role_of(asked, LIVES) == "sex" else None
        return next((role for role, its in self.roles.items() if its is column), column.name)

    def factor(self, asked: str, rows: Ints) -> Factor:
        if self._sex and self.name(asked) == "sex":
            return self._sex.take(rows)
        column = self._needed(asked)
        factor = read_labels(column).take(rows)
        self._refuse(column, rows[error_rows(factor)], "is an error, so its group is not known")
        return factor

    def numbers(self, asked: str, rows: Ints) -> Floats:
        column = self._needed(asked)
        numbers = read_numbers(self.sheet, column, self._decimal)
        self._refuse(column, rows[looked_up(numbers.bad, rows)], "is not a number")
        return looked_up(numbers.values, rows)

    def _needed(self, asked: str) -> Column:
        column = self.column(asked)
        if column is None:
            raise no_such_column(self.sheet.columns, asked)
        return column

    def _refuse(self, column: Column, rows: Ints, cause: str) -> None:
        if len(rows):
            raise InputError(f"{self.sheet.place(int(np.min(rows)), column)} {cause}. Correct that cell.")
