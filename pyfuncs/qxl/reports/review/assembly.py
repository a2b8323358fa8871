"""The review's sheets, put together."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from qxl.intake.cells import Context
from qxl.model.errors import InputError, collecting_notes
from qxl.reports import sample, settings
from qxl.reports.book import Book, Page, Table
from qxl.reports.book.pages import finish
from qxl.reports.book.writing import write_book
from qxl.reports.review.audit import audit_page
from qxl.reports.review.checks import checks_page
from qxl.reports.review.data_page import data_page
from qxl.reports.review.experience import experience_page
from qxl.reports.review.plan import plan_review
from qxl.reports.review.previous import changes_page, read_previous
from qxl.reports.review.proposal import proposal_page
from qxl.reports.review.rates import Rates, rates_page
from qxl.reports.review.reserves import reserves_page
from qxl.reports.review.risk import risk_section
from qxl.reports.review.settings_page import settings_page
from qxl.reports.review.summary import Summary, summary_page
from qxl.reports.review.validation import validation_page
from qxl.reports.review.verdict import Verdict

SAMPLE_LIVES = 20_000
_SHEETS = {
    "Summary": "Synthèse",
    "Changes": "Évolution",
    "Settings": "Paramètres",
    "Data": "Données",
    "Checks": "Contrôles",
    "Rates": "Taux",
    "Experience": "Expérience",
    "Table": "Table",
    "Validation": "Validation",
    "Reserves": "Provisions",
    "Audit": "Audit",
}


@dataclass(frozen=True)
class Review:
    book: Book
    verdict: Verdict
    rates: Rates
    risk: Table
    summary: Summary
    source: str
    subject: str


def write_review(
    data: Any,
    out: Path,
    options: Mapping[str, object] | None = None,
    context: Context | None = None,
    *,
    language: str = "en",
) -> Review:
    """`data` is a path, cells or a DataFrame; None reviews the sample."""
    review = build_review(data, out, options or {}, context or Context(), language=language)
    write_book(review.book, out)
    return review


def build_review(
    data: Any,
    out: Path,
    options: Mapping[str, object],
    context: Context,
    *,
    language: str = "en",
    part: str = "",
    previous: Path | None = None,
    progress: Callable[[str], None] = lambda step: None,
    sample_lives: int = SAMPLE_LIVES,
) -> Review:
    """`out` is where the workbook will be, and `part` names the part of the portfolio that it is about."""
    book = Book("", language, Context(workbook=True, folder=out.parent.resolve()))
    say = book.say
    book.title = say("Annual mortality review", "Revue annuelle de mortalité") + (f": {part}" if part else "")
    earlier = read_previous(previous) if previous else None
    with collecting_notes() as notes:
        plan = plan_review(sample.sample_portfolio(sample_lives) if data is None else data, options, context)
    if out.exists() and any(
        path and out.samefile(path) for path in (plan.source.path, plan.table_file, previous)
    ):
        raise InputError(
            f"--out: {out.name} is an input of the review, and would be overwritten. Give another name."
        )
    book.evaluator.notes.update(dict.fromkeys(notes))
    plan.is_sample = data is None
    if data is None:
        source = sample.description(language)
        subject = say(
            "A sample of simulated annuitants, not a real portfolio.",
            "Un échantillon de rentiers simulés, pas un vrai portefeuille.",
        )
    else:
        source = (
            plan.source.path.name if plan.source.path else say("A range of cells", "Une plage de cellules")
        )
        subject = say(f"Built from {source}.", f"Établie à partir de {source}.") if plan.source.path else ""

    name = {english: say(english, french) for english, french in _SHEETS.items()}
    by_age = [6, *[10.3] * 10] if plan.sexed else [10, *[18] * 5]

    def page(english: str, *widths: float) -> Page:
        progress(name[english])
        return Page(book, name[english], widths)

    inputs = settings_page(page("Settings", *settings.WIDTHS), plan)
    data_page(inputs, name["Data"])
    checks = checks_page(page("Checks", 40, 15, 22, 22, 22), inputs)
    rates = rates_page(page("Rates", *by_age), inputs)
    experience = experience_page(
        page("Experience", 17, 14, 12, 12, 11, 10, 10, 11, 11), inputs, checks.last_year_light
    )
    proposal = proposal_page(page("Table", *by_age), inputs, rates, experience)
    validation = validation_page(page("Validation", 37, *[11] * 6), inputs, rates, experience, proposal)
    reserves_sheet = page("Reserves", 28, 14, 14, 15, 15, 14, 10)
    reserves = reserves_page(reserves_sheet, inputs, proposal, checks.period[1] if checks.period else "")
    risk = risk_section(reserves_sheet, inputs, validation, reserves)
    verdict = Verdict(inputs, checks, experience, proposal, reserves, validation)
    summary = summary_page(page("Summary", *[12.5] * 8), verdict, rates.by_age, subject, checks.period)
    audit_page(page("Audit", 40, 34, 34), inputs, source)
    if earlier:
        changes_page(page("Changes", 34, 18, 18, 18, 12), inputs, proposal, earlier)
    finish(book)
    book.arrange([sheet for sheet in name.values() if sheet in book.sheets])
    return Review(book, verdict, rates, risk, summary, source, subject)
