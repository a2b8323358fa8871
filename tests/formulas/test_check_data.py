import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from qxl.reports.sample import sample_portfolio
from tests.portfolios import SAMPLE, dated_portfolios, lives, notes_of

LARGE = sample_portfolio(30_000)


@given(dated_portfolios(), st.data())
def test_the_waterfall_runs_from_the_rows_given_to_the_deaths_studied(data, choices):
    rows = choices.draw(st.lists(st.integers(0, len(data) - 1), min_size=1, max_size=9))
    data = data.assign(id=data.index % 2, birth_date=data.birth_date[0]).iloc[rows].reset_index(drop=True)
    data.loc[choices.draw(st.lists(st.integers(0, len(data) - 1), max_size=1)), "amount"] = -1
    window = {"from_date": "2014-01-01", "to_date": "2018-12-31", "from_age": 56, "to_age": 80}
    steps = qxl.check_data(data, **window)
    assert steps.iloc[0].tolist() == ["rows read", 0, 0, len(data), data.died.sum()]
    assert (steps[["rows", "deaths"]] >= 0).all(axis=None)
    assert steps.rows_left.tolist() == (len(data) - steps.rows.cumsum()).tolist()
    assert steps.deaths_left.tolist() == (data.died.sum() - steps.deaths.cumsum()).tolist()
    if steps.rows_left.iloc[-1]:
        assert steps.deaths_left.iloc[-1] == qxl.exposure(data, invalid="drop", **window).deaths.sum()


def test_columns_say_how_each_was_read():
    cells = [
        [
            "Police",
            "Sexe",
            "Né le",
            "Date d'effet",
            "Date de sortie",
            "Motif",
            "Rente",
            "Âge d'entrée",
            "Région",
        ],
        ["A", "H", "25/01/1950", "01/02/2010", "31/12/9999", None, "1 200,5", 60, "Nord"],
        ["A", "Femme", "03/04/1940", "01/02/2011", "01/02/2012", "DC", "900", 70, "Sud"],
    ]
    assert qxl.check_data(cells, output="columns").to_numpy().tolist() == [
        ["Police", "id", "1 id on several rows", 0, "A"],
        ["Sexe", "sex", "F: Femme; M: H", 0, "H"],
        ["Né le", "birth_date", "dates from 1940-04-03 to 1950-01-25, day first", 0, "25/01/1950"],
        ["Date d'effet", "entry_date", "dates from 2010-02-01 to 2011-02-01, day first", 0, "01/02/2010"],
        [
            "Date de sortie",
            "exit_date",
            "dates from 2012-02-01 to 2012-02-01, day first, 1 open-ended",
            0,
            "31/12/9999",
        ],
        ["Motif", "died", "event: DC", 1, "DC"],
        ["Rente", "amount", "numbers from 900 to 1200.5", 0, "1 200,5"],
        ["Âge d'entrée", "covariate", "labels: 60, 70", 0, "60"],
        ["Région", "covariate", "labels: Nord, Sud", 0, "Nord"],
    ]


def test_a_profile_of_ages_alone_is_one_row_worked_by_hand():
    found = qxl.check_data(lives((60, 61, 1), (70, 73, 0)), output="profile")
    assert found.iloc[0].tolist() == [2, 1, 4, (60.5 + 3 * 71.5) / 4, ""]


def test_a_sound_portfolio_has_the_totals_of_exposure_and_no_flag():
    profile = qxl.check_data(LARGE, output="profile")
    totals = qxl.exposure(LARGE, "sex, year").groupby(["sex", "year"])[["deaths", "exposure"]].sum()
    assert profile[["deaths", "exposure"]].to_numpy() == approx(totals.to_numpy())
    assert profile.lives[profile.year == 2015].sum() == (LARGE.entry_date.dt.year == 2015).sum()
    assert set(profile.flag) == {""}


def test_made_up_birth_dates_are_flagged():
    made_up = (LARGE.id % 30 == 0) & (LARGE.sex == "F")
    data = LARGE.assign(birth_date=LARGE.birth_date.mask(made_up, pd.Timestamp("1945-07-01")))
    profile, notes = notes_of(qxl.check_data, data, output="profile")
    assert set(profile.sex[profile.flag == "heaped birth dates"]) == {"F"}
    assert "day 1 of month 7" in notes


def test_deaths_not_yet_reported_are_flagged():
    late = LARGE.exit_date > "2024-08-31"
    data = LARGE.assign(exit_date=LARGE.exit_date.mask(late), died=LARGE.died.mask(late, 0))
    profile = qxl.check_data(data, to_date="2024-12-31", output="profile")
    assert profile.year[profile.flag.str.contains("late reporting")].tolist() == [2024, 2024]


def test_independence_equals_chisq_test(r):
    data = SAMPLE.assign(large=np.where(SAMPLE.amount * (1 + (SAMPLE.sex == "M")) > 6000, "yes", "no"))
    judged = r(
        """
        do.call(rbind, combn(c("sex", "product", "large"), 2, function(pair) {
            t <- chisq.test(data[[pair[1]]], data[[pair[2]]], correct = FALSE)
            data.frame(chi2 = t$statistic, df = t$parameter, p = t$p.value,
                       v = sqrt(t$statistic / nrow(data) / (min(dim(t$observed)) - 1)))
        }, simplify = FALSE))""",
        data=data,
    )
    found = qxl.independence(data, "Gender, product, large")
    assert found[["first", "second"]].to_numpy().tolist() == [
        ["sex", "product"],
        ["sex", "large"],
        ["product", "large"],
    ]
    assert found.iloc[:, 2:].to_numpy() == approx(judged.to_numpy())


def test_independence_counts_a_life_once_and_cuts_numbers_into_quintiles():
    later = SAMPLE.assign(entry_date=SAMPLE.exit_date.fillna(pd.Timestamp("2024-12-31")), product="Other")
    twice = pd.concat([SAMPLE, later[later.entry_date > SAMPLE.entry_date]])
    found = qxl.independence(twice, "product, amount, age, band", bands=[2000])
    pd.testing.assert_frame_equal(found, qxl.independence(SAMPLE, "product, amount, age, band", bands=[2000]))
    assert found.df.tolist() == [8, 8, 2, 16, 4, 4]


def test_independence_needs_two_columns_that_vary():
    with pytest.raises(qxl.InputError, match="two columns or more"):
        qxl.independence(SAMPLE, "sex, gender")
    assert qxl.independence(SAMPLE, "sex, product", sex="F").p.isna().all()
