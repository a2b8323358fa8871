from dataclasses import replace

import pytest

import qxl
from qxl.formulas.journal import NOTHING, Caller, Entry, Journal
from qxl.formulas.registry import FORMULAS
from qxl.intake.cells import CellError, Context

CELL = Caller("book.xlsx", "Rates", 1, 1, "=WH_SMOOTH(KM_QX(A:C))")
LIVES = [["entry_age", "exit_age", "died"], [60.0, 60.5, 1.0], [60.0, 62.0, 0.0]]


@pytest.fixture
def journal():
    return Journal(3)


def call(journal, name, *arguments, caller=None):
    return journal.call(FORMULAS[name], arguments, Context(workbook=True), caller)


def test_a_failure_is_a_real_error_and_qxl_why_gives_its_reason(journal):
    (error,), (reason,) = call(journal, "KM_QX", LIVES, "levle=0.9", caller=CELL)
    assert error == CellError("#VALUE!", reason)
    assert "Did you mean level?" in reason
    assert call(journal, "QXL_WHY", CELL) == call(journal, "QXL_WHY") == [[reason]]


def test_a_mended_cell_has_no_reason_left(journal):
    call(journal, "KM_QX", LIVES, "levle=0.9", caller=CELL)
    assert call(journal, "QXL_WHY") != [[NOTHING]]
    call(journal, "KM_QX", LIVES, caller=CELL)
    assert call(journal, "QXL_WHY", CELL) == call(journal, "QXL_WHY") == [[NOTHING]]


def test_a_cell_has_the_notes_of_all_its_nested_formulas_until_the_next_calculation(journal):
    journal.record(CELL, Entry("KM_QX", None, ("Inner.",)))
    journal.record(CELL, Entry("WH_SMOOTH", None, ("Outer.",)))
    assert journal.explain(CELL) == "Inner. Outer."
    journal.record(replace(CELL, calculation=1), Entry("WH_SMOOTH", None, ("Later.",)))
    assert journal.explain(CELL) == "Later."


def test_a_cell_never_has_the_reason_of_the_formula_that_it_held_before(journal):
    journal.record(CELL, Entry("KM_QX", "Old.", ()))
    assert "no record" in journal.explain(replace(CELL, formula="=KM_QX(D:F)"))
    assert "no qxl formula" in journal.explain(replace(CELL, formula='=LEN("KM_QX(")'))


def test_the_journal_forgets_its_oldest_cell_when_full(journal):
    for row in range(1, 5):
        journal.record(replace(CELL, row=row), Entry("KM_QX", f"Row {row}.", ()))
    assert [journal.reason(replace(CELL, row=row)) for row in (1, 2, 4)] == [None, "Row 2.", "Row 4."]


def test_a_fault_of_ours_is_a_failure_too(journal, monkeypatch):
    monkeypatch.setattr(FORMULAS["QXL_VERSION"], "call", lambda *_, **__: 1 / 0)
    [[error]] = call(journal, "QXL_VERSION")
    assert "ZeroDivisionError" in error.reason


def test_given_values_alone_qxl_why_reads_the_reason_below_the_error():
    assert qxl.qxl_why([[CellError("#VALUE!")], ["It is wrong."]]) == "It is wrong."
    assert "not a failure" in qxl.qxl_why(1.5)
