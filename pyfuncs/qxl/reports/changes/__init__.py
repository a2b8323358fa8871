"""What moved between two states of a workbook, and the summary of a folder of them.

changes = compare(read_state(old), read_state(new))     # or State.of_rows({"Sheet1": rows})
outcomes = [Outcome(new, changes), Outcome(other, failure="It is protected by a password.")]
print(summary_text(outcomes))
write_summary(outcomes, folder / SUMMARY_NAME)
"""

from qxl.reports.changes.comparison import Changes, Fault, Move, compare
from qxl.reports.changes.state import Block, Cell, State
from qxl.reports.changes.stored import read_state
from qxl.reports.changes.summary import SUMMARY_NAME, Outcome, summary_tables, summary_text, write_summary

__all__ = [
    "SUMMARY_NAME",
    "Block",
    "Cell",
    "Changes",
    "Fault",
    "Move",
    "Outcome",
    "State",
    "compare",
    "read_state",
    "summary_tables",
    "summary_text",
    "write_summary",
]
