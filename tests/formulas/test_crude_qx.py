from statistics import NormalDist

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import qxl
from benchmarks.bench_calibration import coverage
from qxl.methods.intervals import nair_quantile
from tests.portfolios import SAMPLE, lives, notes_of, tied_lives


def test_hoems_rates_equal_the_published_ones():
    data = {"age": [40, 41], "deaths": [2188, 27], "exposure": [549_656, 12_114]}
    found = qxl.crude_qx(data, basis="hoem", select="qx, lower, upper")
    assert (100 * found).round(2).values.tolist() == [[0.40, 0.38, 0.41], [0.22, 0.14, 0.31]]


def test_the_three_bases_by_hand():
    data = lives((60, 61, 0), (60, 60.25, 1), (60.5, 61, 0))
    found = [qxl.crude_qx(data, basis=basis).qx[0] for basis in ("force", "hoem", "actuarial")]
    assert found == approx([1 - np.exp(-1 / 1.75), 1 / 1.75, 1 / 2.5])
    assert qxl.crude_qx(qxl.exposure(data), basis="actuarial").qx[0] == approx(1 / 2.25)


@pytest.mark.parametrize("simultaneous", ["none", "sidak"])
def test_the_exact_interval_equals_poisson_test(r, simultaneous):
    found = qxl.crude_qx(tied_lives(300, seed=1), level=0.9, simultaneous=simultaneous).dropna()
    level = 0.9 ** (1 / len(found)) if simultaneous == "sidak" else 0.9
    judged = r(
        f"1 - exp(-t(mapply(function(d, e) poisson.test(d, e, conf.level = {level})$conf.int, x$deaths, "
        "x$exposure)))",
        x=found,
    )
    assert found[["lower", "upper"]].to_numpy() == approx(judged.to_numpy())


def test_by_amount_the_rate_weighs_amounts_and_the_counts_stay():
    data = lives((60, 61, 1), (60, 61, 0), (60, 61, 0)).assign(amount=[100, 300, 600])
    found = qxl.crude_qx(data, weight="amount", basis="hoem").iloc[0]
    assert [found.exposure, found.deaths, found.qx] == approx([3, 1, 0.1])
    assert found.se == approx(np.sqrt(0.1 * 0.9 * (100**2 + 300**2 + 600**2)) / 1000)  # by hand
    equal = SAMPLE.assign(amount=750)
    pd.testing.assert_frame_equal(qxl.crude_qx(equal, weight="amount").iloc[:, :7], qxl.crude_qx(equal))


def test_an_experience_by_amount_has_rates_and_no_intervals():
    found, notes = notes_of(qxl.crude_qx, qxl.exposure(SAMPLE), weight="amount")
    assert found.qx.tolist() == approx(qxl.crude_qx(SAMPLE, weight="amount").qx.tolist())
    assert found.upper.isna().all() and "spread of its amounts" in notes


def test_no_deaths_no_exposure_and_too_many_deaths_are_each_sound():
    data = {"age": [60, 62], "deaths": [0, 2], "exposure": [100, 0.5]}
    found, notes = notes_of(qxl.crude_qx, data, basis="hoem")
    assert found.qx.tolist() == approx([0, np.nan, 1], nan_ok=True)
    assert found.upper[0] == approx(-np.log(0.025) / 100)
    assert "cut to 1" in notes and "passes 0.05" in notes


def test_sidak_counts_each_groups_own_ages():
    data = tied_lives(400, seed=3)
    both, men = qxl.km_qx(data, "sex", simultaneous="sidak"), qxl.km_qx(data, sex="M")
    alone = qxl.km_qx(data, sex="M", level=0.95 ** (1 / men.qx.count()))
    assert both.upper[both.sex == "M"].tolist() == approx(alone.upper.tolist(), nan_ok=True)


def test_nairs_constant_equals_the_published_one():
    odds = np.array([0.1 / 0.9, 0.6 / 0.4])
    assert nair_quantile(0.95, odds) == approx(2.8826, abs=1e-3)  # tabulated for a from 0.1 to 0.6


def test_nairs_band_is_a_constant_number_of_standard_errors_wide():
    curve = qxl.km_qx(SAMPLE, from_age=65, to_age=90, output="curve", simultaneous="nair", interval="plain")
    constant = nair_quantile(0.95, ((curve.se / curve.survival) ** 2).to_numpy())
    assert ((curve.survival - curve.lower) / curve.se).to_numpy() == approx(constant)
    with pytest.raises(qxl.InputError, match="output=curve"):
        qxl.km_qx(SAMPLE, simultaneous="nair")


def test_the_crude_curve_multiplies_the_rates():
    curve = qxl.crude_qx({"age": [60, 61], "deaths": [4, 9], "exposure": [100, 50]}, output="curve")
    assert curve.age.tolist() == [61, 62] and curve.survival[1] == approx(np.exp(-0.22))
    assert curve.se[1] == approx(np.exp(-0.22) * np.sqrt(4 / 100**2 + 9 / 50**2))  # by hand


@pytest.mark.parametrize("formula", [qxl.km_qx, qxl.crude_qx])
def test_no_deaths_give_a_curve_with_no_steps(formula):
    curve, notes = notes_of(formula, lives((60, 62, 0)), output="curve", simultaneous="nair")
    assert curve.empty and "no deaths" in notes


def test_intervals_cover_the_truth():
    assert (coverage(8) >= 0.75).all()


def test_nairs_band_at_the_first_death_is_the_exact_poisson_bound():
    curve = qxl.km_qx(SAMPLE, from_age=65, to_age=90, output="curve", simultaneous="nair")
    tail = NormalDist().cdf(-nair_quantile(0.95, ((curve.se / curve.survival) ** 2).to_numpy()))
    assert curve.deaths[0] == 1
    # by hand: one death or more has the chance 1 - exp(-n·H), which is about n·H
    assert (1 - curve.upper[0]) * curve.at_risk[0] == approx(tail, rel=0.01)
