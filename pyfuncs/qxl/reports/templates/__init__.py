"""The template workbooks. They are built when asked for, so the installed package needs no files for them."""

import importlib
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from qxl.model.errors import InputError, listing, show, suggestion

if TYPE_CHECKING:
    from pandas import DataFrame

    from qxl.reports.book import Book


@dataclass(frozen=True)
class Template:
    name: str
    description: str

    def build(self, data: "DataFrame | None" = None) -> "Book":
        """On its simulated data, or on other data with the same columns."""
        return importlib.import_module(f"{__name__}.{self.name.replace('-', '_')}").build(data)


TEMPLATES = {
    template.name: template
    for template in (
        Template("annual-review", "The annual review of a table, on a small sample"),
        Template("tour", "Every formula once, on small data"),
        Template(
            "term-pricing", "A best estimate and a prudent table, risk factors, premiums and a profit test"
        ),
        Template(
            "annuity-longevity",
            "Positioning, amounts, credibility, projection, reserves by model and capital",
        ),
        Template("education-annuity", "Exits at ages 0 to 25, the reserve, and a backtest"),
    )
}


def write_template(name: str, out: Path) -> None:
    from qxl.reports.book.writing import write_book

    write_book(find_template(name).build(), out)


def find_template(name: str) -> Template:
    if (found := TEMPLATES.get(name.lower().removesuffix(".xlsx").replace("_", "-"))) is None:
        raise InputError(
            f"There is no template {show(name)}.{suggestion(name, TEMPLATES)} They are {listing(TEMPLATES)}."
        )
    return found
