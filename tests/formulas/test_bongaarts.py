import numpy as np
import pytest
from pytest import approx

import qxl
from tests.portfolios import SAMPLE, notes_of, table

# Planchet and Kamega's example
THATCHER = qxl.law_qx(None, "thatcher", "alpha:2.05e-4, beta:0.0645, gamma:-3.07e-5", final_age=105)


@pytest.mark.parametrize(
    ("age", "target", "slope", "before"), [(30, 53, -0.0032, 51.4), (40, 44, -0.0044, 42.3)]
)
def test_the_published_slopes(age, target, slope, before):
    found = qxl.bongaarts(THATCHER, 2010, age, target, output="parameters").set_index("parameter").value
    assert found.slope == approx(slope, abs=5e-5)
    assert found.expectancy == approx(before, abs=0.05)
    assert [found.alpha, found.beta, found.gamma] == approx([2.05e-4, 0.0645, -3.07e-5], rel=1e-5)


@pytest.mark.parametrize("decline", ["exponential", "linear"])
def test_the_table_meets_the_target_and_is_the_law_in_each_year(decline):
    options = {"decline": decline, "final_age": 120, "sex": "M"}
    projected = qxl.bongaarts(SAMPLE, 2020, 65, 24, **options)
    assert qxl.life_expectancy(projected, 65, 2020) == approx(24)
    found = qxl.bongaarts(SAMPLE, 2020, 65, 24, output="parameters", **options).set_index("parameter").value
    alpha = found.alpha * (np.exp(10 * found.slope) if decline == "exponential" else 1 + 10 * found.slope)
    law = qxl.law_qx(None, "thatcher", {"alpha": alpha, "beta": found.beta, "gamma": found.gamma})
    assert qxl.table_qx(projected, 80, 2030) == approx(qxl.table_qx(law, 80))


def test_a_target_below_the_present_expectancy_gets_a_note():
    assert "mortality rises" in notes_of(qxl.bongaarts, "TH00-02", 2010, 65, 10, from_age=40)[1]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (("TH00-02", 2010, 65, 85), "No drift can reach"),
        (("TH00-02", 2010, 65, 35, "decline=linear"), "No drift can reach"),
        (("TH00-02", 2010, 30, 50, "from_age=40"), "age must be from 40"),
        (("TGH05", 2010, 65, 25), "already run over years"),
        ((table(60, 0.3, 0.2, 0.1, 0.05), 2010, 60, 25), "rise with age"),
    ],
)
def test_bad_input_is_explained(arguments, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.bongaarts(*arguments)
