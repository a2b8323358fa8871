"""The rows of the in-force lists and of the exits, read and checked, with one number for each id."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pyarrow as pa

from qxl.intake.cells import squeeze
from qxl.intake.column import Column
from qxl.intake.dates import BLANK, OPEN, Written, parse, text_cells
from qxl.intake.headers import LIVES, Pairs, assign_roles, find_column, no_such_column, role_of
from qxl.intake.lives.dating import read_dates
from qxl.intake.lives.ids import comparable_ids, id_codes, id_labels, shared_ids
from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.records import Records, check_records
from qxl.intake.lives.study import choose_rows
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.intake.words import DEAD, Status, read_statuses, word
from qxl.model.blocks import looked_up
from qxl.model.errors import InputError, collecting_notes, listing, note, show

_NAMES_OF_DATE = """snapshot_date, snapshot, date, as of, as of date, as at, valuation date, census date,
    extract date, extraction date, report date, reporting date, in force date, list date, date d'arrêté,
    arrêté, date arrêté, date d'inventaire, date inventaire, inventaire, date de situation, date situation,
    date d'extraction, date extraction, date de photo"""
_SNAPSHOT_DATE = frozenset(map(squeeze, _NAMES_OF_DATE.split(",")))
_KEPT_ROLES = ("id", "birth_date", "sex", "amount")


@dataclass(frozen=True)
class Lists:
    seen: pd.DataFrame  # person, day, birth, place (in the sheet); and sex and amount if given
    sheet: Sheet
    ids: Column
    others: tuple[Column, ...]
    days: np.ndarray  # of all the lists, in order
    sexes: tuple[Hashable, ...]  # what the codes in `seen` stand for


def read_lists(snapshots: Sheet, exits: Sheet | None, reading: Reading) -> tuple[Lists, pd.DataFrame]:
    """The lists; and the exits, as person, day, died, for_good (the life cannot return), row and id.

    `columns` serves both tables: each takes the headers that it has.
    """
    for _, name in reading.columns:
        sheets = (snapshots, exits) if exits else (snapshots,)
        if squeeze(name) != "none" and not any(find_column(sheet.columns, name) for sheet in sheets):
            raise no_such_column(snapshots.columns, name)
    with _naming("snapshots"):
        records, ledger, others = _in_force(snapshots, reading)
        ids = comparable_ids(ledger.roles["id"])
        ledger.reject(
            ids.is_null().to_numpy(zero_copy_only=False), ledger.roles["id"], "id is missing", "is no id"
        )
        ledger.settle(reading.invalid, listed=False)
        records = records.take(ledger.kept[records.row])
        days = np.sort(pd.unique(records.start)).astype(int)
        records = choose_rows(records, reading.choices, ledger)
        if not len(records):
            raise InputError("No row can be used. Give a row for each life on each list.")
    left, left_ids = pd.DataFrame(columns=["day", "died", "for_good", "row", "id"]), ids[:0]
    if exits is not None and len(exits):
        with _naming("exits"):
            left, left_ids = _exits(exits, _with_order(reading, ledger))
    if ids.type != left_ids.type:
        ids, left_ids = ids.cast(pa.string()), left_ids.cast(pa.string())
    person = id_codes(pa.concat_arrays([ids, left_ids]))
    sex = records.factor("sex") if records.covariates.name("sex") else None
    columns = {
        "person": looked_up(person, records.row),
        "day": records.start.astype(np.int32),
        "place": records.row,
        "birth": records.needs_dates("A list").origin,
        "sex": sex.codes if sex else None,
        "amount": records.amount,
    }
    seen = pd.DataFrame({name: own for name, own in columns.items() if own is not None}, copy=False)
    left = left.assign(person=person[len(ids) :]).astype({"day": int, "died": bool, "for_good": bool})
    listed = person[: len(ids)].max()  # the ids of the lists are numbered first
    kept = (left["person"] > listed) | np.isin(left["person"], seen["person"], kind="table")
    return Lists(seen, snapshots, ledger.roles["id"], others, days, sex.levels if sex else ()), left[kept]


@contextmanager
def _naming(table: str) -> Iterator[None]:
    """Two tables are read, so each message says which it is about."""
    try:
        with collecting_notes() as notes:
            yield
    except InputError as error:
        raise InputError(f"{table}: {error}") from None
    for text in notes:
        note(f"{table}: {text}")


def _own(sheet: Sheet, named: Pairs) -> Pairs:
    return tuple(
        (role, name)
        for role, name in named
        if squeeze(role) not in _SNAPSHOT_DATE
        and (squeeze(name) == "none" or find_column(sheet.columns, name))
    )


def _needed(sheet: Sheet, role: str) -> InputError:
    return InputError(
        f"No column for {role} was recognised among {listing(sheet.names)}. "
        f"Name it, as in columns={role}:HEADER."
    )


