"""Changes: what moved since an earlier review."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

from qxl.model.errors import InputError, show
from qxl.reports.book import Column, Formula, Page
from qxl.reports.book.columns import CHANGE, COUNT, GENERAL, PERCENT, PERCENT_CHANGE, RATE, TEXT
from qxl.reports.book.expressions import number_or, positive
from qxl.reports.review.inputs import GRADUATION, OPTIONS, Inputs
from qxl.reports.review.proposal import CLOSED, Proposal

_FIGURES = {
    "qxl_lives": ("Lives", "Têtes", COUNT),
    "qxl_deaths": ("Deaths", "Décès", COUNT),
    "qxl_exposure": ("Years lived", "Années vécues", COUNT),
    "qxl_smr": ("SMR", "SMR", PERCENT),
    "qxl_credibility": ("Credibility", "Crédibilité", PERCENT),
    "qxl_reserve": ("Reserve on the table in use", "Provision, table en vigueur", COUNT),
    "qxl_reserve_proposed": ("Reserve on the proposed table", "Provision, table proposée", COUNT),
}
_AGES = range(30, 101, 10)


@dataclass(frozen=True)
class Previous:
    file: str
    named: dict[str, list[list[Any]]]  # the stored cells under each name

    def cell(self, name: str) -> Any:
        return self.named.get(name, [[None]])[0][0]


def read_previous(path: Path) -> Previous:
    import openpyxl
    from openpyxl.utils import range_boundaries
    from openpyxl.utils.datetime import to_excel
    from openpyxl.utils.exceptions import InvalidFileException

    named = {}
    try:
        with path.open("rb") as file:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            for name, defined in book.defined_names.items():
                for sheet, cells in list(defined.destinations)[:1] if defined.type == "RANGE" else []:
                    left, top, right, bottom = range_boundaries(cells)
                    if top and left and sheet in book and (bottom - top + 1) * (right - left + 1) < 5_000:
                        rows = book[sheet].iter_rows(top, bottom, left, right, values_only=True)
                        named[name] = [
                            [to_excel(cell) if hasattr(cell, "year") else cell for cell in row]
                            for row in rows
                        ] or [[None]]
    except (OSError, KeyError, ValueError, ParseError, zipfile.BadZipFile, InvalidFileException) as error:
        raise InputError(
            f"--previous: {show(path.name)} cannot be read as a workbook. Check its path."
        ) from error
    previous = Previous(path.name, named)
    if not all(isinstance(previous.cell(name), int | float) for name in ("qxl_deaths", "qxl_smr")):
        raise InputError(
            f"--previous: {show(path.name)} holds no review's figures. Give a workbook that qxl review wrote."
        )
    return previous


def changes_page(page: Page, inputs: Inputs, proposal: Proposal, previous: Previous) -> None:
    book = page.book
    say = book.say
    page.start(
        say("What moved since the last review", "Évolution depuis la dernière revue"),
        say(
            f"The earlier figures are copied from {previous.file}, and stay as they are. "
            "The others follow this workbook.",
            f"Les chiffres précédents sont copiés de {previous.file} et restent fixes. "
            "Les autres suivent ce classeur.",
        ),
    )
    columns = [
        Column("figure", "", TEXT),
        Column("old", say("Before", "Avant")),
        Column("new", say("Now", "Maintenant")),
        Column("change", say("Change", "Écart")),
        Column("share", say("Change in %", "Écart en %")),
    ]

    def compare(rows: list[tuple[str, Any, str, str]]) -> None:
        table = page.grid(len(rows), columns)
        for place, (label, old, new, format_) in enumerate(rows):
            before, now = table.cell("old", place), table.cell("new", place)
            cells = [label, float(old) if isinstance(old, int | float) else "–", number_or(new)]
            page.line(
                table,
                place,
                [*cells, Formula(f'IFERROR({now}-{before},"–")'), Formula(f'IFERROR({now}/{before}-1,"–")')],
                format=format_,
            )
            row = table.top + 1 + place
            page.cells[row, 3].format = {COUNT: CHANGE, PERCENT: PERCENT_CHANGE}.get(
                format_, f"+{format_};-{format_};0"
            )
            page.cells[row, 4].format = PERCENT_CHANGE

    page.heading(say("Headline figures", "Chiffres clés"))
    compare(
        [
            (say(english, french), previous.cell(name), name, format_)
            for name, (english, french, format_) in _FIGURES.items()
        ]
    )

    page.heading(say("Settings that differ", "Paramètres modifiés"))
    options = {
        row[0]: row[1]
        for name in (OPTIONS, GRADUATION)
        for row in previous.named.get(name, [])
        if len(row) == 2
    }
    before = {
        s.name: options[s.name] if s.name in options else previous.cell(s.name) for s in inputs.settings
    }
    differing = [s for s in inputs.settings if before[s.name] != s.value]
    gone = [name for name, value in options.items() if value is not None and name not in before]
    rows = [(s.label, before[s.name], s.value, s.format) for s in differing] + [
        (str(name), options[name], None, GENERAL) for name in gone
    ]
    if rows:
        table = page.grid(len(rows), columns[:3])
        for place, (label, old, new, format_) in enumerate(rows):
            page.line(
                table,
                place,
                [label, *("–" if value is None else value for value in (old, new))],
                format=format_,
            )
    else:
        page.text(say("None.", "Aucun."))

    page.heading(say("Proposed rates", "Taux proposés"))
    header, *cells = previous.named.get(CLOSED, [[None]])
    old_rates = {tuple(row[:-1]): row[-1] for row in cells} if header[-1] == "qx" else {}
    rates = [
        (
            f"{name}, {age}",
            old_rates.get((*(label.strip('"') for label in labels.values()), age)),
            positive(proposal.closed.lookup("qx", **labels, age=str(age))),
            RATE,
        )
        for labels, name in inputs.groups
        for age in _AGES
    ]
    compare(rates)
