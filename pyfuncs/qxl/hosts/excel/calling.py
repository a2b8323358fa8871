"""One call of a formula from a cell."""

from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from qxl.formulas.answer import failure_cells
from qxl.formulas.journal import JOURNAL, Entry, as_failure
from qxl.formulas.registry import OPTIONS_HELP, Formula
from qxl.hosts.excel.conversion import Rows, read_cell, read_rows, reply, write_rows
from qxl.hosts.excel.formula_text import is_whole_formula
from qxl.hosts.excel.sites import Origin, Site
from qxl.intake.cells import NA, CellError


def cell_arguments(formula: Formula) -> dict[str, str]:
    """The arguments that a cell can give, with their help."""
    arguments = {argument.name: argument.help for argument in formula.arguments}
    if formula.options or sum(not argument.required for argument in formula.arguments) > 1:
        arguments["options"] = OPTIONS_HELP
    return arguments


def answer(formula: Formula, places: Sequence[Any] | None, given: Sequence[Any]) -> Rows:
    """`places` is the caller's `Site`, then an `Origin` for each argument that is a range."""
    site = Site(*places[0]) if places else Site()
    context = site.context
    try:
        arguments = [
            _argument(formula, place, raw, Origin(*origin), site) if origin else _constant(raw)
            for place, (raw, origin) in enumerate(zip_longest(given, places[1:] if places else ()))
        ]
    except Exception as error:
        failure = as_failure(error, formula.name)
        JOURNAL.record(site.caller, Entry(formula.name, str(failure), ()))
        cells = failure_cells(failure, formula.returns_table)
    else:
        cells = JOURNAL.call(formula, arguments, context, site.caller)
    if site.rows * site.columns > 1 and is_whole_formula(formula.name, site.formula):
        cells = _fitted(cells, formula, site)
    return reply(write_rows(cells, context.date_system))


def _constant(raw: Any) -> Any:
    return read_rows(raw) if isinstance(raw, tuple | list) else read_cell(raw)


def _argument(formula: Formula, place: int, raw: Any, origin: Origin, site: Site) -> Any:
    if formula.name == "QXL_WHY" and origin.caller:
        return origin.caller
    if place >= len(formula.arguments):
        return origin.read(raw, "options", site, as_table=False)
    argument = formula.arguments[place]
    return origin.read(raw, argument.name, site, as_table=argument.open is not None)


def _fitted(cells: Rows, formula: Formula, site: Site) -> Rows:
    """Left alone, Excel repeats a lone row or column across a fixed block, and drops rows that do not fit."""
    if len(cells) == len(cells[0]) == 1:
        return cells
    corner = cells[0][0]
    if len(cells) > site.rows and not (isinstance(corner, CellError) and corner.reason):
        reason = (
            f"The result has {len(cells):,} rows, and its block of cells has {site.rows:,}. "
            "Enter the formula again over more rows, or narrow it."
        )
        JOURNAL.record(site.caller, Entry(formula.name, reason, ()))
        last: list[object] = [CellError("#VALUE!")] * site.columns
        if site.columns > 1:  # a review knows that a block is full by a value in this corner
            last[0] = reason
        cells = [*cells[: site.rows - 1], last]
    rows = [*cells, *[[]] * (site.rows - len(cells))]
    return [[*row, *[NA] * (site.columns - len(row))] for row in rows]
