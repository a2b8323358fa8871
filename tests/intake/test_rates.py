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
