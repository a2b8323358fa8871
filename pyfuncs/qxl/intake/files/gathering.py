"""Columns of text gathered a batch at a time. One with few distinct values keeps a code for each row."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.coded import SHORT, Coded, code_type, holds_letters, text_ends, text_words
from qxl.model.arrays import Ints
from qxl.model.blocks import blocks, looked_up

_MOST_TEXTS = 1 << 16  # as many days as there are in 179 years
_NO_TEXT = np.iinfo(np.uint64).max  # no view starts so, since its length would be -1
_BOTH = 0x0101  # two truths side by side
_SLOT_BITS = 20
_MIX = np.uint64(0x9E3779B97F4A7C15), np.uint64(0xC2B2AE3D27D4EB4F)


class _Known:
    """The distinct texts so far, each with its code.

    A short text, such as a date, is two words. A table gives the code that these words most likely have, and
    they are then compared with that text's own. This takes under half the time of a hash table of texts,
    which is left for the rows that it does not settle.
    """

    def __init__(self) -> None:
        self.texts = pa.array([], pa.string())
        self._words = np.zeros((0, 2), dtype=np.uint64)
        self._likely: Any = None

    def codes(self, batch: Any) -> Any:
        """Each row's code; None if the texts would then be too many."""
        if not len(self.texts) or holds_letters(batch):
            return self._searched(batch)
        self._learn()
        codes, settled = np.empty(len(batch), np.uint16), np.empty(len(batch), bool)
        words = text_words(batch)
        for rows in blocks(len(batch)):
            codes[rows] = self._likely.take(_slots(words[rows]))
            equal = self._words.take(codes[rows], axis=0) == words[rows]
            settled[rows] = equal.view(np.uint16).ravel() == _BOTH
        if len(left := np.flatnonzero(~settled)):
            if (found := self._searched(batch.take(left))) is None:
                return None
            codes[left] = found
        return codes.astype(code_type(len(self.texts)), copy=False)

    def _searched(self, batch: Any) -> Any:
        coded = Coded.of([batch], pa.string())
        places = pc.index_in(coded.texts, self.texts).fill_null(-1).to_numpy().copy()
        new = np.flatnonzero(places < 0)
        if len(self.texts) + len(new) > _MOST_TEXTS:
            return None
        places[new] = len(self.texts) + np.arange(len(new))
        self.texts = pa.concat_arrays([self.texts, coded.texts.take(new)])
        return looked_up(places.astype(code_type(len(self.texts))), coded.codes)

    def _learn(self) -> None:
        if self._likely is None:
            self._likely = np.zeros(1 << _SLOT_BITS, dtype=np.uint16)
        if (done := len(self._words)) < len(self.texts):
            words = text_words(self.texts[done:]).copy()
            words[np.diff(text_ends(self.texts[done:])) > SHORT, 0] = _NO_TEXT
            self._likely[_slots(words)] = np.arange(done, len(self.texts))
            self._words = np.vstack([self._words, words])


def _slots(words: Any) -> Ints:
    return ((words[:, 0] * _MIX[0] + words[:, 1] * _MIX[1]) >> np.uint64(64 - _SLOT_BITS)).view(np.int64)


class _Gathered:
    def __init__(self) -> None:
        self._known = _Known()
        self._codes: list[Any] = []
        self._plain: list[Any] | None = None

    def add(self, batch: Any) -> None:
        if self._plain is None:
            if (codes := self._known.codes(batch)) is not None:
                self._codes.append(codes)
                return
            texts = _with_nulls(self._known.texts)
            self._plain, self._codes = [texts.take(codes) for codes in self._codes], []
        self._plain.append(_with_nulls(batch))

    def values(self) -> Any:
        if self._plain is not None:
            return pa.chunked_array(self._plain)
        return Coded(np.concatenate([np.zeros(0, np.uint8), *self._codes]), _with_nulls(self._known.texts))


def _with_nulls(texts: Any) -> Any:
    """An empty field is a blank."""
    empty = pc.equal(pc.binary_length(texts), 0)
    return pc.if_else(empty, None, texts) if pc.any(empty).as_py() else texts


def gather(batches: Iterable[Sequence[Any]], width: int) -> list[Any]:
    """Each batch is coded on other threads while the next is read."""
    columns = [_Gathered() for _ in range(width)]
    with ThreadPoolExecutor(max(pa.cpu_count() - 1, 1)) as pool:
        pending: list[Future[None]] = []
        for batch in batches:
            for job in pending:
                job.result()
            pending = [pool.submit(column.add, texts) for column, texts in zip(columns, batch, strict=True)]
        for job in pending:
            job.result()
    gathered = [column.values() for column in columns]
    pa.default_memory_pool().release_unused()  # what Arrow keeps for itself, numpy could not use
    return gathered
