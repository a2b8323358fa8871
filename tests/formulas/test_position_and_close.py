import numpy as np
import pytest
from pytest import approx

import qxl
from tests.portfolios import SAMPLE, lives, notes_of, table


@pytest.mark.parametrize("basis", ["force", "hoem"])
@pytest.mark.parametrize("name", ["TH00-02/TF00-02", "TGH05/TGF05"])
def test_a_positioned_table_expects_the_deaths_that_happened(name, basis):
    positioned = qxl.position_qx(SAMPLE, name, "smr", "sex", basis=basis, to_age=100)
    assert qxl.actual_expected(SAMPLE, positioned, "sex", basis=basis, to_age=100).ratio.tolist() == approx(
        [1, 1]
    )
    assert positioned.qx.iloc[-1] == 1
    assert len(positioned) == len(qxl.life_table(name))


def test_credibility_blends_the_ratio_toward_the_prior():
    data = {"age": [60], "deaths": [364], "exposure": [364 / 1.11 / -np.log(0.99)]}
    found = qxl.position_qx(data, table(60, 0.01), credibility=True, prior=1.23, output="parameters")
    assert found.value[0] == approx(1.16, abs=5e-3)  # the published example


def test_no_deaths_lean_on_the_table_or_are_refused():
    data = lives((60, 61, 0))
    assert qxl.position_qx(data, table(60, 0.01), credibility=True).qx[0] == approx(0.01)
    with pytest.raises(qxl.InputError, match="credibility=TRUE"):
        qxl.position_qx(data, table(60, 0.01))


def test_denuit_goderniaux_rates_are_continued_exactly():
    exact = np.exp(-0.001 * (130 - np.arange(70, 131)) ** 2)
    assert qxl.close_qx(table(70, *exact[:20]), blend=0).qx.to_numpy() == approx(exact)


def test_the_closure_equals_lm(r):
    smoothed = qxl.wh_smooth(SAMPLE, from_age=60, to_age=94)
    judged = r(
        """
        fits <- lapply(60:85, function(from) lm(log(qx) ~ 0 + I((130 - age)^2), subset(x, age >= from)))
        r2 <- sapply(fits, function(f) 1 - deviance(f) / sum((f$model[[1]] - mean(f$model[[1]]))^2))
        best <- which.max(r2)
        data.frame(c = coef(fits[[best]]), fit_from = 59 + best, join_age = 95, r2 = r2[best])""",
        x=smoothed,
    )
    assert qxl.close_qx(smoothed, "denuit", 95, output="parameters").value.tolist() == approx(
        judged.iloc[0].tolist()
    )


def test_the_join_follows_the_last_age_with_five_deaths_and_is_smoothed():
    smoothed = qxl.wh_smooth(qxl.km_qx(SAMPLE, from_age=60))
    join = smoothed.age[smoothed.deaths >= 5].max() + 1
    closed, plain = (qxl.close_qx(smoothed, blend=blend).set_index("age") for blend in (2, 0))
    assert list(closed) == ["exposure", "deaths", "crude", "qx"]
    assert plain.qx.loc[: join - 1].tolist() == smoothed.qx[smoothed.age < join].tolist()
    assert closed.index[closed.qx != plain.qx].tolist() == [join - 2, join - 1, join, join + 1]
    assert closed.qx[join] == approx(plain.qx.loc[join - 2 : join + 2].prod() ** 0.2)
    assert closed.qx[130] == 1


def test_a_drop_at_the_join_is_noted_and_a_gap_before_it_refused():
    rates = table(70, *np.linspace(0.02, 0.1, 14), 0.6)
    assert "drops at the join" in notes_of(qxl.close_qx, rates)[1]
    with pytest.raises(qxl.InputError, match="stop at age 84"):
        qxl.close_qx(rates, join_age=90)
