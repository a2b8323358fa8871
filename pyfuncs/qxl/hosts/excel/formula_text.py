"""Reading the text of a cell's formula, as Excel spells it in English."""

import re

_QUOTED = re.compile(r""""[^"]*"|'[^']*'|\[(?:'.|[^][])*]""")


def without_quotes(formula: str) -> str:
    """Without texts, names of sheets in quotes, and names in brackets, any of which can look like a call."""
    return _QUOTED.sub("", formula)


def is_whole_formula(name: str, formula: str) -> bool:
    """Whether the one call of `name` gives the cell's value, and is not an argument of something else."""
    text = without_quotes(formula).upper().strip()
    start = re.match(rf"=[\s+@]*([\w.]*!)?{name}\(", text)
    if not start or len(re.findall(rf"\b{name}\(", text)) > 1:
        return False
    depth = 1
    for place in range(start.end(), len(text)):
        depth += (text[place] == "(") - (text[place] == ")")
        if depth == 0:
            return place == len(text) - 1
    return False
