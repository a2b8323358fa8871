import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from tests.portfolios import notes_of, table


def rate(frame, age):
    return frame.qx[frame.age == age].item()


def test_named_tables_against_an_independent_copy():
    assert rate(qxl.life_table("th 00-02"), 65) == approx(0.017191, rel=1e-3)
    assert rate(qxl.life_table("TGH05", generation=1960), 65) == approx(0.00438217, rel=1e-6)
    assert rate(qxl.life_table("TGH05/TGF05", 2025, sex="M"), 65) == approx(0.00438217, rel=1e-6)


@pytest.mark.parametrize("name", qxl.life_table().name)
def test_every_table_in_the_catalogue_is_closed(name):
    rates = qxl.life_table(name, generation=1970, factor=0.8)
    assert rates.qx.iloc[-1] == 1
    assert 0.001 < rates.qx[rates.age == 70].iloc[-1] < 0.06


def test_survivors_and_expectancy_by_hand():
    found = qxl.life_table(table(60, 0.1, 0.5, 1.0))
    assert found[["lx", "ex"]].to_numpy() == approx(np.array([[1e5, 1.35], [9e4, 0.5], [4.5e4, 0]]))
    assert qxl.life_table(table(60, 0.1, 0.5)).ex.isna().all()


def test_a_pair_has_men_first():
    with pytest.raises(qxl.InputError, match="Write TH00-02/TF00-02"):
        qxl.life_table("TF00-02/TH00-02")


def test_blending_by_rates_runs_to_the_later_closing():
    mixed = qxl.blend_qx(table(60, 0.2, 1.0), table(60, 0.1, 0.5, 1.0), 0.25)
    assert mixed.to_numpy() == approx(np.array([[60, 0.125], [61, 0.625], [62, 1]]))


def test_blending_by_survivors_values_like_the_mix_of_lives():
    unisex = qxl.blend_qx("TH00-02", "TF00-02", 0.6, mix_age=65)
    assert qxl.reserve(unisex, 65, 0.02) == approx(
        0.6 * qxl.reserve("TH00-02", 65, 0.02) + 0.4 * qxl.reserve("TF00-02", 65, 0.02)
    )


@pytest.mark.parametrize("by_year", [False, True])
def test_prospective_tables_are_blended_along_each_generation(by_year):
    tables = (
        [qxl.project_qx(name, 2020, 0.02) for name in ("TH00-02", "TF00-02")]
        if by_year
        else ["TGH05", "TGF05"]
    )
    his, hers, unisex = (
        qxl.reserve(t, 65, 0.02, year=2026) for t in (*tables, qxl.blend_qx(*tables, 0.6, mix_age=65))
    )
    assert unisex == approx(0.6 * his + 0.4 * hers)


def test_an_improvement_cannot_take_rates_below_zero():
    with pytest.raises(qxl.InputError, match="below 100%"):
        qxl.project_qx("TH00-02", 2020, "150%")


def test_a_share_by_age_splices_a_short_table_into_a_long_one():
    shares = {"age": [61, 62], "share": [0.5, 1]}
    assert qxl.blend_qx(table(61, 0.4, 0.6), table(60, 0.1, 0.2, 0.3, 1.0), shares).qx.tolist() == approx(
        [0.1, 0.3, 0.6, 1]
    )


def test_a_yearly_improvement_compounds_and_leaves_the_table_closed():
    projected = qxl.project_qx(table(60, 0.1, 1.0), 2020, "10%")
    assert list(projected) == ["year", "age", "qx"]
    assert projected.qx.tolist() == approx([0.1, 1, 0.09, 1, 0.081, 1])


def test_the_published_example_of_the_2012_iam_table_with_scale_g2():
    projected = qxl.project_qx("2012 IAM M", 2012, "SOA:2583", 2014)
    assert projected.qx[projected.age == 30].tolist() == approx(
        [0.741e-3, 0.741e-3 * 0.99, 0.741e-3 * 0.99**2]
    )


def test_a_scale_by_age_and_year_takes_each_year_s_improvement():
    scale = [["age", 2021, 2022], [60, 0.1, 0.02], [61, 0.1, 0.02]]
    projected, notes = notes_of(qxl.project_qx, table(60, 0.5), 2020, scale, 2023)
    assert projected.qx.tolist() == approx([0.5, 0.45, 0.441, 0.441 * 0.98])
    assert "stops in 2022" in notes


def test_a_table_that_borrows_its_own_drift_comes_back():
    projected = qxl.project_qx(qxl.life_table("TGH05/TGF05", 2020), 2020, "TGH05/TGF05")
    ours = qxl.life_table(projected, generation=1961, from_age=60, to_age=105)
    pd.testing.assert_series_equal(
        ours.qx, qxl.life_table("TGH05/TGF05", generation=1961, from_age=60, to_age=105).qx
    )


def test_a_period_table_is_no_trend():
    with pytest.raises(qxl.InputError, match="does not change with time"):
        qxl.project_qx("TH00-02", 2020, "TF00-02")


def test_a_projection_that_ends_too_soon_says_so():
    with pytest.raises(qxl.InputError, match="to_year"):
        qxl.reserve(qxl.project_qx("TH00-02", 2020, 0.01, 2030), 65, 0.01, year=2026)


RISING = table(60, 0.1, 0.2, 0.3, 0.4, 1.0)


@pytest.mark.parametrize(
    ("shift", "by_hand"),
    [
        (-1, [0.1, 0.1, 0.2, 0.3, 1]),
        (2, [0.3, 0.4, 1]),
        ("61..62:-1, 63:-3", [0.1, 0.1, 0.2, 0.1, 1]),
        ([["from_age", "to_age", "shift"], [60, 60, 1], [62, 63, -1]], [0.2, 0.2, 0.2, 0.3, 1]),
        ([["age", "shift"], [62, -2]], [0.1, 0.2, 0.1, 0.2, 1]),
    ],
)
def test_a_shift_reads_the_rate_of_another_age_and_leaves_the_table_closed(shift, by_hand):
    assert qxl.life_table(RISING, shift=shift).qx.tolist() == approx(by_hand)


@pytest.mark.parametrize("shift", [1.5, "60..62:-1, 62:-2", [["age", "years"], [60, 1]]])
def test_a_bad_shift_is_refused(shift):
    with pytest.raises(qxl.InputError, match="shift"):
        qxl.life_table(RISING, shift=shift)


@pytest.mark.parametrize(
    "given", ["TGH05/TGF05", "TH00-02/TF00-02", RISING, qxl.project_qx(RISING, 2020, 0.01)]
)
def test_a_grid_is_read_back_as_the_same_table(given):
    grid = qxl.life_table(given, layout="grid")
    assert len(grid) <= 2 * 131
    pd.testing.assert_frame_equal(qxl.life_table(grid), qxl.life_table(given))


def test_the_catalogue_is_searched_by_name_and_by_country():
    assert qxl.life_table(find="tgh 05").name.tolist() == ["TGH05"]
    british = qxl.life_table(country="UK", sex="F")
    assert "AF92" in british.name.tolist()
    assert set(british.country) == {"United Kingdom"}
    assert qxl.life_table(qxl.life_table(find="canada cpm2014 male").name[0]).qx.iloc[-1] == 1
    with pytest.raises(qxl.InputError, match="No table fits"):
        qxl.life_table(country="Atlantis")
