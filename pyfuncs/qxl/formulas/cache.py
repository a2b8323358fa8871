"""What has been read or worked out before, known by content. The least recently used goes first."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import pandas as pd

from qxl.model.errors import collecting_notes, note

MOST_BYTES = 2 << 30
_OVERHEAD = 2_000  # an entry's key and bookkeeping
_OBJECT_CELL = 64

T = TypeVar("T")


class Cache:
    def __init__(self, most_bytes: int) -> None:
        self.most_bytes = most_bytes
        self.bytes = 0
        self._entries: OrderedDict[Hashable, tuple[Any, list[str], int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        """The value under this key, made if need be. The notes given while making it are given each time."""
        with self._lock:
            if entry := self._entries.get(key):
                self._entries.move_to_end(key)
        if entry is None:
            with collecting_notes() as notes:
                value = make()
            entry = value, notes, _OVERHEAD + _size(value, set())
            self._store(key, entry)
        for text in entry[1]:
            note(text)
        return entry[0]

    def clear(self) -> None:
        with self._lock:
            self._entries.clear()
            self.bytes = 0

    def _store(self, key: Hashable, entry: tuple[Any, list[str], int]) -> None:
        with self._lock:
            if key not in self._entries and entry[2] <= self.most_bytes:
                self._entries[key] = entry
                self.bytes += entry[2]
                while self.bytes > self.most_bytes:
                    self.bytes -= self._entries.popitem(last=False)[1][2]


def _size(value: Any, seen: set[int]) -> int:
    """An upper estimate: what two entries share counts in both."""
    if type(value) is float:
        return _OBJECT_CELL
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, pd.DataFrame):
        return 16 * value.size
    if hasattr(value, "nbytes"):
        return value.size * _OBJECT_CELL if getattr(value, "dtype", None) == "O" else value.nbytes
    if isinstance(value, Mapping):
        return sum(_size(item, seen) for item in value.values())
    if isinstance(value, list | tuple):
        return len(value) * _OBJECT_CELL if len(value) > 1000 else sum(_size(item, seen) for item in value)
    return _size(vars(value), seen) if hasattr(value, "__dict__") else _OBJECT_CELL


CACHE = Cache(MOST_BYTES)
