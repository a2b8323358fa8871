"""The built file. The judges are pyvbaanalysis, and the schemas of Microsoft's Open XML SDK."""

import json
import re
import zipfile
from importlib.resources import files

import pyopenvba
import pytest
import pyvbaanalysis
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree
from openxml_audit import OpenXmlValidator
from openxml_audit.context import ValidationContext
from openxml_audit.schema.validator import SchemaValidator
from pyopenvba.apps.excel import ExcelApplication

from qxl.formulas.registry import FORMULAS
from qxl.hosts.excel.addin import RIBBON, build_addin, is_current, modules
from qxl.hosts.excel.wrappers import literal
from qxl.reports.templates import TEMPLATES

INTERPRETER = ExcelApplication()
SCHEMA = "data/openxml/schemas/schemas_microsoft_com_office_2009_07_customui.json"


def ribbon_of(addin):
    with zipfile.ZipFile(addin) as package:
        return package.read(RIBBON)


def schema_faults(xml):
    """The validator passes over unknown attributes, so those are looked up in the same schema."""
    root, context = etree.fromstring(xml), ValidationContext()
    SchemaValidator(validate_unknown_elements=True)._validate_element(root, context)
    known = {}
    for kind in json.loads(files("openxml_audit").joinpath(SCHEMA).read_text("utf-8-sig"))["Types"]:
        names = known.setdefault(kind["Name"].rpartition(":")[2], set())
        names.update(attribute["QName"].lstrip(":") for attribute in kind.get("Attributes", ()))
    unknown = [
        name for e in root.iter("{*}*") for name in e.attrib if name not in known[etree.QName(e).localname]
    ]
    return [fault.description for fault in context.errors] + unknown


@pytest.mark.parametrize("win64", [0, 1])
def test_all_the_vba_passes_static_analysis(addin, win64):
    compiler = pyvbaanalysis.ConditionalCompilationEnvironment({"Win64": win64})
    found = pyvbaanalysis.analyze_office_file(addin, conditional_compilation=compiler)
    assert {name.partition(".")[0] for name in modules()} <= set(found)
    assert {module: faults for module, faults in found.items() if faults} == {}


def test_the_file_is_a_sound_package(addin):
    assert pyopenvba.check_file(addin).issues == ()
    assert OpenXmlValidator().validate(addin).errors == []


def test_the_ribbon_follows_microsofts_schema(addin):
    assert schema_faults(ribbon_of(addin)) == []


@pytest.mark.parametrize(
    ("right", "wrong"), [(b'"large"', b'"huge"'), (b"onAction", b"onPress"), (b"<tabs>", b"<tabs><button/>")]
)
def test_the_schema_check_finds_a_wrong_ribbon(addin, right, wrong):
    assert schema_faults(ribbon_of(addin).replace(right, wrong, 1))


def test_each_button_has_its_own_id_and_a_macro(addin):
    ribbon, vba = etree.fromstring(ribbon_of(addin)), modules()
    ids = ribbon.xpath("//@id")
    assert len(ids) == len(set(ids))
    assert ribbon.xpath("//@tag") == list(TEMPLATES)
    for button in ribbon.iter("{*}button"):
        assert f"Public Sub {button.get('onAction')}(control As IRibbonControl)" in vba["QxlAddin.bas"]
        assert button.get("onAction") != "QxlPress" or f'Case "{button.get("id")}"' in vba["QxlButtons.cls"]


def test_a_cell_can_call_the_formulas_and_nothing_else(addin):
    with pyopenvba.ExcelFile(addin) as file:
        standard = [
            m.source for m in file.vba_project().modules if m.kind is pyopenvba.VBAModuleKind.standard
        ]
    assert re.findall(r"(?m)^[\w ]*?Function (\w+)", "\n".join(standard)) == sorted(FORMULAS)


def test_the_vba_is_within_the_limits_of_its_editor():
    for source in modules("C:\\Users\\Zoé Ψ\\python.exe").values():
        assert source.isascii()
        assert max(map(len, source.splitlines())) <= 1023
        assert not re.search(r"(?: _\n.*){25}", source)


def test_no_formula_has_the_name_of_a_cell_or_of_one_of_excels_functions():
    from openpyxl.utils import FORMULAE

    assert not [n for n in FORMULAS if n in FORMULAE or re.fullmatch(r"[A-Z]{1,3}\d+|R\d*C\d*", n)]


@given(st.text(max_size=12))
def test_any_text_survives_as_a_vba_literal(text):
    read = INTERPRETER.evaluate(literal(text))
    assert read.encode("utf-16", "surrogatepass") == text.encode("utf-16")


def test_an_addin_is_out_of_date_once_the_formulas_or_the_interpreter_change(tmp_path, monkeypatch):
    addin = build_addin(tmp_path, "C:\\Zoé\\python.exe")
    assert is_current(addin, "C:\\Zoé\\python.exe")
    assert not is_current(addin, "C:\\Zoe\\python.exe")
    monkeypatch.delitem(FORMULAS, "SMR")
    assert not is_current(addin, "C:\\Zoé\\python.exe")


def test_build_addin_makes_both_files_and_refuses_a_file_for_a_folder(cli, tmp_path):
    assert cli("build-addin", "new folder").code == 0
    assert sorted(path.name for path in (tmp_path / "new folder").iterdir()) == ["qxl.oxt", "qxl.xlam"]
    refused = cli("build-addin", "new folder/qxl.xlam")
    assert (refused.code, "cannot be made" in refused.err) == (2, True)
