"""Pieces of plain Excel that the workbooks share."""

import re
from collections.abc import Mapping

from qxl.reports.evaluation.parser import LONGEST_TEXT

BLANK = '" "'  # Calc keeps a stored space, where it would work out an empty text again


class Formula(str):
    """The text of a formula, without its =. Any other string in a cell is text, whatever it starts with."""


def quoted(text: str) -> str:
    parts = [text[start : start + LONGEST_TEXT] for start in range(0, len(text), LONGEST_TEXT)] or [""]
    return "&".join('"' + part.replace('"', '""') + '"' for part in parts)


def sentence(template: str, **figures: str) -> str:
    """A text whose {names} are filled in by expressions."""
    parts = re.split(r"\{(\w+)}", template)
    return "&".join(figures[part] if place % 2 else quoted(part) for place, part in enumerate(parts) if part)


def first_of(*cases: tuple[str, str], otherwise: str = BLANK) -> Formula:
    """The result of the first case whose test holds."""
    for test, result in reversed(cases):
        otherwise = f"IF({test},{result},{otherwise})"
    return Formula(otherwise)


def decimals(expression: str, digits: int, language: str) -> str:
    """A number as text. TEXT's formats change with the user's locale, so the decimal mark is set here."""
    other, mark = (".", ",") if language == "fr" else (",", ".")
    return f'SUBSTITUTE(FIXED({expression},{digits},TRUE),"{other}","{mark}")'


def percent(expression: str, digits: int, language: str) -> str:
    return decimals(f"100*({expression})", digits, language) + ('&"\u00a0%"' if language == "fr" else '&"%"')


def positive(expression: str) -> str:
    """What a logarithmic axis can plot."""
    return f"IF({expression}>0,{expression},NA())"


def reworded(text: str, phrases: Mapping[str, str]) -> str:
    for old, new in phrases.items():
        text = f"SUBSTITUTE({text},{quoted(old)},{quoted(new)})"
    return text


def number_or(cell: str, otherwise: str = '"–"') -> Formula:
    return Formula(f"IF(ISNUMBER({cell}),{cell},{otherwise})")


def only_if(test: str, formula: str) -> str:
    """A table, or an empty block where there is too little to work it out."""
    return f'IF({test},{formula},"")'
