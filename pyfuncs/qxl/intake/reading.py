"""The user's choices on how a table is read, and which part of it is studied."""

from dataclasses import dataclass

from qxl.intake.headers import Pairs
from qxl.intake.labels import Where
from qxl.model.calendar import date_of
from qxl.model.errors import InputError


@dataclass(frozen=True)
class Reading:
    """Each field is the option of that name. Dates are days, as in `model.calendar`."""

    columns: Pairs = ()
    decimal: str | None = None
    where: Where = ()
    sex: str | None = None
    # Lives
    event: tuple[str, ...] = ()
    dates: str | None = None
    date_system: int | None = None
    century: int | None = None
    invalid: str = "stop"
    exit_covered: bool = False
    from_date: int | None = None
    to_date: int | None = None
    from_age: int | None = None
    to_age: int | None = None
    required: tuple[str, ...] = ()  # no option: the columns in which a formula needs a value on every row
    # Life tables
    per: float | None = None
    across: str | None = None

    def __post_init__(self) -> None:
        if self.from_date is not None and self.to_date is not None and self.from_date > self.to_date:
            raise InputError(
                f"from_date {date_of(self.from_date)} is after to_date {date_of(self.to_date)}. Swap them."
            )
        if self.from_age is not None and self.to_age is not None and self.from_age > self.to_age:
            raise InputError(f"from_age {self.from_age} is above to_age {self.to_age}. Swap them.")

    @property
    def choices(self) -> Where:
        """`where`, with `sex` as one more condition."""
        return (*self.where, ("sex", (self.sex,))) if self.sex else self.where

    @property
    def has_window(self) -> bool:
        return self.from_date is not None or self.to_date is not None
