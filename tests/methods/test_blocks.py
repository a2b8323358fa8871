from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qxl.model import blocks


@given(st.lists(st.tuples(st.sampled_from([0, 1, 2, 65_536, 65_537, 1 << 20]), *[st.integers(0, 2)] * 2)))
def test_the_order_within_groups_is_that_of_a_plain_sort(rows):
    with mock.patch.object(blocks, "BLOCK", 96):
        order = blocks.order_within(*np.array(rows, dtype=int).reshape(-1, 3).T)
    assert order.tolist() == sorted(range(len(rows)), key=rows.__getitem__)


@given(st.lists(st.integers(0, 9)))
def test_the_rows_of_each_code_and_those_that_share_one_are_found_across_blocks(codes):
    array = np.array(codes, dtype=np.int32)
    with mock.patch.object(blocks, "BLOCK", 3):
        by_code, repeated = blocks.rows_by_code(array), blocks.repeated(array)
    every = range(max(codes, default=-1) + 1)
    assert [rows.tolist() for rows in by_code] == [np.flatnonzero(array == code).tolist() for code in every]
    assert repeated.tolist() == [codes.count(code) > 1 for code in codes]
