"""The log of faults, since the server has no window to show them in."""

import logging

from qxl.hosts.excel.places import log_file

_LONGEST_LOG = 1 << 20


def start_log() -> None:
    log = log_file()
    try:
        log.parent.mkdir(parents=True, exist_ok=True)
        mode = "w" if log.exists() and log.stat().st_size > _LONGEST_LOG else "a"
        handler: logging.Handler = logging.FileHandler(log, mode, encoding="utf-8")
    except OSError:
        handler = logging.NullHandler()
    logging.basicConfig(handlers=[handler], level=logging.INFO, format="%(asctime)s %(message)s")
