import pytest
from pytest import approx

from qxl.hosts.batch import recompute
from qxl.intake.cells import CellError
from qxl.reports.book import Book, Formula, Page
from qxl.reports.book.pages import finish
from qxl.reports.book.writing import write_book
from qxl.reports.evaluation.functions import FUNCTIONS
from tests.workbooks import Stored

_NUMBERS, _WORDS = "Sums!$B$1:$B$4", "Sums!$C$1:$C$4"
PLAIN = {
    "1+2*3-4/2^2": 6,
    "-2^2": 4,
    '"a"&1.5': "a1.5",
    'AND("a"="A",1<"a",2<>3,2<=2,3>=3,NOT(1>2),OR(FALSE,TRUE))': True,
    "ROUND(2.5,0)+ROUND(-0.125,2)+INT(-0.5)+ABS(-1)+EXP(0)": 3.87,
    'SUBSTITUTE(FIXED(1234.55,1,TRUE),",",".")': "1234.6",
    'IFERROR(1/0,"none")&IF(ISNA(NA()),CHAR(65),"")&(ISERROR(1)+ISNUMBER("1"))': "noneA0",
    f'SUMIFS({_NUMBERS},{_WORDS},"a*",{_NUMBERS},">1")': 3,
    f"COUNTIFS({_NUMBERS},2)+COUNT({_WORDS})+ROWS({_WORDS})+COLUMNS({_WORDS})": 6,
    f'INDEX({_NUMBERS},MATCH("B",{_WORDS},0))+MAX({_NUMBERS})-MIN({_NUMBERS})+SUM({_NUMBERS})': 15,
    'YEAR(45657)&RIGHT("0"&MONTH(45657),2)&DAY(45657)': "20241231",
}


def sums():
    page = Page(Book("Sums"), "Sums", [20] * 3)
    for row, (number, word) in enumerate(zip((1.0, 2.0, 3.0, 4.0), ("a", "b", "ab", "c"), strict=True)):
        page.put(1, number, row=row)
        page.put(2, word, row=row)
    for formula in PLAIN:
        page.put(0, Formula(formula))
        page.row += 1
    finish(page.book)
    return page.book


@pytest.mark.parametrize("formula", PLAIN)
def test_plain_excel_by_hand(formula):
    assert sums().value(formula) == approx(PLAIN[formula])


def test_calc_agrees_on_every_plain_function(tmp_path, soffice):
    assert not [name for name in FUNCTIONS if not any(name in formula for formula in PLAIN)]
    write_book(sums(), tmp_path / "sums.xlsx")
    (outcome,) = recompute([tmp_path / "sums.xlsx"], tmp_path / "out")
    assert outcome.failure is None
    assert not outcome.changes.moved


def table_of(ages, rows):
    page = Page(Book("Table"), "Table", [20] * 4)
    page.start("Table", "A block.")
    page.put(0, ages, "input", name="ages")
    page.row += 1
    page.result(
        "LIFE_TABLE",
        'LIFE_TABLE("TH00-02","to_age="&ages)',
        rows=rows,
        spare=1,
        may_fail=True,
        columns=["age"],
    )
    finish(page.book)
    return page


def test_a_failure_is_said_on_its_page_and_stored_as_a_real_error(tmp_path):
    page = table_of(-1.0, 3)
    assert isinstance(page.book.value(page.workings.results[0].corner), CellError)
    write_book(page.book, tmp_path / "table.xlsx")
    stored = Stored(tmp_path / "table.xlsx")
    assert "to_age: -1 is out of range" in stored.text("Table")
    assert len(stored.errors()) == 1


def test_a_result_that_outgrows_its_block_is_flagged_in_calc(tmp_path, soffice):
    page = table_of(2.0, 5)
    page.cells[3, 0].value = 40.0  # as if typed in afterwards
    write_book(page.book, tmp_path / "table.xlsx")
    assert "cut off" not in Stored(tmp_path / "table.xlsx").text("Table")
    recompute([tmp_path / "table.xlsx"], tmp_path / "out")
    assert "may be cut off" in Stored(tmp_path / "out" / "table.xlsx").text("Table")
