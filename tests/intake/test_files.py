import io
import zipfile

import pandas as pd
import pytest
import xlsxwriter

import qxl
from qxl.intake import sheet
from qxl.intake.cells import NA
from qxl.intake.files import delimited, gathering, workbook
from tests.intake.saving import FORMS, as_cells, converted, xlsb, xlsx
from tests.portfolios import SAMPLE, notes_of

LIVES = SAMPLE.head(300)
EXPERIENCE = qxl.exposure(SAMPLE, "sex", select="sex, age, exposure, deaths").round(4)
TABLE = pd.DataFrame({"age": range(60, 66), "lx": [100_000, 91_234.5, 70_000, 41_000, 9_000, 12]})
KINDS = {
    "lives": (LIVES, lambda data: qxl.exposure(data, "sex, year")),
    "experience": (EXPERIENCE, qxl.exposure),
    "table": (TABLE, qxl.life_table),
}
WITH_ERROR = [["dob", "DateIn", "DOD"], ["1950-01-01", "2019-01-01", None], ["1950-01-01", "2019-01-01", NA]]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_file_gives_the_same_result(tmp_path, form, kind):
    frame, formula = KINDS[kind]
    FORMS[form](frame, tmp_path / form)
    pd.testing.assert_frame_equal(formula(tmp_path / form), formula(frame), check_exact=True)


@pytest.mark.parametrize("suffix", ["xls", "ods"])
def test_workbooks_saved_by_libreoffice_give_the_same_results_and_keep_their_errors(
    tmp_path, soffice, suffix
):
    sheets = {kind: as_cells(frame) for kind, (frame, _) in KINDS.items()}
    xlsx(sheets | {"error": [[], *([None, *row] for row in WITH_ERROR)]}, tmp_path / "book.xlsx")
    (book,) = converted(soffice, [tmp_path / "book.xlsx"], suffix)
    for kind, (frame, formula) in KINDS.items():
        pd.testing.assert_frame_equal(formula(f"{book}#{kind}"), formula(frame))
    with pytest.raises(qxl.InputError, match="Row 4, DOD: #N/A"):
        qxl.exposure(f"{book}#error")
    with pytest.raises(qxl.InputError, match="several sheets"):
        qxl.exposure(book)


def test_an_error_in_a_binary_workbook_is_no_blank(tmp_path):
    xlsb(WITH_ERROR, tmp_path / "book.xlsb")
    with pytest.raises(qxl.InputError, match="Row 3, DOD: #N/A"):
        qxl.exposure(tmp_path / "book.xlsb")


def test_a_formula_saved_without_its_result_is_no_blank(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in [*WITH_ERROR[:2], ["1950-01-01", "2019-01-01", "=DATE(2020,1,1)"]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(qxl.InputError, match="Row 3, DOD: a formula with no stored result"):
        qxl.exposure(tmp_path / "book.xlsx")


@pytest.mark.parametrize("form", ["marked.csv", "quoted.csv", "windows.csv", "titled.csv"])
def test_a_file_read_in_many_batches_gives_the_same_result(tmp_path, monkeypatch, form):
    monkeypatch.setattr(delimited, "_BATCH_BYTES", 1_000)
    monkeypatch.setattr(delimited, "_BATCH_ROWS", 7)
    monkeypatch.setattr(gathering, "_MOST_TEXTS", 200)
    FORMS[form](LIVES, tmp_path / form)
    pd.testing.assert_frame_equal(qxl.exposure(tmp_path / form, "product"), qxl.exposure(LIVES, "product"))


HEAD = "entry_age,exit_age,died,remark\n"


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (HEAD + '60,61,0,"one\n60,61,1,two\n', "Row 2 has a quote that is not closed"),
        (HEAD + '60,61,0,"one\n60,61,1,two\n60,61,1,three"\n60,61,0,four\n', "Row 2 has a quote"),
        (HEAD + "60,61,0,a\n60,5,61,0,b\n", "Row 3 has 5 fields"),
        ("Title\n\n" + HEAD + '60,61,0,"a\nb"\n\n60,59,0,b\n', "Row 6, exit_age: 59"),
        ("sep=,\n" + HEAD + "60,59,0,b\n", "Row 2, exit_age"),
        ("<html><table><tr><td>age</td></tr></table>", "web page"),
        ("\n \n", "is empty"),
        (HEAD, "no rows"),
    ],
)
def test_a_broken_text_file_is_refused_by_the_row_that_a_spreadsheet_shows(tmp_path, content, reason):
    (tmp_path / "lives.csv").write_text(content)
    with pytest.raises(qxl.InputError, match=reason):
        qxl.exposure(tmp_path / "lives.csv")


