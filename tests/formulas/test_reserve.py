import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from qxl.methods.simulation import Makeham
from tests.portfolios import SAMPLE, lives, notes_of, table

# The Society of Actuaries' Standard Ultimate Life Table
SULT = table(20, *Makeham(0.00022, 2.7e-6, 1.124).qx(np.arange(20, 130)), 1.0)
SHORT = table(60, 0.1, 0.2, 0.5, 1.0)  # l is 1, 0.9, 0.72, 0.36, 0
PAIR = "TH00-02/TF00-02"


def test_the_soa_table():
    assert qxl.reserve(SULT, [20, 50, 65], 0.05, timing="advance") == approx(
        [19.9664, 17.0245, 13.5498], abs=5e-5
    )
    assert qxl.reserve(SULT, [20, 50, 65], 0.05, 1, "whole_life", claims="end") == approx(
        [0.04922, 0.18931, 0.35477], abs=5e-6
    )
    assert qxl.reserve(SULT, 55, 0.05, term=10, timing="advance") == approx(8.0192, abs=5e-5)
    assert qxl.reserve(SULT, 55, 0.05, 1, "pure_endowment", 10) == approx(0.59342, abs=5e-6)


def test_the_french_tables_against_an_independent_copy():
    assert qxl.reserve("TGF05", 65, "1.5%", "year=2026") == approx(22.710320, abs=1e-6)
    assert qxl.reserve("TGF05", 65.5, 0.015, generation=1961, frequency=12, timing="advance") == approx(
        22.958007, abs=1e-6
    )
    assert qxl.reserve("TH00-02", 40, 0.02, 100_000, "term", 10) == approx(3371.41, rel=1e-3)


@pytest.mark.parametrize(
    ("age", "options", "by_hand"),
    [
        (60, "", 0.9 + 0.72 + 0.36),
        (60, "deferred=1", 0.72 + 0.36),
        (60, "deferred=1; term=1; timing=advance", 0.9),
        (60, "pay_to_age=62", 0.9 + 0.72),
        (60, "pay_to_age=62; timing=advance", 1 + 0.9),
        (62.5, "pay_to_age=62", 0),
        (60, "guaranteed=2", 2 + 0.36),
        (60, "guaranteed=6", 6),
        (60, "guaranteed=2; deferred=1; timing=advance", 2 * 0.9 + 0.36),
        (60, "growth=10%", 0.9 + 0.72 * 1.1 + 0.36 * 1.21),
        (62, "frequency=2; growth=10%", (0.54 + 0.36 + 0.18 * 1.1) / 2 / 0.72),
        (60.5, "", (0.81 + 0.54 + 0.18) / 0.95),
        (62, "reversion=60%; spouse_age=60", 0.5 + 0.6 * (0.9 * 0.5 + 0.72 + 0.36)),
        (60, "benefit=certain; term=200", 200),
        (60, "benefit=term; term=1.5", 1 - 0.81),
        (60, "benefit=term; term=1; deferred=1", 0.9 - 0.72),
        (60, "benefit=endowment; term=2; premium=0.1", 1 - 0.1 * 1.9),
        (60, "benefit=whole_life; premium=0.1; premium_term=1", 0.9),
        (60, "deferred=2; premium=0.1", 0.36 - 0.1 * 1.9),
    ],
)
def test_each_option_by_hand_without_interest(age, options, by_hand):
    assert qxl.reserve(SHORT, age, 0, options) == approx(by_hand)


def test_claims_fall_in_the_middle_or_at_the_end_of_the_year():
    assert qxl.reserve(SHORT, 60, 0.21, 1, "term", 1) == approx(0.1 / 1.1)
    assert qxl.reserve(SHORT, 60, 0.21, 1, "term", 1, claims="end") == approx(0.1 / 1.21)


def test_spot_rates_are_interpolated_and_their_end_is_noted():
    curve = [["maturity", "rate"], [1, 0.01], [2.5, "4%"]]
    value, notes = notes_of(qxl.reserve, SHORT, 60, curve)
    assert value == approx(0.9 / 1.01 + 0.72 / 1.03**2 + 0.36 / 1.04**3)
    assert "stop at 2.5 years" in notes


def test_a_spouse_is_of_the_other_sex_and_of_her_own_generation():
    both = qxl.reserve("TGH05/TGF05", 70, 0.02, "year=2026; sex=M; reversion=1; spouse_age=60")
    his, hers = (
        qxl.life_table(name, generation=born).set_index("age").lx
        for name, born in (("TGH05", 1956), ("TGF05", 1966))
    )
    his, hers = (
        lx.reindex(range(age + 1, age + 70), fill_value=0).to_numpy() / lx[age]
        for lx, age in ((his, 70), (hers, 60))
    )
    assert both == approx((his + hers - his * hers) @ 1.02 ** -np.arange(1.0, 70))


@given(st.floats(20, 100), st.floats(-0.02, 0.1), st.integers(1, 40))
def test_the_classical_identities(age, rate, term):
    def value(benefit, **options):
        return qxl.reserve(SULT, age, rate, benefit=benefit, **options)

    assert value("whole_life", claims="end") == approx(
        1 - rate / (1 + rate) * value("annuity", timing="advance")
    )
    assert value("endowment", term=term) == approx(
        value("term", term=term) + value("pure_endowment", term=term)
    )
    assert value("annuity", frequency=12) == approx(
        value("annuity", frequency=12, term=term) + value("annuity", frequency=12, deferred=term)
    )


