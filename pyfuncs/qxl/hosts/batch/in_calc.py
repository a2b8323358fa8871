"""Recomputing in Calc.

Calc's own xlsx drops macros and spilling, and redraws charts. So Calc only works out the results, and those
are written into the workbook's own bytes, where nothing else changes.
"""

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from qxl.hosts.batch.headless import Headless
from qxl.hosts.batch.package import with_results
from qxl.hosts.batch.spreadsheet import Recomputed, stale_links
from qxl.hosts.batch.stand_in import StandIn, stand_in
from qxl.intake.cells import NA, CellError
from qxl.model.errors import InputError, count, listing
from qxl.reports.changes import Block, Cell, State, read_state

_FILTERS = {
    ".xlsx": "Calc MS Excel 2007 XML",
    ".xlsm": "Calc MS Excel 2007 VBA XML",
    ".ods": "calc8",
    ".xls": "MS Excel 97",
}
# Calc's own errors: what a file calls each, and what it means. The others are formulas that it cannot read.
_CALC_ERRORS = {
    "Err:502": ("#NUM!", "An argument is out of the range of its function."),
    "Err:504": ("#VALUE!", "An argument is of the wrong kind."),
}
_CIRCULAR = ("Err:522", "Err:523")
_UNREAD = "Calc cannot work out this formula"


class Calc:
    name = "Calc"

    def __init__(self, office: Path) -> None:
        self._office = office
        self._headless: Headless | None = None

    def close(self) -> None:
        if self._headless is not None:
            self._headless.close()
            self._headless = None

    def recompute(self, path: Path, before: State, seconds: float) -> Recomputed:
        suffix = path.suffix.lower()
        if suffix not in _FILTERS:
            raise InputError(f"Calc cannot write {suffix} files. Save it as xlsx or xlsm.")
        self._headless = self._headless or Headless(self._office)
        copy, result = (self._headless.folder / f"{name}{suffix}" for name in ("stand-in", "result"))
        patched = suffix in (".xlsx", ".xlsm")
        opened = stand_in(path, before, copy) if patched else StandIn(path)
        job = {
            "original": str(path),
            "open": str(opened.path),
            "filter": _FILTERS[suffix],
            "save": None if patched else str(result),
            "spills": [block.corner for block in before.blocks if block.spills],
        }
        try:
            answer = self._headless.ask(job, seconds)
        except InputError:
            self.close()
            raise
        if "failure" in answer:
            raise InputError(answer["failure"])
        values = _values(answer)
        if patched:
            after = replace(before, values=_own_results(before, values))
            changed = {c: new for c, new in after.values.items() if not _is_stored(new, before.values[c])}
            result.write_bytes(with_results(path, changed))
            _check(read_state(result), after)
        else:
            blocks = [Block(Cell(*corner), rows, columns) for *corner, rows, columns, _ in answer["blocks"]]
            after = State(values, blocks=blocks)
            # The reader of these formats gives an error as a blank.
            before = State(
                {cell: before.values.get(cell, NA if new == NA else None) for cell, new in values.items()}
            )
        losses, notes = [*_losses(answer, before, after)], [*_cut_short(answer, before)]
        if unread := opened.unread if patched else answer["links"]:
            losses.append(stale_links(unread))
        if patched:
            with zipfile.ZipFile(path) as package:
                parts = package.namelist()
            if any(part.startswith("_xmlsignatures/") for part in parts):
                losses.append("Its digital signature does not hold for new results.")
            if any(part.startswith("xl/pivotTables/") for part in parts):
                notes.append("Its pivot tables were not refreshed.")
        elif suffix == ".xls":
            losses.append("Calc writes an xls file anew, which can lose macros and change charts.")
        reads = (*opened.read, *(path.parent / other for other in answer["reads"]))
        return Recomputed(result.read_bytes(), before, after, tuple(losses), tuple(notes), reads)


def _values(answer: dict[str, Any]) -> dict[Cell, object]:
    reasons = {Cell(*place): reason for *place, reason in answer["reasons"]}
    values: dict[Cell, object] = {}
    for sheet, row, column, value in answer["cells"]:
        cell = Cell(sheet, row, column)
        if isinstance(value, dict):
            value = _error(value["error"], reasons.get(cell) or value.get("reason"))
        values[cell] = "" if value is None else value
    return values


def _error(code: str, reason: str | None) -> CellError:
    if code.startswith("#"):
        return CellError(code, reason or None)
    if code in _CALC_ERRORS:
        return CellError(*_CALC_ERRORS[code])
    return CellError("#VALUE!", f"{_UNREAD}: {'it refers to itself' if code in _CIRCULAR else code}.")


def _own_results(before: State, values: dict[Cell, object]) -> dict[Cell, object]:
    """Calc holds TRUE and FALSE in any cell as formulas, and gives them in an array as 1 and 0."""
    results = {cell: values.get(cell, CellError("#VALUE!", f"{_UNREAD}.")) for cell in before.values}
    for cell, old in before.values.items():
        if isinstance(old, bool) and results[cell] in (0, 1):
            results[cell] = bool(results[cell])
    for block in before.blocks:  # padding that was stored as blanks, as in a review, stays blank
        if any(before.values[cell] is None for cell in block.cells()):
            blank: dict[Cell, object] = {
                cell: None for cell in block.cells() if before.values[cell] is None and cell != block.corner
            }
            blank |= {block.corner: ""} if before.values[block.corner] == "" else {}
            results |= {cell: old for cell, old in blank.items() if results[cell] == NA}
    return results


def _is_stored(value: object, stored: object) -> bool:
    value = CellError(value.code) if isinstance(value, CellError) else value
    return type(value) is type(stored) and value == stored


def _check(written: State, meant: State) -> None:
    for cell, value in meant.values.items():
        if not _is_stored(value, written.values.get(cell)):
            raise InputError(f"The result of {cell.place} could not be stored. Open it, and save it again.")


def _losses(answer: dict[str, Any], before: State, after: State) -> Iterator[str]:
    if answer["unknown"]:
        yield f"Calc does not have {listing(answer['unknown'])}, so what depends on that is not sound."
    failed = [
        cell.place
        for cell, new in after.values.items()
        if isinstance(new, CellError)
        and ((new.code == "#NAME?" and not answer["unknown"]) or (new.reason or "").startswith(_UNREAD))
        and not isinstance(before.values.get(cell), CellError | None)
    ]
    if failed:
        yield f"Calc cannot work out {listing(failed, 3)}, where a result was stored."
    spills = {block.corner for block in before.blocks if block.spills}
    resized = [
        Cell(*corner).place
        for *corner, rows, columns, size in answer["blocks"]
        if Cell(*corner) in spills
        and size != [rows, columns]
        and not isinstance(after.values[Cell(*corner)], CellError)
    ]
    if resized:
        yield (
            f"Calc cannot resize a formula that spills: {listing(resized, 3)} keeps its old size, "
            "and needs Excel to show its whole result."
        )


def _cut_short(answer: dict[str, Any], before: State) -> Iterator[str]:
    spills = {block.corner for block in before.blocks if block.spills}
    for *corner, rows, columns, size in answer["blocks"]:
        if size and size[0] > rows > 1 and Cell(*corner) not in spills:
            yield (
                f"The result in {Cell(*corner).place} has {count(size[0], 'row')}, and its block of "
                f"{rows:,} by {columns:,} cells cuts it short. Enlarge the block."
            )
