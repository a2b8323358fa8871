"""Audit: what is needed to make the same figures again."""

from typing import Any

from qxl.intake.sources import file_digest
from qxl.reports.book import Formula, Page
from qxl.reports.book.columns import COUNT, GENERAL
from qxl.reports.review.inputs import Inputs
from qxl.version import __version__


def audit_page(page: Page, inputs: Inputs, source: str) -> None:
    book, plan = page.book, inputs.plan
    say = book.say
    page.start(
        say("Audit", "Audit"),
        say(
            "The same file, settings and version give the same figures. "
            "What was used to build the workbook stands beside what it holds now.",
            "Le même fichier, les mêmes paramètres et la même version redonnent les mêmes chiffres. "
            "Ce qui a servi à construire le classeur figure à côté de son contenu actuel.",
        ),
    )

    def section(title: str) -> None:
        page.heading(title)
        for place, label in enumerate(("", say("When built", "À la construction"), say("Now", "Maintenant"))):
            page.put(place, label, "header_left")
        page.row += 1

    def line(label: str, then: Any, now: str | None = None, format_: str = GENERAL) -> None:
        page.put(0, label, "label")
        page.put(1, then, "label", format_, span=1 if now else 2)
        if now:
            page.put(2, Formula(now), "label", format_)
        page.fit(str(then), page.widths[1] * (1 if now else 2) - 2)
        page.row += 1

    section(say("Source", "Source"))
    line(say("Version of qxl", "Version de qxl"), __version__, "QXL_VERSION()")
    line(say("Data", "Données"), source)
    files = [
        (say("SHA-256 of the file", "SHA-256 du fichier"), plan.source.path),
        (say("SHA-256 of the table", "SHA-256 de la table"), plan.table_file),
    ]
    for label, path in files:
        if path:
            line(label, file_digest(path))
    for label, name in (
        (say("Deaths studied", "Décès étudiés"), "qxl_deaths"),
        (say("Years lived", "Années vécues"), "qxl_exposure"),
    ):
        line(label, book.value(name), name, COUNT)

    section(say("Settings", "Paramètres"))
    blank = say("(blank)", "(vide)")
    for setting in inputs.settings:
        cell = inputs.cells[setting.name]
        line(
            f"{setting.label} ({setting.name})",
            blank if setting.value is None else setting.value,
            f'IF({cell}="","{blank}",{cell})',
            setting.format,
        )

    if book.evaluator.notes:
        page.heading(
            say(
                "Notes from the formulas, when built", "Remarques des formules à la construction (en anglais)"
            )
        )
        for text in book.evaluator.notes:
            page.text(f"• {text}", "small")
