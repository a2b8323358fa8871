import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import qxl
from benchmarks.bench_calibration import AGES, TRUE_QX, klugman_bias
from qxl.methods.partition import best_partitions
from tests.portfolios import SAMPLE, notes_of, table, tied_lives

TABLE = table(50, *np.linspace(0.01, 0.3, 55))


def by_life_year(data, basis, weight):
    """The textbook's sums, from a row for each year of age of each life."""
    rows = []
    for life in data.itertuples():
        for age in range(int(life.entry_age), int(np.ceil(life.exit_age))):
            died = life.died and life.exit_age <= age + 1
            end = age + 1 if died and basis == "actuarial" else min(life.exit_age, age + 1)
            qx, b = TABLE.qx[age - 50], life.amount if weight == "amount" else 1
            e = (end - max(life.entry_age, age)) * (-np.log(1 - qx) if basis == "force" else qx)
            rows.append((life.office, b * died, b * e, b * b * e, b * b * e * e))
    return pd.DataFrame(rows).groupby(0).sum().to_numpy(float).T


@pytest.mark.parametrize(
    ("basis", "weight"), [("force", "count"), ("actuarial", "count"), ("hoem", "amount")]
)
def test_klugman_equals_the_sums_over_life_years(basis, weight):
    random = np.random.default_rng(0)
    data = tied_lives(900, seed=5).assign(
        office=random.choice(list("ABCD"), 900), amount=random.integers(1, 9, 900)
    )
    data.loc[(data.office == "A") & (random.random(900) < 0.6), "died"] = 0
    a, e, b, c = by_life_year(data, basis, weight)
    t, m = e.sum(), a / e
    mu = a.sum() / t
    top = e @ (m - mu) ** 2 - mu * ((b / e).sum() - b.sum() / t) + mu**2 * ((c / e).sum() - c.sum() / t)
    sigma2 = top / (t - e @ e / t - (c / e).sum() + c.sum() / t)
    z = sigma2 / (sigma2 + mu * b / e**2 - (sigma2 + mu**2) * c / e**2)
    found = qxl.credibility_klugman(data, TABLE, "office", basis=basis, weight=weight)
    assert list(found) == ["office", "deaths", "expected", "ratio", "credibility", "blended"]
    assert found.iloc[:, 1:].to_numpy() == approx(np.column_stack([a, e, m, z, z * m + (1 - z) * mu]))
    fit = qxl.credibility_klugman(data, TABLE, "office", basis=basis, weight=weight, output="fit")
    assert fit.value.tolist() == approx([mu, sigma2])


def offices(deaths, expected):
    return {
        "office": range(len(deaths)),
        "age": [60] * len(deaths),
        "deaths": deaths,
        "exposure": np.multiply(expected, 10),
    }


def test_an_experience_takes_the_poisson_limit():
    found = qxl.credibility_klugman(offices([70, 130], [100, 100]), table(60, 0.1), "office", basis="hoem")
    # by hand: σ² = (18 - 1) / 100, and Z = 0.17 / (0.17 + 0.01)
    assert found.credibility.tolist() == approx([17 / 18] * 2)


def test_groups_alike_take_the_overall_ratio():
    found, notes = notes_of(
        qxl.credibility_klugman, offices([81, 79], [100, 100]), table(60, 0.1), "office", basis="hoem"
    )
    assert found.blended.tolist() == approx([0.8, 0.8]) and "no more than chance" in notes


