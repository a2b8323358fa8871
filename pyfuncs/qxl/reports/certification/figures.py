"""A workbook's cells and tables as they show in the report."""

import re
from collections.abc import Sequence

from qxl.reports.book import Column, Table
from qxl.reports.book.columns import DATE, GENERAL, P_VALUE, RATIO, TEXT
from qxl.reports.evaluation.values import is_number
from qxl.reports.pasting import date_of_serial
from qxl.reports.webpage import Markup, tag

_SHORT = 16  # rows that are kept on one page


def shown(value: object, format_: str, language: str) -> str:
    """A cell as its number format shows it."""
    if not is_number(value):
        return "" if value is None else str(value).upper() if isinstance(value, bool) else str(value).strip()
    assert isinstance(value, int | float)
    format_ = format_.removeprefix(TEXT) or GENERAL
    if format_ == DATE:
        return date_of_serial(value).isoformat()
    if format_ == P_VALUE and value < 0.001:
        text = "<0.001"
    elif format_ == RATIO and value >= 10:
        text = ">1000%"
    elif format_ == GENERAL:
        text = f"{value:.10g}"
    else:
        code = format_.split(";")[-1]
        needed, optional = map(len, found.groups()) if (found := re.search(r"\.(0*)(#*)", code)) else (0, 0)
        sign = "+" if format_.startswith("+") and value else ""
        text = f"{value * (100 if '%' in code else 1):{sign}{',' * (',' in format_)}.{needed + optional}f}"
        text = re.sub(f"0{{0,{optional}}}$", "", text) + "%" * ("%" in code)
    return text.replace(",", "\u202f").replace(".", ",").replace("%", "\u00a0%") if language == "fr" else text


def rows_html(columns: Sequence[Column], rows: Sequence[Sequence[object]], language: str) -> Markup:
    kinds = ["text" if column.format.startswith(TEXT) else None for column in columns]
    head = tag(
        "tr", (tag("th", column.label, class_=kind) for column, kind in zip(columns, kinds, strict=True))
    )
    body = (
        tag(
            "tr",
            (
                tag("td", shown(cell, column.format, language), class_=kind)
                for cell, column, kind in zip(row, columns, kinds, strict=True)
            ),
        )
        for row in rows
    )
    return tag(
        "table", tag("thead", head), tag("tbody", body), class_="short" if len(rows) <= _SHORT else None
    )


def table_html(table: Table, *, most: int | None = None, total: bool = False) -> Markup:
    """The rows in use, each cell in its own format. `total` takes in the line below them."""
    table = table.display or table
    language = table.grid.book.language
    rows = []
    for row in range(table.top + 1, table.top + table.height + 1 + total):
        cells = [table.grid.cells[row, table.left + place] for place in range(len(table.columns))]
        rows.append([shown(cell.value, cell.format, language) for cell in cells])
    return rows_html(table.columns, [row for row in rows if any(row)][:most], language)
