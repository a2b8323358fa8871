"""A page, laid out from the top down. Add what a formula refers to before the formula."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from qxl.reports.book.books import Book
from qxl.reports.book.charts import Chart
from qxl.reports.book.columns import TEXT, Column
from qxl.reports.book.expressions import BLANK, Formula, first_of, quoted, reworded
from qxl.reports.book.grid import Grid
from qxl.reports.book.tables import Table
from qxl.reports.book.workings import Workings, fill, style_of

LINE = 14.25  # the height of a row, in points
_SPARE_PRINTED_ROWS = 6
_SIZES = {"title": 1.8, "verdict": 1.25, "heading": 1.25, "small": 0.9, "code": 1.15}


@dataclass(frozen=True)
class PlacedChart:
    chart: Chart
    plotted: Mapping[str, str]  # the cells drawn for each of the chart's columns
    row: int
    rows: int
    place: int  # among those side by side
    across: int


class Page(Grid):
    def __init__(self, book: Book, name: str, widths: Sequence[float]) -> None:
        """`widths` are those of the printed columns."""
        super().__init__(book, name)
        self.widths = list(widths)
        self.workings = Workings(self, len(widths) + 1)
        self.heights: dict[int, float] = {}
        self.ruled: list[Table] = []
        self.charts: list[PlacedChart] = []
        self.alarms: list[tuple[int, int, int, int, str]] = []  # cells that are red below the limit in a cell
        self.breaks: list[int] = []
        self.header_rows: tuple[int, int] | None = None  # repeated on each printed page
        self.printed_rows = 0
        self._trouble_row: int | None = None

    def start(self, title: str, how_to_read: str) -> None:
        """The title, how to read the page, and a line that says so if anything on it has failed."""
        self.text(title, "title")
        self.text(how_to_read, "lead")
        self._trouble_row = self.row
        self.row += 1

    def finish(self) -> None:
        """A last table's many rows to spare are not printed, or they would give blank pages."""
        say = self.book.words
        cases = []
        for table in self.workings.results:
            reason = self.address(table.top + 1, table.left)
            lacking = say(
                "A formula cannot be worked out. Is the qxl add-in installed?",
                "Une formule est incalculable. Le complément qxl est-il installé ?",
            )
            cases.append((f"ISERROR({table.corner})", f"IFERROR({reason},{lacking})"))
        cases += [(f"{flag}<>{BLANK}", flag) for flag in self.workings.overflows]
        self.printed_rows = self.row
        if self.ruled and (last := self.ruled[-1]).top + last.height + 1 == self.row:
            self.printed_rows = min(self.row, last.top + 1 + len(last.rows()) + _SPARE_PRINTED_ROWS)
            if self.printed_rows < self.row:
                longer = say(
                    "The table now runs past the print area. Extend that area before printing.",
                    "Le tableau dépasse la zone d'impression. Étendez-la avant d'imprimer.",
                )
                cases.append((f"{self.address(self.printed_rows, last.left)}<>{BLANK}", longer))
        if cases and self._trouble_row is not None:
            self.put(0, first_of(*cases), "warning", row=self._trouble_row, span=len(self.widths))
            self.fit(str(self.cells[self._trouble_row, 0].value), sum(self.widths), row=self._trouble_row)

    def text(self, content: str, style: str = "note", *, lines: int = 1, name: str | None = None) -> str:
        """A paragraph across the page. A formula's text can grow, so give it `lines` to spare."""
        address = self.put(0, content, style, span=len(self.widths), name=name)
        self.fit(str(self.cells[self.row, 0].value), sum(self.widths), _SIZES.get(style, 1.0), lines)
        self.row += 1
        return address

    def fit(self, text: str, width: float, size: float = 1.0, lines: int = 1, row: int | None = None) -> None:
        """Make a row, by default the current one, tall enough for a text that wraps."""
        row = self.row if row is None else row
        letters = max(1, int(1.17 * width / size))
        needed = max(lines, sum(len(textwrap.wrap(line, letters)) for line in text.splitlines()))
        self.heights[row] = max(self.heights.get(row, 0), math.ceil(needed * 13 * size + 3))

    def heading(self, text: str) -> None:
        if self.row - 1 != self._trouble_row:
            self.gap()
        self.text(text, "heading")

    def gap(self) -> None:
        self.heights.setdefault(self.row, 8)
        self.row += 1

    def new_page(self) -> None:
        self.breaks.append(self.row)

    def chart(self, *charts: Chart, rows: int = 18, row: int | None = None) -> None:
        """Charts side by side across the page: next, or at a `row` that was left for them."""
        for place, chart in enumerate(charts):
            columns = [
                cells
                for series in chart.series
                for cells in (series.values, series.below, series.above)
                if cells
            ]
            plotted = self.workings.plottable(self.book.say("Chart", "Graphique"), columns)
            self.charts.append(
                PlacedChart(chart, plotted, self.row if row is None else row, rows, place, len(charts))
            )
        self.row += rows if row is None else 0

    def result(
        self,
        title: str,
        formula: str,
        *,
        stub: str = "",
        most: int | None = None,
        french: Mapping[str, str] | None = None,
        **block: Any,
    ) -> Table:
        """One of our formulas, as `Workings.result` takes it, and shown here.

        `most` limits the rows shown. `stub` labels a result that has no key of its own, and `french` rewords
        the labels of one that has.
        """
        raw = self.workings.result(title, formula, **block)
        return replace(raw, display=self.show(raw, stub=stub, most=most, french=french))

    def show(
        self,
        raw: Table,
        columns: Sequence[Column | str] = (),
        *,
        stub: str = "",
        most: int | None = None,
        french: Mapping[str, str] | None = None,
    ) -> Table:
        """A result from the workings: these of its columns, or all."""

        def shown(column: Column) -> Column:
            cell = f"INDEX({raw[column.name]},[#]+1)"
            translated = self.book.language == "fr" and column.format == TEXT
            text = reworded(cell, french) if french and translated else cell
            header = raw.grid.address(raw.top, raw.place(column.name))  # an error if the formula failed
            return replace(column, formula=f'IF(OR({cell}="",{cell}={header}),{BLANK},{text})')

        chosen = [
            raw.columns[raw.place(c) - raw.left] if isinstance(c, str) else c for c in columns or raw.columns
        ]
        stubs = [Column("stub", "", TEXT, quoted(stub))] * bool(stub)
        return self.derived(min(raw.height, most or raw.height), [*stubs, *map(shown, chosen)])

    def key_figures(self, figures: Sequence[tuple[str, str, str, str]]) -> None:
        """Large figures side by side, two columns each: a name, a formula, its format and its caption."""
        for place, (name, formula, format_, caption) in enumerate(figures):
            self.put(2 * place, Formula(formula), "figure", format_, span=2, name=name)
            self.put(2 * place, caption, "caption", row=self.row + 1, span=2)
        self.heights[self.row], self.heights[self.row + 1] = 28, 18
        self.row += 2

    def derived(self, height: int, columns: Sequence[Column]) -> Table:
        """Columns of ordinary formulas, as `fill` makes them."""
        table = fill(self.grid(height, columns))
        self.ruled.append(table)
        return table

    def grid(self, height: int, columns: Sequence[Column], *, left: int = 0) -> Table:
        """A header, and rows for `line` to fill cell by cell."""
        table = Table(self, self.row, left, height, tuple(columns))
        for place, column in enumerate(columns, left):
            self.put(place, column.label, style_of(column, "header"))
            self.fit(column.label, self.widths[place] - 1, 1.08)
        self.row += height + 1
        return table

    def line(
        self,
        table: Table,
        place: int,
        contents: Sequence[Any],
        *,
        total: bool = False,
        format: str | None = None,
    ) -> None:
        """One row of a grid. A total can go just below it."""
        for offset, (column, content) in enumerate(zip(table.columns, contents, strict=True)):
            is_text = column.format.startswith(TEXT)
            style = style_of(column, "total") if total else "label" if is_text else "value"
            self.put(
                table.left + offset,
                content,
                style,
                column.format if is_text else format or column.format,
                row=table.top + 1 + place,
            )
        self.row = max(self.row, table.top + 2 + place)


def finish(book: Book) -> None:
    for sheet in book.sheets.values():
        if isinstance(sheet, Page):
            sheet.finish()
