import datetime as dt

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from pytest import approx

import qxl
from qxl.intake.cells import NA, CellError
from qxl.intake.lives.study import read_study
from qxl.intake.reading import Reading
from qxl.intake.sheet import sheet_of_cells
from tests.intake.saving import as_cells
from tests.portfolios import SAMPLE, dated, lives, notes_of

DATA = SAMPLE.head(300)
EXPECTED = qxl.exposure(DATA, "sex, product")
FRENCH = [
    "Identifiant",
    "Sexe",
    "Date de naissance",
    "Date d'effet",
    "DATE_SORTIE",
    "Décès",
    "Rente (€)",
    "product",
]


def serials(frame, zero):
    return frame.assign(
        **{name: (frame[name] - pd.Timestamp(zero)).dt.days for name in frame if name.endswith("_date")}
    )


def french_csv(path):
    french = DATA.assign(
        sex=DATA.sex.map({"M": "Homme", "F": "Femme"}), died=DATA.died.map({1: "Décédé", 0: "En cours"})
    )
    french = french.assign(
        amount=[f"{amount:,.2f}".replace(",", "\xa0").replace(".", ",") for amount in DATA.amount]
    )
    french.set_axis(FRENCH, axis=1).to_csv(
        path, sep=";", index=False, date_format="%d/%m/%Y", encoding="cp1252"
    )


def test_a_french_extract_gives_the_same_result(tmp_path):
    french_csv(tmp_path / "lives.csv")
    pd.testing.assert_frame_equal(qxl.exposure(str(tmp_path / "lives.csv"), "sex, product"), EXPECTED)


def test_cells_give_the_same_result_in_either_date_system():
    for data, options in (
        (DATA, ""),
        (serials(DATA, "1899-12-30"), ""),
        (serials(DATA, "1904-01-01"), "date_system=1904"),
    ):
        pd.testing.assert_frame_equal(qxl.exposure(as_cells(data), "sex, product", options), EXPECTED)


def test_three_bare_columns_are_entry_exit_and_died():
    assert qxl.exposure([[60, 60.5, 1], [None, None, None]]).to_numpy().tolist() == [[60, 0.5, 1]]


