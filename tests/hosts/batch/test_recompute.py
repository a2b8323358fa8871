"""`qxl recompute` in real Calc. Each run holds many workbooks, since Calc takes seconds to start."""

import os
import subprocess
import sys
import time
import zipfile
from dataclasses import dataclass
from pathlib import Path

import openpyxl
import pytest
from openpyxl.worksheet.formula import ArrayFormula
from pyopenvba import ExcelFile

from qxl.hosts.batch import recompute
from qxl.hosts.batch.finding import BACKUPS
from qxl.reports.changes import SUMMARY_NAME, read_state
from tests.in_calc import inside_office, results, workbook

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses the signals and locks of POSIX")

ANNUITY = '=RESERVE("table.csv",60,0)'  # 1 - q at 60, by hand
AGES = 'RESERVE("table.csv",{60;60;61},0)'
ENDLESS = {f"A{row}": (f"=SUMPRODUCT(SIN(ROW(Z1:Z1000000)*{row}))", 0) for row in range(1, 5_000)}
MACROS = """
Sub Auto_Open()
    Open "{mark}" For Output As #1
    Close #1
End Sub
Function OWN()
    Auto_Open
    OWN = 7
End Function
"""


def priced(path, stored=0.5, **more):
    """A workbook whose table has changed since its result was stored."""
    workbook(path, {"A1": (ANNUITY, stored)}, {"annuity": "=S!$A$1"}, **more)
    (path.parent / "table.csv").write_text("age,qx\n60,0.25\n61,1\n")
    return path


def with_macros(path, cells, mark):
    with ExcelFile.create_new(path) as book:
        book.set_module("Module1", MACROS.format(mark=mark))
        book.save()
    with zipfile.ZipFile(path) as package:
        project = package.extract("xl/vbaProject.bin", mark.parent)
    workbook(path, cells, finish=lambda book: book.add_vba_project(project))


def with_chart(book):
    chart = book.add_chart({"type": "line"})
    chart.add_series({"values": "=S!$A$1:$A$1"})
    book.worksheets()[0].insert_chart("C3", chart)
    book.worksheets()[0].insert_textbox("C20", "Signed off")


def spilling(place, formula):
    return lambda book: book.worksheets()[0].write_dynamic_array_formula(place, formula, None, 9)


def linked(path, source):
    """With the link that Excel writes for =[source]S!A1*2, and a value of 1 remembered in it."""
    from openpyxl.packaging.relationship import Relationship
    from openpyxl.workbook.external_link import external

    remembered = external.ExternalRow(r=1, cell=[external.ExternalCell(r="A1", v="1")])
    link = external.ExternalLink(
        external.ExternalBook(
            external.ExternalSheetNames(["S"]),
            sheetDataSet=external.ExternalSheetDataSet([external.ExternalSheetData(0, row=[remembered])]),
            definedNames=[external.ExternalDefinedName("rate", "=S!$A$1")],
            id="rId1",
        )
    )
    link.file_link = Relationship(type="externalLinkPath", Target=source, TargetMode="External", Id="rId1")
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "S", "=[1]S!A1*2"
    book.active["A2"] = "=SUM([1]S!A1:A9)+[1]!rate"
    book._external_links.append(link)
    book.save(path)


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }


def parts(path):
    with zipfile.ZipFile(path) as package:
        return {name: package.read(name) for name in package.namelist()}


def command(*words):
    return [sys.executable, "-m", "qxl", "recompute", *map(str, words), "--using", "calc"]


@dataclass
class Run:
    folder: Path
    before: dict
    done: subprocess.CompletedProcess

    def said(self, name):
        return next(line for line in self.done.stdout.splitlines() if line.startswith(f"{name}: "))

    def is_untouched(self, name):
        return (self.folder / name).read_bytes() == self.before[name]


