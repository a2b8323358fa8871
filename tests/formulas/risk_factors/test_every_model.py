"""What holds for all the models alike: their input, and the keys of their rates."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import qxl
from tests.formulas.risk_factors.portfolios import TIED, values_of
from tests.portfolios import SAMPLE, dated_portfolios, notes_of


def gam(data, covariates, **options):
    return qxl.gam_qx(data, f"s(age), {covariates}", **options)


def forest(data, covariates, **options):
    return qxl.forest_qx(data, covariates, trees=20, **options)


REGRESSIONS = [qxl.cox, qxl.aalen, qxl.lin_ying, gam]
every_regression = pytest.mark.parametrize("model", REGRESSIONS)
every_model = pytest.mark.parametrize("model", [*REGRESSIONS, forest])


@every_model
def test_rates_are_matched_to_the_data_then_closed_and_valued(model):
    data = SAMPLE.rename(columns={"product": "Réseau de vente", "amount": "Rente"})
    rates = model(data, "sex, reseau de vente, log(Rente)", output="rates", bands="3000")
    assert list(rates)[:8] == [
        "sex",
        "Réseau de vente",
        "from_amount",
        "to_amount",
        "age",
        "exposure",
        "deaths",
        "crude",
    ]
    assert rates.deaths.sum() == data.died.sum()
    assert qxl.smr(data, rates) == pytest.approx(
        data.died.sum() / (rates.exposure * -np.log1p(-rates.qx)).sum()
    )
    assert values_of(qxl.validate(data, rates))["smr"] == pytest.approx(1, abs=0.05)
    reserve = qxl.reserve_portfolio(data, qxl.close_qx(rates, join_age=90), 0.02, "2024-12-31").reserve[0]
    plain = qxl.close_qx(qxl.wh_smooth(data, by="sex"), join_age=90)
    assert reserve == pytest.approx(
        qxl.reserve_portfolio(data, plain, 0.02, "2024-12-31").reserve[0], rel=0.06
    )


@every_model
def test_a_profile_is_its_part_of_all_the_rates(model):
    every = model(SAMPLE, "sex, product", output="rates")
    one = model(SAMPLE, "sex, product", output="rates", profile="sexe:femme, product:group")
    pd.testing.assert_frame_equal(
        one, every.query("sex == 'F' and product == 'Group'").reset_index(drop=True)
    )
    assert 10 < qxl.reserve(qxl.close_qx(one, join_age=90), 65, 0.02) < 25


@every_model
def test_by_fits_each_group_apart(model):
    both = model(SAMPLE, "product", by="sex", output="rates")
    assert_allclose(both[both.sex == "M"].qx, model(SAMPLE, "product", sex="M", output="rates").qx, 1e-9)


@pytest.mark.parametrize("model", [qxl.cox, qxl.aalen, qxl.lin_ying])
def test_by_time_since_entry_the_rates_are_a_select_table(model):
    rates = model(SAMPLE, "entry_age, sex", time="observed", output="rates")
    assert list(rates)[:3] == ["sex", "duration", "age"]
    assert qxl.smr(SAMPLE, rates) == pytest.approx(1, abs=0.15)
    one = model(SAMPLE, "entry_age, sex", time="observed", output="rates", profile="sex:M, entry_age:70")
    assert (one.age == 70 + one.duration).all()
    assert_allclose(one.qx, rates.query("sex == 'M' and age == 70 + duration").qx, atol=1e-12)


@every_model
@pytest.mark.parametrize(
    ("column", "cell"),
    [("product", None), ("score", np.nan), ("product", "#N/A"), ("score", "NA"), ("score", "twelve")],
)
def test_a_missing_covariate_is_an_unusable_row(model, column, cell):
    data = TIED.astype({column: object})
    data.loc[4, column] = cell
    with pytest.raises(qxl.InputError, match=f"1 row cannot be used. Row .*{column}.*invalid=drop"):
        model(data, "product, score")
    dropped, notes = notes_of(model, data, "product, score", invalid="drop")
    pd.testing.assert_frame_equal(dropped, model(TIED.drop(index=4), "product, score"))
    assert "1 row left out" in notes


FAULTY = TIED.assign(
    id=np.arange(len(TIED)),
    name=[f"life {row}" for row in range(len(TIED))],
    same=1,
    twin=TIED["product"].replace({"C": "B"}),
    kind=np.where((TIED.died == 0) & (TIED.score > 1), "lucky", "plain"),
    stray=[*TIED.score[:-1], "twelve"],
)


@every_model
@pytest.mark.parametrize(
    ("covariates", "options", "said"),
    [
        ("sex, same", {}, "same is constant"),
        ("id", {}, "id is the id"),
        ("name", {}, "name has 1,200 different values, like an id"),
        ("died", {}, "died is the outcome"),
        ("smoker", {}, "no column smoker"),
        ("stray", {}, "stray: twelve is not a number"),
        ("log(score)", {}, r"rows cannot be used. Row .*score: -.* has no log"),
        ("log(product)", {}, "product has levels, not numbers"),
        (
            "product",
            {"profile": "product:Z", "output": "rates"},
            "profile: .*product Z. Choose among A, B, C",
        ),
        ("product", {"profile": "sex:F", "output": "rates"}, "profile: sex is not in the model"),
        ("score", {"profile": "score:high", "output": "rates"}, "profile: score is a number"),
        ("product", {"from_age": 120}, "No life is at risk"),
    ],
)
def test_a_faulty_term_is_named(model, covariates, options, said):
    with pytest.raises(qxl.InputError, match=said):
        model(FAULTY, covariates, **options)


@every_regression
def test_a_collinear_term_and_a_level_with_no_deaths_are_named(model):
    with pytest.raises(qxl.InputError, match="twin=B is collinear with product=B, product=C"):
        model(FAULTY, "sex, product, twin")
    with pytest.raises(qxl.InputError, match="no deaths at kind=lucky"):
        model(FAULTY, "sex, kind")


@pytest.mark.parametrize("model", [qxl.cox, gam])
def test_a_separating_number_is_named(model):
    with pytest.raises(qxl.InputError, match="flag separates"):
        model(FAULTY.assign(flag=(FAULTY.kind == "lucky") * 1), "sex, flag, score")


def test_a_number_that_orders_the_deaths_is_named():
    with pytest.raises(qxl.InputError, match=r"end.*separates"):
        qxl.cox(TIED.assign(ending=TIED.exit_age + 0.1 * (1 - TIED.died)), "sex, ending")


@pytest.mark.parametrize("model", [qxl.cox, qxl.aalen, qxl.lin_ying])
def test_a_term_that_never_varies_among_those_at_risk_is_named(model):
    with pytest.raises(qxl.InputError, match="old is constant among the lives at risk"):
        model(TIED.assign(old=(TIED.entry_age > 71) * 1), "sex, old")


def test_numbers_are_levels_when_the_term_says_so():
    coded = TIED.assign(code=TIED["product"].map({"A": 1, "B": 2, "C": 10}))
    assert "write factor(code)" in notes_of(qxl.cox, coded, "code")[1]
    fit = qxl.cox(coded, "factor(code)")
    assert list(fit.term) == ["code=2", "code=10"]
    assert_allclose(fit.coef, qxl.cox(TIED, "product").coef)


@every_regression
def test_base_chooses_the_level_that_the_others_are_compared_with(model):
    terms = model(
        TIED, "product", base="product:b", **({"output": "parameters"} if model is gam else {})
    ).iloc[:, 0]
    assert list(terms.unique())[-2:] == ["product=A", "product=C"]
    with pytest.raises(qxl.InputError, match=r"base: .*product Z"):
        model(TIED, "product", base="product:Z")


@every_regression
def test_rows_with_no_log_can_be_left_out(model):
    dropped, notes = notes_of(model, TIED, "log(score)", invalid="drop")
    pd.testing.assert_frame_equal(dropped, model(TIED[TIED.score > 0], "log(score)"))
    assert f"{(TIED.score <= 0).sum()} rows left out" in notes


def test_a_number_that_counts_the_rows_gets_a_note():
    assert "like an id" in notes_of(qxl.cox, TIED.assign(contract=np.arange(len(TIED)) // 2), "contract")[1]


def test_a_covariate_whose_header_a_table_would_misread_is_refused():
    with pytest.raises(qxl.InputError, match="another header"):
        qxl.cox(TIED.rename(columns={"product": "duration"}), "duration", output="rates")


def test_the_command_line_gives_the_same_rates_from_a_french_file(cli, tmp_path):
    TIED.rename(columns={"product": "Catégorie"}).to_csv(
        tmp_path / "lives.csv", sep=";", decimal=",", index=False
    )
    run = cli("call", "COX", "lives.csv", "categorie, score", "--output", "rates", "--profile", "score:1")
    assert_allclose(run.frame.qx, qxl.cox(TIED, "product, score", output="rates", profile="score:1").qx)


@every_regression
@given(data=dated_portfolios(), covariates=st.sampled_from(["sex", "amount", "s(amount)", "sex*amount"]))
def test_a_handful_of_lives_gives_sound_rates_or_a_reason(model, data, covariates):
    with contextlib.suppress(qxl.InputError):
        assert model(data, covariates, output="rates").qx.dropna().between(0, 1).all()
