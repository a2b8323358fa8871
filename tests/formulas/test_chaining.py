import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.reports.sample import sample_portfolio

SAMPLE = sample_portfolio(20_000)


@pytest.mark.parametrize("formula", [qxl.wh_smooth, qxl.close_qx, qxl.law_qx])
def test_exposure_and_deaths_are_carried_along_unchanged(formula):
    crude = qxl.km_qx(SAMPLE, "sex")
    carried = formula(crude).merge(crude, on=["sex", "age"], suffixes=("", "_before"))
    assert len(carried) == len(crude)
    assert carried[["exposure", "deaths"]].to_numpy() == approx(
        carried[["exposure_before", "deaths_before"]].to_numpy()
    )


PAIR = "TH00-02/TF00-02"
AGES = list(range(60, 63))


def flat(qx, **keys):
    return pd.DataFrame({**keys, "age": AGES, "qx": [qx, qx, 1]})


BY_BAND = pd.concat([flat(0.2, band="under 3000"), flat(0.1, band="3000 and over")])
BY_AMOUNT = pd.concat(
    [flat(0.2, from_amount=0, to_amount=3000), flat(0.1, from_amount=3000, to_amount=np.nan)]
)
LIVES = pd.DataFrame(
    {"entry_age": 60, "exit_age": 60.5, "died": [1, 0, 1, 1, 1, 0], "amount": [1, 1, 4000, 4000, 9000, 9000]}
)


@pytest.mark.parametrize("mix_age", [None, 60])
def test_the_men_and_the_women_of_one_table_blend_into_a_unisex_table(mix_age):
    men, women = (qxl.life_table(PAIR, sex=sex) for sex in "MF")
    unisex = qxl.blend_qx(men, women, 0.6, mix_age=mix_age)
    assert list(unisex) == ["age", "qx"]
    assert unisex["qx"][60] == approx(0.6 * men["qx"][60] + 0.4 * women["qx"][60])


def test_a_blend_keeps_the_band_that_has_no_upper_end():
    for blend in qxl.blend_qx(BY_AMOUNT, flat(0.3), 0.5), qxl.blend_qx(flat(0.3), BY_AMOUNT, 0.5):
        assert qxl.reserve(blend, 60, 0, 5000) == approx(5000 * (0.8 + 0.8**2))
    with pytest.raises(qxl.InputError, match="different amount bands"):
        qxl.blend_qx(BY_AMOUNT, BY_BAND, 0.5)


@pytest.mark.parametrize("table", [BY_BAND, BY_AMOUNT])
def test_a_table_by_amount_is_not_positioned_for_other_bands(table):
    with pytest.raises(qxl.InputError, match="amount bands of its own"):
        qxl.position_qx(LIVES, table, by="band", bands=5000)


def test_a_table_by_amount_is_positioned_for_its_own_bands():
    moved = qxl.position_qx(LIVES, BY_BAND, by="band", bands=3000)
    assert moved["qx"][moved["age"] == 60].tolist() == approx(1 - np.exp([-1 / 1, -3 / 2]))


@pytest.mark.parametrize("formula", [qxl.reserve, qxl.premium])
def test_with_no_amount_the_lowest_band_is_not_taken_unasked(formula):
    with pytest.raises(qxl.InputError, match="Give the amount, or choose a band"):
        formula(BY_BAND, 60, 0)
    assert formula(BY_BAND, 60, 0, where="band:3000 and over") == approx(0.9 + 0.9**2)


def test_a_key_is_matched_whatever_its_case_and_accents():
    table = pd.concat([flat(0.2, categorie="A"), flat(0.1, categorie="B")])
    lives = LIVES.assign(**{"Catégorie": "B"})
    experience = qxl.exposure(lives, "Catégorie")
    assert qxl.smr(experience, table) == approx(4 / (3 * -np.log(0.9)))
    with pytest.raises(qxl.InputError, match="no rates for Catégorie B"):
        qxl.smr(experience, table[table["categorie"] == "A"])
    assert list(qxl.position_qx(lives, table, by="Catégorie")) == ["Catégorie", "age", "qx"]