@pytest.fixture(scope="module")
def in_place(soffice, tmp_path_factory):
    import fcntl

    aside, folder = tmp_path_factory.mktemp("aside"), tmp_path_factory.mktemp("pricing")
    for name in ("plain.xlsx", "deeper/plain.xlsx", "read-only.xlsx", "held.xlsx"):
        priced(folder / name)
    (folder / "read-only.xlsx").chmod(0o444)
    (folder / "plain.xlsx").chmod(0o600)
    (folder / "~$plain.xlsx").write_bytes(b"\x05owner")
    (folder / "broken.xlsx").write_bytes((folder / "plain.xlsx").read_bytes()[:2000])
    (folder / "empty.xlsx").touch()
    priced(folder / "chart.xlsx", finish=with_chart)
    with_macros(folder / "macros.xlsm", {"A1": (ANNUITY, 0.5)}, aside / "ran")
    with_macros(folder / "own-function.xlsm", {"A1": ("=OWN()", 7)}, aside / "ran")
    workbook(
        folder / "spill.xlsx", {"B1": "=SUM(_xlfn.ANCHORARRAY(A1))"}, finish=spilling("A1:A3", f"=2*{AGES}")
    )
    workbook(folder / "grown.xlsx", {}, finish=spilling("A1:A2", f"={AGES}"))
    workbook(folder / "newer.xlsx", {"A1": ("=IFERROR(_xlfn.NEWERFUNCTION(1),0)", 5)})
    workbook(folder / "short.xlsx", {"A1:A2": f"{{={AGES}}}"})
    workbook(folder / "from-excel.xlsx", {"A1": '=[1]!RESERVE("table.csv",60,0)&" [1]!RESERVE("'})
    workbook(folder / "failing.xlsx", {"A1": ('=RESERVE("gone.csv",60,0)', 0.5), "A2": ("=1/0", 1)})
    workbook(folder / "source.xlsx", {"A1": 21, "A5": 4}, {"rate": "=S!$A$5"})
    linked(folder / "linked.xlsx", "source.xlsx")
    linked(folder / "lost-link.xlsx", "gone.xlsx")
    workbook(
        folder / "rates.xlsx", {"A1": "age", "B1": "qx", "A2": 60, "B2": ("=1/4", 0.5), "A3": 61, "B3": 1}
    )
    workbook(folder / "annuities.xlsx", {"A1": '=RESERVE("rates.xlsx",60,0)'})
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"], book.active["D2"] = "S", ArrayFormula("A1:A3", f"={AGES}"), "=A1>0"
    book.save(folder / "openpyxl.xlsx")
    before = contents(folder)
    with (folder / "held.xlsx").open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)
        done = subprocess.run(
            command(folder), capture_output=True, text=True, env=os.environ | {"HOME": str(aside)}
        )
    assert "Traceback" not in done.stderr
    return Run(folder, before, done), aside


@pytest.fixture
def run(in_place):
    return in_place[0]


def test_a_linked_file_is_read_again_and_the_move_is_reported(run):
    assert results(run.folder / "plain.xlsx") == results(run.folder / "deeper/plain.xlsx") == {"A1": 0.75}
    assert "S!A1 (annuity): 0.5 -> 0.75 (+50.00%)" in run.done.stdout
    assert "[1/" in run.done.stderr


def test_the_summary_is_saved_as_a_workbook(run):
    summary = openpyxl.load_workbook(run.folder / SUMMARY_NAME)
    assert ("plain.xlsx", "S", "A1", "annuity", 0.5, 0.75, 0.5) in summary["Moved"].values
    errors = {row[2]: row[4:] for row in summary["Errors"].values if row[0] == "failing.xlsx"}
    assert errors["A1"][:2] == ("#VALUE!", "now")
    assert "gone.csv was not found" in errors["A1"][2]
    assert errors["A2"][0] == "#DIV/0!"


def test_the_old_file_is_kept_and_neither_is_more_open_than_it_was(run):
    (backup,) = (run.folder / BACKUPS).glob("*/plain.xlsx")
    assert backup.read_bytes() == run.before["plain.xlsx"]
    assert {path.stat().st_mode & 0o777 for path in (backup, run.folder / "plain.xlsx")} == {0o600}


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("broken.xlsx", "damaged"),
        ("empty.xlsx", "damaged"),
        ("held.xlsx", "locked"),
        ("read-only.xlsx", "read-only"),
    ],
)
def test_a_workbook_at_fault_is_named_and_skipped(run, name, reason):
    assert "skipped" in run.said(name)
    assert reason in run.said(name)
    assert run.is_untouched(name)
    assert run.done.returncode == 1


def test_excels_lock_file_is_ignored(run):
    assert "~$" not in run.done.stdout + run.done.stderr


