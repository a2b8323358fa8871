"""The registry of formulas. Every host, and the reference, is generated from what is declared here."""

import datetime as dt
import functools
import hashlib
import inspect
import pickle
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Annotated, Any, get_args, get_type_hints

import pandas as pd

from qxl.formulas.answer import Answer, selected
from qxl.formulas.cache import CACHE
from qxl.formulas.declaration import Argument, Bundle, Parameter, all_parameters, needs
from qxl.formulas.options import Binder
from qxl.intake import values
from qxl.intake.cells import Context, Range
from qxl.intake.sources import Source
from qxl.model.errors import InputError, Note, collecting_notes, show, suggestion

OPTIONS_HELP = 'Options by name: text such as "level=0.99; sex=F", or two columns of names and values.'


def _presentation(
    *,
    select: Annotated[
        tuple[str, ...], Argument("Only these columns of the result, as in age, qx.", values.names)
    ] = (),
    header: Annotated[bool, Argument("FALSE leaves out the header row, in a sheet or in CSV.")] = True,
) -> tuple[tuple[str, ...], bool]:
    return select, header


class Formula:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function
        self.name = function.__name__.upper()
        self.chapter = function.__module__.split(".")[2]
        self.help = inspect.getdoc(function) or ""
        self.summary = " ".join(self.help.split("\n\n")[0].split())
        returns = get_type_hints(function)["return"]
        self.returns_table = pd.DataFrame in (returns, *get_args(returns))
        self.parameters: dict[str, Parameter] = {}
        for parameter in (
            *all_parameters(function),
            *(all_parameters(_presentation) if self.returns_table else ()),
        ):
            self.parameters.setdefault(parameter.name, parameter)
        self.arguments = [parameter for parameter in self.parameters.values() if parameter.positional]
        self.options = [parameter for parameter in self.parameters.values() if not parameter.positional]

    def call(
        self,
        arguments: Sequence[Any] = (),
        named: Mapping[str, Any] | None = None,
        context: Context | None = None,
    ) -> Answer:
        """Run the formula on raw values, in the order of `self.arguments` and then the options.

        None is an omitted argument. A range is a list of rows, even when it is one cell.
        """
        with collecting_notes() as notes:
            given = Binder(self.name, self.parameters, _NAMES).bind(self.arguments, arguments, named or {})
            call = _Call(self.parameters, given, context or Context())
            select, header = call.run(_presentation) if self.returns_table else ((), True)
            value = CACHE.get((self.name, call.key), lambda: call.run(self.function))
        return Answer(selected(value, select), tuple(notes), header)


class _Call:
    """One call of a formula. Each argument is read once, however many readers ask for it."""

    def __init__(
        self, parameters: Mapping[str, Parameter], given: Mapping[str, Any], context: Context
    ) -> None:
        self._parameters = parameters
        self._context = context
        self._read: dict[str, Any] = {}
        self.given = {name: _opened(parameters[name], value, context) for name, value in given.items()}
        content = {
            name: _content(value) for name, value in self.given.items() if name not in ("select", "header")
        }
        self.key = tuple(sorted(content.items())), context.date_system, dt.date.today()

    def run(self, function: Callable[..., Any], *first: Any) -> Any:
        given, wanted = self.given, needs(function).items()
        named = {
            name: need.default if type(need) is Parameter and name not in given else self.value(name, need)
            for name, need in wanted
        }
        return function(*first, **named)

    def value(self, name: str, need: Parameter | Bundle | type[Context]) -> Any:
        if isinstance(need, Bundle):
            return _by_default(need.make) if need.names.isdisjoint(self.given) else self.run(need.make)
        if not isinstance(need, Parameter):
            return self._context
        if name not in self.given:
            return need.default
        if name not in self._read:
            try:
                self._read[name] = self.run(self._parameters[name].read, self.given[name])
            except values.BadValue as error:
                raise InputError(f"{name}: {error}") from None
        return self._read[name]


@functools.cache
def _by_default(make: Callable[..., Any]) -> Any:
    return _Call({}, {}, Context()).run(make)


def _is_one_number(rows: list[Any]) -> bool:
    return (
        len(rows) == 1 and type(rows[0]) in (list, tuple) and len(rows[0]) == 1 and type(rows[0][0]) is float
    )


def _opened(parameter: Parameter, value: Any, context: Context) -> Any:
    """A cell with a number, as thousands of formulas may be given, takes the form that is quickest."""
    value = parameter.open(value, context) if parameter.open else value
    return [[value[0][0]]] if type(value) is Range and _is_one_number(value) else value


def _content(value: Any) -> Hashable:
    if isinstance(value, Source):
        return value.key
    if type(value) in (str, int, float, bool):
        return type(value).__name__, value
    if type(value) is list and _is_one_number(value):
        return "cell", value[0][0]
    try:
        return hashlib.sha256(pickle.dumps(value)).digest()
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise InputError(f"{show(value)} is not a number, a text, a date or a range.") from error


FORMULAS: dict[str, Formula] = {}
_NAMES: set[str] = set()


def read_with(reader: Callable[..., Any], options: Mapping[str, Any], context: Context, *first: Any) -> Any:
    """Call a reader as a formula would, with those of the options that it takes."""
    parameters = {parameter.name: parameter for parameter in all_parameters(reader)}
    given = {name: value for name, value in options.items() if name in parameters}
    return _Call(parameters, given, context).run(reader, *first)


def read_option(formula: str, name: str, options: Mapping[str, Any], context: Context) -> Any:
    """One of the options as this formula would read it. A table is opened, and not read."""
    parameters = FORMULAS[formula].parameters
    given = {its: options[its] for its in (name, "dates") if its in options and its in parameters}
    call = _Call(parameters, given, context)
    return call.given[name] if isinstance(call.given[name], Source) else call.value(name, parameters[name])


def find_formula(name: str) -> Formula:
    if (found := FORMULAS.get(name.upper().replace("-", "_"))) is None:
        raise InputError(
            f"There is no formula {show(name)}.{suggestion(name, FORMULAS)} `qxl call` lists them."
        )
    return found


def formula(function: Callable[..., Any]) -> Callable[..., Any]:
    """Register a formula, and give its Python form."""
    declared = FORMULAS[function.__name__.upper()] = Formula(function)
    _NAMES.update(declared.parameters)

    @functools.wraps(function, assigned=("__name__", "__qualname__", "__module__"))
    def python_form(*arguments: Any, **named: Any) -> Any:
        answer = declared.call(arguments, named)
        for text in answer.notes:
            warnings.warn(text, Note, stacklevel=2)
        return answer.value

    described = "\n".join(f"{parameter.name}: {parameter.help}" for parameter in declared.parameters.values())
    python_form.__doc__ = f"{declared.help}\n\n{described}"
    python_form.__signature__ = _signature(declared)  # type: ignore[attr-defined]
    return python_form


def _signature(declared: Formula) -> inspect.Signature:
    kind = inspect.Parameter
    return inspect.Signature(
        [
            *(kind(p.name, kind.POSITIONAL_OR_KEYWORD, default=p.default) for p in declared.arguments),
            kind("options", kind.POSITIONAL_OR_KEYWORD, default=None),
            *(kind(p.name, kind.KEYWORD_ONLY, default=p.default) for p in declared.options),
        ]
    )
