"""The extension as a user has it: installed by unopkg, in a LibreOffice with a profile of its own."""

import ast
import importlib.util
import json
import re
import zipfile
from xml.etree import ElementTree

import openpyxl
import pandas as pd
import pytest

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.addin_sources import addin_sources
from qxl.hosts.batch.headless import private_settings
from qxl.hosts.calc import extension
from qxl.hosts.calc.extension import (
    build_extension,
    diagnose_extension,
    install_extension,
    uninstall_extension,
)
from tests.in_calc import inside_office, workbook

SESSION = """
from qxl_calc import menu
from qxl_calc.client import SERVER
from qxl_calc.office import properties, service

def load(name):
    book = desktop.loadComponentFromURL((folder / name).as_uri(), "_blank", 0, ())
    desktop.setActiveFrame(book.CurrentController.Frame)
    return book

def press(command, **values):
    frame = desktop.ActiveFrame
    service("com.sun.star.frame.DispatchHelper").executeDispatch(frame, command, "_self", 0,
    properties(**values))

def cell(book, address):
    return book.Sheets[0].getCellRangeByName(address)

def typed(address, text):
    press(".uno:GoToCell", ToPoint=address)
    press(".uno:EnterString", StringName=text)
    return cell(desktop.CurrentComponent, address).Value

def choose(title):
    press(MENU[title])
    return shown.pop()

shown = []
menu.show = lambda book, title, text: shown.append(text)
seen["started before a call"] = SERVER._process is not None
first = load("one/a.xlsx")
first.calculateAll()
seen["first"] = cell(first, "A1").Value
first.storeToURL((folder / "saved.xlsx").as_uri(), properties(FilterName="Calc MS Excel 2007 XML"))

seen["skipped"] = typed("C1", '=RESERVE("table.csv";60;0;;"annuity")')
seen["zero"] = typed("C1", '=RESERVE("table.csv";60;0;0;"annuity")')
typed("C2", '=RESERVE("nowhere";60;0.01)')
press(".uno:GoToCell", ToPoint="C2")
seen["explained"] = choose("Explain")

seen["before an edit"] = typed("C3", '=INDEX(EXPOSURE($Data.A:C;"select=exposure");2;1)')
first.Sheets[1].getCellRangeByName("B900").Value = 60.5
seen["after an edit"] = cell(first, "C3").Value

SERVER._process.kill()
(folder / "one/table.csv").write_text("age,qx\\n60,0.5\\n61,1\\n")
seen["recomputed"] = choose("Recompute")
seen["after a new server"] = cell(first, "C3").Value

second = load("two/a.xlsx")
second.calculateAll()
seen["alike"] = cell(second, "A1").getError()
seen["path in a cell"] = cell(second, "A2").Value
seen["its own formula"] = typed("C5", '=RESERVE("table.csv";60;0;2)')
"""


def menu_commands():
    def value(node, name):
        return next((p.findtext("value") for p in node.findall("prop") if name in p.attrib.values()), None)

    nodes = ElementTree.parse(addin_sources("calc") / "Addons.xcu").iter("node")
    return {value(node, "Title").lstrip("~"): value(node, "URL") for node in nodes if value(node, "URL")}


