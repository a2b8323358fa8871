from pathlib import Path

import openpyxl
import pytest
import xlsxwriter

from qxl import InputError
from qxl.intake.cells import NA, CellError
from qxl.reports.changes import Block, Cell, Outcome, State, compare, read_state, summary_text, write_summary

FAILED = CellError("#VALUE!")


def state(*rows, **more):
    return State.of_rows({"S": rows}, **more)


def test_rounding_is_not_a_move_and_a_millionth_is():
    changes = compare(state([0.3, 1.0, "a", None]), state([0.1 + 0.2, 1.000001, "b", ""]))
    assert [(move.cell.address, move.old, move.new) for move in changes.moved] == [
        ("B1", 1.0, 1.000001),
        ("C1", "a", "b"),
    ]


def test_named_figures_come_first():
    changes = compare(state([1.0], [-2.0]), state([2.0], [-1.0], names={"reserve": "='S'!$A$2"}))
    assert [(move.name, move.change) for move in changes.moved] == [("reserve", 0.5), ("", 1.0)]


def test_a_table_that_fails_is_one_error_with_the_reason_below_it():
    after = state([FAILED, FAILED], ["No deaths here.", "No deaths here."], [NA, NA])
    after.blocks.append(Block(Cell("S", 1, 1), 3, 2))
    changes = compare(state(["age", "qx"], [60.0, 0.1], [NA, NA]), after)
    assert [(fault.cell.address, fault.reason) for fault in changes.errors] == [("A1", "No deaths here.")]
    assert len(changes.moved) == 1


def test_padding_is_no_error_but_a_lookup_that_stops_finding_is():
    after = state(["age", NA, NA], [NA])
    after.blocks.append(Block(Cell("S", 1, 1), 2, 1))
    changes = compare(state(["age", 1.0, NA], [60.0]), after)
    assert [fault.cell.address for fault in changes.errors] == ["B1"]


def test_a_file_gives_the_results_of_its_formulas_and_not_its_inputs(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet("L'an")
        sheet.write("A1", 7)
        sheet.write_formula("AB1", "=1/0", None, "#DIV/0!")
        sheet.write_array_formula("B2:B3", "{=X()}", None, "age")
        sheet.write("B3", 60)
        book.define_name("ratio", "='L''an'!$AB$1")
    found = read_state(tmp_path / "a.xlsx")
    assert {cell.address: value for cell, value in found.values.items()} == {
        "AB1": CellError("#DIV/0!"),
        "B2": "age",
        "B3": 60,
    }
    assert found.names == {Cell("L'an", 1, 28): "ratio"}


def test_a_file_that_is_no_workbook_is_refused_by_name(tmp_path):
    (tmp_path / "a.xlsx").write_text("PK and no more")
    with pytest.raises(InputError, match=r"a\.xlsx is damaged"):
        read_state(tmp_path / "a.xlsx")


def test_the_summary_names_each_workbook_and_keeps_text_as_text(tmp_path):
    outcomes = [
        Outcome(Path("x/a.xlsx"), compare(state([2.0, "a"]), state([3.0, "=1+1"]))),
        Outcome(Path("x/y/a.xlsx"), failure="It is locked."),
    ]
    text = summary_text(outcomes)
    assert "S!A1: 2 -> 3 (+50.00%)" in text
    assert f"{Path('y/a.xlsx')}: skipped. It is locked." in text
    write_summary(outcomes, tmp_path / "summary.xlsx")
    moved = openpyxl.load_workbook(tmp_path / "summary.xlsx")["Moved"]
    assert [cell.value for cell in moved[2]] == ["a.xlsx", "S", "A1", None, 2, 3, 0.5]
    assert (moved["F3"].value, moved["F3"].data_type) == ("=1+1", "s")