def test_unknown_headers_are_named_by_columns():
    data = DATA.rename(columns={"birth_date": "DNAIS", "died": "FLAG"})
    with pytest.raises(qxl.InputError, match=r"among DNAIS.*columns=birth_date:"):
        qxl.exposure(data)
    pd.testing.assert_frame_equal(
        qxl.exposure(data, "sex, product", columns="birth_date:dnais, died:FLAG"), EXPECTED
    )


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (DATA.assign(DOB=DATA.birth_date), "Both birth_date and DOB"),
        (DATA.assign(birth_date=1950), "holds years"),
        (DATA.assign(sex=DATA.died), "coded 0/1"),
        (DATA.assign(died=DATA.died + 1), "event="),
        (dated(("01/02/1950", "03/04/2010", "05/06/2012", 1)), "dates=dmy"),
        (dated(("1950-01-01", "2010-01-01", "2150-01-01", 0)), "to_date"),
        (dated(("1950-01-01", "2010-01-01", None, 1)), "Row 2, died: 1 has no date of exit"),
        (dated(("1950-01-01", "1940-01-01", None, 0)), "before birth"),
        (dated(("1850-01-01", "2010-01-01", None, 0)), "age over 130"),
        (dated(("1950-02-30", "2010-01-01", None, 0)), "1950-02-30 is not a date"),
        (
            lives((60, 61, 0), (60, 59, 0), (60, None, 0)),
            r"2 rows cannot be used\. Row 3, exit_age: 59 is before entry",
        ),
        (lives((60, 61, 0), (60, 61, None)), "Row 3, died: a blank"),
        ("nowhere.csv", "not found"),
        ([[CellError("#VALUE!")], ["The first reason."]], "^The first reason.$"),
    ],
)
def test_bad_data_is_refused_with_its_place_and_cure(data, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.exposure(data)


@pytest.mark.parametrize(
    ("header", "values", "options", "deaths"),
    [
        ("status", ["DC", "rachat", "Active"], "", 1),
        ("status", ["DC", "rachat", "Active"], "event=Rachat, DC", 2),
        ("censure", [True, True, False], "", 1),
        ("dead", ["yes", None, None], "", 1),
        ("event", [1, 2, 2], "event=2", 2),
    ],
)
def test_statuses(header, values, options, deaths):
    assert (
        qxl.exposure({"entry_age": [60] * 3, "exit_age": [60.5] * 3, header: values}, options).deaths[0]
        == deaths
    )


def test_a_death_date_counts_only_within_cover():
    data = {
        "dob": ["1950-01-01"] * 3,
        "DateIn": ["2019-01-01"] * 3,
        "DateOut": [None, "2019-01-31", "9999-12-31"],
        "DOD": ["2019-01-10", "2019-06-01", None],
    }
    assert qxl.exposure(data, to_date="2019-12-31").iloc[0].tolist() == approx([69, (10 + 31 + 365) / 365, 1])


def test_an_error_in_a_death_date_never_means_alive(tmp_path):
    cells = [["dob", "DateIn", "DOD"], ["1950-01-01", "2019-01-01", None], ["1950-01-01", "2019-01-01", NA]]
    with xlsxwriter.Workbook(tmp_path / "lives.xlsx") as book:
        sheet = book.add_worksheet()
        for row, values in enumerate(cells):
            sheet.write_row(row, 0, [None if value is NA else value for value in values])
        sheet.write_formula("C3", "=NA()", None, "#N/A")
    (tmp_path / "lives.csv").write_text("\n".join(",".join(str(cell or "") for cell in row) for row in cells))
    for data in (cells, tmp_path / "lives.xlsx", tmp_path / "lives.csv"):
        with pytest.raises(qxl.InputError, match="Row 3, DOD: #N/A"):
            qxl.exposure(data)


def test_rows_in_force_end_at_the_latest_date_with_a_note():
    data = dated(("1950-01-01", "2019-01-01", None, 0), ("1950-01-01", "2019-01-01", dt.date(2019, 1, 10), 1))
    found, notes = notes_of(qxl.exposure, data)
    assert found.exposure[0] == approx(20 / 365)
    assert "2019-01-10" in notes


POLICIES = pd.DataFrame(
    [
        ("a", 60, 60.5, 0, 100),
        ("a", 60, 60.5, 0, 100),  # a copy
        ("a", 60.25, 60.75, 0, 10),  # overlaps
        ("a", 61.25, 61.5, 1, 1),  # after a gap
        ("a", 61.25, 63, 0, 1000),  # ended by the death
        ("b", 60, 59, 1, 1),  # unusable
        ("c", 70, 71, 1, 1),  # too old
    ],
    columns=["id", "entry_age", "exit_age", "died", "amount"],
)


def test_a_life_with_many_policies_counts_once():
    found = qxl.exposure(POLICIES, invalid="drop", to_age=65).to_numpy()
    assert found == approx(np.array([[60, 0.75, 0, 55, 0], [61, 0.25, 1, 250.25, 1001]]))


def test_the_waterfall_reconciles():
    steps = qxl.check_data(POLICIES, to_age=65)
    assert steps.to_numpy().tolist() == [
        ["rows read", 0, 0, 7, 3],
        ["exact copy of an earlier row", 1, 0, 6, 3],
        ["unusable: exit before entry", 1, 1, 5, 2],
        ["outside the ages", 1, 1, 4, 1],
        ["further policies of one life", 3, 0, 1, 1],
        ["lives studied", 0, 0, 1, 1],
    ]
    assert qxl.check_data(POLICIES, output="rows").to_numpy().tolist() == [
        [3, "id", "a", "exact copy of an earlier row"],
        [7, "exit_age", "59", "exit before entry"],
    ]


def test_a_blank_or_an_error_in_a_required_column_makes_its_row_unusable():
    cells = [
        ["entry_age", "exit_age", "died", "Smoker"],
        *([60, 61, 0, x] for x in ("none", None, NA, "pipe")),
    ]
    with pytest.raises(qxl.InputError, match=r"2 rows cannot be used\. Row 3, Smoker: a blank"):
        read_study(sheet_of_cells(cells), Reading(required=("smoker",)))
    study = read_study(sheet_of_cells(cells), Reading(required=("smoker",), invalid="drop"))
    assert study.lives.row.tolist() == [0, 3]


def with_ids(*ids):
    return [
        ["id", "entry_age", "exit_age", "died"],
        *([id_, 60, 60.5 + n / 100, 0] for n, id_ in enumerate(ids)),
    ]


@pytest.mark.parametrize(
    ("ids", "lives"),
    [
        ((12, "12", "12.0", " 12 "), 1),
        (("ab-1", "AB-1", "ÉA", "éa"), 2),
        (("007", "7"), 2),
        ((None, "", "NULL", "NULL", "n/a"), 5),
        ((2**60, 2**60 + 1), 2),
        (("x" * 70 + "a", "x" * 70 + "b", "x" * 70 + "a"), 2),
    ],
)
def test_ids_are_one_whatever_their_type_and_case(tmp_path, ids, lives):
    cells = with_ids(*ids)
    pd.DataFrame(cells, dtype=object).to_csv(tmp_path / "lives.csv", header=False, index=False)
    for data in (cells, pd.DataFrame(cells[1:], columns=cells[0]), tmp_path / "lives.csv"):
        assert qxl.check_data(data).rows_left.iloc[-1] == lives


@pytest.mark.parametrize(("id_", "reason"), [("1.23457E+15", "was rounded"), ("#REF!", "is an error")])
def test_a_spoilt_id_never_joins_two_lives(id_, reason):
    with pytest.raises(qxl.InputError, match=f"2 rows cannot be used. Row 3, id: .* {reason}"):
        qxl.exposure(with_ids("a", id_, id_))


def test_an_unknown_event_is_no_death_unless_it_has_dates_of_death():
    data = dated(*(("1950-01-01", "2019-01-01", "2019-06-30", status) for status in ("R", "R", "D")))
    data["death_date"] = [None, None, "2019-06-30"]
    assert [qxl.exposure(data, event=event).deaths.sum() for event in ("R", "D", "R, D")] == [2, 1, 3]


def test_a_blank_is_not_censored_in_a_column_that_never_says_so():
    assert (
        qxl.exposure({"entry_age": [60] * 3, "exit_age": [60.5] * 3, "censored": [1, None, None]}).deaths[0]
        == 2
    )


def test_a_run_in_where_need_not_be_complete():
    data = dated(*((f"{year}-01-01", "2019-01-01", "2019-12-31", 0) for year in (1940, 1950, 1951)))
    assert qxl.exposure(data, where="generation:1940..1950").exposure.sum() == 2
    with pytest.raises(qxl.InputError, match="from_date and to_date"):
        qxl.exposure(data, where="year:2019")


def test_a_row_that_lacks_a_covariate_is_listed_where_the_message_says():
    data = DATA.assign(product=DATA["product"].mask(DATA.index == 3))
    with pytest.raises(qxl.InputError, match=r"Row 5.*CHECK_DATA, given the covariates, lists them"):
        qxl.cox(data, "product, log(amount)")
    assert qxl.check_data(data, covariates="product, log(amount)", output="rows").row.tolist() == [5]


def test_amounts_held_as_text_with_a_point_before_three_digits_get_a_question():
    cells = [["entry_age", "exit_age", "died", "amount"], [60, 60.5, 1, "5.297"], [60, 61, 0, "800"]]
    with pytest.raises(qxl.InputError, match="decimal=comma"):
        qxl.exposure(cells)
    assert qxl.exposure(cells, decimal="comma").amount_deaths[0] == 5297
    cells[2][3] = "800.5"
    assert qxl.exposure(cells).amount_deaths[0] == 5.297
