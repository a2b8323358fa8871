"""Data: the rows themselves, or the path of their file."""

from collections.abc import Callable
from typing import Any

from qxl.formulas.registry import FORMULAS
from qxl.model.errors import InputError
from qxl.reports.book import Page
from qxl.reports.pasting import pastings
from qxl.reports.review.inputs import DATA, Inputs
from qxl.reports.review.plan import beside

MOST_ROWS_ON_A_SHEET = 100_000


def data_page(made: Inputs, name: str) -> None:
    """The rows themselves if they fit, and read the same from a sheet; else the file's path."""
    book, plan = made.book, made.plan
    ledger = plan.study.ledger
    if plan.source.path is None or len(ledger.sheet) <= MOST_ROWS_ON_A_SHEET:
        for sheet in pastings(name, ledger.sheet, ledger.roles, plan.reading):
            book.sheets[name] = sheet
            book.names[DATA] = sheet.whole_columns()
            if _reads_the_same(made):
                sheet.how_to_read = book.say(
                    "The policies studied, a row each.\n\nFor next year's review, clear the cells of this "
                    "sheet and paste the new extract at A1, with its header. "
                    "It may have more rows.\n\nOnly the first rows are printed.",
                    "Les contrats étudiés, un par ligne.\n\nPour la prochaine revue, effacez les cellules "
                    "de cette feuille et collez la nouvelle extraction en A1, avec son en-tête. "
                    "Elle peut compter plus de lignes.\n\nSeules les premières lignes s'impriment.",
                )
                return
    _linked(made, name)


def _reads_the_same(made: Inputs) -> bool:
    def outcome(run: Callable[[str, str], Any]) -> Any:
        return run("CHECK_DATA", "select=rows_left, deaths_left"), run("EXPOSURE", "header=TRUE")

    def from_source(formula: str, options: str) -> Any:
        named = {
            name: value for name, value in made.plan.options.items() if name in FORMULAS[formula].parameters
        }
        return FORMULAS[formula].call([made.plan.data, options], named, made.plan.context).cells()

    return bool(
        outcome(from_source)
        == outcome(lambda formula, options: made.book.value(made.on_data(formula, options=options)))
    )


def _linked(made: Inputs, name: str) -> None:
    book, path = made.book, made.plan.source.path
    if path is None or book.evaluator.context.folder is None:
        raise InputError(
            "The data does not read the same once it is on a sheet. Save it as a file, and review that."
        )
    page = Page(book, name, (16, 90))
    page.start(
        name,
        book.say(
            "The policies are read from this file, whose path starts at the workbook's folder. "
            "For next year's review, give the new file here and recompute.",
            "Les contrats sont lus dans ce fichier, dont le chemin part du dossier du classeur. "
            "Pour la prochaine revue, indiquez ici le nouveau fichier et recalculez.",
        ),
    )
    page.put(0, book.say("File", "Fichier"), "label")
    page.put(1, beside(path, made.plan.data, book.evaluator.context.folder), "input", name=DATA)
    page.row += 1
