"""Putting the add-in where Excel opens it, and taking it away. Both are for this user alone."""

import ctypes
import shutil
import sys
from pathlib import Path

from qxl.hosts.excel.addin import build_addin, is_current
from qxl.hosts.excel.places import home, installed_addin, scratch_folder
from qxl.model.errors import InputError


def interpreter() -> str:
    """This Python's path. xlwings' DLL takes it in the system's code page, or else in its short form."""
    path = sys.executable
    if sys.platform == "win32" and not fits_code_page(path):
        short = ctypes.create_unicode_buffer(32_768)
        if ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short)):
            return str(short.value)
    return path


def fits_code_page(path: str) -> bool:
    try:
        path.encode("mbcs" if sys.platform == "win32" else "utf-8")
    except UnicodeError:
        return False
    return True


def is_ours(path: Path) -> bool:
    """Whether this add-in is up to date and starts this Python, as one from `qxl build-addin` may do."""
    usual = Path(sys.executable) == home() / "environment" / "Scripts" / "python.exe"
    return is_current(path, interpreter()) or (usual and is_current(path, ""))


def install_addin() -> Path | None:
    """None where there can be no Excel that runs it."""
    if (path := installed_addin()) is None:
        return None
    if is_ours(path):
        return path
    _refuse_if_open(path)
    return build_addin(path.parent, interpreter())


def uninstall_addin() -> bool:
    """False if it was not installed."""
    shutil.rmtree(scratch_folder(), ignore_errors=True)
    if (path := installed_addin()) is None or not path.exists():
        return False
    try:
        path.unlink()
    except OSError as error:
        raise _in_use(path, error) from error
    return True


def _refuse_if_open(path: Path) -> None:
    try:
        path.open("r+b").close()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise _in_use(path, error) from error


def _in_use(path: Path, error: OSError) -> InputError:
    return InputError(f"{path} cannot be changed: {error.strerror}. Close Excel, and run this again.")
