"""What a batch asks of Excel or of Calc."""

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from qxl.model.errors import InputError, listing
from qxl.reports.changes import State


class Unavailable(InputError):
    """The spreadsheet itself does not work, so no workbook can be recomputed."""


@dataclass(frozen=True)
class Recomputed:
    content: bytes
    before: State
    after: State
    losses: tuple[str, ...] = ()  # what this copy lacks, for which it may not replace the original
    notes: tuple[str, ...] = ()
    reads: tuple[Path, ...] = ()  # the other workbooks that its figures come from


class Spreadsheet(Protocol):
    name: str

    def recompute(self, path: Path, before: State, seconds: float) -> Recomputed:
        """It never writes to `path`. `InputError` says why this workbook must be skipped."""

    def close(self) -> None: ...


def too_slow(seconds: float) -> InputError:
    return InputError(f"It had not finished after {seconds:g} seconds. If it needs longer, raise --timeout.")


def stale_links(names: list[str]) -> str:
    return f"{listing(names)} cannot be read, so the links there keep their old values."
