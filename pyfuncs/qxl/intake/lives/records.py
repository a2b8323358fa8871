"""The rows of a policy extract, read and checked one by one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxl.intake.column import Column
from qxl.intake.dates import BAD, BLANK, OPEN
from qxl.intake.labels import missing_rows
from qxl.intake.lives.copies import copied_rows
from qxl.intake.lives.covariates import SheetCovariates
from qxl.intake.lives.dating import read_dates
from qxl.intake.lives.ids import SharedIds, shared_ids
from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.roles import find_roles
from qxl.intake.numbers import read_numbers
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.intake.words import DEAD, LEFT, YES, Status, read_sex, read_statuses, word
from qxl.model.arrays import Bools, Floats, Ints, same_for_all
from qxl.model.blocks import blocks, blockwise, order_within
from qxl.model.errors import InputError, count, note
from qxl.model.keys import Factor, group_codes
from qxl.model.lives import OLDEST, ONE_DAY, TIE, Dates, Holders, snap

_SAME_BIRTH = 367  # days within which two ages at issue can be those of one person


@dataclass(frozen=True)
class Records(Holders):
    """With dates, `start` and `end` are days and `end` is the day after the last one covered. Else ages.

    Days are floats of 32 bits, which hold them exactly.
    """

    start: Floats
    end: Floats  # infinite while in force
    died: Bools
    left: Bools  # by a cause other than the event


def read_records(sheet: Sheet, reading: Reading, *, for_study: bool = True) -> tuple[Records, Ledger]:
    """The usable rows, and the ledger that accounts for the others."""
    sheet = sheet if sheet.has_header else sheet.without_empty_rows().without_padding()
    if not len(sheet):
        raise InputError(
            "The data has no rows. Give a range or a file with a header and a row for each policy."
        )
    return _usable(
        *_Reader(sheet, find_roles(sheet, reading.columns, for_study=for_study), reading).records()
    )


def check_records(sheet: Sheet, roles: Mapping[str, Column], reading: Reading) -> tuple[Records, Ledger]:
    """As `read_records`, with the roles given, and without asking which rows are one life."""
    return _usable(*_Reader(sheet, roles, reading).records(with_persons=False))


def _usable(records: Records, ledger: Ledger) -> tuple[Records, Ledger]:
    return records.take(ledger.kept, spend=True), ledger


def _day_after(last: Ints) -> Any:
    """Infinite for a policy in force, by a division by 0, which is several times quicker than a choice."""
    with np.errstate(divide="ignore"):
        return (last + 1).astype(np.float32) / (last != OPEN)


class _Reader:
    def __init__(self, sheet: Sheet, roles: Mapping[str, Column], reading: Reading) -> None:
        self.sheet, self.roles, self.reading = sheet, roles, reading
        self.days, order = read_dates(sheet, roles, reading)
        self.status_column = roles.get("died") or roles.get("censored")
        self.statuses = None
        self.status = same_for_all(np.int8(Status.BLANK), len(sheet))
        if self.status_column is not None:
            self.statuses = read_statuses(self.status_column, reading.event, "censored" in roles)
            self.status = self.statuses.status
        elif not all(word(name) in DEAD | YES for name in reading.event):
            raise InputError("event= needs a column of statuses. Name it, as in columns=died:HEADER.")
        self.died = self._is(Status.EVENT)
        self.left = self._is(Status.LEFT)
        self.exit, self.death = (self._last_day(role) for role in ("exit_date", "death_date"))
        deaths = self._which_events_are_deaths()
        self.only_deaths = all(deaths)
        if "death_date" in roles:
            dies_in_cover = (self.death != OPEN) & (self.death > BLANK) & (self.death <= self.exit)
            if any(deaths):
                self.died |= dies_in_cover
            else:
                self.left |= dies_in_cover & ~self.died
        self.ledger = Ledger(sheet, roles, self.died, order)

    def _is(self, status: Status) -> Bools:
        return self.status == status.value  # given the member itself, numpy would widen every row

    def _which_events_are_deaths(self) -> list[bool]:
        """A code, or an unknown word, stands for death if most of its rows have a date of death."""
        dated = self.death[self.died] != OPEN if self.reading.event else self.died[:0]
        otherwise = 2 * np.count_nonzero(dated) >= len(dated)
        said = map(word, self.reading.event)
        return [name in DEAD or (name not in LEFT and bool(otherwise)) for name in said] or [True]

    def _last_day(self, role: str) -> Ints:
        """A blank becomes OPEN."""
        days = self.days.get(role)
        if days is None:
            return same_for_all(np.int32(OPEN), len(self.sheet))
        for rows in blocks(len(days)):
            days[rows] += (days[rows] == BLANK) * np.int32(OPEN - BLANK)
        return days

    def records(self, *, with_persons: bool = True) -> tuple[Records, Ledger]:
        ids = shared_ids(self.roles["id"]) if "id" in self.roles else None
        if ids:
            self._reject(ids.errors, "id", "error in id", "is an error")
            self._reject(
                ids.rounded, "id", "id has lost digits", "was rounded when saved; export ids as text"
            )
            self._drop_copies(ids)
        start, end, dates = self._by_date() if self.days else self._by_age()
        sex, amount = self._sex(), self._amount()
        covariates = SheetCovariates(self.sheet, self.roles, sex, self.reading.decimal)
        for column in filter(None, map(covariates.column, self.reading.required)):
            self._require(column)
        person = self._persons(ids, sex, dates) if ids and with_persons else None
        row = np.arange(len(self.sheet), dtype=np.int32)
        return Records(row, covariates, person, amount, dates, start, end, self.died, self.left), self.ledger

    def _reject(self, rows: Bools | Ints, role: str, reason: str, phrase: str) -> None:
        column = self.status_column if role == "died" else self.roles.get(role)
        if column is not None:
            self.ledger.reject(rows, column, reason, phrase)

    def _require(self, column: Column) -> None:
        blank, error = missing_rows(column)
        self.ledger.reject(error, column, f"error in {column.name}", "is an error")
        self.ledger.reject(blank, column, f"{column.name} is missing", "is no value, and the model needs one")

    def _drop_copies(self, ids: SharedIds) -> None:
        copies = copied_rows(self.sheet, self.roles, ids)
        copies = copies[self.ledger.kept[copies]]
        self.ledger.reject(copies, self.roles["id"], "exact copy of an earlier row", "", unusable=False)
        if len(copies):
            note(f"{count(len(copies), 'exact copy', 'exact copies')} of earlier rows left out.")

    def _number(self, role: str, *, small: bool) -> Floats:
        numbers = read_numbers(self.sheet, self.roles[role], self.reading.decimal, small=small)
        self._reject(numbers.bad, role, f"{role} is not a number", "is not a number")
        if not numbers.values.min(initial=0) >= 0:  # a blank makes it NaN
            self._reject(np.isnan(numbers.values), role, f"{role} is missing", "is not a number")
            self._reject(numbers.values < 0, role, f"{role} is negative", "is negative")
        return numbers.values

    def _age(self, role: str) -> Floats:
        age = snap(self._number(role, small=True))
        self._reject(age > OLDEST, role, f"age over {OLDEST}", f"is over {OLDEST}")
        return age

    def _by_age(self) -> tuple[Floats, Floats, None]:
        start = self._age("entry_age")
        end = self._age("exit_age") if "exit_age" in self.roles else start
        self._reject(
            blockwise(lambda start, end: end < start - TIE, start, end),
            "exit_age",
            "exit before entry",
            "is before entry",
        )
        self._check_statuses(np.zeros(1, dtype=bool))
        if self.reading.exit_covered:
            return start, end + ONE_DAY, None
        dead = np.flatnonzero(self.died & self.ledger.kept)
        deaths = end[dead]
        if len(deaths) and (deaths == np.rint(deaths)).all():
            note(
                "Every death is at a whole age, so a death at 65 counts at 64, the year of age that it ends. "
                "If it should count at 65, say exit_covered=TRUE."
            )
        at_entry = dead[deaths - start[dead] <= TIE]
        if len(at_entry):
            end = end.copy()
            end[at_entry] = start[at_entry] + ONE_DAY
        return start, end, None

    def _by_date(self) -> tuple[Floats, Floats, Dates]:
        for role, days in self.days.items():
            if role in ("birth_date", "entry_date"):
                self._reject(days == BLANK, role, f"{role} is missing", "is not a date")
                self._reject(days == OPEN, role, f"{role} is not a date", "is not a possible date")
            self._reject(days == BAD, role, f"{role} is not a date", "is not a date")
        origin = self.days.get("birth_date", self.days.get("entry_date"))
        assert origin is not None
        entry = self.days.get("entry_date", origin)
        origin_age = None if "birth_date" in self.roles else self._age("entry_age")
        self._reject(entry < origin, "entry_date", "entry before birth", "is before birth")
        self._reject(self.exit < entry, "exit_date", "exit before entry", "is before entry")
        last = self.exit
        if "death_date" in self.roles:
            self._reject(self.death < entry, "death_date", "death before entry", "is before entry")
            last = np.minimum(last, self.death)
        in_force = last == OPEN
        self._check_statuses(in_force)
        if self.days.keys() & {"exit_date", "death_date"}:
            ended = (self.died | self.left) if "exit_date" in self.roles else self.died
            self._reject(in_force & ended, "died", "ended with no date", "has no date of exit")
        if "death_date" in self.roles and self.only_deaths:
            said = self._is(Status.EVENT)
            after_exit = (self.death != OPEN) & (self.death > self.exit)
            self._reject(
                said & after_exit, "death_date", "death after exit", "is after the exit that it caused"
            )
            denied = self.died & (self._is(Status.NO_EVENT))
            self._reject(denied, "died", "status contradicts death date", "contradicts the date of death")
        kept = self.ledger.kept
        if not kept.all():  # so that every day is in the calendar
            origin, entry = np.where(kept, origin, 0), np.where(kept, entry, 0)
        start: Any = entry.astype(np.float32)
        return start, blockwise(_day_after, last), Dates(origin, origin_age, entry)

    def _check_statuses(self, in_force: Bools) -> None:
        if self.statuses is None:
            return
        self._reject(self._is(Status.BAD), "died", "error in status", "is an error")
        if self.statuses.says_no:
            unsaid = (self._is(Status.BLANK)) & ~self.died
            if not self.statuses.says_in_force:  # a column of reasons for leaving is blank for those who stay
                unsaid &= ~in_force
            self._reject(unsaid, "died", "status is missing", "does not say whether the life died")

    def _sex(self) -> Factor | None:
        if "sex" not in self.roles:
            return (
                Factor(np.zeros(len(self.sheet), np.int8), (self.reading.sex,)) if self.reading.sex else None
            )
        codes = read_sex(self.roles["sex"])
        self._reject(codes < 0, "sex", "sex is missing or unknown", "is neither M nor F")
        return Factor(np.maximum(codes, 0), ("F", "M"))

    def _amount(self) -> Floats | None:
        return self._number("amount", small=False) if "amount" in self.roles else None

    def _persons(self, ids: SharedIds, sex: Factor | None, dates: Dates | None) -> Ints | None:
        """Rows with the same id, birth date and sex are one life. A row with no id is a life of its own."""
        kept = self.ledger.kept[ids.rows]
        rows, codes = ids.rows[kept], ids.codes[kept]
        if np.bincount(codes).max(initial=0) <= 1:
            return None
        life, first = group_codes([codes, *([sex.codes[rows]] if sex else [])], len(rows))
        if dates is not None:
            age = dates.origin_age
            birth = dates.origin[rows] - (0 if age is None else age[rows] * 365.25)
            if (birth != birth[first][life]).any():
                order = order_within(life, birth)
                apart = np.diff(birth[order]) > (0 if age is None else _SAME_BIRTH)
                life[order] = np.r_[0, np.cumsum((np.diff(life[order]) != 0) | apart)]
        if differing := int(life.max()) + 1 - np.count_nonzero(np.bincount(codes)):
            note(
                f"{count(int(differing), 'life', 'lives')} with the id of another but not its birth date or "
                "sex: "
                "counted apart."
            )
        person = np.arange(len(self.sheet), dtype=np.int32)
        person[rows] = rows[group_codes([life], len(rows))[1]][life]
        return person
