import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.reports.sample import TRUTH, sample_portfolio
from tests.portfolios import SAMPLE, dated, lives, notes_of, table

DATA = lives((60, 60.25, 1), (60, 62, 0), (61.5, 62, 1)).assign(amount=[100, 10, 1000])
TABLE = table(60, 0.01, 0.02)
MU = -np.log1p(-TABLE.qx.to_numpy())


@pytest.mark.parametrize(
    ("basis", "weight", "by_hand"),
    [
        ("force", "count", 2 / (1.25 * MU[0] + 1.5 * MU[1])),
        ("hoem", "count", 2 / (1.25 * 0.01 + 1.5 * 0.02)),
        ("actuarial", "count", 2 / (2 * 0.01 + 1.5 * 0.02)),
        ("force", "amount", 1100 / (35 * MU[0] + 510 * MU[1])),
        ("actuarial", "amount", 1100 / (110 * 0.01 + 510 * 0.02)),
    ],
)
def test_smr_on_each_basis(basis, weight, by_hand):
    assert qxl.smr(DATA, TABLE, basis=basis, weight=weight) == approx(by_hand)


def test_an_experience_gives_each_death_half_a_year_on_the_actuarial_basis():
    assert qxl.smr(qxl.exposure(DATA), TABLE, basis="actuarial") == approx(2 / (1.75 * 0.01 + 2 * 0.02))


def test_where_q_is_1_the_force_is_2():
    assert qxl.smr(lives((60, 60.25, 1)), table(60, 1.0)) == approx(1 / 0.5)


def test_nothing_expected_is_an_error():
    with pytest.raises(qxl.InputError, match="No deaths are expected"):
        qxl.smr(DATA, table(60, 0.0, 0.0))


def test_what_the_table_lacks_is_named():
    with pytest.raises(qxl.InputError, match=r"no rate at age 61.*to_age"):
        qxl.smr(DATA, table(60, 0.01))
    with pytest.raises(qxl.InputError, match="no rates for sex F"):
        qxl.smr(DATA.assign(sex="F"), TABLE.assign(sex="M"))
    with pytest.raises(qxl.InputError, match="no generation 1899"):
        qxl.smr(dated(("1899-06-01", "2000-01-01", "2000-06-01", 1)), "TGH05")
    with pytest.raises(qxl.InputError, match="sex=F"):
        qxl.smr(DATA, "TH00-02/TF00-02")
    with pytest.raises(qxl.InputError, match="ages alone"):
        qxl.smr(DATA, "TGH05")


GENERATIONS = pd.DataFrame({"generation": [1949, 1950], "age": 69, "qx": [0.03, 0.01]})


def test_a_generation_table_follows_the_year_of_birth():
    life = dated(("1950-07-01", "2019-07-01", "2020-06-30", 1))
    assert qxl.smr(life, GENERATIONS) == approx(1 / -np.log(0.99))


def test_an_experience_by_year_takes_the_mean_force_of_two_generations():
    cell = {"year": [2019], "age": [69], "deaths": [1], "exposure": [1]}
    assert qxl.smr(cell, GENERATIONS) == approx(2 / -np.log(0.99 * 0.97))


def test_a_table_by_year_follows_the_calendar():
    life = dated(("1950-07-01", "2019-07-01", "2020-06-30", 1))
    years = pd.DataFrame({"year": [2019, 2020], "age": 69, "qx": [0.03, 0.01]})
    assert qxl.smr(life, years, basis="hoem") == approx(366 / (184 * 0.03 + 182 * 0.01))


def test_a_select_table_follows_the_policy_year_and_then_its_ultimate_rates():
    select = pd.DataFrame({"duration": [0, 1, 1], "age": [60, 61, 62], "qx": [0.01, 0.02, 0.04]})
    assert qxl.smr(lives((60, 63, 1)), select, basis="hoem") == approx(1 / 0.07)


def test_a_table_by_amount_is_matched_by_amount():
    bands = pd.concat(
        [TABLE.assign(from_amount=0, to_amount=100), TABLE.assign(from_amount=100, to_amount=None, qx=0.1)]
    )
    assert qxl.smr(DATA, bands, basis="hoem") == approx(2 / (0.03 + 0.75 * 0.1))


def test_a_table_positioned_by_band_fits_each_band():
    positioned = qxl.position_qx(SAMPLE, "TF00-02", "smr", "band", bands="3000, 6000")
    assert qxl.actual_expected(SAMPLE, positioned, "band", bands="3000, 6000").ratio.tolist() == approx(
        [1, 1, 1]
    )


def test_the_sample_has_an_smr_of_one_on_its_true_table():
    truth = pd.concat([table(0, *law.qx(np.arange(111))).assign(sex=sex) for sex, law in TRUTH.items()])
    found = qxl.actual_expected(sample_portfolio(200_000), truth, level=0.99).iloc[0]
    assert found.lower < 1 < found.upper < 1.03


def test_intervals_equal_poisson_test(r):
    found = qxl.actual_expected(SAMPLE, "TH00-02/TF00-02", "sex, age", age_band=10)
    judged = r(
        "data.frame(t(mapply(function(d, e) poisson.test(d, e)$conf.int, x$deaths, x$expected)))", x=found
    )
    assert found[["lower", "upper"]].to_numpy() == approx(judged.to_numpy())
    assert found.age[found.sex == "M"].tolist() == [50, 60, 70, 80, 90, 100]


def test_intervals_by_amount_cover_the_truth():
    random, covered = np.random.default_rng(1), []
    amount = random.lognormal(8, 0.8, 100_000)
    death = random.exponential(1 / MU[1], len(amount))
    data = pd.DataFrame(
        {"entry_age": 61, "exit_age": 61 + np.minimum(death, 1), "died": death < 1, "amount": amount}
    )
    for size in (40, 50):
        found = qxl.actual_expected(data.assign(g=np.arange(len(data)) % size), TABLE, "g", weight="amount")
        covered += list((found.lower < 1) & (found.upper > 1))
    assert np.mean(covered) > 0.88
    by_count = qxl.actual_expected(data.assign(g=np.arange(len(data)) % 50), TABLE, "g")
    assert (found.credibility.mean() / by_count.credibility.mean()) == approx(np.exp(-(0.8**2) / 2), rel=0.05)


def test_an_experience_by_amount_gets_no_interval():
    found, notes = notes_of(qxl.actual_expected, qxl.exposure(DATA), TABLE, weight="amount")
    assert found.ratio[0] == approx(qxl.smr(DATA, TABLE, weight="amount"))
    assert found[["lower", "upper", "credibility"]].isna().all(axis=None)
    assert "spread" in notes


def test_published_credibilities():
    assert qxl.credibility([364, 222, 189]) == approx([0.5800, 0.4529, 0.4179], abs=5e-5)
    assert qxl.credibility(1, output="standard") == approx(1082.217, abs=5e-4)
    assert qxl.credibility(364, 1.11, 1.23) == approx(1.16, abs=5e-3)
    assert qxl.credibility(5000) == 1
    assert qxl.credibility(364, cv=1) == approx(0.57995 / 2**0.5, abs=1e-5)


def test_credibility_keeps_the_shape_of_a_range_and_refuses_negative_deaths():
    assert qxl.credibility([[0, 364], [None, 2000]]) == approx(
        np.array([[0, 0.57995], [np.nan, 1]]), abs=1e-5, nan_ok=True
    )
    with pytest.raises(qxl.InputError, match="deaths: -1 is negative"):
        qxl.credibility(-1)
