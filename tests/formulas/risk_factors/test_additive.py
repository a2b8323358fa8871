import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qxl
from qxl.methods.risk_factors import aalen
from tests.formulas.risk_factors.portfolios import (
    ADDITIVE,
    EXTRA_FORCE,
    PROPORTIONAL,
    SURV,
    TIED,
    TINY,
    forces,
    gompertz,
    simulated,
)
from tests.portfolios import notes_of, table

LATE = TIED[TIED.entry_age > 71]  # timereg cannot cross ages at which no one is at risk


def untied(lives):
    """timereg would jitter tied deaths. Here each dies an instant early and stays at risk, as a tie means."""
    dead = lives[lives.died == 1]
    early = dead.exit_age - 2e-9 * (1 + dead.groupby("exit_age").cumcount())
    return pd.concat(
        [lives[lives.died == 0], dead.assign(exit_age=early), dead.assign(entry_age=early, died=0)]
    )


def test_aalens_tiny_case_is_as_worked_by_hand():
    # Each sex has its own Nelson-Aalen estimate: men 1/2 at 61, women 1/3 at 62.
    fit = qxl.aalen(TINY, "sex")
    assert list(fit) == ["term", "age", "cumulative", "se", "lower", "upper"]
    assert list(fit.age) == [60, 61, 62, 63] * 2
    assert_allclose(fit.cumulative, [0, 0, 1 / 3, 1 / 3, 0, 1 / 2, 1 / 6, 1 / 6], atol=1e-12)
    assert_allclose(fit.se**2, [0, 0, 1 / 9, 1 / 9, 0, 1 / 4, 13 / 36, 13 / 36], atol=1e-12)
    assert_allclose(forces(qxl.aalen(TINY, "sex", output="rates")), [0, 1 / 3, 0, 1 / 2, 0, 0], atol=1e-12)


def test_lin_and_yings_tiny_case_is_as_worked_by_hand():
    # A = 1 + 3/4 + 2/3 over the three years; the residuals of the two deaths are 1/2 and -1/4.
    a, fit = 29 / 12, qxl.lin_ying(TINY, "sex")
    assert list(fit) == ["term", "coef", "se", "lower", "upper", "z", "p"]
    gamma = 1 / 4 / a
    assert_allclose([fit.coef[0], fit.se[0]], [gamma, (5 / 16) ** 0.5 / a])
    rates, notes = notes_of(qxl.lin_ying, TINY, "sex", output="rates")
    women = np.array([1 / 4 - gamma / 2, 1 / 4 - gamma / 4, -gamma / 3])
    assert_allclose(forces(rates), [*women.clip(0), *(women + gamma)])
    assert "1 rate came out negative" in notes


def test_aalens_cumulative_effects_equal_those_of_timereg(r):
    theirs = r(
        f"""fit <- aalen({SURV} ~ sex + product + score, lives, start.time = 72, max.time = 86,
            robust = 0, n.sim = 0)
        rows <- findInterval(73:86, fit$cum[, 1])
        data.frame(cumulative = c(fit$cum[rows, -1]), se = sqrt(c(fit$var.cum[rows, -1])))""",
        "timereg",
        lives=untied(LATE),
    )
    ours = qxl.aalen(LATE, "sex, product, score").query("73 <= age <= 86")
    assert_allclose(ours[list(theirs)], theirs, atol=1e-8)


def test_lin_and_yings_coefficients_equal_those_of_timereg(r):
    theirs = r(
        f"""fit <- aalen({SURV} ~ const(sex) + const(product) + const(score), lives,
            start.time = 72, robust = 0, n.sim = 0)
        data.frame(coef = c(fit$gamma), se = sqrt(diag(fit$var.gamma)))""",
        "timereg",
        lives=untied(LATE),
    )
    assert_allclose(qxl.lin_ying(LATE, "sex, product, score")[list(theirs)], theirs, 1e-5)


def test_a_known_extra_force_is_recovered_only_with_delayed_entry():
    fit = qxl.lin_ying(ADDITIVE, "smoker, log(amount)")
    assert (abs(fit.coef - [EXTRA_FORCE, 0]) < 3 * fit.se).all()
    assert qxl.lin_ying(ADDITIVE, "smoker", time="observed").coef[0] < 0
    added = qxl.aalen(ADDITIVE, "smoker", from_age=64, to_age=77).iloc[-1]
    assert abs(added.cumulative - 14 * EXTRA_FORCE) < 3 * added.se < 7 * EXTRA_FORCE
    assert qxl.aalen(ADDITIVE, "smoker", time="observed").iloc[-1].cumulative < 0


