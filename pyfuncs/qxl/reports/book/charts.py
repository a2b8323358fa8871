"""A chart as it is declared. The workbook draws it natively, and the report as SVG."""

from dataclasses import dataclass
from typing import Literal

NAVY, TEAL, ORANGE, GREY = "#1F3864", "#00838F", "#D9651B", "#8A94A3"


@dataclass(frozen=True)
class Series:
    """`values`, `below` and `above` are addresses. The last two are the lengths of error bars."""

    label: str
    values: str
    look: Literal["line", "dashes", "points", "bound", "bars"] = "line"
    colour: str = NAVY
    below: str | None = None
    above: str | None = None
    in_legend: bool = True


@dataclass(frozen=True)
class Chart:
    """`x` is the address of whole numbers, such as ages or years; or of labels, for a chart of bars.

    A `title` that is a `Formula` is the address of the cell that holds it.
    """

    title: str
    x: str
    series: tuple[Series, ...]
    x_title: str
    y_title: str
    y_format: str = "General"
    logarithmic: bool = False
    from_zero: bool = False
    x_step: int | None = None
