"""The look of each kind of cell."""

from typing import Any

from qxl.reports.book.charts import NAVY

FONT = {"font_name": "Calibri", "font_size": 10, "valign": "vcenter"}
RULE, PALE, MUTED, ALARM = "#D9DEE6", "#EEF2F8", "#5A6573", "#B3261E"

_WRAP = {"text_wrap": True, "align": "left"}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": NAVY, "text_wrap": True}
_NUMBER = {"align": "right", "shrink": True}  # so that a large one never shows as ####
_RULED = {"bottom": 1, "bottom_color": RULE}
_INPUT = {"font_color": "#0033CC", "bg_color": "#FFF9E0", "border": 1, "border_color": RULE, "align": "left"}

STYLES: dict[str, dict[str, Any]] = {
    "title": {"font_size": 18, "bold": True, "font_color": NAVY, "align": "left"},
    "lead": {**_WRAP, "font_color": MUTED, "valign": "top"},
    "heading": {
        "font_size": 12,
        "bold": True,
        "font_color": NAVY,
        "bottom": 1,
        "bottom_color": NAVY,
        "align": "left",
    },
    "verdict": {**_WRAP, "font_size": 12, "bold": True, "font_color": NAVY, "bg_color": PALE, "indent": 1},
    "finding": {**_WRAP, "bg_color": PALE, "indent": 1},
    "note": _WRAP,
    "small": {**_WRAP, "font_color": MUTED, "font_size": 9},
    "warning": {**_WRAP, "font_color": ALARM, "valign": "top"},
    "flag": {"font_color": ALARM, "bold": True},
    "code": {**_WRAP, "font_name": "Consolas", "font_size": 9, "font_color": MUTED},
    "figure": {"font_size": 18, "bold": True, "font_color": NAVY, "align": "center", "shrink": True},
    "caption": {"font_size": 9, "font_color": MUTED, "align": "center", "text_wrap": True, "valign": "top"},
    "group": {
        "bold": True,
        "font_color": NAVY,
        "bg_color": PALE,
        "align": "center",
        "left": 2,
        "left_color": "#FFFFFF",
    },
    "header": {**_HEADER, "align": "right"},
    "header_left": {**_HEADER, "align": "left", "indent": 1},
    "body": _NUMBER,
    "body_left": {"align": "left", "indent": 1, "shrink": True},
    "spilling": {"align": "left", "indent": 1},
    "label": {**_WRAP, **_RULED, "indent": 1},
    "help": {**_WRAP, **_RULED, "font_color": MUTED, "font_size": 9, "indent": 1},
    "value": {**_RULED, **_NUMBER},
    "total": {"bold": True, "top": 1, "top_color": NAVY, **_NUMBER},
    "total_left": {"bold": True, "top": 1, "top_color": NAVY, "align": "left", "indent": 1},
    "input": {**_INPUT, "text_wrap": True, "indent": 1},
    "aside_title": {"font_size": 12, "bold": True, "font_color": MUTED},
    "aside_header": {"bold": True, "font_color": MUTED, "bg_color": PALE, "align": "right"},
    "aside_header_left": {"bold": True, "font_color": MUTED, "bg_color": PALE, "align": "left", "indent": 1},
    "aside": {"font_color": MUTED, "italic": True, "valign": "bottom"},
}
