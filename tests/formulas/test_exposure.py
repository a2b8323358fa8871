import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.portfolios import SAMPLE, dated, dated_portfolios, lives


def cells(*arguments, **options):
    return qxl.exposure(*arguments, **options).to_numpy().tolist()


def test_a_calendar_year_holds_every_day():
    assert cells(dated(("1950-01-01", "2019-01-01", "2019-12-31", 0))) == [[69, 1, 0]]


def test_a_death_after_to_date_is_a_survivor():
    data = dated(("1950-01-01", "2019-01-01", "2019-03-10", 1))
    assert cells(data, to_date="2019-02-27") == [approx([69, 58 / 365, 0])]
    assert cells(data, to_date="2019-03-10") == [approx([69, 69 / 365, 1])]


def test_a_death_on_a_birthday_is_at_the_new_age():
    data = dated(("1955-06-15", "2020-01-01", "2020-06-15", 1))
    assert cells(data) == [approx([64, 166 / 366, 0]), approx([65, 1 / 365, 1])]


def test_a_29_february_birthday_falls_on_the_28th():
    assert cells(dated(("1956-02-29", "2021-01-01", "2021-02-28", 1)))[-1] == approx([65, 1 / 365, 1])


def test_a_life_with_an_age_at_issue_ages_on_its_policy_anniversary():
    data = {"age": [60], "issue_date": ["2018-07-01"], "term_date": ["2019-07-01"], "status": ["Death"]}
    assert cells(data, "duration") == [approx([0, 60, 1, 0]), approx([1, 61, 1 / 366, 1])]


def test_policy_years_of_lives_given_by_age_run_from_entry():
    assert cells(lives((60.1, 61.1, 1)), "duration") == [approx([0, 60, 0.9, 0]), approx([0, 61, 0.1, 1])]


def test_amounts_weigh_exposure_and_deaths():
    data = lives((60, 60.5, 1), (60, 61, 0)).assign(amount=[100, 1000])
    assert cells(data) == [[60, 1.5, 1, 1050, 100]]
    assert qxl.exposure(data, "band", bands="500, 1000").band.tolist() == ["under 500", "1000 and over"]


KEYS = ["sex", "product", "year", "generation", "duration", "band"]


@given(dated_portfolios(), st.lists(st.sampled_from(KEYS), min_size=1, unique=True))
def test_splitting_never_changes_a_total(data, by):
    whole = qxl.exposure(data).set_index("age")
    split = qxl.exposure(data, by, bands=[1000]).groupby("age")[list(whole)].sum()
    pd.testing.assert_frame_equal(split.reindex(whole.index, fill_value=0), whole, atol=1e-8)


@given(dated_portfolios(), st.integers(55, 85))
def test_two_windows_of_age_add_up_to_the_whole(data, age):
    padded = pd.concat([data, data.iloc[[0, 0]].assign(birth_date=["1915-01-01", "1990-01-01"])])
    parts = [qxl.exposure(padded, to_age=age), qxl.exposure(padded, from_age=age + 1)]
    assert sum(part.iloc[:, 1:].sum() for part in parts).tolist() == approx(
        qxl.exposure(padded).iloc[:, 1:].sum().tolist()
    )


def test_exposure_equals_pyears(r):
    data = lives(*[(60 + n * 0.37 % 9, 70 + n * 0.73 % 11, n % 3 == 0) for n in range(200)]).astype(float)
    judged = r(
        """
        p <- pyears(Surv(exit_age - entry_age, died) ~ tcut(entry_age, 60:81), data, scale = 1)
        data.frame(exposure = c(p$pyears))""",
        "survival",
        data=data,
    )
    assert qxl.exposure(data).exposure.tolist() == approx(judged.exposure.tolist())


def test_an_experience_keeps_its_keys_or_is_summed_to_those_asked():
    fine = qxl.exposure(SAMPLE, "sex, year")
    pd.testing.assert_frame_equal(qxl.exposure(fine), fine)
    pd.testing.assert_frame_equal(qxl.exposure(fine, "sex"), qxl.exposure(SAMPLE, "sex"))
    with pytest.raises(qxl.InputError, match="not split by product"):
        qxl.exposure(fine, "product")


def test_cochrans_run_is_the_widest_with_enough_deaths():
    deaths = [9, 0, 1, 5, 6, 7, 8, 2, 1, 0, 9, 9]
    data = {"age": range(60, 72), "deaths": deaths, "exposure": [100] * 12}
    # 62-66 and 63-67 both have five ages, four with five deaths; the second has more deaths
    assert qxl.sufficiency(data).iloc[0].tolist() == approx([63, 67, 28, (28 / 1082.217) ** 0.5])
    ages = qxl.sufficiency(data, output="ages")
    assert ages.age[ages.sufficient].tolist() == [63, 64, 65, 66, 67]
    assert not ages.share.any()


def test_only_a_fully_credible_run_has_a_share():
    data = {"age": range(60, 72), "deaths": [100] * 12, "exposure": [9000] * 12}
    assert qxl.sufficiency(data, output="ages").share.tolist() == approx(
        [0.2, 0.4, 0.6, 0.8, *[1] * 4, 0.8, 0.6, 0.4, 0.2]
    )
