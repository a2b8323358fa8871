import numpy as np
import pytest
from numpy.testing import assert_allclose

import qxl
from tests.formulas.risk_factors.portfolios import PROPORTIONAL, SURV, TIED, TINY
from tests.portfolios import SAMPLE, lives, notes_of


def test_the_tiny_case_is_as_worked_by_hand():
    # Men: one death against 1/2 + 1/4 expected, with a variance of 1/4 + 3/16.
    tests = qxl.logrank(TINY, "sex")
    assert list(tests.test) == ["overall", "F vs M", "trend"]
    assert_allclose(tests.chi2, 1 / 7)


def test_with_ties_and_late_entry_it_is_the_score_test_of_the_exact_likelihood(r):
    few = TIED[:250]
    theirs = r(
        f"""score <- function(model, rows) coxph(model, lives[rows, ], ties = "exact", iter.max = 0)$score
        lives$rank <- as.integer(factor(lives$product))
        chi2 <- c(score({SURV} ~ product, TRUE),
            sapply(c("C", "B", "A"), function(out) score({SURV} ~ product, lives$product != out)),
            score({SURV} ~ rank, TRUE))
        p <- pchisq(chi2, c(2, 1, 1, 1, 1), lower.tail = FALSE)
        data.frame(chi2, p, p_holm = c(NA, p.adjust(p[2:4]), NA))""",
        "survival",
        lives=few,
    )
    assert_allclose(qxl.logrank(few, "product")[list(theirs)], theirs, 1e-8)


def test_in_strata_and_by_time_since_entry_it_equals_survdiff(r):
    code = (
        "data.frame(chi2 = survdiff(Surv(exit_age - entry_age, died) ~ product + strata(sex), lives)$chisq)"
    )
    ours = qxl.logrank(TIED, "product", strata="sex", time="observed")
    assert ours.chi2[0] == pytest.approx(r(code, "survival", lives=TIED).chi2[0], rel=1e-9)


def test_it_finds_a_trend_along_the_amount_bands_and_none_in_noise():
    tests = qxl.logrank(PROPORTIONAL, "band", bands="900, 3000, 10000").set_index("test")
    assert tests.index[1] == "under 900 vs 900 to 3000"
    assert tests.p["trend"] < 1e-20 and tests.chi2["trend"] > 0.9 * tests.chi2["overall"]
    assert qxl.logrank(PROPORTIONAL, "noise").p[0] > 0.01


def test_a_pair_of_calendar_years_is_the_test_of_those_years_alone():
    every = qxl.logrank(SAMPLE, "year").set_index("test")
    two = qxl.logrank(SAMPLE, "year", from_date="2016-01-01", to_date="2017-12-31")
    assert every.df["overall"] == 9
    assert every.chi2["2016 vs 2017"] == pytest.approx(two.chi2[0])


def test_groups_that_never_meet_have_no_test():
    data = lives((60, 61.5, 1), (60, 62, 0), (60, 62, 0), (70, 71.5, 1), (70, 72, 0)).assign(
        kind=list("abbcc")
    )
    tests, notes = notes_of(qxl.logrank, data, "kind")
    assert list(tests.df[:4]) == [1, 1, 0, 0]
    assert np.isnan(tests.p[2]) and "no deaths in b" in notes
    with pytest.raises(qxl.InputError, match="cannot be compared"):
        qxl.logrank(data.assign(kind=list("aaacc")), "kind")


@pytest.mark.parametrize(
    ("by", "said"), [("id", "like an id"), ("age", "no groups"), ("same", "only one group")]
)
def test_groups_that_cannot_be_compared_are_refused(by, said):
    with pytest.raises(qxl.InputError, match=said):
        qxl.logrank(SAMPLE.assign(same="x"), by)
