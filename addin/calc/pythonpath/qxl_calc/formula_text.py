"""The calls in a formula, as Calc's programming interface spells it: in English, with ; between arguments."""

import re
from functools import lru_cache
from typing import NamedTuple

_PIECE = re.compile(r""""(?:[^"]|"")*"|'(?:[^']|'')*'|(?P<name>[^\W\d][\w.]*)\(|[(){}\[\];]""")
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?)(%?)", re.IGNORECASE)
_TEXT = re.compile(r'"((?:[^"]|"")*)"')


class Call(NamedTuple):
    name: str
    arguments: tuple  # the text of each; a skipped one is empty
    text: str


def body(formula):
    """Without the = and an array formula's braces."""
    return (formula[2:-1] if formula.startswith("{=") else formula.lstrip("=")).strip()


@lru_cache(maxsize=50_000)
def calls(text):
    """In the order in which they are worked out, so the innermost first."""
    found, opened = [], []
    for piece in _PIECE.finditer(text):
        mark = piece[0][-1]
        if mark in "({[":
            opened.append((piece["name"], piece.start(), [piece.end()]))
        elif mark == ";" and opened:
            opened[-1][2].append(piece.end())
        elif mark in ")}]" and opened:
            name, start, cuts = opened.pop()
            cuts.append(piece.end())
            arguments = tuple(text[cuts[place] : cut - 1].strip() for place, cut in enumerate(cuts[1:]))
            if name:
                found.append(Call(name, () if arguments == ("",) else arguments, text[start : piece.end()]))
    return tuple(found)


def literal(argument):
    """The value that arrives for an argument written out in full, or None. A skipped one arrives as 0."""
    if found := _NUMBER.fullmatch(argument):
        return float(found[1]) / (100 if found[2] else 1)
    if found := _TEXT.fullmatch(argument):
        return found[1].replace('""', '"')
    return {"": 0.0, "FALSE()": 0.0, "TRUE()": 1.0}.get(argument)
