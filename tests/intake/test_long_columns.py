"""The quick ways to read millions of texts, against plain Python."""

from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qxl
from qxl.formulas.cache import CACHE
from qxl.intake.coded import Coded
from qxl.intake.column import Column
from qxl.intake.files import delimited, gathering
from qxl.intake.labels import label_of
from qxl.intake.lives.ids import id_codes, id_labels, shared_ids
from qxl.model import blocks

# Blanks, single letters, and texts that start alike on either side of the 12 bytes that a view holds.
_STARTS = st.sampled_from(["", "", "p", "é", "2020-01-", "policy-0000", "policy-00000", "p" * 70])
_TEXTS = st.builds(str.__add__, _STARTS, st.text("01", max_size=2))
_BATCHES = st.lists(st.lists(_TEXTS | st.sampled_from("FM"), min_size=1, max_size=30), min_size=1, max_size=6)


@pytest.mark.parametrize(("slot_bits", "most_texts"), [(20, 1 << 16), (1, 1 << 16), (20, 9)])
@given(batches=_BATCHES)
def test_texts_gathered_in_batches_are_the_texts_given(batches, slot_bits, most_texts):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gathering, "_SLOT_BITS", slot_bits)
        patch.setattr(gathering, "_MOST_TEXTS", most_texts)
        (found,) = gathering.gather(([pa.array(["x", *batch])[1:]] for batch in batches), 1)
    texts = found.texts.take(found.codes) if isinstance(found, Coded) else found
    assert texts.to_pylist() == [text or None for batch in batches for text in batch]


@given(st.lists(st.lists(st.sampled_from(["F", "M", "", "FM", "é", None]), max_size=6), max_size=4))
def test_texts_that_average_one_byte_are_not_taken_for_letters(chunks):
    coded = Coded.of([pa.array(chunk, pa.string()) for chunk in chunks], pa.string())
    assert coded.texts.take(coded.codes).to_pylist() == [text for chunk in chunks for text in chunk]


def assert_shared(ids):
    found = shared_ids(Column("id", pa.chunked_array([pa.array(ids)])))
    counts = Counter(ids)
    assert found.rows.tolist() == [row for row, id_ in enumerate(ids) if id_ and counts[id_] > 1]
    pairs = {(ids[row], code) for row, code in zip(found.rows, found.codes, strict=True)}
    assert len(pairs) == len({id_ for id_, _ in pairs}) == len({code for _, code in pairs})


@given(st.lists(_TEXTS, min_size=1, max_size=60))
def test_the_ids_that_are_shared_are_those_that_occur_twice(ids):
    assert_shared(ids)


@pytest.mark.parametrize(
    ("each", "kind"),
    [
        (_TEXTS | st.none(), pa.string()),
        (st.integers(-5, 20), pa.int64()),
        (st.sampled_from([-(2**63), 0, 2**32, 2**63 - 1, None]), pa.int64()),
    ],
)
@given(data=st.data())
def test_ids_are_numbered_as_they_first_come(each, kind, data):
    ids = data.draw(st.lists(each, max_size=60))
    places = {None: -1}
    expected = [places.setdefault(id_, len(places) - 1) for id_ in ids]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(blocks, "BLOCK", data.draw(st.sampled_from([1, 7, blocks.BLOCK])))
        assert id_codes(pa.array(ids, kind)).tolist() == expected


@pytest.mark.parametrize("others", ["17", "P17"])
@pytest.mark.parametrize(
    "id_",
    ["0", "007", "-7", "7.5", "1e5", "1" * 16, "a-7", "vrai", " P7", "e\u03017", "'=1", "Err:502", None],
)
def test_an_id_keeps_its_label_among_any_others(id_, others):
    column = Column("id", pa.chunked_array([pa.array([others, id_])]))
    assert list(id_labels(column)) == [label_of(column.cell(row)) for row in (0, 1)]


@pytest.mark.parametrize("times", [2, 256, 257])
def test_an_id_is_shared_among_many_rows_however_often_it_occurs(times):
    ids = [f"policy-{number}" for number in range(995_000, 1_040_000)] + ["a", "policy-1000001"] * times
    assert_shared(np.random.default_rng(1).permutation(ids).tolist())


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_no_row_is_lost_or_gained_where_a_file_is_cut_into_batches(tmp_path, monkeypatch, line_end):
    lines = ["entry_age,exit_age,died", *(f"60,61.{row % 9 + 1},1" for row in range(80)), "60,soon,1"]
    monkeypatch.setattr(delimited, "_ragged_batches", pytest.fail)
    for size in range(200, 212):  # so that a cut falls on each byte of a line
        monkeypatch.setattr(delimited, "_BATCH_BYTES", size)
        (path := tmp_path / f"{size}.csv").write_bytes(line_end.join(lines).encode())
        CACHE.clear()
        assert qxl.exposure(path, invalid="drop").deaths.sum() == 80
        with pytest.raises(qxl.InputError, match="Row 82, exit_age"):
            qxl.exposure(path)


@given(st.lists(st.tuples(st.integers(1, 2), *[st.integers(0, 2)] * 3), min_size=1, max_size=40))
def test_the_copies_left_out_are_the_rows_that_came_before(rows):
    frame = pd.DataFrame(rows, columns=["id", "entry_age", "amount", "plan"]).assign(exit_age=5.5, died=0)
    listed = qxl.check_data(frame, output="rows")
    copies = listed.row[listed.reason == "exact copy of an earlier row"]
    assert copies.tolist() == [place + 2 for place, row in enumerate(rows) if row in rows[:place]]
