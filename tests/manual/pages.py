"""The pages of the manual, and the examples and links on them."""

import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_COMMAND = re.compile(r"(qxl|python3?|py|curl|git|cd|pip) ")
_FIGURE = r"(-?\d[\d,]*(?:\.\d+)?)"
_FORMULA = re.compile(rf"(=[A-Z_]+\(.*\))(?:\s+{_FIGURE}|\s\s+[a-z]\D*)?")  # then its result, or a remark


@dataclass
class Example:
    kind: str  # python, csv, command or formula; unknown if it is none of these
    text: str
    line: int
    shown: str = ""  # what the page says that it gives


def _tokens(markdown):
    return MarkdownIt("commonmark").enable("table").parse(markdown)


def examples_in(markdown):
    """Every fenced block, and the formulas that are indented or in a sentence.

    A command's output follows it after a `$` prompt, or is the next block, marked `text`. A formula's result
    follows it on its line, ends a sum on the next line, or in a sentence follows the word "gives".
    """
    found = []
    for token in _tokens(markdown):
        if token.type == "inline":
            found += _in_sentence(token)
        elif token.type == "fence" and token.info == "python":
            found.append(Example("python", token.content, token.map[0] + 1))
        elif token.type == "fence" and re.match(r"\w+(,\w+)+\n", token.content):
            found.append(Example("csv", token.content, token.map[0] + 1))
        elif token.type == "fence" and token.info == "text":
            last = next((example for example in reversed(found) if example.kind == "command"), None)
            if last and not last.shown:
                last.shown = token.content
            else:
                found.append(Example("unknown", token.content, token.map[0] + 1))
        elif token.type == "fence":
            found += _in_lines(token)
        elif token.type == "code_block":  # the rest of what is indented is mathematics
            found += [example for example in _in_lines(token) if example.kind != "unknown"]
    return found


def _in_sentence(token):
    for span, after in zip(token.children, [*token.children[1:], None], strict=False):
        if span.type == "code_inline" and re.match(r"=[A-Z_]+\(", span.content):
            shown = after and re.match(rf" gives {_FIGURE}", after.content)
            yield Example("formula", span.content, token.map[0] + 1, shown[1] if shown else "")


def _in_lines(token):
    found, prompted = [], token.content.startswith("$ ")
    lines = re.sub(r"\\\n\s*", "", token.content).splitlines()
    for number, line in enumerate(lines, token.map[0] + 1 + (token.type == "fence")):
        if prompted and not line.startswith("$ "):
            found[-1].shown += line + "\n"
        elif prompted or _COMMAND.match(line):
            found.append(Example("command", re.sub(r"^\$ |\s+# .*", "", line), number))
        elif formula := _FORMULA.fullmatch(line):
            found.append(Example("formula", formula[1], number, formula[2] or ""))
        elif line.startswith("="):
            found.append(Example("formula", line, number))
        elif found and found[-1].kind == "formula" and (total := re.fullmatch(rf".* = {_FIGURE}", line)):
            found[-1].shown = total[1]
        elif line.strip():
            found.append(Example("unknown", line, number))
    return found


def links_in(markdown):
    """Where each link and picture points, if that is within the project."""
    spans = [span for token in _tokens(markdown) for span in token.children or ()]
    targets = [span.attrs.get("href") or span.attrs.get("src") for span in spans]
    targets += re.findall(r'<(?:a|img) [^>]*?(?:href|src)="([^"]+)"', markdown)
    return [target for target in targets if target and not re.match(r"[a-z]+:", target)]


def anchors_in(markdown):
    tokens = _tokens(markdown)
    headings = [tokens[place + 1] for place, token in enumerate(tokens) if token.type == "heading_open"]
    return {re.sub(r"[^\w -]", "", heading.content.lower()).replace(" ", "-") for heading in headings}
