"""Through xlwings' own decorators and `call_udf`. The judge is the same formula called from Python."""

import datetime as dt
import importlib

import numpy as np
import pandas as pd
import pytest

import qxl
from qxl.formulas.cache import CACHE
from qxl.formulas.registry import FORMULAS, Formula
from qxl.hosts.excel import sites
from qxl.hosts.excel.conversion import read_rows, write_cell, write_rows
from qxl.hosts.excel.formula_text import is_whole_formula
from qxl.hosts.excel.sites import Origin, Site
from qxl.intake.cells import NA, CellError
from tests.hosts.excel.windows import MISSING, com_server, error, shown, value2
from tests.portfolios import SAMPLE

VALUE = CellError("#VALUE!")
LIVES = (("entry_age", "exit_age", "died"), (60.0, 60.5, 1.0), (60.0, 62.0, 0.0), (60.5, 62.0, 0.0))
TABLE = pd.DataFrame({"age": np.arange(121), "qx": np.minimum(1, 0.00002 * 1.1 ** np.arange(121))})
CELL = Site("book.xlsx", "", False, "Sheet1", 1, 1, "=KM_QX(A:C)")


def call(name, *arguments, site=CELL, origins=None):
    """A tuple of rows is a range, unless `origins` says which arguments are."""
    if origins is None:
        origins = [Origin(date_1904=site.date_1904) if isinstance(a, tuple) else None for a in arguments]
    places = tuple(None if place is None else tuple(place) for place in (site, *origins))
    return shown(com_server().CallUDF("qxl.hosts.excel.udfs", name, (places, *arguments)))


def why(site=CELL):
    return call("QXL_WHY", None, origins=[Origin(corner=tuple(site))])[0][0]


def by_python(name, *arguments, **options):
    try:
        cells = FORMULAS[name].call(arguments, options).cells()
    except qxl.InputError as failure:
        return [[VALUE], [str(failure)]] if FORMULAS[name].returns_table else [[VALUE]]
    serial = {c: write_cell(c) for row in cells for c in row if isinstance(c, dt.date)}
    return [
        [CellError("#NUM!") if c in (np.inf, -np.inf) else serial.get(c, c) for c in row] for row in cells
    ]


def _years():
    cells = pd.merge(TABLE[50:90], pd.DataFrame({"year": range(2000, 2015)}), how="cross")
    deaths = np.rint(1e5 * cells.qx * 0.98 ** (cells.year - 2000))
    return cells[["year", "age"]].assign(deaths=deaths, exposure=1e5)


def _snapshots():
    held = SAMPLE[:300].assign(id=range(300))[["id", "birth_date", "sex"]]
    dates = pd.to_datetime(["2020-12-31", "2021-12-31"])
    return pd.concat([held.assign(snapshot_date=dates[0]), held[20:].assign(snapshot_date=dates[1])])


# What is given for an argument of each name, and where a formula needs something else.
USUAL = {
    **dict.fromkeys(["data", "policies"], SAMPLE),
    **dict.fromkeys(["table", "rates", "first", "second", "pricing_table", "actual_table"], TABLE),
    **{"age": 65.0, "rate": 0.015, "amount": 1000.0, "term": 10.0, "deaths": 300.0, "share": 0.3},
    **{"by": "sex", "covariates": "sex", "base_year": 2020.0, "trend": 0.01, "target": 22.0},
    **{"from_date": "2019-01-01", "to_date": "2020-12-31", "valuation_date": "2020-12-31"},
}
SPECIAL = {
    "WH_SMOOTH": [SAMPLE],
    "LAW_QX": [SAMPLE],
    "LEE_CARTER": [_years()],
    "FROM_SNAPSHOTS": [_snapshots()],
    "INDEPENDENCE": [SAMPLE, "sex, product"],
    "FOREST_QX": [SAMPLE[:400], "sex"],
}


def example(name):
    return SPECIAL.get(name) or [USUAL.get(a.name, 1.0) for a in FORMULAS[name].arguments if a.required]


@pytest.mark.parametrize("name", sorted(FORMULAS))
def test_every_formula_gives_what_python_gives(name):
    expected = by_python(name, *example(name))
    CACHE.clear()
    given = [value2(a) if isinstance(a, pd.DataFrame) else a for a in example(name)]
    omitted = [MISSING] * (len(FORMULAS[name].arguments) - len(given))
    assert call(name, *given, *omitted) == expected
    if expected[0][0] == VALUE:
        pytest.skip(f"Only the failure of {name} was compared: give it an example in SPECIAL")


