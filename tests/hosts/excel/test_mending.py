"""What the add-in does to a workbook that opens. The interpreter gives #NAME? for all our formulas."""

import pytest
from pyopenvba.interpreter._values import error


@pytest.fixture
def entered(excel):
    """The addresses into which a formula is entered from now on, with some formulas already in place."""
    for address, text in {
        "A1": '=RESERVE("TH00-02",65,0.01)',
        "A2": "=IFERROR(smr(C:E,G1),0)",
        "A3": '=LEN("KM_QX(A:C)")',
        "A4": "=MY_RESERVE(1)",
        "A5": "=1/0",
    }.items():
        excel.range(address).vba_set("Formula", text)
    excel.range("H1:I3").vba_set("FormulaArray", "=KM_QX(C:E)")
    excel.application.Calculate()
    excel.book.saved = True
    addresses, cells = [], type(excel.range("A1"))
    for name in ("Formula", "Formula2", "FormulaArray"):
        real = cells._vba_members[name.lower()]

        def enter(cell, text, real=real):
            addresses.append(cell.vba_get("Address", [False, False]))
            real.setter(cell, text)

        excel.stand_in(cells, name, real.getter, enter)
    return addresses


def opened(excel):
    before = excel.settings
    excel.event("App_WorkbookOpen", excel.book)
    assert excel.settings == before
    assert not excel.starts


def test_our_formulas_from_another_program_are_entered_again_and_no_others(excel, entered):
    opened(excel)
    assert sorted(entered) == ["A1", "A2", "H1:I3"]
    assert excel.range("I3").vba_get("FormulaArray") == "=KM_QX(C:E)"
    assert excel.book.saved
    assert not excel.app.dialogs


def test_a_colleagues_link_is_pointed_at_this_addin_and_other_links_are_left(excel, entered):
    theirs = "C:\\Users\\other\\AppData\\Roaming\\Microsoft\\Excel\\XLSTART\\QXL.xlam"
    excel.links = ["C:\\data\\notqxl.xlam", theirs, "C:\\data\\rates.xlsx"]
    opened(excel)
    assert excel.relinked == [(theirs, excel.addin.members["fullname"])]
    assert sorted(entered) == ["A1", "H1:I3"]


def test_a_link_to_this_addin_is_left(excel):
    excel.links = [excel.addin.members["fullname"]]
    opened(excel)
    assert excel.relinked == []


def test_a_name_that_holds_our_formula_is_entered_again(excel):
    names = excel.book.vba_get("Names")
    for name, text in {"Ours": "=KM_QX(Sheet1!$C:$E)", "Other": "=SUM(Sheet1!$C:$E)"}.items():
        names.vba_get("Add", [name, text])
    kind, written = type(names.vba_get("Item", ["Ours"])), []
    excel.stand_in(
        kind, "RefersTo", kind._vba_members["refersto"].getter, lambda _, text: written.append(text)
    )
    opened(excel)
    assert written == ["=KM_QX(Sheet1!$C:$E)"]


def test_an_array_formula_too_long_to_assign_is_entered_by_replace(excel, entered):
    cells, replaced = type(excel.range("A1")), []
    excel.stand_in(cells, "FormulaArray", cells._vba_members["formulaarray"].getter, refuse)
    excel.stand_in(cells, "Replace", lambda _, old, new, *rest: replaced.append((old, new)))
    opened(excel)
    assert replaced == [("KM_QX", "KM_QX")]


def test_formulas_on_a_protected_sheet_are_reported(excel, entered):
    excel.sheet.vba_get("Protect")
    opened(excel)
    assert "Unprotect their sheets" in excel.app.dialogs[-1][1]


def refuse(*_):
    raise error(1004)


def test_a_link_that_cannot_be_changed_is_reported(excel):
    excel.links = ["C:\\other\\qxl.xlam"]
    excel.stand_in(type(excel.book), "ChangeLink", refuse)
    opened(excel)
    assert "could not be linked" in excel.app.dialogs[-1][1]


def test_an_excel_without_spilling_mends_too(excel, entered):
    excel.stand_in(type(excel.range("A1")), "Formula2", refuse, refuse)
    opened(excel)
    assert sorted(entered) == ["A1", "A2", "H1:I3"]


def test_a_workbook_that_cannot_be_read_opens_in_silence(excel):
    excel.stand_in(type(excel.book), "LinkSources", refuse)
    opened(excel)
    assert not excel.app.dialogs
