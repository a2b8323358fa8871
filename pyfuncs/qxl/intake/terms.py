"""The text of `covariates` and `terms`. It comes from others' workbooks, so it is parsed, never run."""

import re

from qxl.intake import values
from qxl.intake.cells import clean
from qxl.intake.sources import as_rows
from qxl.intake.values import BadValue
from qxl.model.errors import show
from qxl.model.terms import SCALES, Part, Term

MOST_TERMS = 100
FEWEST_KNOTS, MOST_KNOTS = 3, 40
_CALL = re.compile(r"(s|ti|te|log|ln|sqrt|factor)\s*\((.*)\)", re.IGNORECASE | re.DOTALL)
_QUOTED = re.compile(r'"([^"]+)"|`([^`]+)`')
_KNOTS = re.compile(r"(?:k\s*=\s*)?(\d{1,9})", re.IGNORECASE)
_ARITHMETIC = re.compile(r"[\^=~]|^[-!]|^(exp|log\d+|i|poly|ns|bs|pspline|strata|offset)\s*\(", re.IGNORECASE)
_KNOWN = 'Write a column, log(x), sqrt(x), factor(x), s(x), ti(x, y) or x*y; put " " round an unusual header.'


def read_terms(value: object) -> tuple[Term, ...]:
    """Terms with a comma or a plus between, or a term in each cell."""
    texts = [values.text(cell) for row in as_rows(value) for cell in row if clean(cell) is not None]
    items = [item for text in texts for item in _split(text, ",+;\n") if item]
    if not 0 < len(items) <= MOST_TERMS:
        raise BadValue(f'give from 1 to {MOST_TERMS} terms, as in "sex, log(amount)".')
    return tuple(dict.fromkeys(term for item in items for term in _terms(item)))


def _split(text: str, marks: str) -> list[str]:
    """Cut at these marks, except within brackets and quotes."""
    items, start, depth, quote = [], 0, 0, ""
    for place, letter in enumerate(text):
        if quote or letter in '"`':
            quote = "" if letter == quote else quote or letter
        elif letter in "()":
            depth += 1 if letter == "(" else -1
            if depth < 0:
                break
        elif letter in marks and not depth:
            items.append(text[start:place].strip())
            start = place + 1
    if depth or quote:
        raise BadValue(
            f"the {'quotes' if quote else 'brackets'} in {show(text)} do not match. Close each one."
        )
    return [*items, text[start:].strip()]


def _terms(item: str) -> list[Term]:
    crossed = _split(item, "*")
    if len(crossed) == 2:
        first, second = map(_part, crossed)
        return [Term((first,)), Term((second,)), Term((first, second))]
    if len(crossed) > 2:
        raise BadValue(f"{show(item)} crosses more than two columns. Cross them two at a time.")
    call = _CALL.fullmatch(item)
    kind = call[1].lower() if call else ""
    if not call or kind not in ("s", "ti", "te"):
        return [Term((_part(item),))]
    inside = _split(call[2], ",;")
    knots = None
    if len(inside) > 1 and (given := _KNOTS.fullmatch(inside[-1])):
        inside, knots = inside[:-1], int(given[1])
        if not FEWEST_KNOTS <= knots <= MOST_KNOTS:
            raise BadValue(f"{show(item)}: a spline has from {FEWEST_KNOTS} to {MOST_KNOTS} knots.")
    parts = tuple(map(_part, inside))
    if kind == "te" or len(parts) != (1 if kind == "s" else 2):
        raise BadValue(
            f"{show(item)}: s takes one column, and ti two. For a surface: s(x) + s(y) + ti(x, y)."
        )
    return [Term(parts, True, knots)]


def _part(text: str) -> Part:
    call = _CALL.fullmatch(text)
    scale = {"ln": "log"}.get(call[1].lower(), call[1].lower()) if call else ""
    name = call[2].strip() if call else text
    if quoted := _QUOTED.fullmatch(name):
        name = quoted[1] or quoted[2]
    elif not name or _CALL.fullmatch(name) or _ARITHMETIC.search(name) or len(_split(name, ",+*")) > 1:
        raise BadValue(f"{show(text)} is not understood. {_KNOWN}")
    if scale not in ("", "factor", *SCALES):
        raise BadValue(f"{show(text)} cannot stand inside another term. For an interaction write ti(x, y).")
    return Part(name, scale)
