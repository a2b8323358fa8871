"""The command line. Results go to standard output; notes, progress and reasons to standard error."""

import importlib
import io
import os
import pkgutil
import sys

from qxl.hosts.cli import commands
from qxl.hosts.cli.app import app, tell
from qxl.model.errors import InputError

BAD_INPUT = 2


def main(words: list[str] | None = None) -> None:
    for module in pkgutil.iter_modules(commands.__path__):
        importlib.import_module(f"{commands.__name__}.{module.name}")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe would otherwise refuse most of Unicode
            stream.reconfigure(encoding="utf-8", errors="replace")
    try:
        app(words, prog_name="qxl", windows_expand_args=False)
    except InputError as error:
        tell(f"qxl: {error}")
        sys.exit(BAD_INPUT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
