import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import qxl
from tests.formulas.risk_factors.portfolios import (
    PER_LOG_AMOUNT,
    PROPORTIONAL,
    SMOKING,
    TINY,
    forces,
    gompertz,
    values_of,
    with_covariates,
)
from tests.portfolios import SAMPLE, notes_of, table

AGES = np.arange(60, 90)


def by_year(ratios):
    """An experience with exactly the deaths of Gompertz's law, times a ratio for each year."""
    cells = pd.DataFrame(
        [(year, age, ratio) for year, ratio in ratios.items() for age in AGES],
        columns=["year", "age", "ratio"],
    )
    return cells.assign(exposure=1e4, deaths=1e4 * gompertz(cells.age) * cells.pop("ratio"))


def test_the_tiny_case_is_as_worked_by_hand():
    # With sex alone, each force is deaths over exposure, and its log has the variance 1 / deaths.
    rates = qxl.gam_qx(TINY, "sex")
    assert list(rates) == ["sex", "age", "exposure", "deaths", "crude", "qx", "lower", "upper"]
    assert_allclose(forces(rates), [1 / 7] * 3 + [1 / 4] * 3)
    assert rates.upper[0] == pytest.approx(1 - np.exp(-np.exp(1.959964) / 7), rel=1e-5)
    assert_allclose(qxl.gam_qx(TINY, "sex", output="parameters").value, np.log([1 / 7, 7 / 4]))
    assert values_of(qxl.gam_qx(TINY, "sex", output="fit"))["loglik"] == pytest.approx(np.log(1 / 28) - 2)


@pytest.mark.parametrize(("criterion", "method"), [("reml", 'method = "REML"'), ("gcv", "scale = -1")])
def test_rates_and_intervals_are_within_one_per_cent_of_mgcv(r, criterion, method):
    lives = with_covariates(8_000, 5)
    lives["died"] *= np.random.default_rng(1).random(len(lives)) < 0.6 + 0.35 * np.sin(
        lives.exit_age / 5 + lives.amount / 3000
    )
    ours = qxl.gam_qx(lives, "s(age) + s(amount) + ti(age, amount) + sex", criterion=criterion)
    medians = {
        low: lives.amount[(lives.amount >= low) & ~(lives.amount >= high)].median()
        for low, high in ours[["from_amount", "to_amount"]].drop_duplicates().to_numpy()
    }
    theirs = r(
        f"""lives$band <- findInterval(lives$amount, bands$low); lives$amount <- bands$median[lives$band]
        years <- survSplit(Surv(entry_age, exit_age, died) ~ sex + amount, lives, cut = 50:110)
        years <- transform(years, age = floor(entry_age), exposure = exit_age - entry_age)
        cells <- aggregate(cbind(died, exposure) ~ age + sex + amount, years, sum)
        fit <- gam(died ~ s(age, bs = "cr") + s(amount, bs = "cr") + ti(age, amount) + sex,
            poisson, cells, offset = log(exposure), {method})
        link <- predict(fit, asked, se.fit = TRUE)
        1 - exp(-exp(data.frame(qx = link$fit, upper = link$fit + 1.96 * link$se.fit / sqrt(fit$sig2))))""",
        "survival",
        "mgcv",
        lives=lives,
        bands=pd.DataFrame({"low": list(medians), "median": list(medians.values())}),
        asked=ours.assign(amount=ours.from_amount.map(medians)),
    )
    assert len(medians) == 10
    assert_allclose(ours[list(theirs)], theirs, 0.01)


def test_with_a_table_as_offset_it_is_within_one_per_cent_of_mgcv(r):
    reference = table(40, *(0.002 * np.exp(0.06 * np.arange(70) + 0.3 * np.sin(np.arange(70) / 6))))
    cells = qxl.exposure(PROPORTIONAL, "smoker").merge(reference)
    theirs = r(
        """fit <- gam(deaths ~ s(age, bs = "cr") + smoker, poisson, cells,
            offset = log(-exposure * log(1 - qx)), method = "REML")
        data.frame(qx = 1 - exp(-fitted(fit) / cells$exposure))""",
        "mgcv",
        cells=cells,
    )
    ours = cells[["smoker", "age"]].merge(qxl.gam_qx(PROPORTIONAL, "s(age) + smoker", reference))
    assert_allclose(ours.qx, theirs.qx, 0.01)


def test_known_effects_are_recovered_though_smokers_enter_younger():
    terms = "s(age) + smoker + log(amount)"
    found = qxl.gam_qx(PROPORTIONAL, terms, output="parameters")[1:]
    assert (abs(found.value - [SMOKING, PER_LOG_AMOUNT]) < 3 * found.se).all()
    rates = qxl.gam_qx(PROPORTIONAL, terms, profile="smoker:no, amount:3000").query("60 <= age < 90")
    assert_allclose(forces(rates), gompertz(rates.age + 0.5), 0.07)
    curve = (
        qxl.gam_qx(PROPORTIONAL, terms, output="effects").query("term == 's(age)'").set_index("value").effect
    )
    assert curve[85] - curve[65] == pytest.approx(20 * 0.09, abs=0.1)


