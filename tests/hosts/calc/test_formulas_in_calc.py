"""Real Calc works out the cells, and Python is the judge."""

import numpy as np
import pandas as pd
import pytest

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.batch import recompute
from qxl.intake.cells import NA, CellError
from tests.in_calc import results, workbook
from tests.portfolios import SAMPLE, lives, notes_of

DATA = SAMPLE.assign(smoker=SAMPLE.index % 3 == 0)
GAP = lives((60, 60.5, 1), (60, 61, 0), (62, 62.5, 1), (62, 63, 0))
PAIR = '"TH00-02/TF00-02"'
FAILED = CellError("#VALUE!")
CHAIN = 420  # past the depth at which Calc stops recursing


def smr(data=DATA, **options):
    return qxl.smr(data, "TH00-02/TF00-02", **options)


def term(age, *amount):
    return qxl.reserve("TH00-02", age, 0.015, *amount, benefit="term", term=10)


def nested():
    smooth = qxl.wh_smooth(qxl.km_qx(DATA, from_age=60, to_age=95))
    closed = qxl.close_qx(qxl.position_qx(smooth, "TH00-02"))
    return qxl.reserve(closed, 65, 0.015, qxl.smr(qxl.exposure(DATA), closed))


_CLOSED = 'CLOSE_QX(POSITION_QX(WH_SMOOTH(KM_QX(Data!A:J,"from_age=60; to_age=95")),"TH00-02"))'
NUMBERS = {
    "nested": (f"RESERVE({_CLOSED},65,1.5%,SMR(EXPOSURE(Lives),{_CLOSED}))", nested),
    "nested, with missing values on the way": (
        "RESERVE(CLOSE_QX(WH_SMOOTH(KM_QX(Lives))),65,1.5%)",
        lambda: qxl.reserve(qxl.close_qx(qxl.wh_smooth(qxl.km_qx(DATA))), 65, 0.015),
    ),
    "whole columns": (f"SMR(Data!A:J,{PAIR})", smr),
    "a defined name": (f"SMR(Lives,{PAIR})", smr),
    "a relative path": (f'SMR("lives.csv",{PAIR})', smr),
    "a path in a cell": (f"SMR(Z1,{PAIR})", smr),
    "a Table": ('SMR(Policies[],"TH00-02")', lambda: qxl.smr(GAP, "TH00-02")),
    "a date": (
        'INDEX(EXPOSURE(Lives,,DATE(2020,1,1),Z2,"select=exposure"),20,1)',
        lambda: qxl.exposure(DATA, from_date="2020-01-01", to_date="2022-12-31").exposure[18],
    ),
    "options in a range with blanks": (
        f"SMR(Lives,{PAIR},X1:Y4)",
        lambda: smr(from_age=70, to_date="2022-12-31"),
    ),
    "a column of truth values": (f'SMR(Lives,{PAIR},"where=smoker:TRUE")', lambda: smr(where="smoker:TRUE")),
    "IFERROR around a failure": ('IFERROR(RESERVE("nowhere",65,1%),-1)', lambda: -1),
    "IFERROR around a table that fails": ('IFERROR(INDEX(KM_QX("nowhere.csv"),1,1),-2)', lambda: -2),
    "a skipped amount": ('RESERVE("TH00-02",65,1.5%,,"term",10)', lambda: term(65)),
    "an amount of zero": ('RESERVE("TH00-02",66,1.5%,0,"term",10)', lambda: 0),
    "an amount that works out as zero": ('RESERVE("TH00-02",67,1.5%,1-1,"term",10)', lambda: 0),
    "a blank cell as amount": ('RESERVE("TH00-02",65,1.5%,Z9,"term",10)', lambda: term(65)),
    "an empty text as amount": ('RESERVE("TH00-02",68,1.5%,"","term",10)', lambda: term(68)),
    "a rate of zero": ('RESERVE("TH00-02",65,0)', lambda: qxl.reserve("TH00-02", 65, 0)),
    "a zero in quotes": ('RESERVE("TH00-02",70,"0")', lambda: qxl.reserve("TH00-02", 70, 0)),
    "a name in small letters": ('reserve("TH00-02",65,2%)', lambda: qxl.reserve("TH00-02", 65, 0.02)),
    "an array constant": (
        'SUM(RESERVE("TH00-02",{60,70},2%))',
        lambda: qxl.reserve("TH00-02", [60, 70], 0.02).sum(),
    ),
    "a block read back with its padding": (
        'SMR(C1:L120,"TH00-02")',
        lambda: qxl.smr(qxl.km_qx(DATA), "TH00-02"),
    ),
    "a large result passed on": (
        'RESERVE(IF(1=1,LIFE_TABLE("TGF05"),"TH00-02"),65,1%,"year=2026")',
        lambda: qxl.reserve("TGF05", 65, 0.01, year=2026),
    ),
    "a large result counted": ('ROWS(LIFE_TABLE("TGH05"))', lambda: len(qxl.life_table("TGH05")) + 1),
    "the end of a long chain": ("W1", lambda: 1),
}
FAILURES = {
    "an unknown table": ('RESERVE("nowhere",65,1%)', "nowhere is neither"),
    "a failure inside": ('RESERVE(CLOSE_QX(KM_QX("missing.csv")),65,1%)', "missing.csv was not found"),
    "a failure in a cell referred to": ('RESERVE("TH00-02",B1,1%)', "nowhere is neither"),
    "a skipped rate": ('RESERVE("TH00-02",66,)', "needs rate"),
    "a skip that cannot be told from zero": ('RESERVE("TH00-02",69,1.5%,,"term",10)', "could be either"),
    "a zero that cannot be told from a skip": ('RESERVE("TH00-02",69,1.5%,0,"term",10)', "could be either"),
    "an error in the data": ('SMR(Broken!A:C,"TH00-02")', "Row 4"),
    "one of two calls that look alike": ('RESERVE("TH00-02",200+1,1%)', "age: 201"),
    "the other": ('RESERVE("TH00-02",200+2,1%)', "age: 202"),
    "a name without quotes": ("RESERVE(TGH05,65,1%)", "needs quotes"),
}


