"""Which workbooks are meant, and where the result of each goes."""

import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from qxl.model.errors import InputError
from qxl.reports.changes import SUMMARY_NAME
from qxl.reports.changes.stored import OTHER_FORMATS

BACKUPS = "qxl-backups"
SUFFIXES = (".xlsx", ".xlsm", *OTHER_FORMATS)


@dataclass(frozen=True)
class Job:
    source: Path
    copy: Path | None  # None to replace the source


def find_jobs(paths: Sequence[Path], out: Path | None) -> list[Job]:
    jobs: dict[Path, Job] = {}
    for path in (Path(os.path.normpath(path.absolute())) for path in paths):
        if not path.exists():
            raise InputError(f"{path} is not there. Give a workbook, or a folder of them.")
        root = path if path.is_dir() else path.parent
        for source in _workbooks_in(path, out) if path.is_dir() else [path]:
            if not source.name.startswith("~$") and source.name != SUMMARY_NAME:
                jobs.setdefault(_real(source), Job(source, out and out / source.relative_to(root)))
    if not jobs:
        raise InputError(f"No workbook was found. Give files, or folders of {', '.join(SUFFIXES)} files.")
    found = list(jobs.values()) if out is None else _apart(list(jobs.values()), out)
    for job in found:
        if job.copy is not None and _real(job.copy) in jobs:
            raise InputError(
                f"--out would write over the original {job.copy.name}. "
                "Give another folder, or leave --out out to replace the files and keep backups."
            )
    return found


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))


def _workbooks_in(folder: Path, out: Path | None) -> Iterator[Path]:
    """Subfolders too, but not those that are hidden or that hold our own backups and results."""

    def unreadable(error: OSError) -> None:
        raise InputError(f"The folder {error.filename} cannot be read: {error.strerror}. Give the others.")

    for parent, folders, files in os.walk(folder, onerror=unreadable):
        folders[:] = sorted(
            name
            for name in folders
            if name != BACKUPS
            and not name.startswith(".")
            and not (out and _real(Path(parent, name)) == _real(out))
        )
        for name in sorted(files):
            if name.lower().endswith(SUFFIXES) and not name.startswith("."):
                yield Path(parent, name)


def _apart(jobs: list[Job], out: Path) -> list[Job]:
    """If two results would have one name, each keeps as many of its folders as tell them all apart."""
    if max(Counter(str(job.copy).casefold() for job in jobs).values()) == 1:
        return jobs
    try:
        root = os.path.commonpath([job.source.parent for job in jobs])
    except ValueError:
        raise InputError("Workbooks on two drives have the same name. Recompute each drive apart.") from None
    return [replace(job, copy=out / job.source.relative_to(root)) for job in jobs]
