"""The generated wrappers and the modules below them, run in the VBA interpreter."""

import pytest
from pyopenvba.interpreter._values import MISSING, VBAErrorValue, error

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.excel.calling import cell_arguments
from qxl.intake.cells import NA
from tests.hosts.excel.test_udfs import LIVES, VALUE, by_python

RATES = by_python("KM_QX", [list(row) for row in LIVES])


def make_table(excel, area):
    return excel.sheet.vba_get("ListObjects").vba_get("Add", [1, area, MISSING, 1])


def test_every_wrapper_reaches_its_own_formula(excel):
    for name in FORMULAS:
        assert excel.enter("A1", name)[0][0] == by_python(name)[0][0] or name == "QXL_WHY"
    assert excel.calls == list(FORMULAS)
    assert len(excel.starts) == 1


def test_a_table_spills_and_a_number_is_a_number(excel):
    assert excel.enter("F1", "KM_QX", excel.write("A1", LIVES)) == RATES
    got = excel.enter("F9", "RESERVE", "TGF05", 65.0, 0.015, MISSING, MISSING, MISSING, 2026.0)
    assert got == [[qxl.reserve("TGF05", 65, 0.015, year=2026)]]


def test_a_fixed_block_is_filled_with_real_errors_below_the_result(excel):
    got = excel.enter("F1:G4", "KM_QX", excel.write("A1", LIVES), "select=age, qx")
    assert got == [["age", "qx"], [60.0, 0.5], [61.0, 0.0], [NA, NA]]


def test_whole_columns_are_trimmed_and_rows_are_numbered_as_on_the_sheet(excel):
    excel.write("A3", LIVES)
    assert excel.enter("F1", "KM_QX", excel.range("A:E")) == RATES
    assert (len(excel.sent[1]), len(excel.sent[1][0])) == (6, 5)
    excel.enter("F1", "KM_QX", excel.range("A1:BG70000"))
    assert len(excel.sent[1][0]) == 6
    excel.range("B5").vba_set("Formula", "=1/0")
    assert "Row 5, exit_age: #DIV/0!" in excel.enter("F1", "KM_QX", excel.range("A2:C1048576"))[1][0]


def test_a_range_of_ordinary_size_keeps_its_blanks(excel):
    excel.write("A1", [[65.0]])
    excel.enter("F1", "RESERVE", "TH00-02", excel.range("A1:A3"), 0.01)
    assert excel.sent[2] == ((65.0,), (None,), (None,))


def test_an_excel_table_brings_its_header_but_one_of_its_columns_does_not(excel):
    rows = [
        ("id", "died", "exit_age", "entry_age"),
        *((float(i), *row[::-1]) for i, row in enumerate(LIVES[1:])),
    ]
    table = make_table(excel, excel.write("B2", rows))
    assert excel.enter("H1", "KM_QX", table.vba_get("DataBodyRange")) == RATES
    assert excel.enter("H1", "KM_QX", table.vba_get("Range")) == RATES
    assert excel.enter("H1", "KM_QX", excel.range("C3:E5")) == RATES
    assert len(excel.enter("H1", "RESERVE", "TH00-02", excel.range("D3:D5"), 0.01)) == 3


def test_separate_ranges_are_refused_and_not_read_in_part(excel):
    excel.write("A1", LIVES)
    assert "2 separate ranges" in excel.enter("F1", "KM_QX", excel.range("A1:C3,A4:C4"))[1][0]


def test_the_workbooks_date_system_is_sent(excel):
    lives = excel.write("A1", [("birth_date", "entry_date", "exit_date", "died"), (18e3, 40e3, 40100.0, 1.0)])
    years = []
    for excel.date_1904 in (False, True):
        years.append(excel.enter("F1", "EXPOSURE", lives, "year")[1][0])
    assert years == [2009, 2013]


def test_qxl_why_explains_any_cell_of_a_block(excel):
    (failure, _), (reason, _), _ = excel.enter("F1:G3", "KM_QX", excel.write("A1", LIVES), "levle=1")
    assert failure == VALUE
    assert excel.enter("J1", "QXL_WHY", excel.range("G3")) == excel.enter("J2", "QXL_WHY") == [[reason]]
    assert excel.enter("J1", "QXL_WHY", excel.range("A2")) == [["This cell holds no qxl formula."]]


def test_qxl_why_finds_the_corner_where_current_array_gives_one_cell(excel):
    reason = excel.enter("F2:G4", "KM_QX", excel.write("A1", LIVES), "levle=1")[1][0]
    excel.stand_in(type(excel.range("A1")), "CurrentArray", lambda cell: cell)
    assert excel.enter("J1", "QXL_WHY", excel.range("G4")) == [[reason]]