def _more_sheets(book):
    columns = [{"header": name} for name in GAP.columns]
    book.add_worksheet("T").add_table(
        "B3:D7", {"name": "Policies", "columns": columns, "data": GAP.values.tolist()}
    )
    book.get_worksheet_by_name("Broken").write_formula("C4", "=NA()")
    narrow = book.add_worksheet("Narrow")
    narrow.write_column("A1", ['=RESERVE("TH00-02",65,0.02,K2)', "=A1*2"])
    every = book.add_worksheet("Every")
    for row, name in enumerate(FORMULAS):
        every.write_formula(row, 0, f"={name}({','.join('1' * 20)})")


@pytest.fixture(scope="module")
def run(soffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("é #1 50%")
    DATA.to_csv(folder / "lives.csv", index=False)
    cells = {f"A{row}": f"={formula}" for row, (formula, _) in enumerate(NUMBERS.values(), 1)}
    cells |= {f"B{row}": f"={formula}" for row, (formula, _) in enumerate(FAILURES.values(), 1)}
    cells |= {
        f"W{row}": f'=RESERVE("TH00-02",65,0.02,W{row + 1},"certain",1)*1.02' for row in range(1, CHAIN)
    }
    cells |= {f"W{CHAIN}": 1, "Z1": "lives.csv", "Z2": pd.Timestamp("2022-12-31")}
    cells |= {"X1": "from_age", "Y1": 70, "X2": "to_age", "X4": "to_date", "Y4": pd.Timestamp("2022-12-31")}
    cells |= {
        "C1:L120": "{=KM_QX(Lives)}",
        "N1:O5": '{=KM_QX(T!B3:D7,"select=age, qx")}',
        "P1:Q3": "{=KM_QX(Z9)}",
    }
    cells |= {"T1:U3": '{=KM_QX(T!B3:D7,"to_age=60; select=age, qx; header=FALSE")}'}
    cells |= {"R1": "=QXL_WHY(B1)", "R2": "=QXL_WHY(D7)", "R3": "=QXL_WHY(Z1)", "R4": "=QXL_WHY(B2)"}
    workbook(folder / "a.xlsx", cells, {"Lives": "=Data!$A:$J"}, _more_sheets, Data=DATA, Broken=GAP)
    mac = {"A1": f"=SMR(Data!A:J,{PAIR},X1:Y1)", "X1": "to_date", "Y1": pd.Timestamp("2022-12-31")}
    workbook(folder / "mac.xlsx", mac, options={"date_1904": True}, Data=DATA)
    outcomes = recompute([folder], folder / "out", using="calc")
    assert [outcome.failure for outcome in outcomes] == [None, None]
    return folder / "out", {fault.cell.place: fault for fault in outcomes[0].changes.errors}


@pytest.fixture(scope="module")
def cells(run):
    return results(run[0] / "a.xlsx")


@pytest.mark.parametrize("case", NUMBERS)
def test_calc_gives_what_python_gives(cells, case):
    assert cells[f"A{list(NUMBERS).index(case) + 1}"] == pytest.approx(NUMBERS[case][1](), rel=1e-12)


@pytest.mark.parametrize("case", FAILURES)
def test_a_failure_is_a_real_error_with_its_own_reason(run, case):
    fault = run[1][f"S!B{list(FAILURES).index(case) + 1}"]
    assert fault.code == "#VALUE!"
    assert FAILURES[case][1] in fault.reason
    assert " | " not in fault.reason


def test_every_formula_resolves_under_its_bare_name(run):
    for row, name in enumerate(FORMULAS, 1):
        assert f"{name} was given too many arguments" in run[1][f"Every!A{row}"].reason


def test_a_table_fills_its_block_to_the_last_digit(cells):
    expected = qxl.km_qx(DATA)
    for letter, name in zip("CDEFGHIJKL", expected, strict=False):
        header, *column = (cells[f"{letter}{row}"] for row in range(1, 121))
        assert header == name
        np.testing.assert_array_equal(
            [np.nan if cell in (NA, "") else cell for cell in column], expected[name].reindex(range(119))
        )


def test_a_rate_that_does_not_exist_is_not_zero(cells):
    assert [cells[f"O{row}"] for row in range(1, 6)] == ["qx", 0.5, "", 0.5, NA]  # by hand


def test_a_table_of_one_row_is_not_repeated_down_its_block(cells):
    assert [cells[f"U{row}"] for row in range(1, 4)] == [0.5, NA, NA]


def test_a_table_that_fails_has_its_reason_below(cells):
    assert cells["P1"] == FAILED
    assert "needs data" in cells["P2"]


def test_why_gives_the_reason_or_the_notes_of_any_cell(cells):
    assert "nowhere is neither" in cells["R1"]
    assert cells["R2"] == " ".join(notes_of(qxl.km_qx, DATA)[1].splitlines()) != ""
    assert cells["R3"] == "This cell holds no qxl formula."
    assert "missing.csv" in cells["R4"]


def test_a_blank_cell_past_the_last_column_in_use_makes_no_circle(run):
    annuity = qxl.reserve("TH00-02", 65, 0.02)
    assert results(run[0] / "a.xlsx", "Narrow") == {"A1": annuity, "A2": 2 * annuity}


def test_dates_counted_from_1904_give_the_same(run):
    assert results(run[0] / "mac.xlsx")["A1"] == pytest.approx(smr(to_date="2022-12-31"), rel=1e-12)
