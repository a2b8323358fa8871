"""Formulas worked out against the sheets and names of a workbook."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from xlsxwriter.utility import xl_cell_to_rowcol

from qxl.formulas.answer import SHEET_ROWS, failure_cells
from qxl.formulas.registry import FORMULAS
from qxl.intake.cells import CellError, Context
from qxl.model.errors import InputError
from qxl.reports.evaluation.functions import FUNCTIONS
from qxl.reports.evaluation.parser import Address, Call, Constant, Name, Node, parse
from qxl.reports.evaluation.values import Area, Cells, Failed, Rows, number, plain, rows_of


class Evaluator:
    def __init__(self, sheets: Mapping[str, Cells], names: Mapping[str, str], context: Context) -> None:
        self.sheets, self.names, self.context = sheets, names, context
        self.notes: dict[str, None] = {}  # of our formulas, each once, in the order met

    def rows(self, formula: str) -> Rows:
        return rows_of(self._value(parse(formula)))

    def _value(self, node: Node) -> Any:
        match node:
            case Constant(value):
                return value
            case Name(name):
                return self._value(parse(self.names[name]))
            case Address(sheet, cells):
                return Area(self.sheets[sheet or ""], *_corners(cells))
            case Call(name, arguments):
                try:
                    return self._call(name, arguments)
                except Failed as failure:
                    return failure.error

    def _call(self, name: str, arguments: tuple[Node, ...]) -> Any:
        if name == "IF":
            test = plain(self._value(arguments[0]))
            if not isinstance(test, list):  # then the branch not taken is never worked out
                return self._value(arguments[1 if number(test) else 2])
            return FUNCTIONS[name](test, *map(self._value, arguments[1:]))
        values = [self._value(argument) for argument in arguments]
        return self._ours(name, values) if name in FORMULAS else FUNCTIONS[name](*values)

    def _ours(self, name: str, values: list[Any]) -> Any:
        formula = FORMULAS[name]
        try:
            answer = formula.call(
                [rows_of(v) if isinstance(v, Area) else v for v in values], context=self.context
            )
            cells = answer.sheet_cells()
        except InputError as error:
            return failure_cells(error, formula.returns_table)
        self.notes.update(dict.fromkeys(answer.notes))
        cells = [[float(cell) if type(cell) is int else cell for cell in row] for row in cells]
        return cells if formula.returns_table else plain(cells)


@lru_cache(maxsize=4096)
def _corners(cells: str) -> tuple[int, int, int, int]:
    first, _, last = cells.partition(":")
    if not first[-1].isdigit():
        first, last = f"{first}$1", f"{last}${SHEET_ROWS}"
    return *xl_cell_to_rowcol(first), *xl_cell_to_rowcol(last or first)


def reason_in(rows: Rows) -> str | None:
    """Why one of our formulas failed, if that is what these cells show."""
    corner = rows[0][0]
    return corner.reason if isinstance(corner, CellError) else None
