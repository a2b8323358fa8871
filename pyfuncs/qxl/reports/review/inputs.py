"""The expressions by which the review's sheets refer to Settings and Data."""

from dataclasses import dataclass, field

import numpy as np

from qxl.reports.book import Book, quoted
from qxl.reports.review.plan import Plan
from qxl.reports.settings import Setting

DATA, OPTIONS, GRADUATION = "study_data", "study_options", "graduation_options"


@dataclass
class Inputs:
    book: Book
    plan: Plan
    table: str = "table_in_use"  # an expression for the reference table
    table_name: str = "table_in_use"
    cells: dict[str, str] = field(default_factory=dict)  # the address of each setting
    settings: list[Setting] = field(default_factory=list)

    @property
    def keys(self) -> list[str]:
        return ["sex"] if self.plan.sexed else []

    @property
    def groups(self) -> list[tuple[dict[str, str], str]]:
        """The keys and the name of each group that has columns and charts of its own."""
        if not self.plan.sexed:
            return [({}, self.book.say("All lives", "Ensemble"))]
        return [
            ({"sex": '"F"'}, self.book.say("Women", "Femmes")),
            ({"sex": '"M"'}, self.book.say("Men", "Hommes")),
        ]

    def is_present(self, labels: dict[str, str]) -> bool:
        """A sex that the data lacks keeps its columns, for next year's data, but gets no empty chart."""
        sex = self.plan.lives.factor("sex") if labels else None
        return sex is None or any(f'"{sex.levels[code]}"' == labels["sex"] for code in np.unique(sex.codes))

    def on_data(self, formula: str, *arguments: str, options: str = "", by: list[str] | None = None) -> str:
        """One of our formulas on the data, with the options of this use and then the shared ones."""
        own = "; ".join(filter(None, [f"by={', '.join(by)}" if by else "", options]))
        return f"{formula}({','.join([DATA, *arguments, *([as_text(own)] if own else []), OPTIONS])})"


def as_text(options: str) -> str:
    """Options as text, in which {name} stands for the value of a named cell."""
    parts = options.replace("}", "{").split("{")
    return "&".join(part if place % 2 else quoted(part) for place, part in enumerate(parts) if part)
