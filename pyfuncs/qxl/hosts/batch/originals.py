"""Looking after the user's files: whether one is in use, its backup, and writing in one step."""

import datetime as dt
import itertools
import os
import stat
import sys
from pathlib import Path

from qxl.hosts.batch.finding import BACKUPS
from qxl.model.errors import InputError
from qxl.reports.files import replacing

_IN_USE = "It is locked: another program has it open. Close it there, and run this again."


def read_original(path: Path, to_replace: bool) -> bytes:
    """A `~$` file says nothing: Excel leaves them behind, and locks the workbook itself while it is open."""
    try:
        if (lock := path.with_name(f".~lock.{path.name}#")).exists():
            raise InputError(
                f"It is locked: it is open in LibreOffice. Close it; or if it is not, delete {lock.name}."
            )
        if not stat.S_ISREG(mode := path.stat().st_mode):
            raise InputError("It is not a file.")
        if to_replace and not (mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError("It is read-only. Give --out for a copy, or allow writing to it.")
        with path.open("r+b" if to_replace else "rb") as file:
            if sys.platform != "win32":
                _refuse_if_locked(file.fileno())
            return file.read()
    except OSError as error:
        if sys.platform == "win32" and isinstance(error, PermissionError):
            raise InputError(_IN_USE) from error
        raise InputError(f"It cannot be read: {error.strerror}.") from error


if sys.platform != "win32":
    import fcntl

    def _refuse_if_locked(descriptor: int) -> None:
        for lock in (fcntl.flock, fcntl.lockf):
            try:
                lock(descriptor, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except (BlockingIOError, PermissionError):
                raise InputError(_IN_USE) from None
            except OSError:  # this file system has no locks
                continue


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The folder {folder} cannot be made: {error.strerror}. Check its path.") from error


def write_whole(path: Path, content: bytes, like: Path) -> None:
    """A new file is no more open to others than the workbook that it comes from."""
    make_folder(path.parent)
    with replacing(path) as draft:
        draft.chmod(stat.S_IMODE(like.stat().st_mode) | stat.S_IWUSR)
        with draft.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())


def back_up(path: Path, content: bytes, started: dt.datetime) -> Path:
    """Beside the workbook, in a folder named for the run. No backup is ever written over."""
    stamp = f"{started:%Y-%m-%d %H%M%S}"
    places = (
        path.parent / BACKUPS / (f"{stamp} ({n})" if n > 1 else stamp) / path.name for n in itertools.count(1)
    )
    backup = next(place for place in places if not place.exists())
    write_whole(backup, content, path)
    return backup
