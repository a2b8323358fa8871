"""The text of a formula as a tree."""

import re
from dataclasses import dataclass

LONGEST_TEXT, LONGEST_FORMULA = 255, 8192  # what Excel accepts


@dataclass(frozen=True)
class Constant:
    value: object


@dataclass(frozen=True)
class Name:
    name: str


@dataclass(frozen=True)
class Address:
    sheet: str | None
    cells: str


@dataclass(frozen=True)
class Call:
    """A function, or an operator under its sign."""

    name: str
    arguments: tuple["Node", ...]


Node = Constant | Name | Address | Call

_TOKEN = re.compile(
    r"""\s*(?:
    (?P<text>"(?:[^"]|"")*")
    |(?P<address>(?:(?P<sheet>'[^']+'|\w+)!)?(?P<cells>\$[A-Z]+\$\d+(?::\$[A-Z]+\$\d+)?|\$[A-Z]+:\$[A-Z]+))
    |(?P<number>\d+(?:\.\d+)?(?:[Ee][-+]?\d+)?)
    |(?P<word>[A-Za-z_][\w.]*)
    |(?P<sign><>|<=|>=|[-+*/^&=<>(),])
    )""",
    re.VERBOSE,
)
_BINDING = {
    **dict.fromkeys(("=", "<>", "<", ">", "<=", ">="), 1),
    "&": 2,
    "+": 3,
    "-": 3,
    "*": 4,
    "/": 4,
    "^": 5,
}
_NEGATION = 6


def parse(formula: str) -> Node:
    """Addresses must be absolute, as all that `book` writes are."""
    if len(formula) >= LONGEST_FORMULA:
        raise SyntaxError(f"too long for Excel: {formula[:80]}")
    parser = _Parser(formula)
    tree = parser.expression(0)
    if parser.tokens:
        raise SyntaxError(f"unexpected {parser.tokens[-1][0]} in {formula}")
    return tree


class _Parser:
    def __init__(self, formula: str) -> None:
        self.formula = formula
        self.tokens = list(_TOKEN.finditer(formula))[::-1]
        if sum(len(token[0]) for token in self.tokens) != len(formula.rstrip()):
            raise SyntaxError(f"cannot read {formula}")

    def _next_sign(self) -> str:
        return (self.tokens and self.tokens[-1]["sign"]) or ""

    def _take(self, sign: str) -> bool:
        return self._next_sign() == sign and bool(self.tokens.pop())

    def _expect(self, sign: str) -> None:
        if not self._take(sign):
            raise SyntaxError(f"{sign} is missing in {self.formula}")

    def expression(self, binding: int) -> Node:
        left = self._operand()
        while _BINDING.get(sign := self._next_sign(), 0) > binding:
            self.tokens.pop()
            left = Call(sign, (left, self.expression(_BINDING[sign])))
        return left

    def _operand(self) -> Node:
        if self._take("-"):
            return Call("-", (Constant(0.0), self.expression(_NEGATION)))
        if self._take("("):
            inside = self.expression(0)
            self._expect(")")
            return inside
        token = self.tokens.pop()
        if token["text"]:
            text = token["text"][1:-1].replace('""', '"')
            if len(text) > LONGEST_TEXT:
                raise SyntaxError(f"a text too long for Excel: {text}")
            return Constant(text)
        if token["address"]:
            return Address(token["sheet"] and token["sheet"].strip("'"), token["cells"])
        if token["number"]:
            return Constant(float(token["number"]))
        if not token["word"]:
            raise SyntaxError(f"unexpected {token[0]} in {self.formula}")
        if self._take("("):
            return Call(token["word"], self._arguments())
        return (
            Constant(token["word"] == "TRUE") if token["word"] in ("TRUE", "FALSE") else Name(token["word"])
        )

    def _arguments(self) -> tuple[Node, ...]:
        """None may be skipped, since Calc would pass 0 for it."""
        if self._take(")"):
            return ()
        arguments = [self.expression(0)]
        while self._take(","):
            arguments.append(self.expression(0))
        self._expect(")")
        return tuple(arguments)
