"""`qxl call`: any formula, from a shell."""

import sys
import textwrap

import typer

from qxl.formulas.declaration import Parameter
from qxl.formulas.registry import FORMULAS, Formula, find_formula
from qxl.hosts.cli.app import ANY_FLAGS, app, split_flags, tell
from qxl.hosts.cli.csv_output import field, write_csv
from qxl.hosts.cli.progress import showing_progress
from qxl.hosts.cli.xtbml_output import xtbml_of
from qxl.intake.cells import Stream
from qxl.model.errors import InputError, show

_USAGE = """Usage: qxl call FORMULA [ARGUMENTS]... [--OPTION VALUE]...

Arguments come in the formula's order, and - is standard input. `qxl call FORMULA --help` describes one.
The result is CSV; --format xtbml writes its rates as XTbML.
"""


@app.command(context_settings=ANY_FLAGS, add_help_option=False)
def call(context: typer.Context) -> None:
    """Run a formula, and print its result as CSV."""
    if not context.args or context.args[0] in ("--help", "-h"):
        print(_USAGE, *(_entry(name, FORMULAS[name].summary) for name in sorted(FORMULAS)), sep="\n")
        return
    formula, words = find_formula(context.args[0]), context.args[1:]
    if "--help" in words or "-h" in words:
        print(_help(formula))
        return
    plain, flags = split_flags(
        words, [name for name, parameter in formula.parameters.items() if parameter.is_flag]
    )
    if [*plain, *flags.values()].count("-") > 1:
        raise InputError("Standard input can stand for only one argument. Give the others as files.")
    form = flags.pop("format", "csv").lower()
    if form not in ("csv", "xtbml"):
        raise InputError(f"--format: {show(form)} is not a choice here. Use csv or xtbml.")
    arguments, named = [_value(word) for word in plain], {name: _value(word) for name, word in flags.items()}
    with showing_progress(formula.name):
        answer = formula.call(arguments, named)
    for text in answer.notes:
        tell(f"Note: {text}")
    if form == "xtbml":
        sys.stdout.write(xtbml_of(answer.value, formula.name))
    else:
        write_csv(answer.cells(), sys.stdout)
    sys.stdout.flush()


def _value(word: str) -> object:
    if word != "-":
        return word
    content = sys.stdin.buffer.read()
    lone = content.strip()
    return (
        lone.decode(errors="replace")
        if 0 < len(lone) < 40 and len(lone.splitlines()) == 1
        else Stream(content)
    )


def _entry(name: str, text: str) -> str:
    return textwrap.fill(
        text.replace("`", ""), 100, initial_indent=f"  {name:<20} ", subsequent_indent=" " * 23
    )


def _described(parameter: Parameter) -> str:
    choices = f" One of: {', '.join(parameter.choices)}." if parameter.choices else ""
    plain = not parameter.required and parameter.default not in (None, ())
    return parameter.help + choices + (f" Default: {field(parameter.default)}." if plain else "")


def _help(formula: Formula) -> str:
    places = " ".join(p.name.upper() if p.required else f"[{p.name.upper()}]" for p in formula.arguments)
    return "\n".join(
        [
            f"Usage: qxl call {formula.name} {places} [--OPTION VALUE]...\n\n{formula.help}\n",
            *(_entry(p.name.upper(), _described(p)) for p in formula.arguments),
            *(_entry("--" + p.name.replace("_", "-"), _described(p)) for p in formula.options),
        ]
    )