def _list_date(sheet: Sheet, named: Pairs) -> Column:
    asked = [find_column(sheet.columns, name) for role, name in named if squeeze(role) in _SNAPSHOT_DATE]
    found = list(filter(None, asked)) or [c for c in sheet.columns if squeeze(c.name) in _SNAPSHOT_DATE]
    if len(found) > 1:
        first, second = show(found[0].name), show(found[1].name)
        raise InputError(
            f"Both {first} and {second} could be the list's date. "
            f"Say which, as in columns=snapshot_date:{first}."
        )
    if not found:
        raise _needed(sheet, "snapshot_date")
    return found[0]


def _in_force(sheet: Sheet, reading: Reading) -> tuple[Records, Ledger, tuple[Column, ...]]:
    """Each row is checked as a policy that enters on the date of its list."""
    date = _list_date(sheet, reading.columns)
    found = assign_roles(
        [column for column in sheet.columns if column is not date], LIVES, _own(sheet, reading.columns)
    )
    for role in ("id", "birth_date"):
        if role not in found:
            raise _needed(sheet, role)
    aside = [column for role, column in found.items() if role not in _KEPT_ROLES]
    says_dead = "died" in found and any(word(cell) in DEAD for cell in found["died"].distinct)
    if says_dead or ("death_date" in found and not found["death_date"].empty().all()):
        raise InputError(
            "The lists show deaths, and should hold only those in force. Move the deaths to exits."
        )
    if aside:
        note(f"{listing(column.name for column in aside)} left aside: a life enters on its first list.")
    roles = {role: found[role] for role in _KEPT_ROLES if role in found and not found[role].empty().all()}
    roles |= {"id": found["id"], "birth_date": found["birth_date"], "entry_date": date}
    records, ledger = check_records(sheet, roles, replace(reading, event=()))
    others = [c for c in sheet.columns if c not in (*roles.values(), *aside) and not role_of(c.name, LIVES)]
    return records, ledger, tuple(others)


def _with_order(reading: Reading, ledger: Ledger) -> Reading:
    """A few exits may not show whether the day comes first. The lists do, if they are written that way."""
    dates = (parse(cell) for role in ("birth_date", "entry_date") for cell in text_cells(ledger.roles[role]))
    shown = any(isinstance(d, Written) and not d.day_first and max(d.first, d.second) > 12 for d in dates)
    return replace(reading, dates=ledger.day_order) if shown else reading


def _exits(sheet: Sheet, reading: Reading) -> tuple[pd.DataFrame, pa.Array]:
    found = assign_roles(sheet.columns, LIVES, _own(sheet, reading.columns))
    roles: dict[str, Column] = {
        role: found[role] for role in ("id", "exit_date", "death_date", "died") if role in found
    }
    if not roles.keys() & {"exit_date", "death_date"} and (date := find_column(sheet.columns, "date")):
        roles["exit_date"] = date
    for choices in (("id",), ("exit_date", "death_date"), ("died", "death_date")):
        if not roles.keys() & set(choices):
            raise _needed(sheet, choices[0])
    if "died" not in roles and not all(word(name) in DEAD for name in reading.event):
        raise _needed(sheet, "died")
    days, order = read_dates(sheet, roles, replace(reading, century=reading.century or 2000))
    none = np.full(len(sheet), OPEN)
    exit_, death = (
        np.where(days[role] == BLANK, OPEN, days[role]) if role in days else none
        for role in ("exit_date", "death_date")
    )
    dead = (death <= exit_) & (death != OPEN)
    ledger, ids = Ledger(sheet, roles, dead, order), comparable_ids(roles["id"])
    ledger.reject(ids.is_null().to_numpy(zero_copy_only=False), roles["id"], "id is missing", "is no id")
    ledger.reject(shared_ids(roles["id"]).errors, roles["id"], "error in id", "is an error")
    day = np.minimum(exit_, death)
    for role in days:
        ledger.reject(
            (days[role] < BLANK) | (day == OPEN), roles[role], f"{role} is not a date", "is not a date"
        )
    died = dead & (not reading.event or any(word(name) in DEAD for name in reading.event))
    if "died" in roles:
        statuses = read_statuses(roles["died"], reading.event, censored=False)
        unsaid = (statuses.status == Status.BAD) | (
            (statuses.status == Status.BLANK) & statuses.says_no & ~dead
        )
        ledger.reject(unsaid, roles["died"], "status is missing", "does not say whether the life died")
        died = died | (statuses.status == Status.EVENT)
        dead = dead | roles["died"].map(lambda cell: word(cell) in DEAD, bool) | (died & (not reading.event))
    ledger.settle(reading.invalid, listed=False)
    left = pd.DataFrame({"day": day, "died": died, "for_good": dead | died, "row": sheet.row_numbers})
    left["id"] = id_labels(roles["id"])
    return left[ledger.kept], ids.filter(ledger.kept)
