"""openpyxl is the judge of the results that are written into a workbook."""

import re
import zipfile
from io import BytesIO

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qxl.hosts.batch.package import with_results
from qxl.intake.cells import NA
from qxl.reports.changes import Cell, read_state
from tests.in_calc import workbook

BLOCK = [Cell("S", row, column) for row in (2, 3, 4) for column in (2, 3)]
SPELLINGS = {
    "as written": lambda xml: xml,
    "with a prefix": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "with only the corner of the block": lambda xml: re.sub(r'<c r="(C2|[BC][34])".*?</c>', "", xml).replace(
        '<row r="4" spans="1:4"></row>', ""
    ),
    "on many lines": lambda xml: re.sub(r"><(?=/?(row|c|f|v)\b)", ">\n  <", xml.replace("<v></v>", "<v/>")),
    "with no addresses": lambda xml: re.sub(r' r="(\d+|[A-D]3)"', "", xml),
}


def respelt(path, change):
    with zipfile.ZipFile(path) as package:
        parts = {name: package.read(name) for name in package.namelist()}
    with zipfile.ZipFile(path, "w") as package:
        for name, content in parts.items():
            package.writestr(name, change(content.decode()) if name.endswith("sheet1.xml") else content)
    return path


@pytest.fixture(scope="module", params=SPELLINGS)
def book(request, tmp_path_factory):
    cells = {"A1": "title", "B2:C4": '{=F("<&>")}', "A3": "left", "D3": 7}
    return respelt(workbook(tmp_path_factory.mktemp("book") / "a.xlsx", cells), SPELLINGS[request.param])


def test_results_of_each_kind_go_in_their_cells_and_the_rest_stays(book):
    content = with_results(
        book, dict(zip(BLOCK, ["=1+1 <é>", 0.1 + 0.2, True, NA, 1e-300, 3.0], strict=True))
    )
    assert list(openpyxl.load_workbook(BytesIO(content), data_only=True)["S"].values) == [
        ("title", None, None, None),
        (None, "=1+1 <é>", 0.1 + 0.2, None),
        ("left", True, "#N/A", 7),
        (None, 1e-300, 3, None),
    ]
    formula = openpyxl.load_workbook(BytesIO(content))["S"]["B2"].value
    assert (formula.ref, formula.text) == ("B2:C4", '=F("<&>")')


_TEXTS = st.text() | st.sampled_from(["_x0041_", "a\r\nb", " a ", "</v></c>"])


@given(
    st.lists(
        _TEXTS | st.floats(allow_nan=False, allow_infinity=False) | st.booleans(), min_size=6, max_size=6
    )
)
def test_any_result_is_read_back_as_it_was(book, values):
    meant = dict(zip(BLOCK, values, strict=True))
    (copy := book.with_name("b.xlsx")).write_bytes(with_results(book, meant))
    assert read_state(copy).values == meant
