"""How a formula is declared: a typed function whose annotations say how each argument is read.

    Level = Annotated[float, Argument("Confidence level of the intervals.", between(0, 1, strictly=True))]

    @formula
    def km_qx(data: StudiedLives, by: By = (), *, level: Level = 0.95) -> DataFrame:
        '''The help that users see.'''

Parameters before `*` have a place in the formula, and those after it are options. A reader can have options
of its own, declared the same way, which every formula that uses it gains. A `Bundle` is a set of options
that arrives as one value.
"""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal, get_args, get_origin, get_type_hints

from qxl.intake import values
from qxl.intake.cells import Context

REQUIRED = inspect.Parameter.empty


@dataclass(frozen=True)
class Argument:
    """`read` takes what the user gave, then `context` and options if it names them.

    It can be left out for a `Literal` or a `bool`. For an argument that can be a table, `open` first turns
    what was given into a `Source`, so that its content is known to the cache before it is read.
    """

    help: str
    read: Callable[..., Any] | None = None
    open: Callable[[Any, Context], Any] | None = None


@dataclass(frozen=True)
class Bundle:
    """`make` gives a value that cannot be changed, since all calls with none of its options share one."""

    make: Callable[..., Any]

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset(parameter.name for parameter in all_parameters(self.make))


@dataclass(frozen=True)
class Parameter:
    name: str
    help: str
    default: Any
    positional: bool
    choices: tuple[str, ...]
    read: Callable[..., Any]
    open: Callable[[Any, Context], Any] | None

    @property
    def required(self) -> bool:
        return self.default is REQUIRED

    @property
    def is_flag(self) -> bool:
        return self.read is values.flag


@cache
def needs(function: Callable[..., Any]) -> dict[str, Parameter | Bundle | type[Context]]:
    """What must be worked out to call a formula, a reader or a bundle. A reader's own value is not in it."""
    found: dict[str, Parameter | Bundle | type[Context]] = {}
    hints = get_type_hints(function, include_extras=True)
    for name, declared in inspect.signature(function).parameters.items():
        kind, *marks = (
            get_args(hints[name]) if hasattr(hints.get(name), "__metadata__") else (hints.get(name),)
        )
        mark = marks[-1] if marks else None
        if kind is Context:
            found[name] = Context
        elif isinstance(mark, Bundle):
            found[name] = mark
        elif isinstance(mark, Argument):
            choices = _choices(kind)
            read = mark.read or (
                values.choice(*choices) if choices else values.flag if kind is bool else None
            )
            if read is None:
                raise TypeError(f"{function.__name__}: {name} needs a reader")
            positional = declared.kind is not declared.KEYWORD_ONLY
            found[name] = Parameter(name, mark.help, declared.default, positional, choices, read, mark.open)
    return found


def _choices(kind: Any) -> tuple[str, ...]:
    if get_origin(kind) is Literal:
        return get_args(kind)
    return next((get_args(part) for part in get_args(kind) if get_origin(part) is Literal), ())


@cache
def all_parameters(function: Callable[..., Any]) -> tuple[Parameter, ...]:
    """The function's own parameters, then those of its bundles and readers. A name can come again."""
    own = needs(function).values()
    found = [need for need in own if isinstance(need, Parameter)]
    for need in own:
        if isinstance(need, Parameter | Bundle):
            found += all_parameters(need.make if isinstance(need, Bundle) else need.read)
    return tuple(found)
