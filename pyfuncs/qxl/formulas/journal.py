"""Each calling cell's failure and notes, kept for `QXL_WHY` and Explain. No result depends on it.

A spreadsheet host runs every formula through its journal, and shows the cells that come back:

    cells = JOURNAL.call(FORMULAS["KM_QX"], arguments, context, Caller("C:/a.xlsx", "Rates", 1, 1,
    "=KM_QX(A:C)"))

That never raises: a failure comes back as `failure_cells`. A host that cannot tell which cell calls leaves
the caller out, and `QXL_WHY()` still gives the latest failure or notes. For `QXL_WHY(cell)`, the host gives
the `Caller` of that cell as the argument if it can, and else its values. `JOURNAL.explain` is the same text.
"""

import logging
import re
import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from qxl.formulas.answer import failure_cells
from qxl.formulas.registry import FORMULAS, Formula
from qxl.intake.cells import Context
from qxl.model.errors import InputError

MOST_CELLS = 100_000
NOTHING = "No failure and no notes."


@dataclass(frozen=True)
class Caller:
    """The first cell of a formula. With its text, so that it never has an earlier formula's reason."""

    book: str
    sheet: str
    row: int
    column: int
    formula: str = ""
    calculation: int = field(default=0, compare=False)  # a number that the host changes between calculations


@dataclass(frozen=True)
class Entry:
    name: str
    reason: str | None
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Explanation:
    """What `QXL_WHY` is given in place of a cell, once the journal has looked it up."""

    text: str


class Journal:
    def __init__(self, most_cells: int) -> None:
        self.most_cells = most_cells
        self._cells: OrderedDict[Caller, tuple[int, list[Entry]]] = OrderedDict()
        self._latest: tuple[Caller | None, Entry] | None = None
        self._lock = threading.Lock()

    def call(
        self, formula: Formula, arguments: Sequence[Any], context: Context, caller: Caller | None = None
    ) -> list[list[object]]:
        asks_why = formula.name == "QXL_WHY"
        if asks_why:
            cell = arguments[0] if arguments else None
            if cell is None or isinstance(cell, Caller):
                arguments = [Explanation(self.explain(cell)), *arguments[1:]]
        try:
            answer = formula.call(arguments, context=context)
            cells, entry = answer.sheet_cells(), Entry(formula.name, None, answer.notes)
        except Exception as error:
            failure = as_failure(error, formula.name)
            cells, entry = (
                failure_cells(failure, formula.returns_table),
                Entry(formula.name, str(failure), ()),
            )
        if not asks_why:
            self.record(caller, entry)
        return cells

    def record(self, caller: Caller | None, entry: Entry) -> None:
        """Nested formulas call from one cell, so it keeps as many calls as its text holds."""
        with self._lock:
            if entry.reason or entry.notes:
                self._latest = caller, entry
            elif caller and self._latest and (self._latest[0], self._latest[1].name) == (caller, entry.name):
                self._latest = None  # mended since
            if caller is None:
                return
            calculation, entries = self._cells.pop(caller, (caller.calculation, []))
            entries = [*entries, entry] if calculation == caller.calculation else [entry]
            namesakes = [place for place, earlier in enumerate(entries) if earlier.name == entry.name]
            if len(namesakes) > max(1, caller.formula.upper().count(f"{entry.name}(")):
                del entries[namesakes[0]]
            self._cells[caller] = caller.calculation, entries
            if len(self._cells) > self.most_cells:
                self._cells.popitem(last=False)

    def reason(self, caller: Caller) -> str | None:
        """The first failure in this cell, which is the cause of any others."""
        with self._lock:
            _, entries = self._cells.get(caller, (0, []))
        return next((entry.reason for entry in entries if entry.reason), None)

    def reasons(self, book: str) -> dict[tuple[str, int, int], str]:
        """The failures of a workbook, by sheet, row and column."""
        with self._lock:
            callers = [caller for caller in self._cells if caller.book == book]
        return {(c.sheet, c.row, c.column): reason for c in callers if (reason := self.reason(c))}

    def awaits(self, caller: Caller) -> bool:
        """Whether the cell may hold one of our formulas, and has not called it yet."""
        return caller not in self._cells and (not caller.formula or names_a_formula(caller.formula))

    def explain(self, caller: Caller | None = None) -> str:
        """A cell's failure, or else its notes; with no cell, the latest of any."""
        with self._lock:
            latest, known = self._latest, self._cells.get(caller) if caller else None
        if caller is None:
            return (latest[1].reason or " ".join(latest[1].notes)) if latest else NOTHING
        if known is None:
            if not self.awaits(caller):
                return "This cell holds no qxl formula."
            return "qxl has no record of this cell. Calculate it again: select it, then press F2 and Enter."
        notes = dict.fromkeys(text for entry in known[1] for text in entry.notes)
        return self.reason(caller) or " ".join(notes) or NOTHING

    def clear(self) -> None:
        with self._lock:
            self._cells.clear()
            self._latest = None


def names_a_formula(text: str) -> bool:
    return any(name.upper() in FORMULAS for name in re.findall(r"(\w+)\(", re.sub(r'"[^"]*"', "", text)))


def as_failure(error: Exception, job: str) -> InputError:
    """Any exception as a reason that a cell can show. One that is our fault is logged whole."""
    if isinstance(error, InputError):
        return error
    if isinstance(error, MemoryError):
        return InputError(f"{job} ran out of memory. Close other programs, or narrow the data.")
    logging.getLogger("qxl").error("%s failed", job, exc_info=error)
    return InputError(f"{job} met a fault in qxl ({type(error).__name__}: {error}). Please report it.")


JOURNAL = Journal(MOST_CELLS)
