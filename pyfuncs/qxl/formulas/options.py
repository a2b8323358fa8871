"""Which argument each given value is for: by its place, by name, or in a text or range of options."""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from qxl.formulas.declaration import Parameter
from qxl.intake.cells import clean, fold, refuse_error
from qxl.intake.headers import BY_AGE, LIVES
from qxl.intake.sources import as_rows, single
from qxl.model.errors import InputError, listing, note, show, suggestion

_OPTION = re.compile(r"\s*[^\W\d][\w -]*=")
_HEADINGS = {"option", "options", "name", "setting", "settings", "nom", "parameter", "parametre"}


def option_name(text: object) -> str:
    return re.sub(r"[\s-]+", "_", fold(text).strip())


def is_omitted(value: Any, parameter: Parameter | None = None) -> bool:
    """An empty argument is an omitted one. A blank cell given as a table is not: it is a slip."""
    if value is None:
        return True
    if parameter is not None and parameter.open is not None and not parameter.required:
        return isinstance(value, str) and not value.strip()
    if isinstance(cell := single(value), str):
        return not cell.strip()
    return cell is None or (isinstance(cell, (list, tuple)) and not cell)


class Binder:
    def __init__(self, formula: str, parameters: Mapping[str, Parameter], elsewhere: Collection[str]) -> None:
        """`elsewhere` holds the names that any formula takes."""
        self.formula = formula
        self.parameters = parameters
        self.elsewhere = elsewhere
        self.given: dict[str, Any] = {}
        self._shared: dict[str, Any] = {}

    def bind(
        self, places: Sequence[Parameter], arguments: Sequence[Any], named: Mapping[str, Any]
    ) -> dict[str, Any]:
        """What is given outright comes before what a range of options holds."""
        if any(not is_omitted(value) for value in arguments[len(places) + 1 :]):
            names = listing([*(place.name for place in places), "options"], 10)
            raise InputError(f"{self.formula} was given too many arguments. It takes {names}.")
        for place, value in enumerate(arguments):
            if value is None:
                continue
            parameter = places[place] if place < len(places) else None
            if parameter is None or (not parameter.required and self._holds_options(value, parameter)):
                self._add_options(value)
            else:
                self._set(parameter.name, value)
        for name, value in named.items():
            if name == "options":
                self._add_options(value)
            else:
                self._set(name, value)
        for name, value in self._shared.items():
            if name not in self.given:
                self.given[name] = value
            elif not self.parameters[name].required and not _same(value, self.given[name]):
                note(f"{name} is given in the formula and in the range of options. The formula's is used.")
        for parameter in places:
            if parameter.required and parameter.name not in self.given:
                raise _missing(self.formula, parameter)
        return self.given

    def _set(self, asked: str, value: Any) -> None:
        name = asked if asked in self.parameters else option_name(asked)
        if name not in self.parameters:
            raise self._unknown(asked, self.parameters)
        if is_omitted(value, self.parameters[name]):
            return
        if name in self.given and not _same(value, self.given[name]):
            raise InputError(f"{name} is given twice. Give it once.")
        self.given[name] = value

    def _unknown(self, asked: str, known: Collection[str]) -> InputError:
        options = [name for name, parameter in self.parameters.items() if not parameter.required]
        hint = suggestion(option_name(asked), known) or f" Its options are {listing(options, 12) or 'none'}."
        return InputError(f"{self.formula} has no option {show(asked)}.{hint}")

    def _holds_options(self, value: Any, parameter: Parameter) -> bool:
        cell = single(value)
        if type(cell) is float:
            return False
        if isinstance(cell, str):
            return bool(_OPTION.match(cell))
        if isinstance(value, Mapping):
            return any(option_name(name) in self.elsewhere for name in value) and parameter.open is None
        if (
            not isinstance(value, list | tuple)
            or not value
            or not isinstance(value[0], list | tuple)
            or len(value[0]) != 2
        ):
            return False
        names = [option_name(name) for row in value[:200] if row and (name := clean(row[0])) is not None]
        if len(value) == 1 and parameter.name == "by" and names and names[0] in (*LIVES, *BY_AGE):
            return False  # two columns to group by, side by side
        if parameter.name == "parameters" and set(names) - _HEADINGS in ({"rate"}, {"rate", "shape"}):
            return False  # a law's rate, and not the rate of interest
        return any(name in self.elsewhere for name in (names[1:] if parameter.open else names))

    def _add_options(self, options: Any) -> None:
        cell = single(options)
        refuse_error(cell, "options")
        if is_omitted(options):
            return
        if isinstance(options, Mapping):
            for name, value in options.items():
                self._set(name, value)
        elif isinstance(cell, str):
            for part in filter(str.strip, re.split(r"[;\n]", cell)):
                if not _OPTION.match(part):
                    raise InputError(
                        f"options: {show(part)} is not of the form name=value. Put ; between options."
                    )
                name, _, value = part.partition("=")
                if "=" in value and re.search(r"[,\s]\s*[a-z_]+\s*=", value):
                    raise InputError(f"options: {show(part)} looks like two options. Put ; between them.")
                self._set(name, value.strip())
        else:
            self._add_range(as_rows(options))

    def _add_range(self, rows: list[Any]) -> None:
        if any(len(row) != 2 for row in rows):
            raise InputError(
                'options must be text, such as "level=0.99; sex=F", or two columns of names and values.'
            )
        for place, (asked, value) in enumerate((clean(row[0]), row[1]) for row in rows):
            refuse_error(asked, "The name of an option")
            if asked is None and clean(value) is not None:
                raise InputError(
                    f"options: the value {show(value)} has no name beside it. Name it, or remove it."
                )
            name = option_name(asked)
            if asked is None or (place == 0 and name in _HEADINGS):
                continue
            if name not in self.elsewhere:
                raise self._unknown(str(asked), self.elsewhere)
            applies = name in self.parameters and clean(value) is not None
            if applies and not _same(self._shared.setdefault(name, value), value):
                raise InputError(f"{name} is in the range of options twice. Keep one.")


def _same(first: Any, second: Any) -> bool:
    first, second = single(first), single(second)
    return first is second or (
        isinstance(first, str | int | float) and type(second) in (str, int, float) and first == second
    )


def _missing(formula: str, parameter: Parameter) -> InputError:
    if parameter.name == "table":
        return blank_table()
    return InputError(f"{formula} needs {parameter.name}, which is missing or blank. {parameter.help}")


def blank_table() -> InputError:
    return InputError(
        "The table is missing or a blank cell. "
        'A name needs quotes, as in "TGH05": without them it is the address of a cell.'
    )
