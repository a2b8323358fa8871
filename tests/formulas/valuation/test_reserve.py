import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.contracts import PAIR, SHORT, SULT
from tests.portfolios import notes_of, table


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


def test_the_worked_examples_of_the_valuation_conventions():
    assert qxl.reserve(SHORT, 60.5, "10%", 1000) == approx(1387.24, abs=0.005)
    assert qxl.reserve(SHORT, 60, "10%", 1000, "term", 3, "elapsed=1.5; premium=100") == approx(
        85.52, abs=0.005
    )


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
        (("TH00-02", 65, 0.01, 1, "term"), "^This benefit needs a term"),
        (("TH00-02", 65, 0.01, "reversion=60%"), "spouse_age"),
        (("TH00-02", [60, 61], [0.01, 0.02, 0.03]), "differ in size"),
        (([[None]], 65, 0.01), "address of a cell"),
        (("TGH5", 65, 0.01), "Did you mean TGH05"),
    ],
)
def test_bad_input_is_explained(arguments, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.reserve(*arguments)


@pytest.mark.parametrize(
    ("options", "by_hand"),
    [
        ("term=3; elapsed=1.5", 0.95 + 0.81),
        ("term=3; elapsed=1", 0.9 + 0.72),
        ("term=3; elapsed=1; timing=advance", 1 + 0.9),
        ("term=3; elapsed=3", 0),
        ("term=3; elapsed=1.5; growth=10%", 0.95 + 0.81 * 1.1),
        ("deferred=2; term=1; elapsed=1.5; premium=0.1", 0.81),
        ("guaranteed=2; term=3; elapsed=1.5", 1 + 0.81),
        ("benefit=term; term=3; elapsed=1.5; premium=0.1", 1 - 0.81 - 0.1 * 0.95),
        ("benefit=term; term=3; elapsed=3.5; premium=0.1", 0),
        ("benefit=pure_endowment; term=3; elapsed=3", 1),
    ],
)
def test_a_contract_in_course_keeps_to_its_anniversaries(options, by_hand):
    assert qxl.reserve(SHORT, 60, 0, options) == approx(by_hand)


@given(st.floats(20, 90), st.integers(1, 9), st.sampled_from(["mid", "end"]))
def test_a_reserve_rolls_forward_by_the_classical_recursion(age, years, claims):
    options = {"benefit": "endowment", "term": 10, "premium": 0.08, "claims": claims}
    before, after = (qxl.reserve(SULT, age + t, 0.03, elapsed=t, **options) for t in (years - 1, years))
    p = qxl.reserve(SULT, age + years - 1, 0, 1, "pure_endowment", 1)
    assert (before + 0.08) * 1.03 == approx((1 - p) * (1.03**0.5 if claims == "mid" else 1) + p * after)


@pytest.mark.parametrize(
    "options",
    [
        "frequency=12",
        "frequency=4; timing=advance; deferred=1.25; guaranteed=5; growth=2%; premium=0.5",
        "frequency=12; pay_to_age=70.3",
        "deferred=0.3; term=7.7",
        "frequency=2; reversion=50%; spouse_age=58.2",
        "benefit=certain; term=5; frequency=3",
        "benefit=whole_life; premium=0.01",
        "benefit=endowment; term=12; premium=0.05; elapsed=3",
        "benefit=term; term=2.5",
    ],
)
def test_model_points_give_each_age_of_a_long_range_exactly(options):
    ages = np.r_[np.random.default_rng(1).uniform(60, 64, 30), 61, 61.25, 61.5, 110.3, 110.99]
    one_by_one = [qxl.reserve("TH00-02", [age, age], 0.02, options)[0] for age in ages]
    assert qxl.reserve("TH00-02", ages, 0.02, options) == approx(one_by_one, rel=1e-11, abs=1e-13)
    assert [qxl.reserve("TH00-02", age, 0.02, options) for age in ages] == approx(
        one_by_one, rel=1e-11, abs=1e-13
    )
