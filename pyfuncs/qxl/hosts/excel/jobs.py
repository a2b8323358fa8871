"""Long work, in a process of its own, so that Excel can show its progress and the user can stop it."""

import multiprocessing
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from qxl.formulas.journal import as_failure
from qxl.hosts.excel.conversion import Rows, reply
from qxl.hosts.excel.log import start_log

PROCESSES: Any = multiprocessing.get_context("spawn")
_PATIENCE = 0.1  # seconds for which Excel waits at each look


@dataclass(frozen=True)
class Progress:
    """The work's end of the line."""

    pipe: Any
    stop: Any

    def say(self, text: str) -> None:
        self.pipe.send(reply([[text]], "working"))

    def cancelled(self) -> bool:
        return self.stop.is_set()


class Job:
    """Runs `work(*arguments)`, which gives rows, and is killed if it is cancelled.

    Work that must tidy up `stops_itself`: it is given a `Progress` first, and ends when that says so.
    """

    def __init__(
        self, doing: str, work: Callable[..., Rows], *arguments: Any, stops_itself: bool = False
    ) -> None:
        self._latest = reply([[doing]], "working")
        self._stops_itself = stops_itself
        self._pipe, far_end = PROCESSES.Pipe(duplex=False)
        self._stop = PROCESSES.Event()
        progress = Progress(far_end, self._stop)
        given = (progress, *arguments) if stops_itself else arguments
        self._process = PROCESSES.Process(target=_run, args=(progress, work, given))
        self._process.start()
        far_end.close()

    def look(self) -> Rows:
        """The latest reply: "working" with its progress, or "done", "failed" or "cancelled"."""
        try:
            while self._running and self._pipe.poll(_PATIENCE):
                self._latest = self._pipe.recv()
                if not self._pipe.poll():
                    break
        except (EOFError, OSError):
            cause = (
                "The work stopped before its end, perhaps for lack of memory. Try again, or narrow the data."
            )
            self._latest = reply([[cause]], "failed")
        return self._latest

    def cancel(self) -> None:
        """Work that has just ended keeps its result."""
        self._stop.set()
        self.look()
        if self._running and not self._stops_itself:
            self._process.kill()
            self._process.join()
            self._latest = reply([[""]], "cancelled")

    @property
    def _running(self) -> bool:
        return self._latest[0][0] == "working"


def _run(progress: Progress, work: Callable[..., Rows], arguments: tuple[Any, ...]) -> None:
    start_log()
    try:
        outcome = reply(work(*arguments))
    except Exception as error:
        outcome = reply([[str(as_failure(error, "The button"))]], "failed")
    progress.pipe.send(outcome)
