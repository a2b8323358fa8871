"""`qxl review`."""

import textwrap
import time
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qxl.formulas.registry import FORMULAS
from qxl.hosts.cli.app import ANY_FLAGS, app, split_flags, tell
from qxl.intake.cells import Context
from qxl.model.errors import InputError, listing

if TYPE_CHECKING:
    from qxl.reports.review import Review

_STARTED, _PATIENCE = time.monotonic(), 2.0  # progress is shown once a review has taken so many seconds
_MORE = """Any option of ACTUAL_EXPECTED or RESERVE_PORTFOLIO can be given too, such as --benefit,
--frequency, --from-age, --where, --columns or --valuation-date; and --smoothing, --order, --criterion,
--join-age,
--final-age, --fit-from, --blend, --age-band, --improvement, --share and --simulations."""


@app.command(context_settings=ANY_FLAGS, epilog=_MORE, options_metavar="[FILE] [OPTIONS]")
def review(
    context: typer.Context,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="The table in use: a name or a file.")
    ] = None,
    rate: Annotated[
        str | None, typer.Option(metavar="1.5%", help="The rate of interest, or a file of spot rates.")
    ] = None,
    from_date: Annotated[str | None, typer.Option(metavar="DATE", help="The first day observed.")] = None,
    to_date: Annotated[str | None, typer.Option(metavar="DATE", help="The last day observed.")] = None,
    out: Annotated[Path, typer.Option(help="The workbook to write.")] = Path("review.xlsx"),
    report: Annotated[Path | None, typer.Option(help="Also write the certification report, as HTML.")] = None,
    each: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Also write a workbook for each of its values.")
    ] = None,
    previous: Annotated[Path | None, typer.Option(help="An earlier review, to show what moved.")] = None,
    language: Annotated[str, typer.Option(metavar="en|fr", help="The language of the workbook.")] = "en",
) -> None:
    """Review a policy extract: does the table in use still fit, and what would a new one do to reserves?

    With no FILE it reviews a simulated sample.
    """
    from qxl.reports.book.writing import write_book
    from qxl.reports.certification import report_html
    from qxl.reports.files import replacing
    from qxl.reports.review import build_review
    from qxl.reports.review.parts import write_parts

    switches = [
        name
        for formula in FORMULAS.values()
        for name, parameter in formula.parameters.items()
        if parameter.is_flag
    ]
    files, flags = split_flags(context.args, switches)
    if len(files) > 1:
        raise InputError(
            f"A review takes one file, and was given {listing(files)}. "
            "Put quotes around a path or a value with spaces."
        )
    if out.suffix.lower() != ".xlsx":
        raise InputError(f"--out: {out.name} must end in .xlsx.")
    if report and report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report: {report.name} must end in .html.")
    if language not in ("en", "fr"):
        raise InputError("--language must be en or fr.")
    options = {**flags, "table": table, "rate": rate, "from_date": from_date, "to_date": to_date}
    made = build_review(
        files[0] if files else None,
        out,
        options,
        Context(),
        language=language,
        previous=previous,
        progress=_progress,
    )
    parts = write_parts(made, each, out, _progress) if each else []
    with ExitStack() as drafts:  # the report takes its place only once the workbook has
        if report:
            drafts.enter_context(replacing(report)).write_text(report_html(made), encoding="utf-8")
        _progress(f"writing {out.name}")
        write_book(made.book, out)
    _print(made, out)
    for path in filter(None, [report, *(part.file for part in parts if part.figures)]):
        print(f"{'':<10}{path.resolve()}")
    if failed := [part for part in parts if not part.figures]:
        raise InputError(
            f"There is no workbook for {listing(part.label for part in failed)}. {failed[0].verdict}"
        )


def _progress(step: str) -> None:
    if time.monotonic() - _STARTED > _PATIENCE:
        tell(f"[{time.monotonic() - _STARTED:3.0f} s] {step}")


def _print(made: "Review", out: Path) -> None:
    book, summary = made.book, made.summary
    say = book.say
    for text in [*book.evaluator.notes, *book.failures]:
        tell(f"Note: {text}")
    overall = made.verdict.experience.overall
    lower, upper = (book.value(overall.cell(name)) for name in ("lower", "upper"))
    figures = (
        (say("Lives", "Têtes"), "qxl_lives", "{:,.0f}"),
        (say("Deaths", "Décès"), "qxl_deaths", "{:,.0f}"),
        (say("Years lived", "Années vécues"), "qxl_exposure", "{:,.1f}"),
        ("SMR", "qxl_smr", f"{{:.4f}}  ({lower:.4f} {say('to', 'à')} {upper:.4f})"),
        (say("Credibility", "Crédibilité"), "qxl_credibility", "{:.0%}"),
        (say("Reserve, table in use", "Provision, en vigueur"), "qxl_reserve", "{:,.0f}"),
        (say("Reserve, proposed", "Provision, proposée"), "qxl_reserve_proposed", "{:,.0f}"),
    )
    print(f"{book.title}. {made.subject}".strip(), end="\n\n")
    print(textwrap.fill(" ".join(book.value(cell) for cell in summary.findings), 100), end="\n\n")
    for label, name, format_ in figures:
        value = book.value(name)
        shown = format_.format(value) if isinstance(value, float) else "-"
        print(f"  {label:<24}{shown.replace(',', ' ').replace('.', ',') if book.language == 'fr' else shown}")
    print()
    for line in [book.value(made.verdict.reserves.basis), *book.value(summary.cautions).strip().splitlines()]:
        print(textwrap.fill(line, 100, subsequent_indent="  " * line.startswith("•")))
    print(f"\n{say('Workbook:', 'Classeur :')} {out.resolve()}")