def test_ranges_give_a_range():
    grid = qxl.reserve(SHORT, [[60], [61], [None]], [[0, 0.1]])
    assert grid == approx(
        np.array(
            [[1.98, 0.9 / 1.1 + 0.72 / 1.21 + 0.36 / 1.331], [1.2, 0.8 / 1.1 + 0.4 / 1.21], [np.nan] * 2]
        ),
        nan_ok=True,
    )


def test_a_table_that_stops_while_lives_are_owed_is_an_error():
    open_table = table(60, 0.1, 0.2)
    assert qxl.reserve(open_table, 60, 0, term=2) == approx(1.62)
    for age, options in (
        (60, ""),
        (60.5, "term=2"),
        (60, "benefit=whole_life"),
        (60, "benefit=pure_endowment; term=50"),
    ):
        with pytest.raises(qxl.InputError, match=r"no rate at age 62.*still alive.*CLOSE_QX"):
            qxl.reserve(open_table, age, 0, options)
    assert qxl.reserve(table(60, 0.5, 0.9999), 60, 0) == approx(0.50005)


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("TGH05", 65, 0.01), "year=2026"),
        ((PAIR, 65, 0.01), "sex=F"),
        (("TH00-02", 65, 1.5), "Did you mean 1.5%"),
        (("TH00-02", 112, 0.01), "no rate at age 112"),
        (("TGH05", 10, 0.01, "year=2026"), "no generation 2016"),
        (("TH00-02", 65, 0.01, 1, "term"), "needs a term"),
        (("TH00-02", 65, 0.01, "reversion=60%"), "spouse_age"),
        (("TH00-02", [60, 61], [0.01, 0.02, 0.03]), "differ in size"),
        (([[None]], 65, 0.01), "address of a cell"),
        (("TGH5", 65, 0.01), "Did you mean TGH05"),
    ],
)
def test_bad_input_is_explained(arguments, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.reserve(*arguments)


def test_a_portfolio_is_the_sum_of_its_policies():
    data = SAMPLE.head(60)
    each = qxl.reserve_portfolio(data, "TGH05/TGF05", 0.015, "2020-06-30", "id", frequency=4).set_index("id")
    end = pd.Timestamp("2020-07-01")
    in_force = data[(data.entry_date < end) & ~(data.exit_date < end)]
    assert each.index.tolist() == in_force.id.tolist()
    for life in in_force.itertuples():
        years = 2020 - life.birth_date.year - ((life.birth_date.month, life.birth_date.day) > (7, 1))
        last, following = (life.birth_date + pd.DateOffset(years=n) for n in (years, years + 1))
        age = years + (end - last) / (following - last)
        single = qxl.reserve(
            "TGH05/TGF05", age, 0.015, life.amount, sex=life.sex, generation=life.birth_date.year, frequency=4
        )
        assert each.reserve[life.id] == approx(single)
    total = qxl.reserve_portfolio(data, "TGH05/TGF05", 0.015, "2020-06-30", frequency=4)
    assert total.iloc[0].tolist() == approx(each.sum().tolist())


def test_who_is_in_force_on_the_valuation_day():
    data = pd.DataFrame(
        {
            "id": [
                "open",
                "extract's end",
                "lapsed that day",
                "died that day",
                "dies later",
                "left before",
                "joins later",
            ],
            "birth_date": "1960-01-01",
            "entry_date": ["2010-01-01"] * 6 + ["2020-01-01"],
            "exit_date": [None, "2019-12-31", "2019-12-31", "2019-12-31", "2020-01-01", "2019-12-30", None],
            "status": ["active", "other", "lapse", "dead", "dead", "other", "active"],
        }
    )
    valued = qxl.reserve_portfolio(data, SHORT, 0, "2019-12-31", "id")
    assert valued.id.tolist() == ["dies later", "extract's end", "open"]
    assert valued.reserve.tolist() == approx([1.98] * 3)


def test_lives_given_by_age_are_valued_at_their_exit_age():
    valued, notes = notes_of(qxl.reserve_portfolio, lives((55, 61, 0), (55, 60.5, 1)), SHORT, 0, "2020-12-31")
    assert valued.iloc[0].tolist() == approx([1, 1, 1.2])
    assert "exit age" in notes


def test_columns_set_terms_that_run_from_entry():
    data = pd.DataFrame(
        {"birth_date": "1960-01-01", "entry_date": "2018-01-01", "term": [4, None], "premium": 9}
    )
    valued, notes = notes_of(
        qxl.reserve_portfolio, data.assign(benefit=["term", None]), SHORT, 0, "2019-12-31", "benefit"
    )
    assert valued.reserve.tolist() == approx([0.28, 1.98])
    assert "premium column is left aside" in notes


def test_a_policy_that_the_table_cannot_value_is_named():
    data = pd.DataFrame({"age": [60, 70]})
    with pytest.raises(qxl.InputError, match=r"1 policy cannot be valued\. Row 3: .* age 70"):
        qxl.reserve_portfolio(data, SHORT, 0, "2020-12-31")
    assert qxl.reserve_portfolio(data, SHORT, 0, "2020-12-31", unvalued="count").iloc[0].tolist() == approx(
        [1, 1, 1.98, 1]
    )
