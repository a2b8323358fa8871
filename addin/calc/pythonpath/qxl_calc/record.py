"""The failures and notes of recent calls, and which of them are a cell's. No result depends on it."""

from collections import OrderedDict
from typing import NamedTuple

from qxl_calc.cells import block_of
from qxl_calc.formula_text import body
from qxl_calc.sites import expected_mark, fits, ours

_MOST_CALLS = 100_000


class Entry(NamedTuple):
    reason: str  # empty if the call worked
    notes: tuple
    mark: object  # of its result, as a call around it would receive it
    corner: object
    shape: tuple


class Record:
    def __init__(self):
        self._entries = OrderedDict()

    def add(self, book, name, marks, entry):
        key = book.RuntimeUID, name, marks
        self._entries.pop(key, None)
        self._entries[key] = entry
        if len(self._entries) > _MOST_CALLS:
            self._entries.popitem(last=False)

    def clear(self, book):
        number = book.RuntimeUID
        self._entries = OrderedDict(item for item in self._entries.items() if item[0][0] != number)

    def of_cell(self, book, cell):
        """For each of our calls in the cell, innermost first, the entries that can be its own."""
        cell = block_of(cell).getCellByPosition(0, 0)
        number, sheet, text = book.RuntimeUID, cell.Spreadsheet, body(cell.Formula)
        found = {}
        for call in ours(text) if cell.Formula.startswith(("=", "{=")) else ():
            name = call.name.upper()
            expected = tuple(
                found[argument][0].mark
                if len(found.get(argument, ())) == 1
                else expected_mark(argument, book, sheet)
                for argument in call.arguments
            )
            if (number, name, expected) in self._entries:
                entries = [self._entries[number, name, expected]]
            else:
                entries = [
                    entry
                    for key, entry in reversed(self._entries.items())
                    if key[:2] == (number, name) and fits(expected, key[2])
                ]
            if call.text == text:
                shown = cell.getDataArray()[0][0]
                entries = [entry for entry in entries if entry.corner == shown]
            found[call.text] = list(dict.fromkeys(entries))
        return found

    def reason(self, book, cell):
        """The first failure in the cell, which is the cause of any others."""
        for entries in self.of_cell(book, cell).values():
            if any(entry.reason for entry in entries):
                return _one_of([entry.reason or " ".join(entry.notes) for entry in entries])
        return ""

    def explain(self, book, cell):
        found = self.of_cell(book, cell)
        if not found:
            return "This cell holds no qxl formula."
        if not any(found.values()):
            if cell.getError():
                return "qxl was not called: an argument is an error, or the cell needs Recompute."
            return "qxl has no record of this cell. Choose Recompute in the qxl menu."
        notes = [
            _one_of([" ".join(entry.notes) for entry in entries]) for entries in found.values() if entries
        ]
        corner = block_of(cell).getCellByPosition(0, 0)
        return self.reason(book, corner) or " ".join(filter(None, dict.fromkeys(notes))) or NOTHING


NOTHING = "No failure and no notes."
UNSURE = "One of these, from calls that Calc does not tell apart: "


def _one_of(texts):
    texts = list(dict.fromkeys(texts))
    return texts[0] if len(texts) == 1 else UNSURE + " | ".join(text or NOTHING for text in texts[:3])


RECORD = Record()
