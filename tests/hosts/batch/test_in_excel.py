"""The steps that a batch takes in Excel, against a stand-in for it. None of this has run in Excel itself."""

import inspect
import threading
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
import xlwings

import qxl
from qxl.hosts.batch import recompute, run
from qxl.hosts.batch.in_excel import Excel
from qxl.hosts.batch.package import with_results
from qxl.intake.cells import CellError
from qxl.reports.changes import Cell
from tests.in_calc import results, workbook

GIVES = {"failing": CellError("#VALUE!"), "own-function": CellError("#NAME?")}


class Application:
    """It gives 2 for every workbook, but for those whose names ask for something else."""

    version = qxl.__version__
    AutomationSecurity = 1

    def __init__(self):
        self.api = self.books = self.Workbooks = self
        self.steps, self.ended = [], threading.Event()

    def Open(self, path):
        assert zipfile.is_zipfile(path)
        self.steps.append(("add-in", Path(path).name, self.AutomationSecurity))

    def Add(self):
        return self._book(None)

    def open(self, *arguments, **named):
        asked = inspect.signature(xlwings.main.Books.open).bind(self, *arguments, **named).arguments
        path = Path(asked["fullname"])
        self.steps.append(("open", self.AutomationSecurity, self.EnableEvents, asked["read_only"]))
        if path.stem == "hanging":
            self.ended.wait(30)
            raise OSError("The remote procedure call failed")
        return SimpleNamespace(api=self._book(path))

    def _book(self, path):
        def save(copy):
            self.steps.append("save")
            Path(copy).write_bytes(with_results(path, {Cell("S", 1, 1): GIVES.get(path.stem, 2.0)}))

        cell = SimpleNamespace(Formula="=RESERVE(1)", Value2=self.version)
        sheet = SimpleNamespace(Range=lambda address: cell, Evaluate={"QXL_WHY(A1)": "No such table."}.get)
        return SimpleNamespace(
            Worksheets=lambda name: sheet,
            SaveCopyAs=save,
            LinkSources=lambda kind: None,
            Close=lambda keep: None,
        )

    def Run(self, macro, book):
        self.steps.append(macro)

    def CalculateFullRebuild(self):
        self.steps.append("calculate")

    def Quit(self):
        self.steps.append("quit")


@pytest.fixture
def started(monkeypatch):
    applications = []

    def start():
        applications.append(application := Application())
        return application, application.ended.set

    monkeypatch.delenv("APPDATA", raising=False)
    monkeypatch.setattr(run, "has_excel", lambda: True)
    monkeypatch.setattr(run, "Excel", lambda: Excel(start))
    return applications


def books(folder, *names):
    return [workbook(folder / f"{name}.xlsx", {"A1": ("=RESERVE(1)", 1)}) for name in names]


def test_the_add_in_is_loaded_first_and_then_no_macro_may_run(started, tmp_path):
    (outcome,) = recompute(books(tmp_path, "a"))
    assert started[0].steps == [
        ("add-in", "qxl.xlam", 1),
        ("open", 3, False, True),
        "'qxl.xlam'!QxlMend",
        "calculate",
        "save",
        "quit",
    ]
    assert [(move.old, move.new) for move in outcome.changes.moved] == [(1, 2)]
    assert results(tmp_path / "a.xlsx") == {"A1": 2}


def test_each_fault_stays_with_its_workbook(started, tmp_path):
    paths = books(tmp_path, "hanging", "own-function", "old-macros", "failing")
    with zipfile.ZipFile(paths[2], "a") as package:
        package.writestr("xl/macrosheets/sheet1.xml", "")
    hanging, own, old, failing = recompute(paths, timeout=2)
    assert "had not finished" in hanging.failure
    assert "--out" in own.failure
    assert "Excel 4.0 macros" in old.failure
    assert [fault.reason for fault in failing.changes.errors] == ["No such table."]
    assert [results(path) for path in paths[:3]] == [{"A1": 1}] * 3
    assert [application.ended.is_set() for application in started] == [True, True]


def test_an_excel_in_which_the_formulas_fail_touches_nothing(started, tmp_path, monkeypatch):
    monkeypatch.setattr(Application, "version", -2146826259)
    with pytest.raises(qxl.InputError, match="qxl doctor"):
        recompute(books(tmp_path, "a"))
    assert results(tmp_path / "a.xlsx") == {"A1": 1}
