import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from tests.contracts import PAIR, SHORT, SULT
from tests.portfolios import SAMPLE, dates, lives, notes_of, table


def test_a_portfolio_is_the_sum_of_its_policies():
    data = SAMPLE.head(60)
    each = qxl.reserve_portfolio(data, "TGH05/TGF05", 0.015, "2020-06-30", "id", frequency=4).set_index("id")
    end = pd.Timestamp("2020-07-01")
    in_force = data[(data.entry_date < end) & ~(data.exit_date < end)]
    assert each.index.tolist() == in_force.id.tolist()
    for life in in_force.itertuples():
        years = 2020 - life.birth_date.year - ((life.birth_date.month, life.birth_date.day) > (7, 1))
        last, following = (life.birth_date + pd.DateOffset(years=n) for n in (years, years + 1))
        age = years + (end - last) / (following - last)
        single = qxl.reserve(
            "TGH05/TGF05", age, 0.015, life.amount, sex=life.sex, generation=life.birth_date.year, frequency=4
        )
        assert each.reserve[life.id] == approx(single)
    total = qxl.reserve_portfolio(data, "TGH05/TGF05", 0.015, "2020-06-30", frequency=4)
    assert total.iloc[0].tolist() == approx(each.sum().tolist())


def test_who_is_in_force_on_the_valuation_day():
    data = pd.DataFrame(
        {
            "id": [
                "open",
                "extract's end",
                "lapsed that day",
                "died that day",
                "dies later",
                "left before",
                "joins later",
            ],
            "birth_date": "1960-01-01",
            "entry_date": ["2010-01-01"] * 6 + ["2020-01-01"],
            "exit_date": [None, "2019-12-31", "2019-12-31", "2019-12-31", "2020-01-01", "2019-12-30", None],
            "status": ["active", "other", "lapse", "dead", "dead", "other", "active"],
        }
    )
    valued = qxl.reserve_portfolio(data, SHORT, 0, "2019-12-31", "id")
    assert valued.id.tolist() == ["dies later", "extract's end", "open"]
    assert valued.reserve.tolist() == approx([1.98] * 3)


def test_lives_given_by_age_are_valued_at_their_exit_age():
    valued, notes = notes_of(qxl.reserve_portfolio, lives((55, 61, 0), (55, 60.5, 1)), SHORT, 0, "2020-12-31")
    assert valued.iloc[0].tolist() == approx([1, 1, 1.2])
    assert "exit age" in notes


def test_columns_set_terms_that_run_from_entry():
    data = pd.DataFrame(
        {"birth_date": "1960-01-01", "entry_date": "2018-01-01", "term": [4, None], "premium": 9}
    )
    valued, notes = notes_of(
        qxl.reserve_portfolio, data.assign(benefit=["term", None]), SHORT, 0, "2019-12-31", "benefit"
    )
    assert valued.reserve.tolist() == approx([0.28, 1.98])
    assert "premium column is left aside" in notes


def test_a_policy_that_the_table_cannot_value_is_named():
    data = pd.DataFrame({"age": [60, 70]})
    with pytest.raises(qxl.InputError, match=r"1 policy cannot be valued\. Row 3: .* age 70"):
        qxl.reserve_portfolio(data, SHORT, 0, "2020-12-31")
    assert qxl.reserve_portfolio(data, SHORT, 0, "2020-12-31", unvalued="count").iloc[0].tolist() == approx(
        [1, 1, 1.98, 1]
    )


MIXED = pd.DataFrame(
    [
        ("cover", "1970-03-10", "2015-04-01", 100_000, "term", 20, None, None, None, None, 700, 15, None),
        ("couple", "1950-01-01", "2015-01-01", 1200, None, None, None, 0.6, 66.0, None, 25_000, None, 12),
        ("pupil", "2005-07-01", "2012-10-01", 3000, None, None, None, None, None, 25, None, None, 4),
        ("deferred", "1965-01-01", "2010-07-01", 500, None, None, 20, None, None, None, None, None, 12),
    ],
    columns=[
        "id",
        "birth_date",
        "entry_date",
        "amount",
        "benefit",
        "term",
        "deferred",
        "reversion",
        "spouse_age",
        "pay_to_age",
        "premium",
        "premium_term",
        "frequency",
    ],
).assign(sex="M")


def test_covers_reversions_and_education_annuities_share_a_file():
    each = qxl.reserve_portfolio(MIXED, PAIR, 0.02, "2020-12-31", "id").set_index("id").reserve

    def alone(age, amount, options):
        return qxl.reserve(PAIR, age, 0.02, amount, f"sex=M; {options}")

    cover = "benefit=term; term=20; premium=700; premium_term=15; elapsed=5.75"
    assert each.to_dict() == approx(
        {
            "cover": alone(50 + 297 / 365, 100_000, cover),
            "couple": alone(71, 1200, "reversion=60%; spouse_age=66; frequency=12"),
            "pupil": alone(15 + 184 / 365, 3000, "pay_to_age=25; frequency=4"),
            "deferred": alone(56, 500, "deferred=9.5; frequency=12"),
        }
    )


@pytest.mark.parametrize(("day", "left"), [("2020-01-31", 11), ("2020-06-30", 6), ("2020-09-29", 4)])
@pytest.mark.parametrize("timing", ["arrears", "advance"])
def test_a_monthly_payment_is_made_once_its_day_has_ended(day, left, timing):
    data = pd.DataFrame({"birth_date": ["1960-01-01"], "entry_date": "2020-01-01", "term": 1, "amount": 12})
    valued = qxl.reserve_portfolio(data, SHORT, 0, day, benefit="certain", frequency=12, timing=timing)
    assert valued.reserve[0] == approx(left - (timing == "advance" and day.endswith("29")))


