"""The judges are openpyxl, and the schemas of Microsoft's Open XML SDK."""

import zipfile

import openpyxl
import pytest
import xlsxwriter
from openxml_audit import OpenXmlValidator

from qxl import InputError
from qxl.hosts.excel.freezing import freeze

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"


@pytest.fixture
def source(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "source.xlsx") as book:
        sheet, other = book.add_worksheet("It's"), book.add_worksheet("Other")
        sheet.write_dynamic_array_formula("A1:B2", "=KM_QX(Other!D:F)", None, "age")
        sheet.write("B1", "qx")
        sheet.write_row("A2", [60, 0.5])
        sheet.write_formula("D1", '=2*[1]!RESERVE("TH00-02",65,1%)', None, 31.25)
        sheet.write_formula("D2", '=LEN("SMR(")+D1', None, 35.25)
        sheet.write_formula("D3", "=_xludf.SMR(A1,A2)", None, "#VALUE!")
        sheet.write_formula("D4", "=QXL_VERSION()", None, "=1+1")
        sheet.protect()
        other.write_formula("A1", "=SUM(_xlfn.ANCHORARRAY('It''s'!A1))", None, 60.5)
        other.write_formula("A2", "=Twice+1", None, 3.5)
        book.define_name("Ratio", '=SMR(Other!$D:$F,"TH00-02")')
        book.define_name("Twice", "=2*Ratio")
        book.define_name("Rates", "=_xlfn.ANCHORARRAY('It''s'!$A$1)")
    return tmp_path / "source.xlsx"


def edit(path, changes, added=None):
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name).decode() for name in package.namelist()}
    for name, (old, new) in changes.items():
        assert old in parts[name]
        parts[name] = parts[name].replace(old, new)
    with zipfile.ZipFile(path, "w") as package:
        for name, text in (parts | (added or {})).items():
            package.writestr(name, text)


def frozen_copy(source):
    original, faults = source.read_bytes(), len(OpenXmlValidator().validate(source).errors)
    frozen = freeze(source, target := source.with_name("frozen.xlsx"))
    assert source.read_bytes() == original
    assert len(OpenXmlValidator().validate(target).errors) <= faults
    old, new = (openpyxl.load_workbook(path, data_only=True) for path in (source, target))
    assert [list(sheet.values) for sheet in new] == [list(sheet.values) for sheet in old]
    return frozen, openpyxl.load_workbook(target)


def formulas(book):
    cells = [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]
    return {f"{c.parent.title}!{c.coordinate}": getattr(c.value, "text", c.value) for c in cells}


def test_our_formulas_become_their_values_and_the_others_stay_live(source):
    frozen, book = frozen_copy(source)
    assert formulas(book) == {"It's!D2": '=LEN("SMR(")+D1', "Other!A1": "=SUM('It''s'!$A$1:$B$2)"}
    assert (frozen.formulas, frozen.errors, frozen.names) == (5, 1, ["Ratio", "Twice"])
    assert {name: defined.value for name, defined in book.defined_names.items()} == {
        "Rates": "'It''s'!$A$1:$B$2",
        "Ratio": "#N/A",
        "Twice": "#N/A",
    }


def test_every_cell_of_a_shared_formula_is_frozen(source):
    cells = (
        '<c r="A2"><f t="shared" ref="A2:B2" si="0">[1]!SMR(D1,E1)</f><v>1.5</v></c>'
        '<c r="B2"><f t="shared" si="0"/><v>2.5</v></c>'
    )
    edit(source, {"xl/worksheets/sheet2.xml": ('<c r="A2"><f>Twice+1</f><v>3.5</v></c>', cells)})
    assert list(formulas(frozen_copy(source)[1])) == ["It's!D2", "Other!A1"]


@pytest.mark.parametrize(("linked", "kept"), [("file:///C:/XLSTART/qxl.xlam", False), ("rates.xlsx", True)])
def test_the_link_to_the_addin_and_the_chain_of_formulas_go(source, linked, kept):
    links = (
        f'<Relationship Id="rId90" Type="{OFFICE}/externalLink" Target="externalLinks/externalLink1.xml"/>'
        f'<Relationship Id="rId91" Type="{OFFICE}/calcChain" Target="calcChain.xml"/></Relationships>'
    )
    types = (
        f'<Override PartName="/xl/externalLinks/externalLink1.xml" ContentType="{TYPE}.externalLink+xml"/>'
        f'<Override PartName="/xl/calcChain.xml" ContentType="{TYPE}.calcChain+xml"/></Types>'
    )
    reference = '</sheets><externalReferences><externalReference r:id="rId90"/></externalReferences>'
    edit(
        source,
        {
            "xl/workbook.xml": ("</sheets>", reference),
            "xl/_rels/workbook.xml.rels": ("</Relationships>", links),
            "[Content_Types].xml": ("</Types>", types),
        },
        {
            "xl/calcChain.xml": f'<calcChain xmlns="{MAIN}"><c r="D1" i="1"/></calcChain>',
            "xl/externalLinks/externalLink1.xml": (
                f'<externalLink xmlns="{MAIN}" xmlns:r="{OFFICE}"><externalBook r:id="rId1"/></externalLink>'
            ),
            "xl/externalLinks/_rels/externalLink1.xml.rels": (
                '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">'
                f'<Relationship Id="rId1" Type="{OFFICE}/externalLinkPath" Target="{linked}" '
                'TargetMode="External"/></Relationships>'
            ),
        },
    )
    frozen_copy(source)
    with zipfile.ZipFile(source.with_name("frozen.xlsx")) as package:
        everything = " ".join(name + package.read(name).decode() for name in package.namelist())
    assert "calcChain" not in everything
    assert ("externalLink" in everything, "externalReference" in everything) == (kept, kept)


def test_a_table_does_not_fill_new_rows_with_our_formula(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "table.xlsx") as book:
        columns = [{"header": "age"}, {"header": "value", "formula": '=RESERVE("TH00-02",[@age],1%)'}]
        book.add_worksheet().add_table("A1:B3", {"columns": columns, "data": [[60], [70]]})
    frozen, book = frozen_copy(tmp_path / "table.xlsx")
    assert (frozen.formulas, formulas(book)) == (2, {})
    assert book.active.tables["Table1"].tableColumns[1].calculatedColumnFormula is None


@pytest.mark.parametrize("name", ["encrypted.xlsx", "binary.xlsb"])
def test_a_workbook_that_cannot_be_frozen_is_refused_with_the_cure(tmp_path, name):
    (tmp_path / name).write_bytes(b"\xd0\xcf\x11\xe0")
    with pytest.raises(InputError, match="Save a copy as one"):
        freeze(tmp_path / name, tmp_path / "frozen.xlsx")
