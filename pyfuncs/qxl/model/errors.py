"""Failures and notes, and the wording that they share."""

import datetime as dt
import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

LONGEST_REASON = 255  # what Excel lets a function return in a cell of an array


class InputError(ValueError):
    """The input cannot give a sound result. The message has the place, the cause and the cure."""

    def __init__(self, reason: str) -> None:
        if len(reason) > LONGEST_REASON:  # the place comes first and the cure last, so cut the middle
            reason = f"{reason[:150]}…{reason[-104:]}"
        super().__init__(reason)


class Note(UserWarning):
    """Something that the user should know about a result that is otherwise sound."""


_notes: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """Attach a note to the formula that is running."""
    notes = _notes.get()
    if notes is not None and text not in notes:
        notes.append(text)


@contextmanager
def collecting_notes() -> Iterator[list[str]]:
    notes: list[str] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def show(value: object) -> str:
    """A user's value as a message quotes it: short, and on one line."""
    if value is None or value != value or value == "":
        return "a blank"
    if isinstance(value, float):
        return f"{value:.12g}"
    if isinstance(value, dt.datetime) and value.time() == dt.time():
        return value.date().isoformat()
    text = " ".join(str(value).split())
    return text if len(text) <= 40 else text[:39] + "…"


def listing(values: Iterable[object], most: int = 6) -> str:
    shown = [show(value) for value in values]
    return ", ".join(shown[:most]) + (f" and {len(shown) - most:,} more" if len(shown) > most else "")


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def suggestion(word: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' if one of the known words is close, else nothing."""
    spellings = {name.lower(): name for name in known}
    close = difflib.get_close_matches(word.lower(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]}?" if close else ""
