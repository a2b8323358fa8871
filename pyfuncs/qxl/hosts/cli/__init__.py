"""The command line. Results go to standard output; notes, progress and reasons to standard error."""

import atexit
import gc
import importlib
import io
import os
import pkgutil
import sys

from qxl.hosts.cli import commands
from qxl.hosts.cli.app import app, before_anything, before_command, tell
from qxl.model.errors import InputError

BAD_INPUT = 2


def _load_commands(asked: str) -> None:
    """A command with a module of its own name starts without the others, and without what they import."""
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [asked] if asked in names else names:
        importlib.import_module(f"{commands.__name__}.{name}")
    if asked in names:
        app.callback(add_help_option=False)(before_command)
    else:
        app.callback()(before_anything)


def main(words: list[str] | None = None) -> None:
    _load_commands(next(iter(sys.argv[1:] if words is None else words), ""))
    atexit.register(gc.freeze)  # or Python, as it ends, searches all of pandas for garbage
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
