"""Which rows share an id. Most ids occur once, so those that may not are found first, and cheaply."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.cells import MISSING_WORDS, SPACES, CellError
from qxl.intake.coded import Coded, text_bytes, text_ends
from qxl.intake.column import Column
from qxl.intake.labels import label_of
from qxl.model.arrays import Ints
from qxl.model.blocks import blocks

_MIX = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)
_ROUNDED = r"^\d[.,]\d{1,6}e\+\d\d$"  # what Excel saves in a CSV file for a long number


@dataclass(frozen=True)
class SharedIds:
    rows: Ints  # those whose id is on another row too, in order
    codes: Ints  # for each of them; equal for equal ids
    errors: Ints  # the rows whose id is an error
    rounded: Ints  # the rows whose id is shared only since it lost its last digits


def spelled_ids(column: Column) -> Any:
    """Ids as Arrow text that is equal for one id, whatever its case or type. Null where there is none."""
    text = _lowered(column)
    text = pc.replace_substring_regex(text, r"^(\d+)\.0+$", r"\1") if _any_point(text) else text
    return pc.if_else(pc.is_in(text, pa.array(["", *MISSING_WORDS])), None, text)


def _lowered(column: Column) -> Any:
    values = column.values
    if isinstance(values, Coded):
        return _lowered(Column(column.name, values.texts)).take(values.codes)
    if isinstance(values, np.ndarray):
        if _are_whole(values):
            values = pa.array(values, from_pandas=True).cast(pa.int64())
        else:
            values = pa.array(column.map(lambda cell: "" if cell is None else str(label_of(cell)), object))
    text = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    text = text.cast(pa.string())
    if text_bytes(text).max(initial=0) < 128:
        return pc.ascii_lower(pc.ascii_trim_whitespace(text))
    return pc.utf8_lower(pc.utf8_trim(text, SPACES))


def _are_whole(values: Any) -> bool:
    if values.dtype.kind != "f":
        return values.dtype.kind == "i"
    return bool((np.isnan(values) | ((values == np.rint(values)) & (np.abs(values) < 2**53))).all())


def _any_point(text: Any) -> bool:
    return bool((text_bytes(text) == ord(".")).any())


def shared_ids(column: Column) -> SharedIds:
    values = column.values
    none = np.zeros(0, dtype=np.intp)
    if isinstance(values, np.ndarray) and values.dtype.kind in "iuf" and (values[1:] > values[:-1]).all():
        return SharedIds(none, none, none, none)
    prints, errors = np.empty(len(column), dtype=np.uint64), [none]
    for rows in blocks(len(column)):
        part = column.take(rows)
        if isinstance(values, np.ndarray) and values.dtype.kind in "iuf":
            prints[rows] = _mixed(part.values.astype(float).view(np.uint64))
            continue
        text = _lowered(part)
        prints[rows] = _fingerprints(spelled_ids(part) if _any_point(text) else text)
        if ((text_bytes(text) == ord("#")) | (text_bytes(text) == ord(":"))).any():
            errors.append(rows.start + np.flatnonzero(part.map(lambda c: isinstance(c, CellError), bool)))
    suspects = _with_a_twin(prints)
    if not len(suspects):
        return SharedIds(none, none, np.concatenate(errors), none)
    ids = pc.dictionary_encode(spelled_ids(column.take(suspects)))
    codes = ids.indices.fill_null(-1).to_numpy()
    shared = (codes >= 0) & (np.bincount(codes + 1)[codes + 1] > 1)
    suspects, codes = suspects[shared], codes[shared]
    rounded = pc.match_substring_regex(ids.dictionary, _ROUNDED).to_numpy(zero_copy_only=False)[codes]
    return SharedIds(suspects, codes, np.concatenate(errors), suspects[rounded])


def _mixed(words: Any) -> Any:
    return (words ^ (words >> np.uint64(32))) * _MIX


def _fingerprints(text: Any) -> Any:
    """A number for each text, equal for equal texts, made from eight bytes at a time."""
    ends = text_ends(text).astype(np.intp)
    starts, lengths = ends[:-1] - ends[0], np.diff(ends)
    padded = np.r_[text_bytes(text), np.zeros(8, np.uint8)]
    words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
    prints = _mixed(words[starts] & _FIRST_BYTES[np.minimum(lengths, 8)])
    for done in range(8, min(int(lengths.max()), 64), 8):
        rows = np.flatnonzero(lengths > done)
        word = words[starts[rows] + done] & _FIRST_BYTES[np.minimum(lengths[rows] - done, 8)]
        prints[rows] = _mixed(prints[rows] ^ word)
    return prints


def _with_a_twin(prints: Any) -> Ints:
    """The rows whose prints start like another's. A row's number is sorted along in the last bits."""
    last_bits = np.uint64((1 << len(prints).bit_length()) - 1)
    for rows in blocks(len(prints)):
        part = prints[rows]
        part &= ~last_bits
        part |= np.arange(rows.start, rows.start + len(part), dtype=np.uint64)
    prints.sort()
    twin = np.zeros(len(prints), dtype=bool)
    for rows in blocks(len(prints) - 1):
        first, second = prints[:-1][rows], prints[1:][rows]
        alike = (first ^ second) <= last_bits
        twin[first[alike] & last_bits] = twin[second[alike] & last_bits] = True
    return np.flatnonzero(twin)