def test_a_number_with_many_values_keeps_its_slope():
    lives = PROPORTIONAL.assign(size=np.log(PROPORTIONAL.amount))
    slope = qxl.gam_qx(lives, "s(age) + smoker + size", output="parameters").iloc[-1]
    assert abs(slope.value - qxl.cox(lives, "smoker, size").coef[1]) < slope.se


def test_many_numbers_are_taken_in_fewer_groups_and_keep_their_slopes():
    noise = dict(zip("abce", np.random.default_rng(1).normal(size=(4, len(PROPORTIONAL))), strict=True))
    lives = PROPORTIONAL.assign(size=np.log(PROPORTIONAL.amount), **noise)
    found, notes = notes_of(qxl.gam_qx, lives, "age + smoker + size + a + b + c + e", output="parameters")
    assert (abs(found.value[2:] - [SMOKING, PER_LOG_AMOUNT, 0, 0, 0, 0]) < 3 * found.se[2:]).all()
    assert "in 4 groups each" in notes


def test_the_excess_of_shock_years_is_left_out():
    experience = by_year({2018: 1, 2019: 1, 2020: 1.3, 2021: 1.1, 2022: 1})
    assert_allclose(forces(qxl.gam_qx(experience)), 1.08 * gompertz(AGES), 1e-6)
    assert_allclose(forces(qxl.gam_qx(experience, shock_years="2020, 2021")), gompertz(AGES), 1e-6)
    found = qxl.gam_qx(experience, shock_years="2020..2021", output="parameters").set_index("parameter").value
    assert_allclose(np.exp(found[["shock=2020", "shock=2021"]]), [1.3, 1.1], 1e-6)
    for years, said in (("2010", "no death in 2010"), ("2018..2022", "every year")):
        with pytest.raises(qxl.InputError, match=said):
            qxl.gam_qx(experience, shock_years=years)


def test_a_trend_by_year_is_fitted_and_can_be_carried_on():
    experience = by_year({year: 0.98 ** (year - 2015) for year in range(2015, 2020)})
    assert set(qxl.gam_qx(experience, "s(age) + s(year)").year) == set(range(2015, 2020))
    rates, notes = notes_of(qxl.gam_qx, experience, "s(age) + year", profile="year:2025")
    assert_allclose(forces(rates), 0.98**10 * gompertz(AGES), 1e-6)
    assert "extrapolated" in notes


def test_by_year_a_life_born_on_new_years_day_leaves_no_empty_cell():
    lives = SAMPLE.assign(birth_date=SAMPLE.birth_date.dt.to_period("Y").dt.start_time)
    rates = qxl.gam_qx(lives, "s(age) + s(year) + amount")
    assert set(rates.year) == set(range(2015, 2025))
    assert qxl.smr(lives, rates) == pytest.approx(1)


def test_beyond_the_data_the_ratio_to_the_table_is_held():
    rates, notes = notes_of(qxl.gam_qx, by_year({2020: 1}), "s(age)", table(50, *[0.01] * 50, 1))
    assert list(rates.age) == list(range(50, 101)) and rates.qx.iloc[-1] == 1
    assert_allclose(forces(rates[:-1]), gompertz(np.arange(50, 100).clip(60, 89)), 1e-6)
    assert "from age 60 to 89" in notes


def test_on_a_prospective_table_it_values_annuities():
    rates = qxl.gam_qx(SAMPLE, "s(age) + s(amount) + sex", "TGH05/TGF05", bands="2000, 6000")
    assert len(rates) == 3 * len(qxl.life_table("TGH05/TGF05"))
    assert_allclose(qxl.actual_expected(SAMPLE, rates, "sex").ratio, 1, 1e-6)
    by_sex = qxl.gam_qx(SAMPLE, "sex", "TGH05/TGF05")
    assert_allclose(by_sex.qx, qxl.position_qx(SAMPLE, "TGH05/TGF05", by="sex").qx, 1e-6)
    reserves = [qxl.reserve_portfolio(SAMPLE, own, 0.02, "2024-12-31").reserve[0] for own in (rates, by_sex)]
    assert reserves[0] == pytest.approx(reserves[1], rel=0.1)


def test_an_experience_gives_what_its_lives_give():
    experience = qxl.exposure(SAMPLE, "sex, product")
    assert_allclose(
        qxl.gam_qx(experience, "s(age) + product").qx,
        qxl.gam_qx(SAMPLE, "s(age) + product", by="sex").qx,
        1e-6,
    )
    with pytest.raises(qxl.InputError, match="not split by amount"):
        qxl.gam_qx(experience, "s(age) + s(amount)")


def test_a_line_beside_its_own_spline_is_collinear():
    with pytest.raises(qxl.InputError, match=r"age is collinear with s\(age\)"):
        qxl.gam_qx(SAMPLE, "s(age) + age")
