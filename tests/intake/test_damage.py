"""Whatever is done to a cell or a byte, the answer is a result or an InputError."""

import datetime as dt
import os
import zipfile
from contextlib import suppress
from decimal import Decimal

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qxl
from qxl.intake.cells import NA, CellError
from tests.intake.saving import FORMS, as_cells, dates_as, serial
from tests.portfolios import SAMPLE, tied_lives

EXAMPLES = int(os.environ.get("QXL_DAMAGE_EXAMPLES", "25"))
LIVES = SAMPLE.head(12).assign(id=[1, 1, 2, 2, *range(8)])
LISTS = pd.concat(
    LIVES[["id", "sex", "birth_date", "amount"]].assign(snapshot_date=f"{year}-12-31")
    for year in (2019, 2020)
)
EXITS = pd.DataFrame({"id": [1, 3], "exit_date": ["2020-03-01", "2020-12-31"], "status": ["Death", "Lapse"]})
OUTPUTS = ("waterfall", "rows", "columns", "profile")
OF_LIVES = [
    lambda data: qxl.exposure(data, "sex, year, duration", invalid="drop"),
    lambda data: qxl.km_qx(data, "product"),
    lambda data: qxl.independence(data, "sex, product, amount", invalid="drop"),
    *(lambda data, output=output: qxl.check_data(data, output=output) for output in OUTPUTS),
]
TABLES = {
    "dates": (LIVES, OF_LIVES),
    "serials": (dates_as(LIVES, serial("1899-12-30")), OF_LIVES),
    "short years": (dates_as(LIVES, lambda date: f"{date:%d/%m/%y}"), OF_LIVES),
    "issue ages": (LIVES.drop(columns="birth_date").assign(age=60), OF_LIVES),
    "ages": (tied_lives(8, 1), OF_LIVES),
    "experience": (qxl.exposure(LIVES, "year").head(8), [qxl.exposure, qxl.sufficiency]),
    "rates": (pd.DataFrame({"sex": list("FFMM"), "age": [60, 61] * 2, "qx": 0.1}), [qxl.life_table]),
    "grid": (pd.DataFrame({"x": [60, 61, 62], "lx1950": [9, 5, 0], "lx1951": [9, 6, 1]}), [qxl.life_table]),
    "lists": (LISTS, [lambda data: qxl.from_snapshots(data, EXITS, invalid="drop")]),
    "exits": (EXITS, [lambda data: qxl.from_snapshots(LISTS, data, invalid="drop")]),
}
CELLS = st.sampled_from(
    [
        *(
            None,
            "",
            " ",
            NA,
            CellError("#REF!"),
            "#DIV/0!",
            True,
            "Total",
            "=1+1",
            "\0",
            "²",
            "١٢",
            "é",
            "\ud800",
        ),
        *(0, -1, 0.5, 1e-300, 130, 1950, 9999, 20200230, 2958465, 1e308, 10**30, float("inf"), float("nan")),
        *("1,234", "1e999", "12%", "110+", "31/12/9999", "01/02/03", "29/02/00", "0000-00-00", "9" * 5000),
        *(dt.date.min, dt.date.max, dt.date(1750, 1, 1), dt.date(2399, 12, 31), dt.time(), Decimal("1.5")),
        *("age", "sex", "qx", "died", "death_date", "exit_age", "year", "duration"),
    ]
) | st.text(max_size=4)


def attempt(formulas, data):
    for formula in formulas:
        with suppress(qxl.InputError):
            assert isinstance(formula(data), pd.DataFrame)


@pytest.mark.parametrize("name", TABLES)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_damaged_cells_give_a_result_or_a_reason(name, data):
    frame, formulas = TABLES[name]
    cells = as_cells(frame)
    for _ in range(data.draw(st.integers(1, 3))):
        column, cell = data.draw(st.integers(0, frame.shape[1] - 1)), data.draw(CELLS)
        first = data.draw(st.integers(0, len(frame)))
        for row in cells[first : first + data.draw(st.sampled_from([1, 1, 1, 99]))]:
            row[column] = cell
    if data.draw(st.booleans()):
        cells = pd.DataFrame(cells[1:], columns=pd.Index(cells[0], dtype=object), dtype=object)
    attempt([data.draw(st.sampled_from(formulas))], cells)


def damaged(content, data):
    content = bytearray(content)
    for _ in range(data.draw(st.integers(1, 4))):
        place = data.draw(st.integers(0, 99_999)) % (len(content) + 1)
        removed = data.draw(st.sampled_from([0, 1, 1, 1, 9, 10**6]))
        content[place : place + removed] = data.draw(
            st.binary(max_size=2) | st.sampled_from([b'"', b",", b"\n", b"9"])
        )
    return bytes(content)


@pytest.mark.parametrize(
    "form", ["quoted.csv", "windows.csv", "unicode.txt", "data.parquet", "titled.xlsx", "1900.xlsb"]
)
@settings(max_examples=EXAMPLES)
@given(data=st.data())
def test_damaged_bytes_give_a_result_or_a_reason(tmp_path_factory, form, data):
    path = tmp_path_factory.mktemp("damage") / form
    FORMS[form](LIVES, path)
    if zipfile.is_zipfile(path) and data.draw(st.booleans()):  # within a part, where no checksum shows it
        with zipfile.ZipFile(path) as package:
            parts = {name: package.read(name) for name in package.namelist() if "docProps" not in name}
        name = data.draw(st.sampled_from(sorted(parts)))
        with zipfile.ZipFile(path, "w") as package:
            for part, content in (parts | {name: damaged(parts[name], data)}).items():
                package.writestr(part, content)
    else:
        path.write_bytes(damaged(path.read_bytes(), data))
    attempt(OF_LIVES[:1], path)
