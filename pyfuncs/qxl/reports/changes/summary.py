"""One summary of the workbooks that were recomputed, as text and as a workbook."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from qxl.formulas.answer import SHEET_ROWS
from qxl.model.errors import count
from qxl.reports.changes.comparison import Changes, Fault, Move
from qxl.reports.files import replacing

SUMMARY_NAME = "qxl-recompute-summary.xlsx"
_WIDTHS = {"Workbook": 34, "Sheet": 18, "Name": 22, "Old": 20, "New": 20, "Remarks": 100, "Reason": 100}


@dataclass(frozen=True)
class Outcome:
    """What became of one workbook. With a `failure`, it was skipped and left as it was."""

    path: Path
    changes: Changes = field(default_factory=Changes)
    failure: str | None = None
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        if self.failure is not None:
            return f"skipped. {self.failure}"
        moved, errors = len(self.changes.moved), len(self.changes.errors)
        said = f"{count(moved, 'figure')} moved" if moved else "nothing moved"
        return said + (f", {count(errors, 'cell')} in error" if errors else "")


def summary_text(outcomes: Sequence[Outcome], most: int = 20) -> str:
    """For each workbook, at most `most` of its moves and as many of its errors."""
    lines = []
    for label, outcome in _labelled(outcomes):
        lines += [f"{label}: {outcome.verdict}", *(f"  Note: {text}" for text in outcome.notes)]
        for items in (outcome.changes.moved, outcome.changes.errors):
            lines += [f"  {_line(item)}" for item in items[:most]]
            if len(items) > most:
                lines.append(f"  and {len(items) - most:,} more")
    skipped = sum(outcome.failure is not None for outcome in outcomes)
    lines.append(f"{count(len(outcomes) - skipped, 'workbook')} recomputed, {skipped:,} skipped.")
    return "\n".join(lines)


def summary_tables(outcomes: Sequence[Outcome]) -> dict[str, list[list[object]]]:
    """The sheets of the summary, each as rows under a header. An error is given as its text."""
    books: list[list[object]] = [["Workbook", "Result", "Figures moved", "Cells in error", "Remarks"]]
    moved: list[list[object]] = [["Workbook", "Sheet", "Cell", "Name", "Old", "New", "Change"]]
    errors: list[list[object]] = [["Workbook", "Sheet", "Cell", "Name", "Error", "Since", "Reason"]]
    for label, outcome in _labelled(outcomes):
        changes = outcome.changes
        if outcome.failure is not None:
            books.append([label, "skipped", None, None, outcome.failure])
        else:
            books.append(
                [label, "recomputed", len(changes.moved), len(changes.errors), " ".join(outcome.notes)]
            )
        moved += [[label, *_place(m), _plain(m.old), _plain(m.new), m.change] for m in changes.moved]
        errors += [
            [label, *_place(fault), fault.code, "now" if fault.is_new else "before", fault.reason]
            for fault in changes.errors
        ]
    for rows in (moved, errors):
        if len(rows) > SHEET_ROWS:
            rows[SHEET_ROWS - 1 :] = [
                [f"and {len(rows) - SHEET_ROWS + 1:,} more, for which there is no room"]
            ]
    return {"Workbooks": books, "Moved": moved, "Errors": errors}


def write_summary(outcomes: Sequence[Outcome], path: Path) -> None:
    import xlsxwriter

    with replacing(path) as draft, draft.open("wb") as file, xlsxwriter.Workbook(file) as book:
        heading = book.add_format({"bold": True, "font_color": "white", "bg_color": "#1F3864"})
        wrapped = book.add_format({"text_wrap": True, "valign": "top"})
        styles = {
            "Change": book.add_format({"num_format": "+0.00%;-0.00%;0.00%"}),
            "Remarks": wrapped,
            "Reason": wrapped,
        }
        for name, (header, *rows) in summary_tables(outcomes).items():
            sheet = book.add_worksheet(name)
            for column, title in enumerate(map(str, header)):
                sheet.set_column(column, column, _WIDTHS.get(title, 16), styles.get(title))
                sheet.write_string(0, column, title, heading)
            for row, cells in enumerate(rows, 1):
                for column, value in enumerate(cells):
                    (sheet.write_string if isinstance(value, str) else sheet.write)(row, column, value)
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(rows), len(header) - 1)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
            sheet.repeat_rows(0)


def _labelled(outcomes: Sequence[Outcome]) -> Iterator[tuple[str, Outcome]]:
    """Each workbook's path from the folder that holds them all."""
    paths = [outcome.path.absolute() for outcome in outcomes]
    try:
        root = os.path.commonpath([path.parent for path in paths])
        labels = [str(path.relative_to(root)) for path in paths]
    except ValueError:  # they are on several drives
        labels = list(map(str, paths))
    return zip((os.fsencode(label).decode(errors="replace") for label in labels), outcomes, strict=True)


def _place(item: Move | Fault) -> tuple[str, str, str | None]:
    return item.cell.sheet, item.cell.address, item.name or None


def _plain(value: object) -> object:
    return value if value is None or isinstance(value, int | float | str) else str(value)


def _shown(value: object) -> str:
    if value is None or value == "":
        return "(blank)"
    if isinstance(value, bool):
        return str(value).upper()
    return f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())


def _line(item: Move | Fault) -> str:
    place = item.cell.place + (f" ({item.name})" if item.name else "")
    if isinstance(item, Fault):
        return f"{place} is {item.code}: {item.reason}"
    change = "" if item.change is None else f" ({item.change:+.2%})"
    return f"{place}: {_shown(item.old)} -> {_shown(item.new)}{change}"
