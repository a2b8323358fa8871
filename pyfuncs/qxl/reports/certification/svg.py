"""A declared chart as SVG."""

import math
from collections.abc import Callable, Iterator

from qxl.reports.book import Book, Chart, Series
from qxl.reports.book.native_charts import plotted
from qxl.reports.book.styles import RULE
from qxl.reports.certification.figures import shown
from qxl.reports.webpage import Markup, tag

_WIDTH, _HEIGHT = 720, 290
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 705, 32, 222
Scale = Callable[[float], float]


def _round_steps(low: float, high: float, least: float = 0) -> list[float]:
    """Round values that span low to high in about five steps."""
    rough = (high - low) / 6 or 1
    power = 10 ** math.floor(math.log10(rough))
    step = max(least, next(size * power for size in (1, 2, 5, 10) if size * power >= rough))
    first = math.floor(low / step)
    return [step * place for place in range(first, max(first + 1, math.ceil(high / step)) + 1)]


def _scale(low: float, high: float, start: float, end: float, logarithmic: bool = False) -> Scale:
    measure: Scale = math.log if logarithmic else float
    return lambda value: round(
        start
        + (end - start)
        * (measure(min(max(value, low), high)) - measure(low))
        / (measure(high) - measure(low)),
        1,
    )


def chart_svg(book: Book, chart: Chart) -> Markup:
    """Nothing, if the chart has no points."""
    x = plotted(book, chart.x)
    points = [
        [
            (at, value)
            for at, value in zip(x, plotted(book, series.values), strict=True)
            if None not in (at, value)
        ]
        for series in chart.series
    ]
    values = [value for line in points for _, value in line]
    if not values:
        return Markup()
    if chart.logarithmic:
        least = math.floor(math.log10(min(values)))
        y_ticks = [
            10.0**power for power in range(least, max(least + 1, math.ceil(math.log10(max(values)))) + 1)
        ]
    else:
        spread = [
            value + above
            for series in chart.series
            if series.above
            for value, above in zip(plotted(book, series.values), plotted(book, series.above), strict=True)
            if above is not None
        ]
        y_ticks = _round_steps(min(*values, 0), max(values + spread))
    first, last = (
        min(at for line in points for at, _ in line) - 1,
        max(at for line in points for at, _ in line) + 1,
    )
    across, up = (
        _scale(first, last, _LEFT, _RIGHT),
        _scale(y_ticks[0], y_ticks[-1], _BOTTOM, _TOP, chart.logarithmic),
    )
    parts = [
        tag("text", chart.title, x=_WIDTH / 2, y=16, text_anchor="middle", font_size=13, font_weight="bold")
    ]
    for tick in y_ticks:
        parts.append(tag("line", x1=_LEFT, x2=_RIGHT, y1=up(tick), y2=up(tick), stroke=RULE))
        parts.append(
            tag(
                "text",
                shown(tick, chart.y_format, book.language),
                x=_LEFT - 6,
                y=up(tick) + 4,
                text_anchor="end",
            )
        )
    x_ticks = (tick for tick in _round_steps(first, last, least=1) if first <= tick <= last)
    parts += [
        tag("text", f"{tick:g}", x=across(tick), y=_BOTTOM + 16, text_anchor="middle") for tick in x_ticks
    ]
    parts.append(tag("text", chart.x_title, x=(_LEFT + _RIGHT) / 2, y=_BOTTOM + 33, text_anchor="middle"))
    parts.append(
        tag(
            "text",
            chart.y_title,
            transform=f"translate(13 {(_TOP + _BOTTOM) / 2}) rotate(-90)",
            text_anchor="middle",
        )
    )
    for series, line in zip(chart.series, points, strict=True):
        parts += _bars(book, series, x, across, up)
        parts += _marks(series, [(across(at), up(value)) for at, value in line])
    left = _LEFT
    for series in chart.series:
        if series.in_legend:
            sample = (
                [(left + 11.0, _HEIGHT - 14.0)]
                if series.look == "points"
                else [(left + dx, _HEIGHT - 14.0) for dx in (0.0, 22.0)]
            )
            parts += [*_marks(series, sample), tag("text", series.label, x=left + 28, y=_HEIGHT - 10)]
            left += 55 + int(5.6 * len(series.label))
    return tag("svg", parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=chart.title)


def _marks(series: Series, points: list[tuple[float, float]]) -> list[Markup]:
    if series.look == "points":
        return [tag("circle", cx=x, cy=y, r=2.4, fill=series.colour) for x, y in points]
    path = " ".join(f"{x},{y}" for x, y in points)
    dashes = "6 4" if series.look == "dashes" else None
    return [
        tag(
            "polyline",
            points=path,
            fill="none",
            stroke=series.colour,
            stroke_width=0.8 if series.look == "bound" else 1.8,
            stroke_dasharray=dashes,
        )
    ]


def _bars(book: Book, series: Series, x: list[float], across: Scale, up: Scale) -> Iterator[Markup]:
    if series.below and series.above:
        columns = (plotted(book, cells) for cells in (series.values, series.below, series.above))
        for at, value, below, above in zip(x, *columns, strict=True):
            if None not in (value, below, above):
                yield tag(
                    "line",
                    x1=across(at),
                    x2=across(at),
                    y1=up(value - below),
                    y2=up(value + above),
                    stroke=series.colour,
                    stroke_width=0.7,
                )
