"""The application that commands add themselves to, and what they share."""

import re
import sys
from collections.abc import Collection, Sequence
from typing import Annotated

import typer

from qxl.formulas.options import option_name
from qxl.model.errors import InputError
from qxl.version import __version__

app = typer.Typer(
    add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
)

# For a command whose flags are the options of formulas, which it finds in `context.args`.
ANY_FLAGS = {"allow_extra_args": True, "ignore_unknown_options": True}


def _version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


def before_anything(
    version: Annotated[bool, typer.Option("--version", callback=_version, help="Show the version.")] = False,
) -> None:
    """Experience mortality tables: review a portfolio, or call any formula."""


def before_command() -> None:
    """No flag stands before the command. To declare one makes Typer import pydantic, which is slow."""


def tell(text: str) -> None:
    print(re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", "?", text), file=sys.stderr)


def split_flags(words: Sequence[str], switches: Collection[str]) -> tuple[list[str], dict[str, str]]:
    """The plain words, and the flags by option name. A switch alone, as in --credibility, means TRUE."""
    plain: list[str] = []
    flags: dict[str, str] = {}
    rest = list(words)
    while rest:
        word = rest.pop(0)
        if not word.startswith("--"):
            plain.append(word)
            continue
        flag, equals, value = word[2:].partition("=")
        name = option_name(flag)
        if not equals:
            follows = bool(rest) and not rest[0].startswith("--")
            if name in switches and not (
                follows and re.fullmatch(r"(?i)true|false|vrai|faux|yes|no|oui|non|0|1", rest[0])
            ):
                value = "TRUE"
            elif follows:
                value = rest.pop(0)
            else:
                raise InputError(f"--{flag} needs a value after it.")
        if name in flags:
            raise InputError(f"--{flag} is given twice. Give it once, with commas between its values.")
        flags[name] = value
    return plain, flags
