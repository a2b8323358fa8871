"""One run over many workbooks. A fault in one never stops the others."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Literal

from qxl.formulas.journal import as_failure
from qxl.hosts.batch.finding import SUFFIXES, Job, find_jobs
from qxl.hosts.batch.in_calc import Calc
from qxl.hosts.batch.in_excel import Excel, has_excel
from qxl.hosts.batch.originals import back_up, make_folder, read_original, write_whole
from qxl.hosts.batch.spreadsheet import Recomputed, Spreadsheet, Unavailable
from qxl.hosts.calc.office import WHAT_TO_INSTALL, find_office, missing_part
from qxl.model.errors import InputError, listing
from qxl.reports.changes import Outcome, compare, read_state
from qxl.reports.changes.stored import OTHER_FORMATS

PATIENCE = 300.0  # seconds for one workbook

Choice = Literal["auto", "excel", "calc"]
Progress = Callable[[str], None]


def recompute(
    paths: Sequence[Path],
    out: Path | None = None,
    *,
    using: Choice = "auto",
    timeout: float = PATIENCE,
    progress: Progress = lambda text: None,
) -> list[Outcome]:
    """Recompute these workbooks and folders into `out`; without it, in place, with backups."""
    jobs = find_jobs(paths, out)
    with closing(_spreadsheet(using)) as spreadsheet:
        if out is not None:
            make_folder(out)
        return _outcomes(jobs, spreadsheet, timeout, progress)


def _spreadsheet(using: Choice) -> Spreadsheet:
    if using != "calc" and has_excel():
        return Excel()
    if using == "excel":
        raise Unavailable("Excel was not found, and runs the formulas only on Windows. Leave out --using.")
    if (office := find_office()) is None:
        raise Unavailable(f"This needs Excel on Windows, or Calc. {WHAT_TO_INSTALL}")
    if lacking := missing_part(office):
        raise Unavailable(lacking)
    return Calc(office)


def _outcomes(jobs: list[Job], spreadsheet: Spreadsheet, timeout: float, progress: Progress) -> list[Outcome]:
    started = dt.datetime.now()
    done: list[tuple[Outcome, tuple[Path, ...]]] = []
    for number, job in enumerate(jobs, 1):
        progress(f"[{number}/{len(jobs)}] {job.source.name}, in {spreadsheet.name}")
        try:
            done.append(_recomputed(job, spreadsheet, timeout, started))
        except Exception as error:
            if isinstance(error, Unavailable) and number == 1:
                raise
            done.append((Outcome(job.source, failure=str(as_failure(error, "Recomputing it"))), ()))
    return list(_with_stale_sources(done, in_place=jobs[0].copy is None))


def _with_stale_sources(done: list[tuple[Outcome, tuple[Path, ...]]], in_place: bool) -> Iterator[Outcome]:
    """A workbook reads another as it is on disk, which may be before that one's own figures moved."""
    moved = {
        outcome.path.resolve(): place for place, (outcome, _) in enumerate(done) if outcome.changes.moved
    }
    for place, (outcome, reads) in enumerate(done):
        turns = {path.name: moved[path.resolve()] for path in reads if path.resolve() in moved}
        if stale := [name for name, turn in turns.items() if turn >= place or not in_place]:
            cure = "Run this again" if in_place else "Recompute the results in their turn"
            warning = f"It read the old figures of {listing(stale)}, which moved in this run. {cure}."
            outcome = replace(outcome, notes=(warning, *outcome.notes))
        yield outcome


def _recomputed(
    job: Job, spreadsheet: Spreadsheet, timeout: float, started: dt.datetime
) -> tuple[Outcome, tuple[Path, ...]]:
    """With the other workbooks that it read."""
    source, in_place = job.source, job.copy is None
    if source.suffix.lower() not in SUFFIXES:
        raise InputError(f"It is not a workbook: its name ends in none of {', '.join(SUFFIXES)}.")
    original = read_original(source, in_place)
    before = read_state(source)
    if before.values or source.suffix.lower() in OTHER_FORMATS:
        result = spreadsheet.recompute(source, before, timeout)
    else:
        result = Recomputed(original, before, before, notes=("It has no formulas.",))
    if read_original(source, in_place) != original:
        raise InputError("It was changed while it was being recomputed. Run this again.")
    notes = [*result.losses, *result.notes]
    if job.copy is not None:
        write_whole(job.copy, result.content, source)
    elif result.losses:
        return Outcome(
            source, failure=" ".join([*result.losses, "It was left as it was; give --out for a copy."])
        ), ()
    elif result.content is not original:
        backup = back_up(source, original, started)
        write_whole(source, result.content, source)
        notes.append(f"The old file is {backup.relative_to(source.parent)}.")
    return Outcome(source, compare(result.before, result.after), notes=tuple(notes)), result.reads