@pytest.fixture(scope="module")
def office(soffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("office")
    data = pd.DataFrame({"entry_age": [60] * 1000, "exit_age": 61, "died": 0})
    for name, rate in (("one", 0.25), ("two", 0.875)):
        cells = {"A1": '=RESERVE("table.csv",60,0)', "A2": "=RESERVE(B1,60,0)", "B1": "table.csv"}
        workbook(
            folder / name / "a.xlsx",
            cells | {"E1:F3": "{=KM_QX(Data!A:C)}"},
            {"annuity": "=S!$A$1"},
            Data=data,
        )
        (folder / name / "table.csv").write_text(f"age,qx\n60,{rate}\n61,1\n")
    assert "not installed" in diagnose_extension(private_settings(folder))[0]
    assert install_extension(private_settings(folder))
    return folder, inside_office(soffice, folder, f"MENU = {menu_commands()!r}\n{SESSION}")


@pytest.fixture(scope="module")
def seen(office):
    return office[1]


def test_the_first_call_starts_the_server(seen):
    assert (seen["started before a call"], seen["first"]) == (False, 0.75)  # by hand: 1 - q


def test_a_formula_is_still_bare_when_calc_has_saved_it(office):
    sheet = openpyxl.load_workbook(office[0] / "saved.xlsx")["S"]
    assert sheet["A1"].value.upper() == '=RESERVE("TABLE.CSV",60,0)'
    assert sheet["E1"].value.text.upper() == "=KM_QX(DATA!A:C)"


def test_a_formula_typed_over_another_tells_a_skip_from_a_zero(seen):
    assert (seen["skipped"], seen["zero"]) == (0.75, 0)


def test_explain_gives_the_reason_of_the_selected_cell(seen):
    assert seen["explained"].startswith("nowhere is neither")


def test_an_edit_deep_in_a_large_range_is_seen(seen):
    assert (seen["before an edit"], seen["after an edit"]) == (1000, 999.5)


def test_recompute_reads_files_again_and_says_what_moved_even_if_the_server_had_died(seen):
    assert "S!A1 (annuity): 0.75 -> 0.5" in seen["recomputed"]
    assert "S!C2 is #VALUE!: nowhere" in seen["recomputed"]
    assert seen["after a new server"] == 999.5


def test_a_relative_path_never_reads_the_file_of_another_open_workbook(seen):
    assert (seen["path in a cell"], seen["its own formula"]) == (0.125, 0.25)
    assert seen["alike"] == 519  # #VALUE!: both workbooks have this very formula


def test_closing_libreoffice_leaves_no_wrappers_in_the_users_macros(office):
    assert "qxl" not in (office[0] / "profile/user/basic/Standard/script.xlb").read_text()


def test_it_is_diagnosed_and_uninstalled(office, monkeypatch):
    settings = private_settings(office[0])
    assert diagnose_extension(settings) == []
    monkeypatch.setattr(extension, "__version__", "99")
    assert "another version" in diagnose_extension(settings)[0]
    assert (uninstall_extension(settings), uninstall_extension(settings)) == (True, False)


def test_without_libreoffice_nothing_is_installed(monkeypatch, tmp_path):
    monkeypatch.setenv("QXL_SOFFICE", str(tmp_path / "none"))
    assert (install_extension(), uninstall_extension()) == (False, False)
    assert "libreoffice.org" in diagnose_extension()[0]


def test_the_package_has_a_wrapper_for_each_formula_and_is_the_same_each_time(tmp_path):
    built = build_extension(tmp_path / "new")
    assert built.read_bytes() == build_extension(tmp_path).read_bytes()
    with zipfile.ZipFile(built) as package:
        assert re.findall(r"^Function (\w+)", package.read("wrappers.bas").decode(), re.M) == sorted(FORMULAS)
        assert json.loads(package.read("settings.json"))["formulas"].keys() == FORMULAS.keys()
        assert qxl.__version__ in package.read("description.xml").decode()
        for name in package.namelist():
            if name.endswith(".py"):
                ast.parse(package.read(name), feature_version=(3, 8))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ('F("a;b)";;{1;2|3;4})', [("F", ('"a;b)"', "", "{1;2|3;4}"))]),
        ("F($'x(;'.A1;(1+2)*G())", [("G", ()), ("F", ("$'x(;'.A1", "(1+2)*G()"))]),
        ('F(T[[a];[b]];"say ""H("";")', [("F", ("T[[a];[b]]", '"say ""H("";"'))]),
        ("F(1;)", [("F", ("1", ""))]),
    ],
)
def test_the_arguments_of_a_call_are_found_whatever_they_hold(text, expected):
    path = addin_sources("calc") / "pythonpath/qxl_calc/formula_text.py"
    spec = importlib.util.spec_from_file_location("formula_text", path)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    assert [(call.name, call.arguments) for call in module.calls(text)] == expected
