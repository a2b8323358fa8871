"""One run over many workbooks. A fault in one never stops the others."""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Literal

from qxl.formulas.journal import as_failure
from qxl.hosts.batch.finding import SUFFIXES, Job, find_jobs
from qxl.hosts.batch.in_calc import Calc
from qxl.hosts.batch.originals import back_up, make_folder, read_original, write_whole
from qxl.hosts.batch.spreadsheet import Recomputed, Spreadsheet, Unavailable
from qxl.hosts.calc.office import WHAT_TO_INSTALL, find_office, missing_part
from qxl.model.errors import InputError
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
        return list(_outcomes(jobs, spreadsheet, timeout, progress))


def _spreadsheet(using: Choice) -> Spreadsheet:
    if (office := find_office()) is None:
        raise Unavailable(f"This needs Excel on Windows, or Calc. {WHAT_TO_INSTALL}")
    if lacking := missing_part(office):
        raise Unavailable(lacking)
    return Calc(office)


def _outcomes(
    jobs: list[Job], spreadsheet: Spreadsheet, timeout: float, progress: Progress
) -> Iterator[Outcome]:
    started = dt.datetime.now()
    for number, job in enumerate(jobs, 1):
        progress(f"[{number}/{len(jobs)}] {job.source.name}, in {spreadsheet.name}")
        try:
            yield _recomputed(job, spreadsheet, timeout, started)
        except Exception as error:
            if isinstance(error, Unavailable) and number == 1:
                raise
            yield Outcome(job.source, failure=str(as_failure(error, "Recomputing it")))


def _recomputed(job: Job, spreadsheet: Spreadsheet, timeout: float, started: dt.datetime) -> Outcome:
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
        )
    elif result.content is not original:
        backup = back_up(source, original, started)
        write_whole(source, result.content, source)
        notes.append(f"The old file is {backup.relative_to(source.parent)}.")
    return Outcome(source, compare(result.before, result.after), notes=tuple(notes))