@pytest.mark.parametrize("name", ["chart.xlsx", "macros.xlsm", "spill.xlsx"])
def test_nothing_but_the_results_changes(run, name):
    (backup,) = (run.folder / BACKUPS).glob(f"*/{name}")
    old, new = parts(backup), parts(run.folder / name)
    assert [part for part in old | new if old.get(part) != new.get(part)] == ["xl/worksheets/sheet1.xml"]
    assert read_state(backup).blocks == read_state(run.folder / name).blocks


def test_a_spill_that_keeps_its_size_is_recomputed(run):
    assert results(run.folder / "spill.xlsx") == {"A1": 1.5, "A2": 1.5, "A3": 0, "B1": 3}


@pytest.mark.parametrize(
    ("name", "loss"),
    [
        ("grown.xlsx", "spills: S!A1"),
        ("own-function.xlsm", "OWN"),
        ("newer.xlsx", "NEWERFUNCTION"),
        ("lost-link.xlsx", "gone.xlsx cannot be read"),
    ],
)
def test_a_copy_that_would_lose_something_does_not_replace_the_original(run, name, loss):
    assert loss in run.said(name)
    assert "--out" in run.said(name)
    assert run.is_untouched(name)


def test_no_macro_runs_and_the_users_profile_is_not_made(in_place):
    assert not (in_place[1] / "ran").exists()
    assert not (in_place[1] / ".config/libreoffice").exists()


def test_a_block_too_short_for_its_result_is_pointed_out(run):
    assert "The result in S!A1 has 3 rows" in run.done.stdout


def test_a_formula_that_excel_tied_to_the_add_in_works_and_stays_tied(run):
    assert results(run.folder / "from-excel.xlsx") == {"A1": "0.75 [1]!RESERVE("}
    assert b"<f>[1]!RESERVE(" in parts(run.folder / "from-excel.xlsx")["xl/worksheets/sheet1.xml"]


def test_a_link_to_another_workbook_is_read_again(run):
    assert results(run.folder / "linked.xlsx") == {"A1": 42, "A2": 29}
    assert run.is_untouched("source.xlsx")


def test_a_workbook_that_read_another_before_that_one_moved_says_so(run):
    assert "It read the old figures of rates.xlsx" in run.done.stdout


def test_a_workbook_saved_with_no_results_gets_them_all(run):
    sheet = openpyxl.load_workbook(run.folder / "openpyxl.xlsx", data_only=True, read_only=True)["S"]
    assert [(row[0], row[3]) for row in sheet.values] == [(0.75, None), (0.75, True), (0, None)]
    assert sheet["D2"].value is True


USERS_OWN = """
import subprocess, uno
def properties(**values):
    return [uno.createUnoStruct("com.sun.star.beans.PropertyValue", n, 0, v, 0) for n, v in values.items()]
def save(name, kind, **more):
    book.storeToURL((books / name).as_uri(), properties(FilterName=kind, **more))
books = folder / "books"
book = desktop.loadComponentFromURL((books / "open.xlsx").as_uri(), "_blank", 0, ())
save("password.ods", "calc8", Password="x")
save("native.ods", "calc8")
save("old.xls", "MS Excel 97")
libraries = book.BasicLibraries
library = libraries.getByName("Standard") if libraries.hasElements() else libraries.createLibrary("Standard")
library.insertByName("Own", "Function MINE()\\nMINE = 7\\nEnd Function")
book.Sheets[0].getCellRangeByName("A2").Formula = "=IFERROR(MINE();-1)"
save("macro.ods", "calc8")
cell = book.Sheets[0].getCellRangeByName("C1")
cell.String = "not saved yet"
state = lambda: {path.name: path.read_bytes().hex() for path in books.iterdir()}
before = state()
done = subprocess.run(COMMAND, capture_output=True, text=True, env=ENVIRONMENT)
seen.update(code=done.returncode, out=done.stdout, untouched=state() == before, edit=cell.String)
"""