@pytest.mark.parametrize("model", [qxl.aalen, qxl.lin_ying])
def test_the_rates_of_a_profile_are_its_true_ones(model):
    rates = model(ADDITIVE, "smoker", output="rates", profile="smoker:yes").query("63 <= age < 78")
    assert forces(rates).sum() == pytest.approx((gompertz(rates.age + 0.5) + EXTRA_FORCE).sum(), rel=0.06)


def test_the_tests_tell_no_effect_from_a_constant_one_and_from_a_growing_one():
    constant, growing = (
        qxl.aalen(lives, "smoker, noise", output="tests", simulations=500).set_index(["term", "test"]).p
        for lives in (ADDITIVE, PROPORTIONAL)
    )
    assert constant["smoker=yes", "no effect"] < 0.01 < constant["smoker=yes", "constant effect"]
    assert growing["smoker=yes", "constant effect"] < 0.01 < growing["noise=b", "no effect"]


def test_the_p_of_a_true_hypothesis_is_about_uniform():
    found = np.array(
        [
            qxl.aalen(
                simulated(1_500, seed, additive=True), "smoker, noise", output="tests", simulations=200
            ).p
            for seed in range(100)
        ]
    )[:, 3:]
    assert 0.02 < (found < 0.05).mean() < 0.09
    assert (abs(found.mean(axis=0) - 0.5) < 0.1).all()


def test_the_same_seed_gives_the_same_tests_and_another_does_not():
    first, again, other = (
        qxl.aalen(TIED, "sex", output="tests", seed=seed, level=level).p
        for seed, level in [(1, 0.9), (1, 0.8), (2, 0.9)]
    )
    assert first.equals(again) and not first.equals(other)


def test_where_too_few_are_at_risk_nothing_is_added():
    late = pd.concat([TINY, pd.DataFrame([(63, 64.5, 1, "F")], columns=TINY.columns)])
    fit, notes = notes_of(qxl.aalen, late, "sex")
    assert_allclose(fit.query("age == 65").cumulative, [1 / 3, 1 / 6])
    assert "at 1 death, at age 64" in notes


def test_survival_never_rises():
    rates, notes = notes_of(qxl.aalen, TIED, "sex, score", output="rates", profile="score:-3")
    assert rates.qx.min() == 0 and "negative force" in notes
    assert rates.query("age == 70").qx.isna().all()


def test_a_wild_step_among_the_first_few_lives_does_not_wipe_out_later_rates():
    early = pd.DataFrame({"entry_age": 30, "exit_age": [30.5, 31], "died": [1, 0], "amount": [3000, 3500]})
    rates = [
        qxl.aalen(lives, "amount", output="rates", profile="amount:6000").query("65 <= age < 85").qx
        for lives in (ADDITIVE, pd.concat([ADDITIVE, early]))
    ]
    assert_allclose(*rates, 1e-6)  # the step is -5, five times the force of all these ages together


def test_taking_the_risk_sets_a_few_at_a_time_changes_nothing(monkeypatch):
    whole = qxl.aalen(TIED, "sex, score", level=0.9)
    monkeypatch.setattr(aalen, "_MOST_ENTRIES", 100)
    assert_allclose(
        qxl.aalen(TIED, "sex, score")[["cumulative", "se"]], whole[["cumulative", "se"]], atol=1e-7
    )


def test_the_baseline_moves_to_a_number_given_as_base():
    moved = qxl.aalen(TIED, "score", base="score:1").cumulative
    assert_allclose(moved, qxl.aalen(TIED.assign(score=TIED.score - 1), "score").cumulative, atol=1e-7)


def test_lin_and_ying_add_their_force_to_a_table():
    gamma = qxl.lin_ying(ADDITIVE, "smoker").coef[0]
    assert_allclose(
        qxl.lin_ying(ADDITIVE, "smoker", table(60, 0.1, 1), output="rates").qx,
        [0.1, 1, 1 - 0.9 * np.exp(-gamma), 1],
    )
