import os
from types import MappingProxyType
from unittest import mock

import numpy as np
import pytest

import qxl
from qxl.formulas.cache import Cache
from qxl.formulas.declaration import Bundle, Parameter, needs
from qxl.formulas.registry import FORMULAS, read_with
from qxl.intake import sources
from qxl.intake.cells import Context, Range
from qxl.model.errors import collecting_notes
from tests.portfolios import lives, notes_of


def deaths(data):
    return qxl.exposure(data).deaths.sum()


def test_one_changed_cell_is_never_answered_from_the_cache():
    frame = lives((60, 61.5, 1), (60, 62.5, 0)).assign(sex=["M", "F"])
    cells = [list(frame), *frame.to_numpy().tolist()]
    assert deaths(frame) == deaths(cells) == 1
    frame.loc[1, "died"] = cells[2][2] = 1
    assert deaths(frame) == deaths(cells) == 2
    frame.loc[1, "sex"] = "M"
    assert set(qxl.exposure(frame, "sex").sex) == {"M"}


def test_a_range_that_its_host_has_hashed_is_known_by_that_hash_and_its_first_row():
    def hashed(digest, died, first_row=1, exit_age=61.5):
        rows = [["entry_age", "exit_age", "died"], [60, exit_age, died], [60, 62.5, 1]]
        return Range(rows, first_row, digest)

    with mock.patch.object(sources, "cells_digest", side_effect=AssertionError):
        assert (deaths(hashed(b"one", 0)), deaths(hashed(b"two", 1))) == (1, 2)
        for first_row in (1, 11):
            with pytest.raises(qxl.InputError, match=rf"(?i)row {first_row + 1}\b"):
                deaths(hashed(b"three", 0, first_row, "soon"))


def test_a_file_written_again_with_the_same_size_and_time_is_read_again(tmp_path):
    path = tmp_path / "lives.csv"
    for died in (0, 1, 0):
        path.write_text(f"entry_age,exit_age,died\n60,61.5,{died}\n")
        os.utime(path, (1e9, 1e9))
        assert deaths(path) == died


def test_changing_a_result_or_the_data_afterwards_does_not_change_the_next_answer():
    frame = lives((60, 61.5, 1)).assign(group=1.0)
    same = frame.copy()
    result = qxl.exposure(frame)
    result.loc[:, "deaths"] = 99
    frame.loc[0, "group"] = 2
    assert deaths(same) == 1
    assert set(qxl.exposure(same, "group").group) == {1}


def test_notes_come_again_with_a_remembered_answer():
    data = lives((60, 65, 1))
    assert notes_of(qxl.km_qx, data)[1] == notes_of(qxl.km_qx, data)[1] != ""


def test_the_least_recently_used_goes_first_to_stay_within_the_bound():
    cache = Cache(most_bytes=250_000)
    for key in ("a", "b", "a", "c"):
        cache.get(key, lambda: np.zeros(12_500))
    assert cache.bytes <= 250_000
    assert len(cache.get("a", pytest.fail)) == 12_500
    assert cache.get("b", lambda: "made again") == "made again"


def bundles_of(function):
    for need in needs(function).values():
        if isinstance(need, Bundle):
            yield from (need.make, *bundles_of(need.make))
        elif isinstance(need, Parameter):
            yield from bundles_of(need.read)


def test_the_defaults_that_calls_share_cannot_be_changed_and_depend_on_nothing():
    bundles = {make for formula in FORMULAS.values() for make in bundles_of(formula.function)}
    assert len(bundles) > 10
    for make in bundles:
        assert Context not in needs(make).values()
        with collecting_notes() as notes:
            value = read_with(make, {}, Context())
        assert not notes
        assert isinstance(value, float | MappingProxyType) or value.__dataclass_params__.frozen