def test_a_formula_added_later_is_a_udf_with_no_further_work(monkeypatch):
    def answer_to_all() -> float:
        """A new formula."""
        return 42

    answer_to_all.__module__ = "qxl.formulas.support"
    monkeypatch.setitem(FORMULAS, "ANSWER_TO_ALL", Formula(answer_to_all))
    assert call("ANSWER_TO_ALL") == [[42.0]]
    declared = importlib.import_module("qxl.hosts.excel.udfs").ANSWER_TO_ALL.__xlfunc__
    assert (declared["category"], declared["ret"]["doc"]) == ("qxl", "A new formula.")


@pytest.mark.parametrize(
    ("number", "code"),
    [
        *{2000: "#NULL!", 2007: "#DIV/0!", 2015: "#VALUE!", 2023: "#REF!", 2029: "#NAME?"}.items(),
        *{2036: "#NUM!", 2042: "#N/A", 2043: "#GETTING_DATA", 2045: "#SPILL!", 2046: "#CONNECT!"}.items(),
        *{2047: "#BLOCKED!", 2048: "#UNKNOWN!", 2049: "#FIELD!", 2050: "#CALC!", 2099: "#ERROR 2099"}.items(),
    ],
)
def test_an_error_in_a_death_date_never_means_alive(number, code):
    rows = [("birth_date", "entry_date", "death_date"), (18264.0, 42005.0, 43000.0), (18300.0, 42005.0, None)]
    assert call("KM_QX", tuple(rows))[0][0] == "age"
    rows[2] = (18300.0, 42005.0, error(number))
    (failure,), (reason,) = call("KM_QX", tuple(rows), origins=[Origin(first_row=10)])
    assert failure == VALUE
    assert f"Row 12, death_date: {code}" in reason
    assert call("RESERVE", "TH00-02", 65.0, 0.015, error(number)) == [[VALUE]]


def test_com_gives_value_as_the_number_that_xlwings_documents():
    assert error(2042) == -2146826246


def test_a_number_equal_to_an_errors_code_is_a_number():
    assert call("RESERVE", "TH00-02", 65.0, 0.0, 2042.0) == by_python("RESERVE", "TH00-02", 65, 0, 2042)


def test_a_cell_a_row_and_a_column_keep_their_shapes():
    one, two = (pytest.approx(qxl.reserve("TH00-02", age, 0.015), rel=1e-12) for age in (65, 70))
    assert call("RESERVE", "TH00-02", 65.0, 0.015, origins=[Origin()] * 3) == [[one]]
    assert call("RESERVE", "TH00-02", ((65.0, 70.0),), 0.015) == [[one, two]]
    assert call("RESERVE", "TH00-02", ((65.0,), (70.0,)), 0.015) == [[one], [two]]
    assert call("RESERVE", "TH00-02", (65.0, 70.0), 0.015, origins=[]) == [[one, two]]  # {65,70}


def test_a_blank_cell_is_an_omitted_number_but_never_an_omitted_table():
    blank = [None, None, None, Origin()]
    assert call("RESERVE", "TH00-02", 65.0, 0.015, None, origins=blank) == by_python(
        "RESERVE", "TH00-02", 65, 0.015
    )
    assert "A name needs quotes" in call("LIFE_TABLE", None, origins=[Origin()])[1][0]


def test_an_argument_can_be_omitted_in_the_middle():
    got = call("RESERVE", "TGF05", 65.0, 0.015, MISSING, MISSING, MISSING, 2026.0, MISSING)
    assert got == [[qxl.reserve("TGF05", 65, 0.015, year=2026)]]


def test_the_1904_system_gives_the_same_rates_for_data_and_for_arguments():
    expected = by_python("KM_QX", SAMPLE, None, dt.date(2019, 1, 1))
    serial = float((dt.date(2019, 1, 1) - dt.date(1904, 1, 1)).days)
    assert (
        call("KM_QX", value2(SAMPLE, 1904), MISSING, serial, site=CELL._replace(date_1904=True)) == expected
    )
    assert call("KM_QX", value2(SAMPLE, 1904), MISSING, serial) != expected


def test_a_date_in_a_result_is_a_serial_of_the_workbooks_system():
    assert [write_cell(dt.date(2008, 1, 1), system) for system in (1900, 1904)] == [39448.0, 37986.0]
    assert write_cell(dt.date(1899, 5, 1)) == "1899-05-01"


def test_a_range_from_a_workbook_with_the_other_date_system_is_refused():
    assert "four years out" in call("KM_QX", LIVES, origins=[Origin(date_1904=True)])[1][0]


def test_a_relative_path_starts_at_the_workbooks_folder_if_it_has_one(tmp_path):
    SAMPLE.to_csv(tmp_path / "lives.csv", index=False)
    assert call("KM_QX", "lives.csv", site=CELL._replace(folder=str(tmp_path))) == by_python("KM_QX", SAMPLE)
    for folder in ("", "https://example.sharepoint.com/sites/actuarial"):
        assert "full path" in call("KM_QX", "lives.csv", site=CELL._replace(folder=folder))[1][0]
        assert call("KM_QX", str(tmp_path / "lives.csv"), site=CELL._replace(folder=folder))[0][0] == "age"


