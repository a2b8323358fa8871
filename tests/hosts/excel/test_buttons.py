"""The ribbon's macros in the VBA interpreter. Each press also checks that Excel's settings are put back."""

import functools
import multiprocessing
import os
import time
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
import xlsxwriter
from pyopenvba.interpreter._values import error

import qxl
from qxl.formulas.journal import JOURNAL, Caller, Entry
from qxl.formulas.registry import FORMULAS
from qxl.hosts.excel import folder, jobs, tasks
from qxl.hosts.excel.places import scratch_folder
from qxl.reports.changes import SUMMARY_NAME, read_state
from tests.hosts.excel.test_udfs import LIVES
from tests.hosts.excel.test_wrappers import make_table
from tests.hosts.excel.windows import value2
from tests.portfolios import SAMPLE

OK, CANCEL, YES, NO = 1, 2, 6, 7
MANUAL = -4135


def sheets(book):
    return {sheet.name: sheet for sheet in book.sheets_}


def select(excel, address):
    excel.range(address).vba_get("Select")


def stored(path, name):
    state = read_state(path)
    return next(state.values[cell] for cell, found in state.names.items() if found == name)


def test_new_review_builds_one_from_the_selection_and_opens_it(excel, tmp_path):
    excel.write("A1", value2(SAMPLE[:600]))
    select(excel, "B2")
    opened = []
    excel.stand_in(type(excel.application.workbooks_), "Open", lambda _, path: opened.append(path))
    excel.press("qxlReview", answers=[YES, "language=fr; rate=2%"], choices=[tmp_path / "revue.xlsx"])
    assert "Review the lives in A1:" in excel.app.dialogs[0][1]
    assert opened == [str(tmp_path / "revue.xlsx")]
    assert stored(tmp_path / "revue.xlsx", "qxl_deaths") == qxl.exposure(SAMPLE[:600]).deaths.sum() > 0
    assert "Synthèse" in {cell.sheet for cell in read_state(tmp_path / "revue.xlsx").values}


def test_a_review_of_a_file_that_fails_gives_the_reason_and_writes_nothing(excel, tmp_path):
    (lives := tmp_path / "lives.csv").write_text(
        "birth_date,entry_date,exit_date,died\n1/2/1950,3/4/2010,5/6/2015,1"
    )
    assert (
        excel.press("qxlReview", answers=["", ""], choices=[lives, tmp_path / "review.xlsx"]) == "Cancelled."
    )
    assert "dates=dmy or" in excel.app.dialogs[1][1]
    assert not (tmp_path / "review.xlsx").exists()
    assert excel.press("qxlReview", choices=[False]) is None


def test_a_template_opens_as_a_new_workbook_and_leaves_no_file(excel):
    opened = []

    def add(_, path):
        opened.append(read_state(Path(path)))
        return excel.book

    excel.stand_in(type(excel.application.workbooks_), "Add", add)
    assert excel.press("qxlTemplate", tag="education-annuity") is None
    assert opened[0].blocks
    assert list(scratch_folder().iterdir()) == []


def test_help_opens_the_reference_of_every_formula(excel):
    assert excel.press("qxlHelp") is None
    page = Path(excel.followed[0]).read_text("utf-8")
    assert all(name in page for name in FORMULAS)


def test_check_data_lists_each_problem_on_a_new_sheet_and_text_stays_text(excel):
    excel.write("B3", [*LIVES, (70.0, 69.0, 0.0), ("'=1+1", 71.0, 0.0)])
    select(excel, "C4")
    assert excel.press("qxlCheck") is None
    listed = excel.values(excel.book.sheets_[1])
    assert listed[0][:2] == ["step", "rows"]
    assert listed[1][3] == 5
    faults = listed[[row[0] for row in listed].index("row") + 1 :]
    assert [row[0] for row in faults[:2]] == [7, 8]
    assert faults[1][2] == "=1+1"


def test_check_data_takes_a_table_and_says_when_all_is_well(excel):
    make_table(excel, excel.write("A1", LIVES))
    excel.book.vba_get("Protect")
    select(excel, "A2")
    excel.press("qxlCheck")
    assert "No row has a problem." in [row[0] for row in excel.values(excel.app.workbook.sheets_[0])]
    assert len(excel.book.sheets_) == 1


def test_a_failure_asks_for_the_option_that_cures_it(excel):
    excel.write("A1", [("entry_age", "exit_age", "TOPX"), *LIVES[1:]])
    select(excel, "A1")
    assert excel.press("qxlCheck", answers=["oops", ""]) == "Cancelled."
    assert "name=value" in excel.app.dialogs[1][1]
    assert len(excel.book.sheets_) == 1
    assert "died" in excel.press("qxlCheck", answers=["columns=died:TOPX"])
    assert len(excel.book.sheets_) == 2


