"""A sign of life on standard error, while a formula takes long."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

QUIET_SECONDS = 3.0  # quicker work shows nothing
_LOG_SECONDS = 15.0


@contextmanager
def showing_progress(work: str) -> Iterator[None]:
    """A terminal gets one line that counts the seconds and is then wiped; a log gets a line now and then."""
    done, started, terminal = threading.Event(), time.monotonic(), sys.stderr.isatty()

    def report() -> None:
        wait, line = QUIET_SECONDS, ""
        while not done.wait(wait):
            line = f"{work}: working, {time.monotonic() - started:.0f} s"
            print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)
            wait = 1 if terminal else _LOG_SECONDS
        if terminal and line:
            print(" " * len(line), end="\r", file=sys.stderr, flush=True)

    thread = threading.Thread(target=report, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
