"""The Recompute folder button: `qxl recompute`, with progress, and a way to stop between workbooks."""

from pathlib import Path

from qxl.hosts import batch
from qxl.hosts.batch.finding import BACKUPS, find_jobs
from qxl.hosts.excel.conversion import Rows
from qxl.hosts.excel.jobs import Progress
from qxl.model.errors import InputError, count, listing
from qxl.reports.changes import SUMMARY_NAME, Outcome, compare, read_state, write_summary


class _Cancelled(BaseException):
    """Not an `Exception`, which the batch would take for one workbook's failure."""


def question(folder: Path) -> str:
    return (
        f"Recompute {count(len(find_jobs([folder], None)), 'workbook')} in {folder} and its subfolders?\n\n"
        f"Each is replaced, and the old file is kept in {BACKUPS}. Any that is open is skipped. "
        "No macro runs."
    )


def recompute(progress: Progress, folder: Path, scratch: Path) -> Rows:
    cancelled = False

    def say(text: str) -> None:
        if progress.cancelled():
            raise _Cancelled
        progress.say(f"{text}.")

    earlier = set(folder.glob(f"**/{BACKUPS}/*"))
    try:
        outcomes = batch.recompute([folder], progress=say)
    except _Cancelled:
        runs = set(folder.glob(f"**/{BACKUPS}/*")) - earlier
        outcomes, cancelled = [_so_far(job.source, runs) for job in find_jobs([folder], None)], True
    skipped = [outcome.path.name for outcome in outcomes if outcome.failure is not None]
    moved = sum(len(outcome.changes.moved) for outcome in outcomes)
    said = (
        f"{count(len(outcomes) - len(skipped), 'workbook')} recomputed, and {count(moved, 'figure')} moved."
    )
    if skipped:
        said += f" Skipped: {listing(skipped)}. The summary says why."
    try:
        write_summary(outcomes, summary := folder / SUMMARY_NAME)
    except InputError:  # as when the last one is still open
        write_summary(outcomes, summary := scratch / SUMMARY_NAME)
        said += " The summary could not be saved in the folder: save it yourself."
    return [["Cancelled. " * cancelled + said], [str(summary)]]


def _so_far(path: Path, runs: set[Path]) -> Outcome:
    """A workbook that was replaced has a backup, against which its figures can be compared."""
    for run in runs:
        if run.parent.parent == path.parent and (run / path.name).exists():
            return Outcome(path, compare(read_state(run / path.name), read_state(path)))
    return Outcome(path, failure="The run was cancelled, and this workbook is as it was.")
