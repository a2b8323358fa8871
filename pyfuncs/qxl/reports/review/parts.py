"""A review for each value of a column, and an overview of them in the review of the whole."""

import re
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from qxl.intake import values
from qxl.intake.cells import fold
from qxl.model.errors import InputError, show
from qxl.model.keys import label_order
from qxl.reports.book import Column, Page
from qxl.reports.book.columns import COUNT, PERCENT, PERCENT_CHANGE, TEXT
from qxl.reports.book.writing import write_book
from qxl.reports.pasting import pastings
from qxl.reports.review.assembly import Review, build_review
from qxl.reports.review.experience import ratio_columns
from qxl.reports.review.plan import Plan

MOST_PARTS = 100


@dataclass(frozen=True)
class Part:
    label: str
    file: Path
    figures: tuple[Any, ...] = ()
    verdict: str = ""  # or why there is no workbook


def write_parts(whole: Review, column: str, out: Path, progress: Callable[[str], None]) -> list[Part]:
    """Each part is reviewed on the table and the dates of the whole. A part that fails stops no other."""
    plan, book = whole.verdict.inputs.plan, whole.book
    factor = plan.lives.factor(column)
    labels = sorted({factor.levels[code] for code in np.unique(factor.codes)}, key=label_order)
    if len(labels) > MOST_PARTS:
        raise InputError(
            f"--each: {show(column)} has {len(labels):,} values, and the limit is {MOST_PARTS}. "
            "Choose a coarser column."
        )
    key = plan.lives.covariates.name(column) or column
    parts = []
    for label, file in zip(labels, file_names(labels, out), strict=True):
        progress(f"{key} {show(label)}: {file.name}")
        data, options = _only(plan, key, label)
        try:
            review = build_review(
                data,
                file,
                options,
                plan.context,
                language=book.language,
                part=f"{key} {label}",
                sample_lives=len(plan.study.ledger.sheet),
            )
            write_book(review.book, file)
        except InputError as error:
            parts.append(Part(str(label), file, verdict=str(error)))
        else:
            figures = map(
                review.book.value, ("qxl_deaths", "qxl_smr", "qxl_reserve_proposed", "qxl_reserve_change")
            )
            parts.append(
                Part(str(label), file, tuple(figures), review.book.value(review.summary.findings[0]))
            )
    _overview(whole, key, parts)
    return parts


def file_names(labels: list[Hashable], out: Path) -> Iterator[Path]:
    """Names that are safe on any system, and distinct whatever the case."""
    taken: set[str] = set()
    for label in labels:
        stem = name = "-".join(re.findall(r"[a-z0-9]+", fold(label)))[:40].strip("-") or "value"
        number = 1
        while name in taken:
            number += 1
            name = f"{stem}-{number}"
        taken.add(name)
        yield out.with_name(f"{out.stem}-{name}.xlsx")


def _only(plan: Plan, key: str, label: Hashable) -> tuple[Any, dict[str, Any]]:
    """The data and options of one part: `where` chooses it, unless its label cannot be written there."""
    options = {name: value for name, value in plan.options.items() if name != "bands" or name in plan.given}
    where = ", ".join(filter(None, [str(plan.given.get("where", "")), f"{key}:{label}"]))
    try:
        if values.conditions(where)[-1] == (key, (str(label),)):
            return None if plan.is_sample else plan.data, options | {"where": where}
    except InputError:
        pass
    ledger = plan.study.ledger
    factor = plan.lives.covariates.factor(key, np.arange(len(ledger.sheet)))
    own = ledger.sheet.row_numbers[factor.codes == factor.levels.index(label)]
    pasted = next(pastings("", ledger.sheet, ledger.roles, plan.reading))
    return [pasted.rows[pasted.header_row or 0], *(pasted.rows[number - 1] for number in own)], options


def _overview(whole: Review, key: str, parts: list[Part]) -> None:
    book, inputs = whole.book, whole.verdict.inputs
    say = book.say
    name = say("Overview", "Ensemble")
    page = Page(book, name, (22, 12, 12, 15, 12, 10, 10, 11, 11))
    page.start(
        say(f"Overview by {key}", f"Vue d'ensemble par {key}"),
        say(
            "Each value has a workbook of its own beside this one. "
            "The first table copies their conclusions; the second follows this workbook's data.",
            "Chaque valeur a son classeur à côté de celui-ci. "
            "Le premier tableau recopie leurs conclusions ; le second suit les données de ce classeur.",
        ),
    )
    page.heading(say("The workbooks", "Les classeurs"))
    columns = (
        Column("label", key, TEXT),
        Column("deaths", say("Deaths", "Décès"), COUNT),
        Column("smr", "SMR", PERCENT),
        Column("reserve", say("Proposed reserve", "Provision proposée"), COUNT),
        Column("change", say("Change in reserves", "Écart de provisions"), PERCENT_CHANGE),
    )
    table = page.grid(len(parts), columns)
    page.put(
        len(columns),
        say("Workbook and verdict", "Classeur et conclusion"),
        "header_left",
        row=table.top,
        span=4,
    )
    for place, part in enumerate(parts):
        page.line(table, place, [part.label, *(part.figures or ["–"] * 4)])
        text = f"{part.file.name}\n{part.verdict}" if part.figures else part.verdict
        page.put(len(columns), text, "help", row=table.top + 1 + place, span=4)
        page.fit(text, sum(page.widths[len(columns) :]) - 2, 0.95, row=table.top + 1 + place)
    page.heading(say("Actual against expected deaths", "Décès réels et attendus"))
    if "," not in key and ";" not in key:
        formula = inputs.on_data("ACTUAL_EXPECTED", inputs.table, by=[key])
        page.result(
            "ACTUAL_EXPECTED", formula, spare=10, columns=[Column(key, key, TEXT), *ratio_columns(page)]
        )
    page.finish()
    first, *others = (sheet for sheet in book.sheets if sheet != name)
    book.arrange([first, name, *others])
