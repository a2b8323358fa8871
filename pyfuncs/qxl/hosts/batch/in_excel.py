"""Recomputing in an Excel of our own, on Windows, through xlwings. The user's Excel is another process."""

import atexit
import importlib
import shutil
import sys
import tempfile
import threading
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from qxl.formulas.journal import NOTHING, names_a_formula
from qxl.hosts.batch.spreadsheet import Recomputed, Unavailable, stale_links, too_slow
from qxl.intake.cells import CellError
from qxl.model.errors import InputError, listing
from qxl.reports.changes import Cell, State, read_state
from qxl.version import __version__

_START = 180  # seconds
_MACROS_OFF = 3  # msoAutomationSecurityForceDisable
_WORKBOOK_LINKS = 1  # xlExcelLinks
_MOST_REASONS = 500


def has_excel() -> bool:
    if sys.platform == "win32":
        import winreg

        with suppress(OSError), winreg.OpenKey(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"):
            return True
    return False


def start_excel() -> tuple[Any, Callable[[], None]]:
    """The application, and what ends it at once. Windows ends it too if this process is killed."""
    xlwings, api, jobs = map(importlib.import_module, ("xlwings", "win32api", "win32job"))
    # xlwings' own quit, kill and exit handler end every Excel that it cannot see, the user's included.
    atexit.unregister(importlib.import_module("xlwings._xlwindows").cleanup)
    app = xlwings.App(visible=False, add_book=False)
    job = jobs.CreateJobObject(None, "")
    limits = jobs.QueryInformationJobObject(job, jobs.JobObjectExtendedLimitInformation)
    limits["BasicLimitInformation"]["LimitFlags"] = jobs.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
    jobs.SetInformationJobObject(job, jobs.JobObjectExtendedLimitInformation, limits)
    jobs.AssignProcessToJobObject(job, api.OpenProcess(0x0101, False, app.pid))  # to set quotas, and to end
    return app, lambda: jobs.TerminateJobObject(job, 1)


class Excel:
    name = "Excel"

    def __init__(self, start: Callable[[], tuple[Any, Callable[[], None]]] = start_excel) -> None:
        self._start = start
        self._app: Any = None
        self._end: Callable[[], None] = lambda: None
        self._folder: Path | None = None

    def close(self) -> None:
        if self._app is not None:
            with suppress(Exception):
                self._within(10, self._app.api.Quit)
            self._end()
            self._app = None
        if self._folder is not None:
            shutil.rmtree(self._folder, ignore_errors=True)
            self._folder = None

    def recompute(self, path: Path, before: State, seconds: float) -> Recomputed:
        _refuse_old_macros(path)
        folder = self._folder = self._folder or Path(tempfile.mkdtemp(prefix="qxl-excel-"))
        try:
            if self._app is None:
                self._launch(folder)
            return self._within(
                seconds, lambda: self._recomputed(path, before, folder / f"result{path.suffix}")
            )
        except InputError:
            self.close()
            raise

    def _within(self, seconds: float, work: Callable[[], Any]) -> Any:
        """A call into Excel cannot be interrupted, but it fails when Excel ends."""
        late = threading.Event()

        def give_up() -> None:
            late.set()
            self._end()

        timer = threading.Timer(seconds, give_up)
        timer.start()
        try:
            return work()
        except InputError:
            raise
        except Exception as error:
            if late.is_set():
                raise too_slow(seconds) from error
            raise InputError(
                f"Excel could not open or save it: {error}. Open it yourself to see why."
            ) from error
        finally:
            timer.cancel()

    def _launch(self, folder: Path) -> None:
        from qxl.hosts.excel.addin import build_addin, is_current
        from qxl.hosts.excel.installation import interpreter
        from qxl.hosts.excel.places import installed_addin

        addin = installed_addin()
        if addin is None or not is_current(addin, interpreter()):
            addin = build_addin(folder, interpreter())
        try:
            self._app, self._end = self._start()
            if self._within(_START, lambda: self._version_in_a_cell(addin)) != __version__:
                raise InputError("its formulas give errors")
        except Exception as error:
            raise Unavailable(
                f"Excel did not run qxl: {error} Run `qxl doctor`, or give --using calc."
            ) from error

    def _version_in_a_cell(self, addin: Path) -> object:
        """An Excel that a program starts loads no add-in by itself."""
        excel = self._app.api
        excel.DisplayAlerts = excel.AskToUpdateLinks = excel.EnableEvents = False
        excel.Workbooks.Open(str(addin))
        self._mend = f"'{addin.name}'!QxlMend"
        book = excel.Workbooks.Add()
        cell = book.Worksheets(1).Range("A1")
        cell.Formula = "=QXL_VERSION()"
        version = cell.Value2
        book.Close(False)
        return version

    def _recomputed(self, path: Path, before: State, result: Path) -> Recomputed:
        excel = self._app.api
        excel.AutomationSecurity = _MACROS_OFF
        # With a password given, one that needs another fails, and does not wait at a prompt.
        book = self._app.books.open(
            str(path),
            update_links=True,
            read_only=True,
            password="qxl",
            ignore_read_only_recommended=True,
            notify=False,
            add_to_mru=False,
        ).api
        excel.Run(self._mend, book)
        excel.CalculateFullRebuild()
        result.unlink(missing_ok=True)
        book.SaveCopyAs(str(result))
        after = read_state(result)
        failed = [cell for cell, value in after.values.items() if value == CellError("#VALUE!")]
        for cell in failed[:_MOST_REASONS]:
            after.values[cell] = CellError("#VALUE!", _reason(book, cell))
        links = [Path(link) for link in book.LinkSources(_WORKBOOK_LINKS) or () if not link.endswith(".xlam")]
        book.Close(False)
        losses = []
        if unknown := [
            cell.place
            for cell, new in after.values.items()
            if new == CellError("#NAME?") and not isinstance(before.values.get(cell), CellError | None)
        ]:
            losses.append(
                f"Without its macros or other add-ins, Excel cannot work out {listing(unknown, 3)}."
            )
        if unread := [link.name for link in links if not link.exists()]:
            losses.append(stale_links(unread))
        return Recomputed(result.read_bytes(), before, after, tuple(losses), reads=tuple(links))


def _reason(book: Any, cell: Cell) -> str | None:
    sheet = book.Worksheets(cell.sheet)
    if not names_a_formula(str(sheet.Range(cell.address).Formula)):
        return None
    said = sheet.Evaluate(f"QXL_WHY({cell.address})")
    return said if isinstance(said, str) and said != NOTHING else None


def _refuse_old_macros(path: Path) -> None:
    """They are the one kind that Excel cannot be told to leave alone."""
    if zipfile.is_zipfile(path):
        with zipfile.ZipFile(path) as package:
            if any(part.startswith("xl/macrosheets/") for part in package.namelist()):
                raise InputError("It has Excel 4.0 macros, which Excel might run. Give --using calc.")