def test_a_life_is_not_held_in_one_policy_year_of_a_projected_select_table():
    table = qxl.project_qx(pd.concat([flat(0.1, duration=0), flat(0.2, duration=1)]), 2020, 0)
    policies = pd.DataFrame({"age": [60], "duration": 0})
    with pytest.raises(qxl.InputError, match=r"both duration and year.*where=duration:1"):
        qxl.reserve_portfolio(policies, table, 0, "2020-12-31")
    assert qxl.reserve(qxl.life_table(table, "where=duration:1"), 60, 0, year=2020) == approx(0.8 + 0.8**2)


def test_an_experience_is_not_valued_as_policies():
    experience = pd.DataFrame({"age": [60, 61], "exposure": 100, "deaths": [0, 1]})
    with pytest.raises(qxl.InputError, match="a row for each policy"):
        qxl.reserve_portfolio(experience, flat(0.1), 0, "2020-12-31")
    with pytest.raises(qxl.InputError, match="a row for each policy"):
        qxl.backtest(experience, flat(0.1), 0, "2020-01-01", "2020-12-31")


def test_the_sex_that_a_table_lacks_for_a_spouse_is_the_one_named():
    with pytest.raises(qxl.InputError, match=r"For the spouse.*no rates for sex F"):
        qxl.reserve(flat(0.1, sex="M"), 60, 0, sex="M", reversion=0.6, spouse_age=60)


def test_a_group_with_no_deaths_does_not_keep_the_others_from_being_closed():
    men = qxl.life_table("TH00-02", from_age=60, to_age=90, select="age, qx")
    closed = qxl.close_qx(pd.concat([men.assign(sex="M"), men.assign(sex="F", qx=0.0)])).groupby("sex")["qx"]
    assert closed.get_group("F").isna().all()
    assert closed.get_group("M").tolist() == approx(qxl.close_qx(men)["qx"].tolist())


def test_fitted_parameters_are_read_back_with_their_key_and_padding():
    cells = [["sex", "parameter", "value", "se"], ["M", "rate", 0.1, 0.01], ["#N/A"] * 4]
    for given in cells, pd.DataFrame(cells[1:2], columns=cells[0]):
        assert qxl.law_qx(None, "exponential", given)["qx"][0] == approx(1 - np.exp(-0.1))
    with pytest.raises(qxl.InputError, match="#N/A"):
        qxl.law_qx(SAMPLE, "exponential", [["#N/A", "#N/A"]])


PLAIN = qxl.life_table("TH00-02", select="age, qx")
PER_THOUSAND = PLAIN.assign(qx=PLAIN["qx"] * 1000)


def test_per_scales_only_the_table_that_has_a_scale():
    assert qxl.blend_qx(PER_THOUSAND, PLAIN, 0.5, per=1000)["qx"].tolist() == approx(PLAIN["qx"].tolist())
    smooth = qxl.wh_smooth(SAMPLE)
    closed = qxl.close_qx(smooth, "reference", table=PER_THOUSAND, per=1000)
    assert closed["qx"].tolist() == approx(qxl.close_qx(smooth, "reference", table=PLAIN)["qx"].tolist())
    assert qxl.table_qx(PLAIN, 65, [["per", 1000], ["level", 0.9]]) == PLAIN["qx"][65]


def test_per_gets_a_question_where_an_open_table_could_be_on_either_scale():
    with pytest.raises(qxl.InputError, match="no figure above 1 up to age 90"):
        qxl.table_qx(PLAIN[:91], 65, per=1000)


def test_per_scales_the_small_figures_of_young_ages():
    young = pd.DataFrame({"age": [20, 21], "qx": [0.9, 1.0]})
    for table in young, young.assign(exposure=10_000, deaths=9):
        assert qxl.table_qx(table, 20, per=1000) == approx(0.0009)


def test_a_header_named_for_the_sex_of_the_lives_does_not_stop_the_next_formula():
    settings = [["columns", "sex:CS"], ["by", "sex"]]
    experience = qxl.exposure(LIVES.assign(CS="F"), settings)
    assert qxl.crude_qx(experience, settings)["qx"].tolist() == approx([1 - np.exp(-4 / 3)])
    mistyped = pd.DataFrame({"age": 60, "exposure": 9, "deaths": 1, "CZ": ["M", "F"]})
    with pytest.raises(qxl.InputError, match="no column CS"):
        qxl.crude_qx(mistyped, columns="sex:CS")


def test_by_need_not_name_the_years_of_a_prospective_table():
    table = qxl.project_qx(PAIR, 2020, 0.01, 2021)
    assert qxl.close_qx(table, by="sex").equals(qxl.close_qx(table))
