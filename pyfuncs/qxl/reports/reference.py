"""The formula reference, generated from the registry: as Markdown for the manual, and as a page for Help.

`python -m qxl.reports.reference > docs/reference.md` brings the manual up to date.
"""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence

from qxl.formulas.declaration import Parameter
from qxl.formulas.registry import FORMULAS, Formula
from qxl.reports.webpage import Markup, document, tag

_TITLE = "Formula reference"
CHAPTERS = {
    "data": "Data",
    "crude": "Crude rates",
    "graduation": "Graduation",
    "expected": "Actual against expected",
    "risk_factors": "Risk factors",
    "tables": "Tables and projection",
    "valuation": "Valuation",
    "support": "Support",
}
_INTRODUCTION = (
    "Each formula is `=KM_QX(...)` in a sheet, `qxl.km_qx(...)` in Python and `qxl call KM_QX ...` in a "
    "shell. "
    'After its arguments come its options: text such as `"level=0.99; sex=F"`, or two columns of names and '
    "values. "
    "They can stand in the first unused place, and any optional argument can be given among them by name."
)
_SHARED_BY = 5  # an option that so many formulas have is described once

# A heading and its level, a paragraph, or the rows of a table.
Block = tuple[int, str] | str | list[Sequence[str]]


def _meaning(parameter: Parameter) -> str:
    choices = (
        f" One of {', '.join(f'`{choice}`' for choice in parameter.choices)}." if parameter.choices else ""
    )
    return parameter.help + choices


def _row(parameter: Parameter) -> tuple[str, str, str]:
    default = parameter.default
    spelled = str(default).upper() if isinstance(default, bool) else str(default).removesuffix(".0")
    usual = "needed" if parameter.required else "" if default in (None, ()) else f"`{spelled}`"
    return f"`{parameter.name}`", _meaning(parameter), usual


def signature(formula: Formula) -> str:
    arguments = [
        argument.name if argument.required else f"[{argument.name}]" for argument in formula.arguments
    ]
    return f"{formula.name}({', '.join(arguments + ['[options]'] * bool(formula.parameters))})"


def _blocks() -> Iterator[Block]:
    uses = Counter(_row(option) for formula in FORMULAS.values() for option in formula.options)
    shared = {row[0]: row for row, times in reversed(uses.most_common()) if times >= _SHARED_BY}
    header = "Name", "Meaning", "Default"
    chapters = {
        title: sorted(name for name, f in FORMULAS.items() if f.chapter == key)
        for key, title in CHAPTERS.items()
    }
    assert sum(map(len, chapters.values())) == len(FORMULAS), "a chapter has no title"
    yield 1, _TITLE
    yield _INTRODUCTION
    yield [
        ("Chapter", "Formulas"),
        *(
            (title, ", ".join(f"[{name}](#{name.lower()})" for name in names))
            for title, names in chapters.items()
        ),
    ]
    for title, names in chapters.items():
        yield 2, title
        for formula in map(FORMULAS.__getitem__, names):
            yield 3, formula.name
            yield f"`{signature(formula)}`"
            yield from (" ".join(paragraph.split()) for paragraph in formula.help.split("\n\n"))
            common = sorted(
                option.name for option in formula.options if shared.get(f"`{option.name}`") == _row(option)
            )
            if own := [_row(p) for p in (*formula.arguments, *formula.options) if p.name not in common]:
                yield [header, *own]
            if common:
                yield "[Shared options](#shared-options): " + ", ".join(f"`{name}`" for name in common) + "."
    yield 2, "Shared options"
    yield [header, *sorted(shared.values())]


def reference_markdown() -> str:
    def written(block: Block) -> str:
        if isinstance(block, tuple):
            return f"{'#' * block[0]} {block[1]}"
        if isinstance(block, str):
            return block
        lines = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in block]
        return "\n".join([lines[0], "|---" * len(block[0]) + "|", *lines[1:]])

    return "\n\n".join(map(written, _blocks())) + "\n"


def _inline(text: str) -> Iterator[str]:
    for part in re.split(r"(`[^`]+`|\[[\w ]+]\(#[\w-]+\))", text):
        link = re.fullmatch(r"\[([\w ]+)]\((#[\w-]+)\)", part)
        yield (
            tag("a", link[1], href=link[2])
            if link
            else tag("code", part[1:-1])
            if part.startswith("`")
            else part
        )


def reference_html() -> str:
    def written(block: Block) -> Markup:
        if isinstance(block, tuple):
            return tag(f"h{block[0]}", block[1], id=block[1].lower().replace(" ", "-"))
        if isinstance(block, str):
            return tag("p", _inline(block))
        return tag(
            "table",
            (
                tag(
                    "tr",
                    (tag("td" if place else "th", _inline(cell), style="text-align: left") for cell in row),
                )
                for place, row in enumerate(block)
            ),
        )

    return document(f"qxl: {_TITLE.lower()}", "en", map(written, _blocks()))


if __name__ == "__main__":
    sys.stdout.buffer.write(reference_markdown().encode())
