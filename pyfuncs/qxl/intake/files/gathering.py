"""Columns of text gathered a batch at a time. One with few distinct values keeps a code for each row."""

from collections.abc import Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.intake.coded import Coded, code_type

_MOST_TEXTS = 1 << 16  # as many days as there are in 179 years


class _Gathered:
    def __init__(self) -> None:
        self._texts = pa.array([], pa.string())
        self._codes: list[Any] = []
        self._plain: list[Any] | None = None

    def add(self, batch: Any) -> None:
        if self._plain is None:
            coded = Coded.of([batch], pa.string())
            places = pc.index_in(coded.texts, self._texts).fill_null(-1).to_numpy().copy()
            new = np.flatnonzero(places < 0)
            if len(self._texts) + len(new) <= _MOST_TEXTS:
                places[new] = len(self._texts) + np.arange(len(new))
                self._texts = pa.concat_arrays([self._texts, coded.texts.take(new)])
                self._codes.append(places.astype(code_type(len(self._texts))).take(coded.codes))
                return
            self._plain, self._codes = [_with_nulls(self._texts).take(codes) for codes in self._codes], []
        self._plain.append(_with_nulls(batch))

    def values(self) -> Any:
        if self._plain is not None:
            return pa.chunked_array(self._plain)
        return Coded(np.concatenate([np.zeros(0, np.uint8), *self._codes]), _with_nulls(self._texts))


def _with_nulls(texts: Any) -> Any:
    """An empty field is a blank."""
    empty = pc.equal(pc.binary_length(texts), 0)
    return pc.if_else(empty, None, texts) if pc.any(empty).as_py() else texts


def gather(batches: Iterable[Sequence[Any]], width: int) -> list[Any]:
    """Each batch is coded on other threads while the next is read."""
    columns = [_Gathered() for _ in range(width)]
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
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
