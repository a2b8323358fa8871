"""A self-contained page of HTML. Whatever is not `Markup` is escaped."""

from collections.abc import Iterable
from html import escape

_STYLE = """
@page { size: A4; margin: 16mm 15mm; }
body { font: 10.5pt/1.45 Calibri, Carlito, "Segoe UI", system-ui, sans-serif; color: #1c2430; background:
#fff; max-width: 48rem; margin: 2rem auto; padding: 0 1rem; } h1, h2, h3 { color: #1F3864; line-height: 1.2;
break-after: avoid; } h2 { border-bottom: 1.5px solid #1F3864; padding-bottom: .15em; margin-top: 1.8em; }
table { border-collapse: collapse; width: 100%; margin: .7em 0 1.1em; font-size: 9.5pt; } th { background:
#1F3864; color: #fff; print-color-adjust: exact; -webkit-print-color-adjust: exact; } th, td { padding: .2em
.55em; text-align: right; border-bottom: 1px solid #D9DEE6; } td.text { min-width: 7.5em; }
td { font-variant-numeric: tabular-nums; } .text
{ text-align: left; overflow-wrap: break-word; } tr, svg, .box, .short { break-inside: avoid; } .box {
background: #EEF2F8; padding: .1em 1em; border-left: 4px solid #1F3864; } .muted { color: #5A6573; } .alarm {
color: #B3261E; } code { font: 9.5pt Consolas, "DejaVu Sans Mono", monospace; } svg { width: 100%; height:
auto; font-size: 11px; fill: #5A6573; } @media print { body { margin: 0; max-width: none; padding: 0; } }
"""


class Markup(str):
    """HTML that is ready, and is not to be escaped again."""


def tag(name: str, *content: str | Iterable[str], **attributes: object) -> Markup:
    """An attribute's name drops a last underscore, and has hyphens for the others."""
    parts = (part for item in content for part in ([item] if isinstance(item, str) else item))
    inside = "".join(part if isinstance(part, Markup) else escape(part) for part in parts)
    settings = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{escape(str(value))}"'
        for key, value in attributes.items()
        if value is not None
    )
    return Markup(f"<{name}{settings}>{inside}</{name}>")


def document(title: str, language: str, body: Iterable[Markup]) -> str:
    head = Markup(
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        '<meta http-equiv="Content-Security-Policy" '
        """content="default-src 'none'; style-src 'unsafe-inline'">"""
    )
    page = tag(
        "html",
        tag("head", head, tag("title", title), tag("style", Markup(_STYLE))),
        tag("body", Markup("\n".join(body))),
        lang=language,
    )
    return f"<!DOCTYPE html>\n{page}\n"