@pytest.fixture(scope="module")
def beside_the_user(soffice, tmp_path_factory):
    """A run with --out, made while a LibreOffice has one of the workbooks open."""
    folder = tmp_path_factory.mktemp("user")
    priced(folder / "books/a.xlsx")
    # What tells an encrypted xlsx: the mark of a compound file, and the name of its stream.
    (folder / "books/password.xlsx").write_bytes(b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"))
    workbook(folder / "books/open.xlsx", {"A1": ("=1+1", 3)})
    workbook(folder / "books/grown.xlsx", {}, finish=spilling("A1:A2", f"={AGES}"))
    own = {name: os.environ[name] for name in ("PATH", "PYTHONPATH", "HOME") if name in os.environ}
    given = f"COMMAND = {command(folder / 'books', '--out', folder / 'out')!r}\nENVIRONMENT = {own!r}\n"
    return folder / "out", inside_office(soffice, folder, given + USERS_OWN)


def test_with_out_each_result_keeps_its_name_and_the_originals_are_untouched(beside_the_user):
    out, seen = beside_the_user
    assert seen["untouched"]
    assert set(contents(out)) == {"a.xlsx", "grown.xlsx", "macro.ods", "native.ods", "old.xls", SUMMARY_NAME}
    assert results(out / "a.xlsx") == {"A1": 0.75}
    assert results(out / "native.ods")["A1"] == results(out / "old.xls")["A1"] == 2
    assert "Note: Calc cannot resize" in seen["out"]


def test_a_function_in_a_workbooks_own_basic_does_not_run_and_is_named(beside_the_user):
    assert results(beside_the_user[0] / "macro.ods")["A2"] == -1
    assert "Calc does not have MINE" in beside_the_user[1]["out"]


def test_the_users_libreoffice_goes_on_and_its_workbook_is_skipped(beside_the_user):
    seen = beside_the_user[1]
    assert (seen["edit"], seen["code"]) == ("not saved yet", 1)
    assert "open.xlsx: skipped. It is locked" in seen["out"]


@pytest.mark.parametrize("name", ["password.xlsx", "password.ods"])
def test_a_workbook_with_a_password_is_named_and_skipped(beside_the_user, name):
    assert f"{name}: skipped. {name} is protected by a password" in beside_the_user[1]["out"]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def processes_in(folder):
    """Calc and its server have this folder in their environment."""
    found = []
    for environment in Path("/proc").glob("[0-9]*/environ"):
        try:
            found += [environment] * (f"TMPDIR={folder}".encode() in environment.read_bytes())
        except OSError:
            continue
    return found


def test_a_killed_run_leaves_all_whole_and_the_next_gets_past_a_workbook_that_hangs(soffice, tmp_path):
    books, scratch = tmp_path / "books", tmp_path / "scratch"
    scratch.mkdir()
    for name in ("a", "c"):
        workbook(books / f"{name}.xlsx", {"A1": ("=1+1", 3)})
    workbook(books / "b.xlsx", ENDLESS)
    before = contents(books)
    environment = os.environ | {"TMPDIR": str(scratch)}
    with subprocess.Popen(command(books), stderr=subprocess.PIPE, text=True, env=environment) as process:
        assert any("b.xlsx" in line for line in process.stderr)
        time.sleep(2)  # into the calculation
        process.kill()
    wait_until(lambda: not processes_in(scratch))
    assert list(scratch.iterdir()) == []
    assert results(books / "a.xlsx") == {"A1": 2}
    assert all((books / name).read_bytes() == before[name] for name in ("b.xlsx", "c.xlsx"))

    outcomes = recompute([books], using="calc", timeout=8)
    assert [outcome.path.name for outcome in outcomes if outcome.failure] == ["b.xlsx"]
    assert "had not finished after 8 seconds" in outcomes[1].failure
    assert (results(books / "c.xlsx"), (books / "b.xlsx").read_bytes()) == ({"A1": 2}, before["b.xlsx"])


def test_a_server_that_cannot_start_never_has_its_errors_stored(soffice, tmp_path, monkeypatch):
    monkeypatch.setattr("qxl.hosts.calc.extension._START", "raise SystemExit(1)")
    before = priced(tmp_path / "a.xlsx").read_bytes()
    (outcome,) = recompute([tmp_path], using="calc")
    assert "did not start" in outcome.failure
    assert (tmp_path / "a.xlsx").read_bytes() == before


def test_with_no_spreadsheet_it_says_what_to_install(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("QXL_SOFFICE", str(tmp_path / "none"))
    run = cli("recompute", priced(tmp_path / "a.xlsx"))
    assert (run.code, "Install LibreOffice" in run.err) == (2, True)


def test_workbooks_with_nothing_wrong_exit_with_zero(soffice, cli, tmp_path):
    run = cli("recompute", workbook(tmp_path / "a.xlsx", {"A1": 1}), "--out", "new/out")
    assert (run.code, (tmp_path / "new/out/a.xlsx").read_bytes()) == (0, (tmp_path / "a.xlsx").read_bytes())
