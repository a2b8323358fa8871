"""A declared chart as one of the workbook's own."""

from dataclasses import replace
from typing import Any

from qxl.reports.book.books import Book
from qxl.reports.book.charts import Series
from qxl.reports.book.expressions import Formula
from qxl.reports.book.pages import PlacedChart
from qxl.reports.book.styles import MUTED, RULE
from qxl.reports.evaluation.values import cells_of, is_number

_SMALL = {"name": "Calibri", "size": 9, "color": MUTED, "bold": False}


def plotted(book: Book, address: str) -> list[Any]:
    """The numbers at an address, with None where nothing is to be drawn."""
    return [cell if is_number(cell) else None for cell in cells_of(book.evaluator.rows(address))]


def native_chart(workbook: Any, book: Book, placed: PlacedChart) -> Any:
    """Ages and years go on a date axis with a plain number format: no other kind of axis both spaces its
    points by value and starts where the data does."""
    chart = placed.chart
    bars = any(series.look == "bars" for series in chart.series)
    native = workbook.add_chart({"type": "column" if bars else "line"})
    x = [cell if isinstance(cell, str | float) else None for cell in cells_of(book.evaluator.rows(chart.x))]
    for series in chart.series:
        values, below, above = (
            cells and placed.plotted[cells] for cells in (series.values, series.below, series.above)
        )
        series = replace(series, values=values or "", below=below, above=above)
        cached = {"categories_data": x, "values_data": plotted(book, series.values)}
        native.add_series(
            {
                "name": series.label,
                "categories": f"={chart.x}",
                "values": f"={series.values}",
                **cached,
                **_look(book, series),
            }
        )
    axis = {"name_font": _SMALL, "num_font": _SMALL, "line": {"color": RULE}}
    steps = {"major_unit": chart.x_step, "major_unit_type": "days"} if chart.x_step else {}
    by_value = {} if bars else {"date_axis": True, "num_format": "0", **steps}
    native.set_x_axis({**axis, "name": chart.x_title, "label_position": "low", **by_value})
    native.set_y_axis(
        {
            **axis,
            "name": chart.y_title,
            "num_format": chart.y_format,
            "major_gridlines": {"visible": True, "line": {"color": RULE, "width": 0.5}},
            **(
                {"log_base": 10, "crossing": "min"}
                if chart.logarithmic
                else {"min": 0}
                if chart.from_zero
                else {}
            ),
        }
    )
    live = isinstance(chart.title, Formula)
    title = {"name": f"={chart.title}", "data": [book.value(chart.title)]} if live else {"name": chart.title}
    native.set_title({**title, "name_font": {**_SMALL, "size": 11, "bold": True}, "overlay": False})
    unlisted = [place for place, series in enumerate(chart.series) if not series.in_legend]
    lone = len(chart.series) - len(unlisted) < 2
    native.set_legend(
        {"none": True} if lone else {"position": "bottom", "font": _SMALL, "delete_series": unlisted}
    )
    native.set_chartarea({"border": {"none": True}})
    native.show_blanks_as("span")  # XlsxWriter leaves "gap" unsaid, and Calc then draws zeros
    return native


def _look(book: Book, series: Series) -> dict[str, Any]:
    colour = series.colour
    if series.look == "bars":
        look: dict[str, Any] = {"fill": {"color": colour}, "gap": 60}
    elif series.look == "points":
        marker = {"type": "circle", "size": 4, "fill": {"color": colour}, "border": {"color": colour}}
        look = {"line": {"none": True, "color": colour}, "marker": marker}
    else:
        width, dashes = {"line": (2, "solid"), "dashes": (1.5, "dash"), "bound": (0.75, "solid")}[series.look]
        look = {"line": {"color": colour, "width": width, "dash_type": dashes}, "marker": {"type": "none"}}
    if series.below and series.above:
        look["y_error_bars"] = {
            "type": "custom",
            "minus_values": f"={series.below}",
            "plus_values": f"={series.above}",
            "minus_data": plotted(book, series.below),
            "plus_data": plotted(book, series.above),
            "end_style": 0,
            "line": {"color": colour if series.look == "points" else MUTED, "width": 0.5},
        }
    return look
