"""Text held as a code for each row and a list of the distinct texts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from qxl.model.arrays import Ints
from qxl.model.blocks import looked_up

SHORT = 12  # bytes
_FIRST_LETTERS = 1_000


@dataclass(frozen=True)
class Coded:
    """Text with few distinct values, as each row's place among them. Each of them occurs."""

    codes: Any
    texts: Any  # an Arrow array

    @staticmethod
    def of(chunks: Sequence[Any], kind: Any) -> "Coded":
        """From Arrow arrays of that kind of text."""
        if coded := _by_letter(chunks, kind):
            return coded
        parts = pc.dictionary_encode(pa.chunked_array(chunks, kind), "encode").chunks
        if not parts:
            return Coded(np.zeros(0, np.uint8), pa.array([], kind))
        texts, codes = parts[-1].dictionary, [part.indices.to_numpy() for part in parts]
        return Coded(np.concatenate(codes, dtype=code_type(len(texts)), casting="unsafe"), texts)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Coded":
        codes = self.codes[rows]
        occurs = np.zeros(len(self.texts), dtype=bool)
        occurs[codes] = True
        if occurs.all():
            return Coded(codes, self.texts)
        return Coded(looked_up((np.cumsum(occurs) - 1).astype(codes.dtype), codes), self.texts.filter(occurs))


def code_type(texts: int) -> type:
    return np.uint8 if texts <= 1 << 8 else np.uint16 if texts <= 1 << 16 else np.int32


def text_ends(text: Any) -> Ints:
    """Where the first text starts among an Arrow array's bytes, and where each ends."""
    kind = np.dtype(np.int64 if pa.types.is_large_string(text.type) else np.int32)
    return np.frombuffer(text.buffers()[1], kind, len(text) + 1, kind.itemsize * text.offset)


def text_bytes(text: Any) -> Any:
    ends = text_ends(text)
    return np.frombuffer(text.buffers()[2] or b"", np.uint8)[ends[0] : ends[-1]]


def text_words(text: Any) -> Any:
    """For each text, two words of 64 bits, which hold it whole with its length if it is `SHORT`.

    They are Arrow's view of each text. For a longer one, the second word is only an address.
    """
    own = pa.concat_arrays([text]) if text.offset else text  # or Arrow makes room for all those before it
    views = own.cast(pa.string_view())
    return np.frombuffer(views.buffers()[1], np.uint64, 2 * len(views), 16 * views.offset).reshape(-1, 2)


def _by_letter(chunks: Sequence[Any], kind: Any) -> Coded | None:
    """Sexes and statuses are often one byte each, and are then coded ten times as fast."""
    if not chunks or not all(map(holds_letters, chunks)):
        return None
    content = b"".join(map(text_bytes, chunks))
    letters, left = bytearray(), content
    while left:
        letters += bytes(dict.fromkeys(left[:_FIRST_LETTERS]))
        left = left.translate(None, letters)
    codes = content.translate(bytes.maketrans(letters, bytes(range(len(letters)))))
    return Coded(np.frombuffer(codes, np.uint8), pa.array(list(letters.decode()), kind))


def holds_letters(text: Any) -> bool:
    if not len(text) or text.null_count or len(text_bytes(text)) != len(text):
        return False
    ends = text_ends(text)
    return bool((ends[1:] > ends[:-1]).all())
