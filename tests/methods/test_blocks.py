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