def test_what_is_left_aside_around_a_table_is_told(tmp_path):
    (tmp_path / "lives.csv").write_text(
        f"Title\n{HEAD}60,61,0,a\n60,61,1,b\nTotal,,1,\n\nSource: our own books\n"
    )
    found, notes = notes_of(qxl.exposure, tmp_path / "lives.csv")
    assert found.to_numpy().tolist() == [[60, 2, 1]]
    assert all(words in notes for words in ("from row 1", "Row 5 is a total", "from row 7"))


def test_too_many_rows_are_refused_before_they_are_read(tmp_path, monkeypatch):
    monkeypatch.setattr(sheet, "MOST_ROWS", 299)
    monkeypatch.setattr(delimited, "gather", None)
    monkeypatch.setattr("pyarrow.parquet.ParquetFile.read", None)
    for form in ("marked.csv", "data.parquet"):
        FORMS[form](LIVES, tmp_path / form)
        with pytest.raises(qxl.InputError, match="over 299 rows, which is the limit"):
            qxl.exposure(tmp_path / form)
    for data in (LIVES.assign(limit=1), as_cells(LIVES.assign(limit=1))):
        with pytest.raises(qxl.InputError, match="over 299 rows"):
            qxl.exposure(data)


def test_too_many_columns_are_refused(tmp_path):
    wide = pd.DataFrame(
        [[60, 61, 1, *[0] * 998]], columns=["entry_age", "exit_age", "died", *map("c{}".format, range(998))]
    )
    wide.to_csv(tmp_path / "wide.csv", index=False)
    for data in (wide, as_cells(wide), tmp_path / "wide.csv"):
        with pytest.raises(qxl.InputError, match="1,001 columns, and the limit is 1,000"):
            qxl.exposure(data)


def test_a_workbook_that_unpacks_past_the_limit_is_refused_unopened(tmp_path, monkeypatch):
    xlsx({"A": as_cells(LIVES)}, tmp_path / "book.xlsx")
    with zipfile.ZipFile(tmp_path / "book.xlsx", "a") as package:
        package.writestr("xl/large.xml", "")
        package.getinfo("xl/large.xml").file_size = workbook.MOST_UNPACKED
    monkeypatch.setattr(zipfile.ZipFile, "open", None)
    with pytest.raises(qxl.InputError, match="4 GiB"):
        qxl.exposure(tmp_path / "book.xlsx")


def test_a_stray_cell_in_the_far_corner_is_refused_before_room_is_made_for_it(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "book.xlsx") as book:
        cells = book.add_worksheet()
        cells.write_row(0, 0, ["age", "qx"])
        cells.write("XFD1048576", 1)
    with pytest.raises(qxl.InputError, match="column 16,384, past the limit of 1,000 columns"):
        qxl.life_table(tmp_path / "book.xlsx")


def test_a_zipped_extract_is_to_be_unpacked(tmp_path):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as package:
        package.writestr("lives.csv", HEAD)
    (tmp_path / "lives.zip").write_bytes(content.getvalue())
    with pytest.raises(qxl.InputError, match="Unpack it"):
        qxl.exposure(tmp_path / "lives.zip")


def test_a_total_under_a_key_is_left_aside():
    cells = [["sex", "age", "deaths", "exposure"], ["F", 60, 1, 10], ["M", 61, 2, 20], ["Total", 121, 3, 30]]
    assert qxl.exposure(cells).deaths.sum() == 3


def test_one_stray_byte_does_not_change_the_encoding(tmp_path):
    content = "Âge d'entrée,Âge de sortie,Décès,n\0\n60,61,Décédé,\0\n".encode().replace(b"\0", b"\xe9")
    (tmp_path / "lives.csv").write_bytes(content)
    found, notes = notes_of(qxl.exposure, tmp_path / "lives.csv")
    assert found.to_numpy().tolist() == [[60, 1, 1]]
    assert "UTF-8" in notes


def test_a_group_named_total_keeps_its_last_row():
    rows = [[product, age, 1, 10] for age in (60, 61) for product in ("A", "Total")]
    found, notes = notes_of(qxl.exposure, [["product", "age", "deaths", "exposure"], *rows])
    assert len(found) == 4
    assert "one more group" in notes
