"""The part of a page, to the right of what is printed, that holds array formulas and steps on the way."""

import re
from collections.abc import Mapping, Sequence

from qxl.intake.cells import CellError
from qxl.reports.book.columns import ANY_SIZE, GENERAL, RATE, TEXT, Column, usual_column
from qxl.reports.book.expressions import BLANK, Formula, first_of, quoted
from qxl.reports.book.grid import Grid
from qxl.reports.book.tables import Table

_TOP = 2


def style_of(column: Column, kind: str = "body") -> str:
    return kind + ("_left" if column.format.startswith(TEXT) else "")


def fill(table: Table) -> Table:
    """Each column's formula, in each row. In it [name] is that row's cell of a column, and [#] its number
    from 0. Where it gives an error the cell is blank, so the page must say when a result has failed."""
    for row in range(table.height):

        def in_this_row(found: re.Match[str], row: int = row) -> str:
            return str(row) if found[1] == "#" else table.cell(found[1], row)

        for place, column in enumerate(table.columns, table.left):
            formula = re.sub(r"\[(\w+|#)]", in_this_row, column.formula or "NA()")
            spills = column.format == TEXT and column is table.columns[-1]  # into the empty cells beside it
            table.grid.put(
                place,
                Formula(f"IFERROR({formula},{BLANK})"),
                "spilling" if spills else style_of(column),
                column.format,
                row=table.top + 1 + row,
            )
    return table


class Workings:
    def __init__(self, grid: Grid, left: int) -> None:
        self.grid, self.left = grid, left
        self.width = 0
        self.results: list[Table] = []
        self.padded: list[Table] = []
        self.overflows: list[str] = []

    def _place(self, title: str, height: int, columns: Sequence[Column]) -> Table:
        table = Table(self.grid, _TOP, self.left + self.width, height, tuple(columns))
        if not self.width:
            words = self.grid.book.say("Workings, not printed", "Calculs, non imprimés")
            self.grid.put(table.left, words, "aside_title", row=0)
        self.grid.put(table.left, title, "aside", row=1)
        for place, column in enumerate(columns, table.left):
            self.grid.put(place, column.label, style_of(column, "aside_header"), row=_TOP)
        self.width += len(columns) + 1
        return table

    def result(
        self,
        title: str,
        formula: str,
        *,
        rows: int = 1,
        spare: int = 0,
        columns: Sequence[Column | str] = (),
        may_fail: bool = False,
    ) -> Table:
        """One of our formulas, on a block of at least `rows` rows and `spare` more than it needs today.

        `columns` stand in for the usual ones of the same names, and are all there is if the formula gives
        none.
        """
        book = self.grid.book
        found = book.work_out(formula, may_fail)
        given = {
            c.name: c for c in (usual_column(c, book.language) if isinstance(c, str) else c for c in columns)
        }
        declared = list(given.values())
        if not isinstance(found[0][0], CellError) and found != [[""]]:
            examples = zip(found[0], found[-1], strict=True)
            declared = [
                given.get(name) or usual_column(name, book.language, example) for name, example in examples
            ]
        table = self._place(title, max(rows, len(found) - 1 + spare), declared)
        header = [(style_of(column, "aside_header"), GENERAL) for column in declared]
        body = [(style_of(column), column.format) for column in declared]
        self.grid.put_array(_TOP, table.left, formula, found, [header, *[body] * table.height])
        self.results.append(table)
        self.padded.append(table)
        if spare:
            self._flag_overflow(table)
        return table

    def column(self, title: str, formula: str) -> str:
        """One of our formulas that takes a column of numbers and gives another. Gives its address."""
        found = self.grid.book.work_out(formula, may_fail=False)
        table = self._place(title, len(found), [Column("value", "")])
        self.grid.put_array(_TOP + 1, table.left, formula, found, [[("body", ANY_SIZE)]] * table.height)
        return table["value"]

    def derived(self, title: str, height: int, columns: Sequence[Column]) -> Table:
        """Columns of ordinary formulas, as `fill` makes them."""
        return fill(self._place(title, height, columns))

    def figures(self, title: str, *formulas: str, array: bool = False) -> list[str]:
        """Single figures, one below the other. Gives their addresses."""
        table = self._place(title, len(formulas), [Column("figure", "")])
        for row, formula in enumerate(formulas, _TOP + 1):
            self.grid.put(table.left, Formula(formula), row=row)
            self.grid.cells[row, table.left].block = (1, 1) if array else None
        return [table.cell("figure", row) for row in range(len(formulas))]

    def options(self, shared: str, own: Mapping[str, str]) -> str:
        """A range of these options, and then of a copy of a shared range of them."""
        copy = f'IF({shared}="","",{shared})'
        found = self.grid.book.work_out(copy, may_fail=False)
        table = self._place(
            "Options", len(own) + len(found), [Column("name", "", TEXT), Column("value", "", TEXT)]
        )
        for row, pair in enumerate(own.items(), _TOP + 1):
            for column, content in enumerate(pair, table.left):
                self.grid.put(column, content, "body_left", row=row)
        self.grid.put_array(
            _TOP + 1 + len(own), table.left, copy, found, [[("body_left", GENERAL)] * 2] * len(found)
        )
        return self.grid.address(_TOP + 1, table.left, _TOP + table.height, table.left + 1)

    def plottable(self, title: str, columns: Sequence[str]) -> dict[str, str]:
        """For each of these columns, a copy with #N/A for its blanks, which a chart would draw as 0."""
        book = self.grid.book
        headed = [re.sub(r"\d+(?=:)", lambda row: str(int(row[0]) - 1), cells) for cells in columns]
        formulas = [f"IF({cells}={BLANK},NA(),{cells})" for cells in headed]
        found = [book.work_out(formula, may_fail=False) for formula in formulas]
        table = self._place(title, max(map(len, found)) - 1, [Column(cells, "") for cells in columns])
        looks = [[("aside_header", GENERAL)], *[[("body", RATE)]] * table.height]
        for place, (formula, rows) in enumerate(zip(formulas, found, strict=True), table.left):
            self.grid.put_array(_TOP, place, formula, rows, looks)
        self.padded.append(table)
        return {cells: table[cells] for cells in columns}

    def _flag_overflow(self, table: Table) -> None:
        """A lone header is repeated down its block, and is no overflow."""
        book = self.grid.book
        last = self.grid.address(_TOP + table.height, table.left)
        words = book.words(
            "A result on {sheet} fills its block and may be cut off. Build the workbook again on this data.",
            "Un résultat de {sheet} remplit son bloc et peut être tronqué. "
            "Régénérez le classeur sur ces données.",
            sheet=quoted(self.grid.name),
        )
        failed = f"OR(ISERROR({last}),ISERROR({table.corner}))"
        flag = first_of((failed, BLANK), (f'OR({last}="",{last}={table.corner})', BLANK), otherwise=words)
        self.overflows.append(self.grid.put(table.left, flag, "flag", row=_TOP + table.height + 1))
        book.overflows.append(self.overflows[-1])