def test_check_data_with_nothing_selected_says_what_to_select(excel):
    assert "Select the lives" in excel.press("qxlCheck")


@pytest.mark.parametrize("mode", [-4105, MANUAL])
def test_recompute_lists_the_figures_that_moved(excel, mode):
    excel.write("A1", [[1.0]])
    excel.range("B1").vba_set("Formula", "=A1*2")
    excel.application.Calculate()
    excel.application.calculation = mode
    excel.on_calculate = lambda: excel.range("A1").vba_set("Value2", 1.5)
    assert excel.press("qxlRecompute") == "Book1: 1 figure moved."
    assert excel.values(sheets(excel.app.workbook)["Moved"])[1][2:] == ["B1", None, 2.0, 3.0, 0.5]
    assert list(scratch_folder().iterdir()) == []


def test_recompute_reads_links_again_and_names_those_that_it_cannot(excel, tmp_path):
    (tmp_path / "there.xlsx").touch()
    excel.links = [str(tmp_path / "gone.xlsx"), str(tmp_path / "there.xlsx"), excel.addin.members["fullname"]]
    excel.calculation_state = 2
    said = excel.press("qxlRecompute")
    assert all(words in said for words in ("nothing moved", "gone.xlsx could not be read", "press F9"))
    assert excel.updated == [str(tmp_path / "there.xlsx")]
    assert len(excel.app.workbooks()) == 1


def test_recompute_gives_the_reason_of_a_failed_formula(excel):
    def calculate():
        excel.enter("A1", "RESERVE", "TH00-99", 65.0, 0.01, text='=1+"a"')  # shows #VALUE!, as ours would

    excel.on_calculate = calculate
    assert "1 cell in error" in excel.press("qxlRecompute")
    assert "TH00-99" in excel.values(sheets(excel.app.workbook)["Errors"])[1][-1]


@pytest.mark.parametrize(("number", "said"), [(18, "Cancelled."), (1004, "It broke.")])
def test_excels_settings_are_put_back_after_esc_or_a_fault(excel, number, said):
    def interrupt():
        assert excel.settings[:4] == (MANUAL, False, False, False)
        raise error(number, "It broke.")

    excel.on_calculate = interrupt
    assert excel.press("qxlRecompute") == said
    assert list(scratch_folder().iterdir()) == []


def test_freeze_saves_a_copy_and_leaves_the_original(excel, tmp_path):
    excel.range("A1").vba_set("Formula", "=IFERROR(SMR(C:E,F1),0.75)")
    excel.range("A2").vba_set("Formula", "=A1*2")
    original = excel.app.save(tmp_path / "study.xlsx").read_bytes()
    assert "in place of 1 formula." in excel.press("qxlFreeze", choices=[tmp_path / "for readers"])
    assert list(openpyxl.load_workbook(tmp_path / "for readers.xlsx").active.values) == [(0.75,), ("=A1*2",)]
    assert (tmp_path / "study.xlsx").read_bytes() == original
    assert excel.range("A1").vba_get("HasFormula")

    assert "name of the original" in excel.press("qxlFreeze", choices=[tmp_path / "STUDY.xlsx"])
    assert "on the web" in excel.press("qxlFreeze", choices=["https://example.com/a.xlsx"])
    assert (tmp_path / "study.xlsx").read_bytes() == original


def test_freeze_asks_before_replacing_a_file_or_freezing_stale_cells(excel, tmp_path):
    (target := tmp_path / "kept.xlsx").write_text("kept")
    assert "Replace it?" in excel.press("qxlFreeze", choices=[target], answers=[NO])
    assert excel.press("qxlFreeze", choices=[False]) is None
    excel.calculation_state = 2
    assert "not been calculated" in excel.press("qxlFreeze", answers=[NO])
    assert target.read_text() == "kept"


def test_freeze_refuses_a_binary_workbook_before_it_asks_anything(excel):
    excel.book.name = "study.xlsb"
    assert "Save a copy as one" in excel.press("qxlFreeze")


def test_explain_calculates_a_cell_that_python_has_no_record_of(excel):
    excel.range("F1:G3").vba_set("FormulaArray", "=KM_QX(1)")
    excel.on_calculate = lambda: excel.enter("F1:G3", "KM_QX", "lives.csv")
    select(excel, "G2")
    assert "full path" in excel.press("qxlExplain")
    excel.on_calculate = pytest.fail
    assert "full path" in excel.press("qxlExplain")
    select(excel, "A1")
    assert excel.press("qxlExplain") == "This cell holds no qxl formula."


def test_notes_too_long_for_a_message_box_go_in_a_new_workbook(excel):
    notes = tuple(f"={place} is a note of some length." for place in range(50))
    excel.range("A1").vba_set("Formula", "=SMR(1)")
    JOURNAL.record(Caller("Book1", "Sheet1", 1, 1, "=SMR(1)"), Entry("SMR", None, notes))
    assert excel.press("qxlExplain") is None
    assert excel.values(excel.app.workbook.sheets_[0]) == [[" ".join(notes)]]


