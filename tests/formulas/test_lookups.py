import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.contracts import PAIR, SHORT, SULT
from tests.portfolios import table


def test_rates_of_the_french_tables_against_an_independent_copy():
    assert qxl.table_qx("TH00-02", 65) == approx(0.017191, rel=1e-3)
    assert qxl.table_qx(PAIR, 65, sex="M") == qxl.table_qx("TH00-02", 65)
    assert qxl.table_qx("TGH05", 65, 2025) == approx(0.00438217, rel=1e-6)
    assert qxl.table_qx("TGH05", 65, generation=1960) == qxl.table_qx("TGH05", 65, 2025)


def test_a_column_of_ages_and_a_row_of_years_give_a_grid():
    projected = qxl.project_qx(SHORT, 2020, 0.1)
    grid = qxl.table_qx(projected, [[60], [61], [None]], [[2020, 2022]])
    assert grid == approx(np.array([[0.1, 0.081], [0.2, 0.162], [np.nan] * 2]), nan_ok=True)


def test_a_select_table_takes_the_policy_year_then_its_ultimate_rates():
    select = [["duration", "age", "qx"], [0, 60, 0.1], [1, 60, 0.2]]
    assert [qxl.table_qx(select, 60, duration=year) for year in (0, 1, 9)] == [0.1, 0.2, 0.2]


def test_a_table_by_amount_asks_for_its_band():
    banded = [["from_amount", "to_amount", "age", "qx"], [0, 10, 60, 0.2], [10, 99, 60, 0.1]]
    assert qxl.table_qx(banded, 60, where="from_amount:10") == 0.1
    assert qxl.life_expectancy(banded, 60, term=1, where="from_amount:10") == approx(0.9)
    with pytest.raises(qxl.InputError, match="where=from_amount:10"):
        qxl.table_qx(banded, 60)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [((SHORT, [60, 59]), "no rate at age 59"), (("TGH05", 65), "year=2026"), ((PAIR, 65), "sex=F")],
)
def test_a_rate_that_the_table_lacks_is_an_error(arguments, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.table_qx(*arguments)


@pytest.mark.parametrize(
    ("age", "options", "by_hand"),
    [
        (60, "", 1.98),
        (60, "complete=TRUE", 2.48),
        (60, "term=2", 1.62),
        (60, "term=1.5; complete=TRUE", 0.95 + 0.855 / 2),
        (62.5, "complete=TRUE", (0.45 / 2 + 0.18) / 0.54),
        (63.5, "complete=TRUE", 0.25),
    ],
)
def test_expectancies_by_hand(age, options, by_hand):
    assert qxl.life_expectancy(SHORT, age, options) == approx(by_hand)


@given(st.integers(20, 125))
def test_the_expectancy_is_that_of_the_life_table(age):
    assert qxl.life_expectancy(SULT, age) == approx(qxl.life_table(SULT).set_index("age").ex[age])


@pytest.mark.parametrize("complete", [False, True])
def test_an_open_table_gives_an_expectancy_only_within_a_term(complete):
    assert qxl.life_expectancy(table(60, 0.1), 60, term=1, complete=complete) == approx(0.9 + 0.05 * complete)
    with pytest.raises(qxl.InputError, match="CLOSE_QX"):
        qxl.life_expectancy(table(60, 0.1), 60, complete=complete)
