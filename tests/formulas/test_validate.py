import itertools

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from benchmarks.bench_calibration import AGES, TRUE_QX, experiences, rejections
from qxl.methods.validation import runs_test
from tests.portfolios import SAMPLE, lives, notes_of, table

TRUE_TABLE = table(50, *TRUE_QX)


def by_name(*arguments, **options):
    return qxl.validate(*arguments, **options).set_index("statistic")


def test_the_statistics_equal_r(r):
    data = next(experiences(200_000, 1))
    judged = r(
        """
        e <- -d$exposure * log(1 - d$qx); z <- (d$deaths - e) / sqrt(e); n <- nrow(d)
        fit <- glm(deaths ~ 0 + offset(log(e)), poisson, d); crude <- 1 - exp(-d$deaths / d$exposure)
        tail <- function(side) poisson.test(sum(d$deaths), sum(e), alternative = side)$p.value
        missed <- mapply(function(x, t) prod(poisson.test(x, t)$conf.int - 1) > 0, d$deaths, e)
        ranks <- wilcox.test(z); total <- sum(d$deaths - e) / sqrt(sum(e))
        found <- rbind(
          smr = c(sum(d$deaths) / sum(e), 2 * min(tail("less"), tail("greater"))),
          chi2 = c(sum(z^2), pchisq(sum(z^2), n - 2, lower.tail = FALSE)),
          deviance = c(deviance(fit), pchisq(deviance(fit), n - 2, lower.tail = FALSE)),
          loglik = c(logLik(fit), NA), aic = c(AIC(fit) + 4, NA),
          r2 = c(1 - sum((crude - d$qx)^2) / var(crude) / (n - 1), NA),
          mape = c(mean(abs(crude - d$qx) / crude), NA),
          signs = c(sum(z > 0), binom.test(sum(z > 0), n)$p.value),
          runs = c(length(rle(z > 0)$lengths), NA), wilcoxon = c(ranks$statistic, ranks$p.value),
          cumulative = c(total, 2 * pnorm(-abs(total))), serial = c(acf(z, plot = FALSE)$acf[2], NA),
          outside = c(sum(missed), NA), smoothness = c(sum(diff(d$qx, differences = 3)^2), NA))
        data.frame(statistic = rownames(found), value = found[, 1], p = found[, 2])""",
        d=data.assign(qx=TRUE_QX),
    ).set_index("statistic")
    found = by_name(data, TRUE_TABLE, fitted=2).loc[judged.index]
    assert found.value.tolist() == approx(judged.value.tolist())
    tested = judged.p.notna() & (judged.index != "deviance")
    assert found.p[tested].tolist() == approx(judged.p[tested].tolist())
    assert found.p.deviance == approx(judged.p.deviance, abs=2e-3)


def test_the_residuals_equal_those_of_glm(r):
    data = next(experiences(300, 1))
    judged = r(
        """fit <- glm(deaths ~ 0 + offset(log(-exposure * log(1 - qx))), poisson, d)
        data.frame(response = 1 - exp(-d$deaths / d$exposure) - d$qx, pearson = resid(fit, "pearson"),
                   deviance = resid(fit))""",
        d=data.assign(qx=TRUE_QX),
    )
    assert qxl.validate(data, TRUE_TABLE, output="residuals")[list(judged)].to_numpy() == approx(
        judged.to_numpy()
    )


def test_the_chance_of_so_few_runs_equals_a_count_of_all_orders():
    orders = [np.isin(range(9), above) for above in itertools.combinations(range(9), 4)]
    runs = np.array([1 + np.diff(order).sum() for order in orders])
    assert [runs_test(order - 0.5).p for order in orders] == approx([(runs <= own).mean() for own in runs])


def test_ages_are_pooled_to_five_expected_deaths():
    data = {"age": range(60, 65), "deaths": [1, 8, 3, 1, 0], "exposure": [30, 30, 60, 10, 10]}
    chi2 = by_name(data, table(60, *[0.1] * 5), basis="hoem").loc["chi2"]
    assert chi2.value == approx(3**2 / 6 + 4**2 / 8)  # by hand: 9 against 6, and 4 against 8
    assert chi2.p == approx(np.exp(-3.5 / 2))


def test_life_by_life_each_year_of_age_is_a_trial():
    data = lives((60, 62, 0), (60, 61.5, 1), (60, 60.2, 1))
    found = by_name(data, table(60, 0.1, 0.2)).value
    own = np.log(0.9 * 0.8 * 0.9 * 0.2 * 0.1)  # by hand
    assert [found.loglik_lives, found.pseudo_r2] == approx([own, 1 - own / np.log(0.4**2 * 0.6**3)])
    assert "needs the lives" in by_name(qxl.exposure(data), table(60, 0.1, 0.2)).verdict.loglik_lives


def test_a_true_table_is_rejected_about_once_in_twenty_and_a_wrong_one_nearly_always():
    assert rejections(2000, 150).between(0.005, 0.1).all()
    assert (
        rejections(2000, 25, 1.25)[["smr", "chi2", "deviance", "signs", "wilcoxon", "cumulative"]] > 0.9
    ).all()
    assert (
        rejections(5000, 25, np.exp(0.02 * (AGES - 76)))[["chi2", "runs", "serial", "outside"]] > 0.9
    ).all()


def test_the_verdict_says_which_way_the_table_is_wrong():
    data = next(experiences(2000, 1))
    assert "too high" in by_name(data, table(50, *TRUE_QX * 1.3)).verdict.smr
    assert "too low" in by_name(data, table(50, *TRUE_QX * 0.7)).verdict.smr
    dented = by_name(data, table(50, *np.where(AGES == 70, TRUE_QX / 2, TRUE_QX)))
    assert dented.value.monotone == 1 and "at age 70" in dented.verdict.monotone
    assert dented.verdict.smoothness.startswith("Rough")


def test_bands_share_the_exposure_and_lose_no_death():
    bands = qxl.validate(SAMPLE, "TGH05/TGF05", by="sex", output="bands")
    men = bands[bands.sex == "M"]
    assert len(men) == 10 and bands.deaths.sum() == SAMPLE.died.sum()
    assert (men.exposure / men.exposure.sum()).between(0.06, 0.14).all()
    one = qxl.validate(
        {"age": [60], "deaths": [18], "exposure": [100]}, table(60, 0.1), "basis=hoem; output=bands"
    )
    assert one[["lower", "upper", "inside"]].values.tolist() == [
        [4, 17, False]
    ]  # R: qpois(c(.025, .975), 10)


@pytest.mark.parametrize("died", [0, 1])
@pytest.mark.parametrize("qx", [0.01, 1])
@pytest.mark.parametrize("basis", ["force", "actuarial"])
def test_one_life_gets_a_verdict_on_every_row(died, qx, basis):
    found = qxl.validate(lives((60, 60.5, died)), table(60, qx), basis=basis)
    assert len(found) == 17 and not found.verdict.str.contains(r"\bnan|\binf").any()
    assert not np.isinf(found.value).any()


def test_deaths_where_the_table_has_none_fail_it():
    data = pd.DataFrame({"age": [60, 61], "deaths": [1, 9], "exposure": [50, 100]})
    found, notes = notes_of(by_name, data, table(60, 0, 0.1))
    assert found.p.deviance == 0 and "rate is 0 at age 60" in notes
