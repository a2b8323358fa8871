import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.intake.cells import NA
from tests.portfolios import tied_lives


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ([["Âge", "Taux"], [60, "0,1"], ["61+", "50 %"]], ""),
        ([[60, 0.1], [61, 0.5]], ""),
        ([["x", "lx"], [60, 1000], [61, 900], [62, 450]], ""),
        ([["age", "qx (‰)"], [60, 100], [61, 500]], ""),
        ([["age", "qx per 1000"], [60, 100], [61, 500]], ""),
        ([["age", "qx"], [60, 100], [61, 500]], "per=1000"),
        ([["age", "Hommes", "Femmes"], [60, 0.2, 0.1], [61, 0.6, 0.5]], "sex=F"),
        ([[None, 2020, 2021], [60, 0.2, 0.1], [61, 0.6, 0.5]], "year=2021"),
        ([["age", 1960, 1961], [60, 0.2, 0.1], [61, 0.6, 0.5]], "across=generation; generation=1961"),
        ([["x", "lx1960"], [59, 0], [60, 1000], [61, 900], [62, 450]], "generation=1960"),
        ([["product", "age", "qx"], ["A", 61, 0.5], ["A", 60, 0.1], ["B", 60, 0.9]], "where=product:a"),
        ([["age", "qx", NA], [60, 0.1, NA], [61, 0.5, NA], [NA, NA, NA]], ""),
    ],
)
def test_each_layout_gives_the_same_table(cells, options):
    found = qxl.life_table(cells, options)
    assert found.age.tolist() == [60, 61]
    assert found.qx.tolist() == approx([0.1, 0.5])


def test_survivors_close_their_table_once_under_one_percent_are_left():
    assert qxl.life_table({"age": [60, 61], "lx": [1000, 9]}).qx.tolist() == approx([0.991, 1])


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ([["age", "qx"], [60, 12]], "Row 2, qx: 12 is above 1.*per=1000"),
        ([["age", "qx"], [60, 0.1], [60, 0.2]], "two rates at age 60"),
        ([["age", "qx"], [60.5, 0.1]], "not a whole age"),
        ([["age", "qx"], [60, "#DIV/0!"]], "#DIV/0! is not a number"),
        ([["age", "lx"], [60, 10], [61, 11]], "lx rises after age 60"),
        ([["age", "deaths", "exposure"], [60, 1, 10]], "no rates"),
        ([0.1, 0.2], "no ages"),
    ],
)
def test_a_bad_table_is_refused(cells, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.life_table(cells)


def test_rows_of_an_experience_with_equal_keys_add_up():
    cells = [["Âge", "Dx", "Exposition", "Sexe"], [60, 1, 10, "H"], [60, 2, "20,5", "M"]]
    assert qxl.exposure(cells).to_numpy().tolist() == [["M", 60, 30.5, 3]]


def test_a_missing_rate_is_read_back_as_missing(tmp_path):
    rates = qxl.km_qx(tied_lives(300, seed=1), "sex")
    assert rates.qx.isna().any()
    rates.to_csv(tmp_path / "rates.csv", index=False)
    cells = [list(rates), *rates.astype(object).where(rates.notna(), NA).to_numpy().tolist()]
    for route in (tmp_path / "rates.csv", cells):
        pd.testing.assert_frame_equal(qxl.wh_smooth(route, smoothing=99), qxl.wh_smooth(rates, smoothing=99))


@pytest.mark.parametrize("header", ["Ex", "E_x", "E", "ex"])
def test_ex_beside_deaths_is_exposure(header):
    assert qxl.exposure([["x", "Dx", header], [60, 2, 90]]).to_numpy().tolist() == [[60, 90, 2]]


def test_a_printed_life_table_has_no_exposure():
    cells = [["x", "qx", "lx", "dx", "Lx", "Tx", "ex"], [60, 0.1, 1000, 100, 950, 9000, 9]]
    assert qxl.life_table(cells).qx.tolist() == [0.1]
    with pytest.raises(qxl.InputError, match="needs lives, or deaths and exposure"):
        qxl.exposure(cells)


@pytest.mark.parametrize(
    "header", ["Exposure (months)", "exposure (initial)", "Exposure ('000)", "exposure x1000"]
)
def test_exposure_in_another_unit_is_refused(header):
    with pytest.raises(qxl.InputError, match="another unit"):
        qxl.exposure([["age", "deaths", header], [60, 2, 90]])


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        ([["issue age", 1, 2, "Ult."], [60, 0.1, 0.2, 0.3], [61, 0.11, 0.21, 0.31]], "across=duration"),
        (
            [
                ["age", "dur 0", "dur 1", "ultimate"],
                [60, 0.1, None, None],
                [61, 0.11, 0.2, None],
                [62, None, 0.21, 0.3],
                [63, None, None, 0.31],
            ],
            "across=duration",
        ),
        (
            [
                ["[x]", "duration", "qx"],
                *([60 + n, 1 + t, (t + 1) / 10 + n / 100] for n in (0, 1) for t in (0, 1, 2)),
            ],
            "",
        ),
    ],
)
def test_each_layout_of_a_select_table_gives_rates_by_attained_age(cells, options):
    found = qxl.life_table(cells, options)
    assert found[["duration", "age"]].to_numpy().tolist() == [
        [0, 60],
        [0, 61],
        [1, 61],
        [1, 62],
        [2, 62],
        [2, 63],
    ]
    assert found.qx.tolist() == approx([0.1, 0.11, 0.2, 0.21, 0.3, 0.31])


@pytest.mark.parametrize("key", ["year", "cohort", "basis date"])
def test_dates_as_keys_are_the_same_in_a_csv_file(tmp_path, key):
    rates = pd.DataFrame({key: pd.to_datetime(["2020-12-31", "2021-12-31"]), "age": 60, "qx": [0.1, 0.2]})
    rates.to_csv(tmp_path / "rates.csv", index=False, date_format="%d/%m/%Y")
    found = qxl.life_table(tmp_path / "rates.csv")
    pd.testing.assert_frame_equal(found, qxl.life_table(rates))
    assert found.iloc[0, 0] == ("2020-12-31" if key == "basis date" else 2020)


@pytest.mark.parametrize("lx", [["100,000", "1,000", "500"], ["200,000", "2,000", "1,000"]])
def test_survivors_settle_their_own_thousands_separator(lx):
    assert qxl.life_table({"age": [60, 61, 62], "lx": lx}).qx[:2].tolist() == approx([0.99, 0.5])
    with pytest.raises(qxl.InputError, match="decimal=comma"):
        qxl.life_table({"age": [60, 61], "lx": ["9,000", "5"]})


def test_a_blank_exposure_is_reported():
    with pytest.warns(qxl.Note, match="Row 2, exposure: a blank"):
        assert qxl.exposure([["age", "deaths", "exposure"], [60, 0, None], [61, 1, 9]]).exposure.tolist() == [
            0,
            9,
        ]
