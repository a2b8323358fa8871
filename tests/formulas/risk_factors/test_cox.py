import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qxl
from qxl.methods.risk_factors import cox
from tests.formulas.risk_factors.portfolios import (
    PER_LOG_AMOUNT,
    PROPORTIONAL,
    SMOKING,
    SURV,
    TIED,
    TINY,
    forces,
    gompertz,
    values_of,
)
from tests.portfolios import notes_of, table

TERMS, IN_R = "sex, product, log(amount), score", "sex + product + log(amount) + score"


def test_the_tiny_case_is_as_worked_by_hand():
    # L = r/(2r + 2) · 1/(r + 3) is largest at r² = 3, where the information is r/(r + 1)² + 3r/(r + 3)².
    r = math.sqrt(3)
    fit = qxl.cox(TINY, "sex")
    assert list(fit) == ["term", "coef", "se", "hazard_ratio", "lower", "upper", "z", "p"]
    assert fit.term[0] == "sex=M"
    assert_allclose(
        [fit.hazard_ratio[0], fit.se[0] ** -2], [r, r / (r + 1) ** 2 + 3 * r / (r + 3) ** 2], 1e-7
    )
    baseline = np.array([1 / (2 * r + 2), 1 / (r + 3), 0])
    assert_allclose(forces(qxl.cox(TINY, "sex", output="rates")), [*baseline, *(r * baseline)], 1e-7)


@pytest.mark.parametrize(("ties", "strata"), [("efron", ""), ("breslow", ""), ("efron", "region")])
def test_the_fit_its_tests_and_its_residuals_equal_those_of_coxph(r, ties, strata):
    lives = TIED.assign(region=np.arange(len(TIED)) % 3)
    theirs = r(
        f"""fit <- coxph({SURV} ~ {IN_R}{" + strata(region)" * bool(strata)}, lives,
            ties = "{ties}", eps = 1e-11)
        s <- summary(fit); zph <- cox.zph(fit)$table
        parts <- list(table = c(s$coefficients[, c(1, 3, 2)], s$conf.int[, 3:4], s$coefficients[, 4:5]),
            fit = c(fit$loglik[2], s$logtest[c(1, 3)], fit$wald.test, fit$score, AIC(fit), s$concordance[1]),
            zph = c(zph), residual = c(apply(resid(fit, "schoenfeld"), 2, sort)),
            scaled = c(apply(resid(fit, "scaledsch"), 2, sort)))
        stack(parts)""",
        "survival",
        lives=lives,
    ).groupby("ind")["values"]

    def ours(output):
        return qxl.cox(lives, TERMS, ties=ties, strata=strata, output=output)

    names = ["loglik", "likelihood_ratio", "likelihood_ratio_p", "wald", "score", "aic", "concordance"]
    assert_allclose(ours("coefficients").iloc[:, 1:].T.to_numpy().ravel(), theirs.get_group("table"), 1e-6)
    assert_allclose(values_of(ours("fit"))[names], theirs.get_group("fit"), 1e-6)
    assert_allclose(ours("proportionality").iloc[:, 1:].T.to_numpy().ravel(), theirs.get_group("zph"), 1e-6)
    for name in ("residual", "scaled"):
        found = np.sort(ours("residuals")[name].to_numpy().reshape(5, -1)).ravel()
        assert_allclose(found, theirs.get_group(name), atol=1e-6)


def test_splines_interactions_and_time_since_entry_equal_those_of_coxph(r):
    theirs = r(
        f"""spline <- coxph({SURV} ~ ns(amount, df = 4), lives)
        curve <- predict(spline, data.frame(amount = c(3000, 1000, 8000, 90000)))
        crossed <- coxph({SURV} ~ sex * score, lives)
        observed <- coxph(Surv(exit_age - entry_age, died) ~ entry_age + sex, lives)
        data.frame(x = c(spline$loglik[2], coef(spline),
            curve[-1] - curve[1], coef(crossed), coef(observed)))""",
        "survival",
        "splines",
        lives=TIED,
    ).x
    mu = forces(
        qxl.cox(
            TIED,
            "s(amount)",
            table(70, 0.01),
            output="rates",
            base="amount:3000",
            profile="amount:1000, 8000, 90000",
        )
    )
    ours = [
        values_of(qxl.cox(TIED, "s(amount)", output="fit"))["loglik"],
        *qxl.cox(TIED, "s(amount)").coef,
        *np.log(mu / -math.log(0.99)),
        *qxl.cox(TIED, "sex*score").coef,
        *qxl.cox(TIED, "entry_age, sex", time="observed").coef,
    ]
    assert_allclose(ours, theirs, 1e-6)


def test_rates_in_strata_follow_breslows_baseline_in_survfit(r):
    theirs = r(
        f"""fit <- coxph({SURV} ~ score + product + strata(sex), lives, ties = "breslow")
        curve <- survfit(fit, data.frame(score = 1, product = "B", sex = "M"))
        data.frame(survival = summary(curve, times = 58:70)$surv)""",
        "survival",
        lives=TIED,
    )
    rates = qxl.cox(
        TIED,
        "score, product",
        ties="breslow",
        strata="sex",
        output="rates",
        profile="sex:M, score:1, product:B",
    )
    assert_allclose(np.cumprod(1 - rates.set_index("age").qx).loc[57:69], theirs.survival, 1e-6)


