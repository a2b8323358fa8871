"""EXPOSURE against a plain count of days, which shares no code with it."""

import calendar
import datetime as dt
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import qxl
from qxl.model.calendar import day_of, policy_years, years_between
from tests.portfolios import SAMPLE, dates

DAY = dt.timedelta(days=1)


def anniversary(origin, years):
    year = origin.year + years
    return dt.date(year, origin.month, min(origin.day, calendar.monthrange(year, origin.month)[1]))


def completed(origin, day):
    years = day.year - origin.year
    return years - (anniversary(origin, years) > day)


def counted(data, by, first, last):
    """Each day on which a life holds any policy is a part of its year of age."""
    cells = defaultdict(lambda: np.zeros(4))
    for _, life in data.drop_duplicates().groupby("id"):
        policies = sorted(life.itertuples(), key=lambda policy: policy.entry_date)
        birth = policies[0].birth_date
        death = min((policy.exit_date for policy in policies if policy.died), default=dt.date.max)
        day = max(first, policies[0].entry_date)
        while day <= min(last, death):
            held = [p for p in policies if p.entry_date <= day <= (p.exit_date or dt.date.max)]
            if held:
                age, amount = completed(birth, day), sum(policy.amount for policy in held)
                labels = {
                    "sex": held[0].sex,
                    "year": day.year,
                    "generation": birth.year,
                    "duration": completed(held[0].entry_date, day),
                    "band": "under 1000" if amount < 1000 else "1000 and over",
                }
                share = 1 / (anniversary(birth, age + 1) - anniversary(birth, age)).days
                dies = day == death
                cells[*(labels[key] for key in by), age] += share, dies, share * amount, dies * amount
            day += DAY
    return cells


@st.composite
def studies(draw):
    """Entries and exits favour birthdays, anniversaries, 29 February and the edges of the window."""
    first, last = draw(dates(2014, 2016)), draw(dates(2017, 2020))
    rows = []
    for person in range(draw(st.integers(1, 4))):
        birth, sex = draw(dates(1936, 1960)), draw(st.sampled_from("FM"))
        marks = [first, last, *(anniversary(birth, year - birth.year) for year in (2015, 2016, 2019, 2020))]
        for _ in range(draw(st.integers(1, 3))):
            near = st.builds(lambda mark, days: mark + days * DAY, st.sampled_from(marks), st.integers(-1, 1))
            entry = draw(near | dates(2012, 2020))
            later = st.builds(
                lambda years, days, entry=entry: anniversary(entry, years) - days * DAY,
                st.integers(1, 4),
                st.integers(0, 1),
            )
            entry, exit_ = sorted([entry, draw(near | later | dates(2012, 2020))])
            end = draw(st.sampled_from(["death", "lapse", "in force"]))
            amount = draw(st.sampled_from([0, 500, 1000, 7000.5]))
            rows.append(
                (person, sex, birth, entry, None if end == "in force" else exit_, end == "death", amount)
            )
    columns = ["id", "sex", "birth_date", "entry_date", "exit_date", "died", "amount"]
    return pd.DataFrame(rows, columns=columns, dtype=object), first, last


@settings(max_examples=120)
@given(studies(), st.lists(st.sampled_from(["year", "sex", "generation", "duration", "band"]), unique=True))
def test_exposure_equals_a_count_of_days(study, by):
    data, first, last = study
    judged = counted(data, by, first, last)
    if not judged:
        with pytest.raises(qxl.InputError, match="No life is at risk"):
            qxl.exposure(data, by, first, last, bands=[1000])
        return
    found = qxl.exposure(data, by, first, last, bands=[1000])
    cells = {tuple(row[:-4]): row[-4:] for row in found[found.exposure > 0].to_numpy(object).tolist()}
    assert cells.keys() == judged.keys()
    for place, sums in judged.items():
        assert cells[place] == approx(sums.tolist(), abs=1e-7)


@pytest.mark.parametrize("issue_age", [None, 0, 0.3])
def test_triangles_and_a_pass_for_each_year_agree(issue_age):
    data = (
        SAMPLE
        if issue_age is None
        else SAMPLE.drop(columns="birth_date").assign(age=60 + SAMPLE.id % 9 + issue_age)
    )
    found = qxl.exposure(data, "year, sex")
    judged = qxl.km_qx(data, "year, sex", select="year, sex, age, exposure, deaths")
    pd.testing.assert_frame_equal(found[list(judged)], judged)


@given(st.dates(dt.date(1890, 1, 1), dt.date(2030, 1, 1)) | dates(1996, 2004), st.integers(0, 1500))
def test_an_age_and_a_policys_months_are_whole_on_their_day_and_even_between(origin, months):
    start, days = np.array([day_of(origin)]), np.arange(366)
    for count, step in ((years_between, 12), (policy_years, 1)):
        done = months - months % step
        last, next_ = (day_of(origin + pd.DateOffset(months=done + more)) for more in (0, step))
        within = days[: next_ - last]
        expected = (done + step * within / len(within)) / 12
        assert count(start.repeat(len(within)), last + within) == approx(expected, abs=1e-12)
