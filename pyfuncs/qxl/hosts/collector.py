"""Python's garbage collector, in a process that only serves a spreadsheet."""

import gc
from functools import cache


@cache
def collect_seldom() -> None:
    """A range is a list for each row, which would set off search after search through all of pandas."""
    gc.freeze()
    gc.set_threshold(100_000)
