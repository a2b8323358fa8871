"""What the ribbon's VBA asks of Python. Each is an xlwings UDF whose reply starts with its status."""

import functools
import secrets
import shutil
import time
from collections.abc import Callable
from pathlib import Path, PureWindowsPath
from typing import Any

from qxl.formulas.cache import CACHE
from qxl.formulas.journal import JOURNAL, as_failure
from qxl.hosts.excel import folder, freezing, tasks
from qxl.hosts.excel.conversion import Rows, reply
from qxl.hosts.excel.declaring import raw_udf
from qxl.hosts.excel.jobs import Job
from qxl.hosts.excel.places import home, scratch_folder
from qxl.hosts.excel.sites import Origin, Site
from qxl.model.errors import InputError

_DAY = 86_400


class _Press:
    """What one press of a button has going."""

    def __init__(self) -> None:
        self.job: Job | None = None
        self.folders: list[Path] = []

    def new_folder(self) -> Path:
        self.folders.append(made := scratch_folder() / secrets.token_hex(6))
        made.mkdir(parents=True)
        return made


_PRESS = _Press()


def _button(function: Callable[..., Rows | Job]) -> Callable[..., Rows]:
    @functools.wraps(function, assigned=("__name__", "__doc__"))
    def answering(*given: Any) -> Rows:
        try:
            result = function(*given)
        except OSError as error:
            return reply([[f"{error.filename or 'A file'}: {error.strerror}. Check its folder."]], "failed")
        except Exception as error:
            return reply([[str(as_failure(error, "The button"))]], "failed")
        if isinstance(result, Job):
            _PRESS.job = result
            return result.look()
        return reply(result)

    return raw_udf(answering)


@_button
def progress(cancel: bool) -> Job:
    if _PRESS.job is None:
        raise InputError("Python stopped during the work. Click the button again.")
    if cancel:
        _PRESS.job.cancel()
    return _PRESS.job


@_button
def finish() -> Rows:
    """Copies of workbooks hold personal data, so those that a crash left behind go too."""
    if _PRESS.job is not None:
        _PRESS.job.cancel()
    left = [path for path in scratch_folder().glob("*") if time.time() - path.stat().st_mtime > _DAY]
    for path in (*_PRESS.folders, *left):
        shutil.rmtree(path, ignore_errors=True)
    _PRESS.job, _PRESS.folders = None, []
    return [[""]]


@_button
def scratch_file(book_name: str) -> Rows:
    return [[str(_PRESS.new_folder() / f"workbook{_suffix(book_name)}")]]


@_button
def frozen_name(book_name: str) -> Rows:
    if _suffix(book_name).lower() not in freezing.SUFFIXES:
        raise InputError(freezing.CANNOT_FREEZE)
    return [[f"{Path(book_name).stem} values{_suffix(book_name)}"]]


def _suffix(book_name: str) -> str:
    return Path(book_name).suffix or ".xlsx"


@_button
def target(chosen: str, suffix: str, original: str) -> Rows:
    """The path to write, and whether it exists. Names are compared, since a folder can be a URL."""
    if "://" in chosen:
        raise InputError("That folder is on the web. Choose a folder on this computer.")
    path = Path(chosen if chosen.lower().endswith(suffix.lower()) else chosen + suffix)
    if path.name.casefold() == PureWindowsPath(original).name.casefold():
        raise InputError(f"{path.name} is the name of the original, which is never changed. Choose another.")
    return [[str(path)], [path.exists()]]


@_button
def explain(site: tuple[Any, ...]) -> Rows:
    """The text, and whether calculating the cell would tell more."""
    caller = Site(*site).caller
    return [[JOURNAL.explain(caller)], [caller is not None and JOURNAL.awaits(caller)]]


@_button
def forget() -> Rows:
    CACHE.clear()
    JOURNAL.clear()
    return [[""]]


@_button
def review(given: tuple[Any, ...], options: str) -> Job:
    site, data, path = Site(*given[0]), given[1:3], Path(given[3])
    arguments = _data(site, *data), options, site.context, path, _PRESS.new_folder()
    return Job("Building the review.", tasks.review, *arguments)


@_button
def template(name: str) -> Job:
    return Job(f"Building the template {name}.", tasks.template, name, _PRESS.new_folder())


@_button
def reference() -> Rows:
    """The page is not in the scratch folder, since the browser reads it after the button is done."""
    from qxl.reports.reference import reference_html

    home().mkdir(parents=True, exist_ok=True)
    (page := home() / "reference.html").write_text(reference_html(), "utf-8")
    return [[str(page)]]


@_button
def check_data(given: tuple[Any, ...], options: str) -> Job:
    site = Site(*given[0])
    return Job("Checking the data.", tasks.check_data, _data(site, *given[1:]), options, site.context)


def _data(site: Site, origin: tuple[Any, ...] | None, raw: Any) -> Any:
    return Origin(*origin).read(raw, "The selection", site, as_table=True) if origin else Path(raw)


@_button
def compare_copies(book: str, before: str, after: str, remarks: str) -> Job:
    paths = Path(PureWindowsPath(book).name), Path(before), Path(after)
    return Job("Listing what moved.", tasks.compare_copies, *paths, remarks, JOURNAL.reasons(book))


@_button
def folder_question(path: str) -> Rows:
    return [[folder.question(Path(path))]]


@_button
def recompute_folder(path: str) -> Job:
    return Job("Recomputing.", folder.recompute, Path(path), _PRESS.new_folder(), stops_itself=True)


@_button
def freeze(source: str, target: str) -> Job:
    return Job("Freezing a copy.", tasks.freeze, Path(source), Path(target))


@_button
def diagnose() -> Job:
    return Job("Checking the installation.", tasks.diagnose)