@given(st.sampled_from([0.02, -0.005, 0, [["maturity", "rate"], [1, 0.01], [30, 0.03]]]), dates(2016, 2020))
def test_discounted_cash_flows_add_up_to_the_reserve(rate, day):
    data = pd.concat([MIXED] * 5).assign(id=None)
    flows = qxl.reserve_portfolio(data, PAIR, rate, day, "benefit", output="cashflows")
    reserves = qxl.reserve_portfolio(data, PAIR, rate, day, "benefit").set_index("benefit").reserve
    assert flows.groupby("benefit").discounted.sum().to_dict() == approx(reserves.to_dict())


def test_cash_flows_fall_in_the_calendar_year_that_they_are_for():
    data = pd.DataFrame({"age": [60], "amount": 100})
    arrears = qxl.reserve_portfolio(data, SHORT, 0.1, "2020-12-31", output="cashflows")
    assert arrears.year.tolist() == [2021, 2022, 2023]
    assert arrears.cashflow.tolist() == approx([90, 72, 36])
    assert arrears.discounted.tolist() == approx([90 / 1.1, 72 / 1.21, 36 / 1.331])
    advance = qxl.reserve_portfolio(data, SHORT, 0, "2020-12-31", output="cashflows", timing="advance")
    assert dict(zip(advance.year, advance.cashflow, strict=True)) == approx(
        {2021: 100, 2022: 90, 2023: 72, 2024: 36}
    )
    halves = qxl.reserve_portfolio(data, SHORT, 0, "2020-06-30", output="cashflows", frequency=2, term=1)
    assert dict(zip(halves.year, halves.cashflow, strict=True)) == approx({2020: 47.5, 2021: 45})


def test_the_floor_flags_a_shortfall():
    data = SAMPLE.head(200)
    valued, notes = notes_of(qxl.reserve_portfolio, data, PAIR, 0.015, "2020-12-31", floor="TGH05/TGF05")
    floor = qxl.reserve_portfolio(data, "TGH05/TGF05", 0.015, "2020-12-31", floor=PAIR)
    assert valued.floor[0] == floor.reserve[0]
    assert valued.shortfall[0] == approx(floor.reserve[0] - valued.reserve[0])
    assert "Shortfall" in notes
    assert floor.shortfall[0] == 0


def test_a_projection_serves_on_the_eve_of_its_first_year():
    data = pd.DataFrame({"birth_date": ["1960-07-02"], "entry_date": "2010-01-01"})
    projected = qxl.project_qx(SHORT, 2021, 0)
    assert qxl.reserve_portfolio(data, projected, 0, "2020-12-31").reserve[0] == approx(
        qxl.reserve(SHORT, 60 + 183 / 365, 0)
    )


def test_a_policy_past_its_term_is_pointed_out():
    data = pd.DataFrame({"birth_date": "1960-01-01", "entry_date": "2010-01-01", "term": [30, 5]})
    assert "1 policy in force past the end" in notes_of(qxl.reserve_portfolio, data, SULT, 0, "2020-12-31")[1]


@pytest.mark.parametrize(
    ("columns", "table", "said"),
    [
        ({"term": 0}, PAIR, "nothing left to pay. Row 2 (id 1)"),
        ({"Term": 5}, PAIR, "column Term is left aside"),
        ({"rate": 0.01}, PAIR, "rate column is left aside"),
        ({}, "TH00-02", "a table for sex M"),
    ],
)
def test_what_may_be_a_slip_gets_a_note(columns, table, said):
    assert (
        said in notes_of(qxl.reserve_portfolio, SAMPLE.head(20).assign(**columns), table, 0, "2015-01-01")[1]
    )


def test_each_standard_charge_is_over_the_policies_that_it_hurts():
    data = pd.DataFrame({"age": [60, 60, 99], "benefit": [None, "term", None], "term": [2, 1, None]})
    found = qxl.scr(data, SHORT, 0, "2020-12-31", unvalued="count").set_index("statistic").value
    assert found.to_dict() == approx(
        {"best_estimate": 1.72, "longevity": 0.92 + 0.92 * 0.84 - 1.62, "mortality": 0.015, "unvalued": 1}
    )


def test_a_shock_leaves_closed_a_table_that_was_as_good_as_closed():
    found = qxl.scr(pd.DataFrame({"age": [60]}), table(60, 0.5, 0.9999), 0, "2020-12-31")
    assert found.value[1] == approx(0.6 + 0.6 * (1 - 0.8 * 0.9999) - 0.50005)


@pytest.mark.parametrize("columns", ["age, qx", "age, lx", "age, qx, lx, ex"])
def test_a_life_table_is_not_valued_as_one_policy_at_each_age(columns, tmp_path):
    rates = qxl.life_table("TF00-02", select=columns)
    rates.to_csv(tmp_path / "table.csv", index=False)
    for data in (rates, tmp_path / "table.csv"):
        with pytest.raises(qxl.InputError, match="holds a life table"):
            qxl.reserve_portfolio(data, "TF00-02", 0.01, "2024-12-31")
    each = qxl.reserve("TF00-02", rates.age, 0.01).sum()
    for data, options in ((rates.assign(amount=1), ""), (rates, "columns=age:age")):
        found = qxl.reserve_portfolio(data, "TF00-02", 0.01, "2024-12-31", options=options)
        assert found.reserve.item() == approx(each)