def test_diagnose_shows_the_doctors_report(excel, monkeypatch):
    monkeypatch.setattr(jobs, "PROCESSES", multiprocessing.get_context("spawn"))  # as on Windows
    said = excel.press("qxlDiagnose") or excel.values(excel.app.workbook.sheets_[0])[0][0]
    assert "ok     The formulas give a known answer" in said
    assert "FAULT  The add-in is not in Excel's XLSTART" in said


def test_a_button_tries_again_at_once_after_python_failed_to_start(excel):
    excel.can_start = False
    assert "run Install qxl again" in excel.press("qxlDiagnose")
    excel.can_start = True
    assert excel.press("qxlExplain") == "This cell holds no qxl formula."


@pytest.fixture
def slow(excel, monkeypatch):
    """Diagnose takes a minute."""
    monkeypatch.setattr(tasks, "diagnose", functools.partial(time.sleep, 60))
    yield
    for child in multiprocessing.active_children():
        child.join(10)
        assert not child.is_alive()


def escape():
    raise error(18)


@pytest.mark.parametrize("how", ["Esc", "Cancel"])
def test_long_work_shows_progress_and_can_be_cancelled(excel, slow, how):
    presses = iter([escape if how == "Esc" else lambda: excel.interpreter.run("QxlCancel", [excel.addin])])
    excel.on_wait = lambda: next(presses, lambda: None)()
    assert excel.press("qxlDiagnose") == "Cancelled."
    assert any("Checking the installation. To stop" in str(text) for text in excel.status)


def test_a_second_button_waits_for_the_first(excel, slow):
    said = []
    excel.on_wait = lambda: said.append(excel.press("qxlFreeze")) or excel.press("qxlCancel")
    excel.press("qxlDiagnose")
    assert "still working" in said[0]


def test_work_whose_process_dies_is_a_failure(excel):
    job = jobs.Job("Dying.", os._exit, 1)
    while (reply := job.look())[0] == ["working"]:
        pass
    assert (reply[0], "stopped before its end" in reply[1][0]) == (["failed"], True)


def test_a_workbook_whose_copy_cannot_be_read_is_said_to_be_recalculated(tmp_path):
    (copy := tmp_path / "workbook.xlsx").write_bytes(b"\xd0\xcf" + "EncryptedPackage".encode("utf-16-le"))
    assert "recalculated, but what moved cannot" in tasks.compare_copies(copy, copy, copy, "", {})[0][0]


@pytest.fixture
def pricing(tmp_path):
    """Three workbooks whose stored results are stale, and a broken one."""
    (pricing := tmp_path / "pricing").mkdir()
    for name in ("a", "c", "d"):
        with xlsxwriter.Workbook(pricing / f"{name}.xlsx") as book:
            book.add_worksheet().write_formula("A1", '=RESERVE("TH00-02",65,0.015)', None, 1.0)
    (pricing / "b.xlsx").write_text("broken")
    return pricing


def test_recompute_folder_carries_on_past_a_broken_workbook(excel, pricing, soffice):
    said = excel.press("qxlRecomputeFolder", choices=[pricing], answers=[OK])
    assert said == "3 workbooks recomputed, and 3 figures moved. Skipped: b.xlsx. The summary says why."
    assert "Recompute 4 workbooks" in excel.app.dialogs[0][1]
    assert any("[1/4] a.xlsx" in str(text) for text in excel.status)
    summary = sheets(excel.app.workbook)
    assert "damaged" in excel.values(summary["Workbooks"])[2][-1]
    assert excel.values(summary["Moved"])[1][5] == pytest.approx(qxl.reserve("TH00-02", 65, 0.015))


def test_a_cancelled_folder_still_lists_what_moved_so_far(pricing, soffice, tmp_path):
    said = []
    progress = SimpleNamespace(say=said.append, cancelled=lambda: len(said) == 1)
    (pricing / SUMMARY_NAME).mkdir()
    untouched = (pricing / "c.xlsx").read_bytes()
    (verdict,), (summary,) = folder.recompute(progress, pricing, tmp_path)
    assert verdict.startswith("Cancelled. 1 workbook recomputed, and 1 figure moved.")
    assert "save it yourself" in verdict
    assert openpyxl.load_workbook(summary)["Moved"]["A2"].value == "a.xlsx"
    assert (pricing / "c.xlsx").read_bytes() == untouched


def test_recompute_folder_does_nothing_until_the_user_agrees(excel, pricing):
    assert excel.press("qxlRecomputeFolder", choices=[False]) is None
    excel.press("qxlRecomputeFolder", choices=[pricing], answers=[CANCEL])
    assert len(list(pricing.iterdir())) == 4
