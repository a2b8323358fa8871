"""Which rows share an id. Most ids occur once, so those that may not are found first, and cheaply."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.cells import MISSING_WORDS, SPACES, CellError
from qxl.intake.coded import SHORT, Coded, text_bytes, text_ends, text_words
from qxl.intake.column import Column
from qxl.intake.labels import label_of
from qxl.model.arrays import Bools, Ints
from qxl.model.blocks import blocks, by_rows, looked_up, repeated
from qxl.model.keys import first_rows, group_codes

_MIX = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([(1 << 8 * size) - 1 for size in range(9)], dtype=np.uint64)
_WHOLE = r"^(0|[1-9][0-9]{0,14})$"
_CODE = r"^([A-Za-z][\w/-]*[0-9]|[0-9][\w/-]*[A-Za-z_/-])[\w/-]*$"  # no number, truth value or error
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


def comparable_ids(column: Column) -> Any:
    """As `spelled_ids`, but whole numbers stay numbers, which is quicker. Cast to text, they are spelled."""
    if isinstance(column.values, np.ndarray) and _are_whole(column.values):
        return pa.array(column.values, from_pandas=True).cast(pa.int64())
    return spelled_ids(column)


def id_labels(column: Column) -> Any:
    """Each id's `label_of`. Millions are whole numbers, or texts that are their own labels."""
    values = column.values
    if isinstance(values, np.ndarray):
        if len(values) and _are_whole(values) and np.abs(values).max() < 2**53:
            return values.astype(np.int64)
    elif not isinstance(values, Coded) and len(values) and not values.null_count:
        if pc.all(pc.match_substring_regex(values, _WHOLE)).as_py():
            return values.cast(pa.int64()).to_numpy()
        if pc.all(pc.match_substring_regex(values, _CODE)).as_py():
            return values.to_pandas().array
    return column.map(label_of, object)


def _lowered(column: Column) -> Any:
    values = column.values
    if isinstance(values, Coded):
        return _lowered(Column(column.name, values.texts)).take(values.codes)
    if isinstance(values, np.ndarray):
        if _are_whole(values):
            values = comparable_ids(column)
        else:
            values = pa.array(column.map(lambda cell: "" if cell is None else str(label_of(cell)), object))
    text = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    text = text.cast(pa.string())
    if text_bytes(text).max(initial=0) < 128:
        spaced = text_bytes(text).min(initial=127) <= ord(" ")
        return pc.ascii_lower(pc.ascii_trim_whitespace(text) if spaced else text)
    return pc.utf8_lower(pc.utf8_trim(text, SPACES))


def _are_whole(values: Any) -> bool:
    if values.dtype.kind != "f":
        return values.dtype.kind == "i"
    return bool((np.isnan(values) | ((values == np.rint(values)) & (np.abs(values) < 2**53))).all())


def _any_point(text: Any) -> bool:
    return bool((text_bytes(text) == ord(".")).any())


def shared_ids(column: Column) -> SharedIds:
    values, none = column.values, np.zeros(0, dtype=np.intp)
    if not isinstance(values, np.ndarray) or values.dtype.kind not in "iuf":
        prints, errors = _text_prints(column)
    elif (values[1:] > values[:-1]).all():
        return SharedIds(none, none, none, none)
    else:
        prints, errors = by_rows(_number_prints(values), len(values)), none
    suspects = _with_a_twin(prints)
    if not len(suspects):
        return SharedIds(none, none, errors, none)
    ids = comparable_ids(column.take(suspects))
    codes = id_codes(ids)
    shared = (codes >= 0) & repeated(codes + 1)
    rounded = none
    if ids.type == pa.string() and (text_bytes(ids) == ord("+")).any():
        rounded = suspects[shared & pc.match_substring_regex(ids, _ROUNDED).fill_null(False).to_numpy(False)]
    return SharedIds(suspects[shared], codes[shared], errors, rounded)


