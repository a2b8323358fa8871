import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from qxl.methods.risk_sets import RiskSets
from qxl.methods.spans import ExactSpans

ALL = slice(None)
# Whole years and millionths, so that some ages are tied, some crowded and some far apart.
_YEARS = st.builds(lambda years, bits: years + bits / 2**20, st.integers(0, 5), st.integers(0, 3))
_LIVES = st.lists(st.tuples(_YEARS, _YEARS, st.booleans(), st.integers(0, 2)), min_size=1, max_size=40)


def arrays(rows):
    entry, stay, died, group = map(np.array, zip(*rows, strict=True))
    return entry, entry + stay + 1 / 2**20, died, group


@given(_LIVES)
def test_risk_sets_hold_those_who_entered_before_and_have_not_left(rows):
    entry, exit_, died, group = arrays(rows)
    sets = RiskSets.of(entry, exit_, died, group)
    inside = (entry < sets.age[:, None]) & (sets.age[:, None] <= exit_) & (group == sets.group[:, None])
    assert_array_equal(sets.at_risk(), inside.sum(axis=1))
    assert_array_equal(sets.deaths, (inside & died & (exit_ == sets.age[:, None])).sum(axis=1))
    spans = sets.spans()
    assert_allclose(spans.sums(lambda lives: [exit_[lives]])[0], inside @ exit_, atol=1e-12)
    assert_allclose(spans.totals(sets.age)(ALL), sets.age @ inside, atol=1e-12)

    exact = ExactSpans(spans.first, spans.stop, spans.sets)
    weights, values = (10.0 ** (np.arange(size) * 37 % 90) for size in (len(entry), len(sets)))
    assert_allclose(exact.sums(lambda lives: [weights[lives]])[0], inside @ weights, 1e-12)
    assert_allclose(exact.totals(values)(ALL), values @ inside, 1e-12)


@given(_LIVES)
def test_between_changes_each_life_is_at_risk_for_its_whole_stay(rows):
    entry, exit_, _, _ = arrays(rows)
    ages, spans = RiskSets.at_every_change(entry, exit_)
    assert_allclose(spans.totals(np.diff(ages, prepend=0))(ALL), exit_ - entry)
