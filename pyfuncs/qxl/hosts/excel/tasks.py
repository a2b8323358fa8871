"""The long work behind the ribbon's buttons. Each runs as a `Job`, and gives the rows of its reply."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from qxl.formulas.options import option_name
from qxl.formulas.registry import FORMULAS
from qxl.hosts.excel import freezing
from qxl.hosts.excel.conversion import Rows, write_cell
from qxl.intake.cells import CellError, Context, is_na
from qxl.model.errors import InputError, count, listing, show
from qxl.reports.changes import SUMMARY_NAME, Cell, Outcome, compare, read_state, write_summary
from qxl.reports.files import replacing
from qxl.reports.templates import write_template

MOST_LISTED = 100_000


def review(data: Any, options: str, context: Context, target: Path, scratch: Path) -> Rows:
    from qxl.reports.book.writing import write_book
    from qxl.reports.review import build_review

    named = _named(options)
    if (language := named.pop("language", "en").lower()) not in ("en", "fr"):
        raise InputError(f"language: {show(language)} is not en or fr. Give one of those.")
    write_book(build_review(data, target, named, context, language=language).book, scratch / target.name)
    _deliver(scratch / target.name, target)
    return [[str(target)]]


def template(name: str, scratch: Path) -> Rows:
    write_template(name, path := scratch / f"{name}.xlsx")
    return [[str(path)]]


def check_data(data: Any, options: str, context: Context) -> Rows:
    formula = FORMULAS["CHECK_DATA"]
    named = _named(options)
    steps = formula.call([data], named | {"output": "waterfall"}, context)
    header, *faults = formula.call([data], named | {"output": "rows"}, context).cells()
    rows: Rows = [*steps.cells(), []]
    rows += [header, *faults[:MOST_LISTED]] if len(faults) else [["No row has a problem."]]
    if len(faults) > MOST_LISTED:
        rows.append([f"and {len(faults) - MOST_LISTED:,} more, which CHECK_DATA lists with output=rows"])
    for text in steps.notes:
        rows += [[], ["Note", None, None, None, None, text]]
    return [[_typed(cell, context) for cell in row] for row in rows]


def _typed(cell: object, context: Context) -> object:
    """Excel reads a text that a macro writes as if it were typed. After an apostrophe, it stays text."""
    if cell is None or cell == "" or is_na(cell):
        return ""
    return f"'{cell}" if isinstance(cell, str | CellError) else write_cell(cell, context.date_system)


def _named(options: str) -> dict[str, str]:
    named = {}
    for part in filter(str.strip, options.split(";")):
        name, equals, value = part.partition("=")
        if not equals or option_name(name) in named:
            raise InputError(f"options: {show(part)} is not a new name=value. Put ; between options.")
        named[option_name(name)] = value.strip()
    return named


def compare_copies(
    book: Path, before: Path, after: Path, remarks: str, reasons: Mapping[tuple[str, int, int], str]
) -> Rows:
    """`reasons` are the failures of our formulas, by sheet, row and column."""
    try:
        old, new = read_state(before), read_state(after)
    except InputError as error:
        return [[f"{book.name} was recalculated, but what moved cannot be listed: {error} {remarks}"], [""]]
    for place, reason in reasons.items():
        if new.values.get(cell := Cell(*place)) == CellError("#VALUE!"):
            new.values[cell] = CellError("#VALUE!", reason)
    outcome = Outcome(book, compare(old, new), notes=(remarks.strip(),) if remarks else ())
    summary = ""
    if outcome.changes.moved or outcome.changes.errors:
        write_summary([outcome], path := after.with_name(SUMMARY_NAME))
        summary = str(path)
    return [[f"{book.name}: {outcome.verdict}. {remarks}".strip()], [summary]]


def freeze(source: Path, target: Path) -> Rows:
    draft = source.with_name(f"frozen-{source.name}")
    frozen = freezing.freeze(source, draft)
    _deliver(draft, target)
    said = f"Saved {target}, with values in place of {count(frozen.formulas, 'formula')}."
    if frozen.errors:
        said += f" Of those, {frozen.errors:,} showed an error, and still do."
    if frozen.names:
        said += f" These names held qxl formulas, and are now #N/A: {listing(frozen.names)}."
    return [[said]]


def _deliver(draft: Path, target: Path) -> None:
    """Work is done in the scratch folder, so that killing it leaves nothing among the user's files."""
    with replacing(target) as beside:
        shutil.copyfile(draft, beside)


def diagnose() -> Rows:
    from qxl.hosts.doctor import examine, report

    return [[report(examine("excel"))]]