def id_codes(ids: Any) -> Ints:
    """Comparable ids, numbered as they first come; -1 for none. A hash table of millions is slower a row.

    Each is compared with the first id in its slot. Only those that differ are hashed.
    """
    if not len(ids):
        return np.zeros(0, dtype=np.int32)
    bits, are_text = _slot_bits(len(ids)), ids.type == pa.string()
    prints = (
        (lambda rows: _fingerprints(ids[rows])) if are_text else _number_prints(ids.fill_null(0).to_numpy())
    )
    slots = by_rows(lambda rows: prints(rows) >> np.uint64(64 - bits), len(ids), np.int32)
    first, valid = looked_up(first_rows(slots, 1 << bits, np.int32), slots), ids.is_valid().to_numpy(False)

    def is_same(rows: slice) -> Any:
        return pc.equal(ids.take(first[rows]), ids[rows]).fill_null(False).to_numpy(False)

    left = np.flatnonzero(valid & ~by_rows(is_same, len(ids)))
    codes = pc.dictionary_encode(ids.take(left)).indices.to_numpy()
    first[left] = left[group_codes([codes], len(left))[1]][codes]
    return _numbered(first, valid)


def _numbered(first: Ints, valid: Bools) -> Ints:
    """Each row takes the number of the first row with its id, which is never further on."""
    codes, last = np.empty_like(first), -1
    for rows in blocks(len(first)):
        codes[rows] = last + np.cumsum(valid[rows] & (first[rows] == np.arange(rows.start, rows.stop)))
        last = int(codes[rows.stop - 1])
        codes[rows] = np.where(valid[rows], codes.take(first[rows]), -1)
    return codes


def _text_prints(column: Column) -> tuple[Any, Ints]:
    """And the rows whose id is an error."""
    prints, errors = np.empty(len(column), dtype=np.uint64), [np.zeros(0, dtype=np.intp)]
    for rows in blocks(len(column)):
        part = column.take(rows)
        text = _lowered(part)
        prints[rows] = _fingerprints(spelled_ids(part) if _any_point(text) else text)
        if ((text_bytes(text) == ord("#")) | (text_bytes(text) == ord(":"))).any():
            errors.append(rows.start + np.flatnonzero(part.map(lambda c: isinstance(c, CellError), bool)))
    return prints, np.concatenate(errors)


def _number_prints(numbers: Any) -> Callable[[slice], Any]:
    """Whole numbers that lie close together get a slot each, in their own order."""
    bits = _slot_bits(len(numbers))
    if numbers.dtype.kind == "i" and int(numbers.max()) - (low := int(numbers.min())) < 1 << bits:
        return lambda rows: (numbers[rows].astype(np.int64) - low).view(np.uint64) << np.uint64(64 - bits)
    return lambda rows: _mixed(numbers[rows].astype(float).view(np.uint64))


def _slot_bits(rows: int) -> int:
    return rows.bit_length() + 1


def _mixed(words: Any) -> Any:
    return (words ^ (words >> np.uint64(32))) * _MIX


def _fingerprints(text: Any) -> Any:
    """A number for each text, equal for equal texts, made from eight bytes at a time."""
    ends = text_ends(text).astype(np.intp)
    starts, lengths = ends[:-1] - ends[0], np.diff(ends)
    first, second = text_words(text).T
    prints = _mixed(_mixed(first) ^ second)
    if lengths.max() > SHORT:
        padded = np.r_[text_bytes(text), np.zeros(8, np.uint8)]
        words = np.ndarray(len(padded) - 7, "<u8", padded, strides=(1,))
        prints = np.where(lengths > SHORT, _mixed(first), prints)
        for done in range(4, min(int(lengths.max()), 68), 8):  # the first word holds four bytes
            rows = np.flatnonzero(lengths > max(done, SHORT))
            word = words[starts[rows] + done] & _FIRST_BYTES[np.minimum(lengths[rows] - done, 8)]
            prints[rows] = _mixed(prints[rows] ^ word)
    return prints


def _with_a_twin(prints: Any) -> Ints:
    """The rows whose print is another's too, and a few others. Each sieve takes out most of those others."""
    rows = kept = _sieved(prints)
    while 0 < len(kept) < len(prints) / 2:
        prints = _mixed(prints[kept])
        rows = rows[kept := _sieved(prints)]
    return rows


def _sieved(prints: Any) -> Ints:
    """The rows whose print starts like another's. Unlike a sort, this takes no longer a row as rows grow."""
    bits = _slot_bits(len(prints))

    def slots(rows: slice) -> Ints:
        return (prints[rows] >> np.uint64(64 - bits)).view(np.int64)

    for kind in (np.uint8, np.uint32):  # the wider only if a count has run over
        counts: Any = np.zeros(1 << bits, dtype=kind)
        for rows in blocks(len(prints)):
            np.add.at(counts, slots(rows), kind(1))
        if counts.sum(dtype=np.uint32) == len(prints):
            break
    return np.flatnonzero(by_rows(lambda rows: counts.take(slots(rows)) > 1, len(prints)))