def test_a_macro_can_call_a_formula(excel):
    assert excel.app.run("RESERVE", "TH00-02", 65, 0.015) == qxl.reserve("TH00-02", 65, 0.015)
    excel.book.vba_get("Close", [False])
    assert excel.app.run("QXL_VERSION") == qxl.__version__


def test_if_python_dies_the_next_call_starts_it_again(excel):
    lives = excel.write("A1", LIVES)
    excel.enter("F1", "KM_QX", lives)
    excel.python.alive = False
    assert excel.enter("F1", "KM_QX", lives) == RATES
    assert len(excel.starts) == 2


def test_a_call_that_kills_python_each_time_is_an_error_and_the_next_works(excel):
    lives = excel.write("A1", LIVES)
    excel.on_call = lambda name: setattr(excel.python, "alive", name != "KM_QX")
    (failure,), (reason,) = excel.enter("F1", "KM_QX", lives)
    assert (failure, len(excel.starts)) == (VALUE, 2)
    assert "Python gave no answer" in reason
    assert excel.enter("F9", "QXL_VERSION") == [[qxl.__version__]]


@pytest.mark.parametrize(
    ("lacking", "cause"), [("can_start", "did not start"), ("has_dll", "cannot load xlwings64")]
)
def test_without_python_every_cell_is_an_error_with_the_cure(excel, lacking, cause):
    setattr(excel, lacking, False)
    assert excel.enter("F1", "RESERVE", "TH00-02", 65.0, 0.01) == [[VALUE]]
    (failure,), (reason,) = excel.enter("F2", "KM_QX", "lives.csv")
    assert failure == VALUE
    assert cause in reason
    assert "run Install qxl again" in reason
    assert excel.enter("F5", "QXL_WHY", excel.range("F1")) == [[reason]]
    assert len(excel.starts) <= 1  # the cells after the first do not each wait for a start


def test_esc_during_a_call_gives_an_error_and_is_not_retried(excel):
    def escape(_):
        raise error(18)

    excel.on_call = escape
    assert excel.enter("F1", "QXL_VERSION") == [[VALUE]]
    assert excel.calls == ["QXL_VERSION"]


def test_no_workbook_has_a_say_in_how_python_starts(excel, tmp_path):
    excel.sheet.vba_set("Name", "myaddin.conf")
    excel.write("A1", [["Interpreter_Win", "C:\\other\\python.exe"], ["PYTHONPATH", str(tmp_path)]])
    excel.app.save(tmp_path / "received.xlsx")
    excel.enter("F1", "QXL_VERSION")
    environment = "C:\\Users\\Zoé B\\AppData\\Local\\qxl\\environment"
    assert excel.starts == [f'"{environment}\\Scripts\\python.exe" -I -m qxl.hosts.excel.server $(CLSID)']
    assert [path.rpartition("\\")[0] for path in excel.dlls] == [f"{environment}\\Scripts", environment]


@pytest.mark.parametrize(
    ("active", "menus_enabled", "in_dialog", "computed"),
    [
        ("F1", False, True, False),
        ("F1", False, False, True),
        ("F1", True, True, True),
        ("G1", False, True, True),
    ],
)
def test_a_large_range_is_skipped_in_the_function_wizard_alone(
    excel, active, menus_enabled, in_dialog, computed
):
    excel.write("A1", LIVES)
    excel.range(active).vba_get("Select")
    excel.menus_enabled, excel.in_dialog = menus_enabled, in_dialog
    assert excel.enter("F1", "KM_QX", excel.range("A:C")) == (RATES if computed else [[NA]])


def test_an_error_given_outright_stays_an_error(excel):
    assert excel.enter("F1", "RESERVE", "TH00-02", 65.0, 0.01, VBAErrorValue(2042)) == [[VALUE]]


@pytest.mark.parametrize("needs_visible_addin", [False, True])
def test_each_formula_and_argument_is_described_to_the_wizard(excel, needs_visible_addin):
    excel.needs_visible_addin, before = needs_visible_addin, excel.settings
    excel.event("Workbook_Open")
    excel.event("App_WorkbookActivate", excel.book)
    for name, formula in FORMULAS.items():
        description, arguments = excel.described[f"'qxl.xlam'!{name}"]
        assert description[:40] == formula.summary.replace("`", "")[:40]
        assert len(arguments) == len(cell_arguments(formula))
        assert all(0 < len(text) <= 255 for text in (description, *arguments))
    assert excel.addin.members["isaddin"]
    assert excel.settings == before
    assert not excel.starts