def test_a_formula_fed_a_failed_cell_passes_on_its_reason():
    failed = CELL._replace(row=9, formula="=RESERVE(A1,65,1%)")
    assert call("RESERVE", "TH00-99", 65.0, 0.01, site=failed) == [[VALUE]]
    call("CREDIBILITY", error(2015), origins=[Origin(corner=tuple(failed))])
    assert "TH00-99" in why(failed)
    assert why() == why(failed)


def test_a_fixed_block_is_padded_so_that_excel_does_not_repeat_a_row():
    block = CELL._replace(rows=3, columns=3)
    got = call("KM_QX", LIVES, "select=age, qx; to_age=60; header=FALSE", site=block)
    assert got == [[60.0, 0.5, NA], [NA] * 3, [NA] * 3]


def test_a_result_too_long_for_its_block_ends_in_an_error():
    block = CELL._replace(rows=2, columns=2)
    assert call("KM_QX", LIVES, "select=age, qx", site=block) == [["age", "qx"], [why(block), VALUE]]
    assert call("KM_QX", LIVES, "select=qx", site=block._replace(columns=1)) == [["qx"], [VALUE]]
    assert "The result has 3 rows, and its block of cells has 2" in why(block)


def test_a_nested_formula_is_not_fitted_to_the_block():
    block = CELL._replace(rows=2, columns=2, formula="=WH_SMOOTH(KM_QX(A:C))")
    assert call("KM_QX", LIVES, site=block) == by_python("KM_QX", [list(row) for row in LIVES])


@pytest.mark.parametrize(
    ("text", "whole"),
    [
        ("=KM_QX(A:C)", True),
        ("=+km_qx('a (b'!A:C,\"KM_QX()\")", True),
        ("='C:\\x\\qxl.xlam'!KM_QX(Lives[[a(]:[b]])", True),
        ("=KM_QX(A:C)*2", False),
        ("=KM_QX(A:C)-SUM(B1)", False),
        ("=INDEX(KM_QX(A:C),2,2)", False),
        ("=KM_QX(KM_QX(A:C))", False),
    ],
)
def test_the_outermost_call_is_told_from_the_others(text, whole):
    assert is_whole_formula("KM_QX", text) is whole


def test_no_text_is_longer_than_excel_takes_and_infinity_is_an_error():
    assert len(write_cell("x" * 300)) == 255
    assert write_cell(np.inf) == 2036


LONG = (LIVES[0], *((60.0 + row % 7, 70.0 + row % 11, float(row % 3 == 0)) for row in range(3_000)))


def test_a_long_range_is_converted_once_for_all_its_formulas(monkeypatch):
    converted = []
    monkeypatch.setattr(sites, "read_rows", lambda raw: converted.append(raw) or read_rows(raw))
    CACHE.clear()
    for name in ("KM_QX", "EXPOSURE", "CHECK_DATA"):
        assert call(name, tuple(map(tuple, map(list, LONG)))) == by_python(name, LONG)
    assert len(converted) == 1


@pytest.mark.parametrize("cell", [72.5, True, None, "", "71", error(2042), float(error(2042))])
def test_one_changed_cell_of_a_long_range_is_never_answered_from_the_cache(cell):
    def changed(cell):
        return (*LONG[:2_000], (0.5, cell, 1.0), *LONG[2_001:])

    for before in (1.0, error(2042), float(error(2042))):  # each is equal, in Python, to one of the cells
        call("KM_QX", changed(before))
    remembered = call("KM_QX", changed(cell))
    assert remembered == by_python("KM_QX", read_rows(changed(cell)))
    CACHE.clear()
    assert remembered == call("KM_QX", changed(cell))


def test_a_long_range_that_moves_or_changes_its_header_is_read_again():
    body = (*LONG[1:], (70.0, 60.0, 0.0))
    for first_row in (2, 12):
        reason = call("KM_QX", body, origins=[Origin(first_row, header=LONG[0])])[1][0]
        assert f"Row {first_row + 3_000}," in reason
    deaths = [
        sum(
            row[2] for row in call("EXPOSURE", LONG[1:], origins=[Origin(2, header=(*LONG[0][:2], last))])[1:]
        )
        for last in ("died", "censored")
    ]
    assert deaths == [1_000, 2_000]


@pytest.mark.parametrize(
    "odd", [1.5, 7, True, np.inf, np.nan, NA, None, "x" * 300, dt.date(2020, 1, 1)], ids=type
)
def test_a_long_result_is_written_as_its_cells_are(odd):
    rows = [["n", "q", "sex"], *([row, row / 7, "F"] for row in range(150)), [odd] * 3]
    assert repr(write_rows(rows, 1904)) == repr([[write_cell(cell, 1904) for cell in row] for row in rows])