@pytest.mark.parametrize(
    ("data", "weight", "reason"),
    [
        (offices([5], [4]), "count", "two or more"),
        (offices([0, 0], [4, 4]), "count", "no deaths"),
        (offices([1, 2], [4, 4]), "amount", "Give the lives"),
    ],
)
def test_klugman_refuses_what_it_cannot_compare(data, weight, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.credibility_klugman(data, table(60, 0.1), "office", weight=weight)


@pytest.mark.parametrize("by_amount", [False, True])
def test_the_variance_between_groups_is_close_to_unbiased(by_amount):
    assert klugman_bias(by_amount, 3000) == approx((1, 1), abs=0.06)


def test_klugman_beats_limited_fluctuation_where_small_groups_differ_widely():
    data = offices([20, 70, 35, 90, 50, 25], [50] * 6)
    found = (
        qxl.credibility_klugman(data, table(60, 0.1), "office", output="simulation")
        .set_index("statistic")
        .value
    )
    assert found.klugman_wins > 0.9 and found.klugman_error < found.limited_fluctuation_error
    assert found.mean_sigma2 == approx(found.sigma2, rel=0.05)


@given(
    st.lists(st.tuples(st.floats(0, 2), st.floats(50, 90), st.floats(0.1, 9)), min_size=2, max_size=7),
    st.data(),
)
def test_the_partition_equals_the_best_of_all_partitions(items, data):
    measures, weights = np.round(items, 2)[:, :2], np.array(items)[:, 2]
    spread = np.sqrt(np.diag(np.cov(measures.T, aweights=weights, ddof=0)))
    scores = measures / np.where(spread > 1e-9, spread, np.inf)

    def within(cuts):
        runs = np.split(np.arange(len(items)), cuts)
        return sum(
            weights[run] @ ((scores[run] - np.average(scores[run], 0, weights[run])) ** 2).sum(1)
            for run in runs
        )

    count = data.draw(st.integers(1, len(items)))
    partitions, explained = best_partitions(measures, np.column_stack([weights, weights]))
    least = min(within(cuts) for cuts in itertools.combinations(range(1, len(items)), count - 1))
    assert within(partitions[count - 1][1:]) == approx(least, abs=1e-7)
    assert (1 - explained[count - 1]) * within([]) == approx(least, abs=1e-7)


def pensioners():
    """Mortality is 140%, 100% and 60% of the table, with steps at amounts of 3,000 and 7,000."""
    random = np.random.default_rng(1)
    amount, age = np.tile(np.arange(10) * 1000 + 1000, 6000), random.integers(75, 95, 60_000)
    factor = np.select([amount < 3000, amount < 7000], [1.4, 1.0], 0.6)
    time = random.exponential(1 / (factor * -np.log(1 - TRUE_QX[age - AGES[0]])))
    return pd.DataFrame(
        {"entry_age": age, "exit_age": age + np.minimum(time, 1), "died": time < 1, "amount": amount}
    )


def test_the_true_steps_of_amount_are_found_and_agree_with_actual_expected():
    data, reference = pensioners(), table(50, *TRUE_QX)
    bands = qxl.amount_bands(data, reference)
    assert bands[["from_amount", "to_amount"]].values.tolist() == [[1000, 3000], [3000, 7000], [7000, 10_000]]
    columns = ["band", "deaths", "expected", "ratio"]
    same = qxl.actual_expected(data, reference, "band", bands="3000, 7000")
    pd.testing.assert_frame_equal(bands[columns], same[columns])
    elbow = qxl.amount_bands(data, reference, output="elbow")
    assert elbow["count"][elbow.chosen].tolist() == [3] and elbow.explained.iloc[[0, -1]].tolist() == approx(
        [0, 1]
    )


def test_bands_can_follow_age():
    data = pensioners().assign(amount=lambda lives: np.where(lives.entry_age < 80, 0, 10_000) + lives.amount)
    for measure in ("mean_age", "age_at_death"):
        assert (
            qxl.amount_bands(data, table(50, *TRUE_QX), 2, on=measure, quantiles=100).from_amount[1] == 11_000
        )


def test_amounts_that_make_no_difference_give_one_band():
    bands, notes = notes_of(qxl.amount_bands, SAMPLE, "TGH05/TGF05")
    assert len(bands) == 1 and bands.deaths[0] == SAMPLE.died.sum() and "chance" in notes
    with pytest.raises(qxl.InputError, match="Every amount is 5"):
        qxl.amount_bands(SAMPLE.assign(amount=5), "TGH05/TGF05")
    with pytest.raises(qxl.InputError, match="only 20 quantiles"):
        qxl.amount_bands(SAMPLE, "TGH05/TGF05", 21)