def test_an_extreme_value_does_not_spoil_the_risk_sets_after_it():
    # It dies first, with a hazard ratio of about e^80: a sure thing, which leaves the likelihood as it was.
    first = TIED.exit_age[TIED.died == 1].min() - 0.1
    extreme = pd.DataFrame({"entry_age": [50], "exit_age": first, "died": 1, "score": 200})
    lives = TIED[list(extreme)]
    assert_allclose(
        qxl.cox(pd.concat([lives, extreme]), "score").iloc[:, 1:3], qxl.cox(lives, "score").iloc[:, 1:3], 1e-6
    )


@pytest.mark.parametrize("covariates", ["smoker, amount", "smoker, rare"])
def test_starting_from_a_sample_of_a_large_study_changes_nothing(monkeypatch, covariates):
    lives = PROPORTIONAL.assign(rare=np.isin(np.arange(len(PROPORTIONAL)), range(1, 500, 12)) * 1)
    plain = qxl.cox(lives, covariates, level=0.9)
    monkeypatch.setattr(cox, "_PILOT_DEATHS", lives.died.sum() // 6)
    assert_allclose(qxl.cox(lives, covariates)[["coef", "se"]], plain[["coef", "se"]], 1e-6)


def test_known_effects_are_recovered_only_with_delayed_entry():
    fit = qxl.cox(PROPORTIONAL, "smoker, log(amount)")
    assert (abs(fit.coef - [SMOKING, PER_LOG_AMOUNT]) < 3 * fit.se).all()
    assert qxl.cox(PROPORTIONAL, "smoker", time="observed").coef[0] < 0
    assert qxl.cox(PROPORTIONAL.assign(entry_age=0), "smoker").coef[0] > 2 * SMOKING
    rates = qxl.cox(PROPORTIONAL, "smoker, log(amount)", output="rates", profile="smoker:no, amount:3000")
    middle = rates[rates.age.between(65, 84)]
    assert forces(middle).sum() == pytest.approx(gompertz(middle.age + 0.5).sum(), rel=0.05)


def test_a_spline_finds_the_true_curve():
    curve = qxl.cox(PROPORTIONAL, "smoker, s(log(amount))", output="effects", base="amount:3000")[2:]
    truth = PER_LOG_AMOUNT * np.log(curve.value.astype(float) / 3000)
    assert len(curve) == 50
    assert (abs(curve.effect - truth) <= 3.5 * curve.se).all()


def test_a_spline_survives_amounts_that_span_many_powers_of_ten():
    lives = TIED.assign(amount=(TIED.amount / 3000) ** 6)
    lives.loc[lives.amount.nlargest(4).index, "died"] = [0, 1, 0, 1]
    assert qxl.lin_ying(lives, "s(amount)").se.gt(0).all()


def test_a_level_dropped_by_backward_selection_joins_the_base():
    lives = PROPORTIONAL[:15_000]
    lives = lives.assign(kind=np.where(lives.smoker == "yes", "z", lives.noise), other=np.arange(15_000) % 97)
    fit, notes = notes_of(qxl.cox, lives, "kind, s(other)", backward=0.01)
    assert list(fit.term) == ["kind=z"]
    assert fit.coef[0] == pytest.approx(qxl.cox(lives, "smoker").coef[0])
    assert all(name in notes for name in ("kind=b", "kind=c", "s(other)"))
    rates = qxl.cox(lives, "kind", backward=0.01, output="rates").pivot(
        index="age", columns="kind", values="qx"
    )
    assert rates.a.equals(rates.b) and not rates.a.equals(rates.z)


@pytest.mark.parametrize(
    "output", ["coefficients", "fit", "rates", "effects", "proportionality", "residuals"]
)
def test_backward_selection_may_leave_no_term(output):
    assert "No term is left" in notes_of(qxl.cox, TIED, "product", backward=1e-6, output=output)[1]


def test_a_table_stands_for_the_base_profile_and_stays_closed():
    ratio = qxl.cox(TIED, "sex").hazard_ratio[0]
    rates = qxl.cox(TIED, "sex", table(60, 0.1, 1), output="rates")
    assert_allclose(rates.qx, [0.1, 1, 1 - 0.9**ratio, 1])
    assert_allclose(
        qxl.cox(TIED, "sex", table(60, 0.1), output="rates", base="sex:M").qx, [1 - 0.9 ** (1 / ratio), 0.1]
    )


def test_a_table_by_sex_does_not_count_the_effect_of_sex_twice():
    both = pd.concat([table(60, 0.1).assign(sex="F"), table(60, 0.3).assign(sex="M")])
    rates, notes = notes_of(qxl.cox, TIED, "sex", both, output="rates")
    assert_allclose(rates.qx, [0.1, 1 - 0.9 ** qxl.cox(TIED, "sex").hazard_ratio[0]])
    assert "any other sex are not used" in notes
    assert_allclose(
        qxl.cox(TIED, "product", both, strata="sex", output="rates", profile="product:A").qx, [0.1, 0.3]
    )


@given(st.floats(1e-6, 1e6), st.floats(-1e3, 1e3), st.integers(0, 99))
def test_the_units_of_a_covariate_and_the_order_of_rows_change_nothing(scale, shift, seed):
    lives = TIED[:300]
    changed = lives.assign(score=(lives.score + shift) * scale).sample(frac=1, random_state=seed)
    assert_allclose(qxl.cox(changed, "sex, score").z, qxl.cox(lives, "sex, score").z, 1e-6)


def test_cutting_a_life_in_two_changes_nothing():
    cut = TIED.entry_age + 0.1
    halves = pd.concat([TIED.assign(exit_age=cut, died=0), TIED.assign(entry_age=cut)])
    assert_allclose(
        qxl.cox(halves, TERMS, output="fit").value, qxl.cox(TIED, TERMS, output="fit").value, 1e-7
    )
