import sys

import numpy as np
import pytest

import qxl
from tests.formulas.risk_factors.portfolios import (
    PER_LOG_AMOUNT,
    PROPORTIONAL,
    SMOKING,
    TINY,
    forces,
    gompertz,
    values_of,
)
from tests.portfolios import lives, notes_of

COVARIATES = "smoker, amount, noise"


def test_a_tiny_case_is_as_worked_by_hand():
    # Every life of a kind is alike, so any sample of them has forces of 1 / 0.5 and 1 / 0.25.
    data = lives(*[(60, 60.5, 1), (60, 60.25, 1)] * 100).assign(kind=["a", "b"] * 100)
    assert forces(qxl.forest_qx(data, "kind", trees=20)) == pytest.approx([2, 4])


def test_known_effects_are_recovered_though_smokers_enter_younger():
    rates = qxl.forest_qx(PROPORTIONAL, COVARIATES, trees=40, bands="2000, 4500").query("64 <= age < 78")
    rates = rates.assign(ratio=np.log(forces(rates) / gompertz(rates.age + 0.5)))
    by_smoker, by_amount = (rates.groupby(key).ratio.mean().to_numpy() for key in ("smoker", "from_amount"))
    assert by_smoker == pytest.approx([0, SMOKING], abs=0.1)
    assert by_amount[2] - by_amount[0] == pytest.approx(PER_LOG_AMOUNT * np.log(6500 / 1400), abs=0.12)


def test_importance_ranks_the_true_causes_above_noise():
    found = qxl.forest_qx(PROPORTIONAL, COVARIATES, trees=20, output="importance")
    assert list(found.term) == ["smoker", "amount", "noise"]
    assert found.share[2] < 0.03


def test_on_lives_left_out_it_is_nearly_as_concordant_as_the_true_model_and_learns_nothing_from_noise():
    true = values_of(qxl.cox(PROPORTIONAL, "smoker, log(amount)", output="fit"))["concordance"]
    found, noise = (
        values_of(qxl.forest_qx(PROPORTIONAL, names, trees=20, output="fit"))
        for names in (COVARIATES, "noise")
    )
    assert found["concordance"] == pytest.approx(true, abs=0.015)
    assert noise["concordance"] == pytest.approx(0.5, abs=0.015)
    assert noise["deviance_gain"] < 5 < 100 < found["deviance_gain"]


def test_the_seed_alone_decides_the_trees():
    data = PROPORTIONAL[:3000]
    first, again, other = (
        qxl.forest_qx(data.assign(unused=unused), "smoker", trees=20, seed=seed).qx
        for seed, unused in [(1, 1), (1, 2), (2, 1)]
    )
    assert first.equals(again) and not first.equals(other)


def test_a_level_with_no_deaths_and_a_copied_column_get_notes():
    data = PROPORTIONAL[:3000]
    data = data.assign(
        kind=np.where((data.died == 0) & (data.noise == "a"), "lucky", "plain"), copy=data.smoker
    )
    notes = notes_of(qxl.forest_qx, data, "kind, smoker, copy", trees=20)[1]
    assert "no deaths at kind=lucky" in notes and "copy=yes is collinear with smoker=yes" in notes


def test_without_scikit_learn_the_message_says_how_to_install_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "sklearn.tree", None)
    with pytest.raises(qxl.InputError, match="pip install scikit-learn"):
        qxl.forest_qx(TINY, "sex")
