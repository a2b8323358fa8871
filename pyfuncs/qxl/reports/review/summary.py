"""Summary: does the table in use still fit?"""

from dataclasses import dataclass

from qxl.reports.book import Chart, Column, Formula, Page, Series, Table
from qxl.reports.book.by_age import along, rate_chart, span, telling
from qxl.reports.book.charts import NAVY, ORANGE
from qxl.reports.book.columns import COUNT, PERCENT, PERCENT_CHANGE, TEXT
from qxl.reports.book.expressions import BLANK, positive, quoted
from qxl.reports.review.rates import reference_rate
from qxl.reports.review.verdict import Verdict


@dataclass(frozen=True)
class Summary:
    """The addresses of its sentences, and its chart."""

    scope: str
    findings: tuple[str, ...]
    cautions: str
    chart: Chart


def summary_page(
    page: Page, verdict: Verdict, by_age: Table, subject: str, period: tuple[str, str] | None
) -> Summary:
    book = page.book
    say = book.say
    page.text(book.title, "title")
    observed = (
        book.words(
            " Observed from {first} to {last}.",
            " Observation du {first} au {last}.",
            first=period[0],
            last=period[1],
        )
        if period
        else '""'
    )
    guide = book.words(
        " This page gives the conclusions; the other sheets show the work.",
        " Cette page donne les conclusions ; les autres feuilles, les calculs.",
    )
    scope = page.text(Formula(f'{quoted(subject)}&IFERROR({observed},"")&{guide}'), "lead", lines=2)
    page.gap()
    findings = (
        page.text(verdict.headline(), "verdict", lines=2),
        page.text(verdict.evidence(), "finding", lines=2),
        page.text(verdict.cost(), "finding", lines=2),
    )
    page.gap()
    _figures(page, verdict)
    page.gap()
    if verdict.experience.by_sex:
        _by_sex(page, verdict)
    chart = _main_chart(page, by_age)
    page.chart(chart, rows=20)
    page.heading(say("Basis and cautions", "Bases et points d'attention"))
    page.text(Formula(f"{_default_table(verdict)}&{verdict.reserves.basis}"), "note", lines=3)
    each = page.workings.figures(say("Cautions", "Points d'attention"), *verdict.cautions())
    cautions = page.text(
        Formula("&".join([*(f'IF({cell}={BLANK},"","• "&{cell}&CHAR(10))' for cell in each), BLANK])),
        "warning",
        lines=7,
    )
    return Summary(scope, findings, cautions, chart)


def _default_table(verdict: Verdict) -> str:
    """Says that the table in use is only assumed, for as long as Settings holds that one."""
    inputs = verdict.inputs
    if "table" in inputs.plan.given:
        return '""'
    words = inputs.book.words(
        "{table} is the default, taken as the table in use; Settings takes another. ",
        "{table} est prise par défaut comme table en vigueur ; Paramètres en accepte une autre. ",
        table=inputs.table_name,
    )
    return f'IF({inputs.table_name}={quoted(inputs.plan.options["table"])},{words},"")'


def _figures(page: Page, verdict: Verdict) -> None:
    book, inputs, reserves = page.book, verdict.inputs, verdict.reserves
    say, overall = book.say, verdict.experience.overall
    bounds = {name: book.percent(overall.cell(name)) for name in ("lower", "upper")}
    smr = book.words("SMR, from {lower} to {upper}", "SMR, de {lower} à {upper}", **bounds)
    rows = (
        (
            (verdict.checks.lives, COUNT, say("Lives", "Têtes"), "qxl_lives"),
            (overall.total("deaths"), COUNT, say("Deaths", "Décès"), "qxl_deaths"),
            (
                overall.total("exposure"),
                COUNT,
                say("Years lived (exposure)", "Années vécues (exposition)"),
                "qxl_exposure",
            ),
            (inputs.on_data("SMR", inputs.table), PERCENT, Formula(f'IFERROR({smr},"SMR")'), "qxl_smr"),
        ),
        (
            (overall.total("credibility"), "0%", say("Credibility", "Crédibilité"), "qxl_credibility"),
            (
                reserves.in_use,
                COUNT,
                say("Reserve on the table in use", "Provision, table en vigueur"),
                "qxl_reserve",
            ),
            (
                reserves.proposed,
                COUNT,
                say("Reserve on the proposed table", "Provision, table proposée"),
                "qxl_reserve_proposed",
            ),
            (
                reserves.change,
                PERCENT_CHANGE,
                say("Change in reserves", "Écart de provisions"),
                "qxl_reserve_change",
            ),
        ),
    )
    for figures in rows:
        page.key_figures([(name, formula, format_, caption) for formula, format_, caption, name in figures])


def _by_sex(page: Page, verdict: Verdict) -> None:
    say, by_sex, groups = page.book.say, verdict.experience.by_sex, verdict.inputs.groups
    assert by_sex is not None
    shown = [column for column in by_sex.columns if column.name not in ("sex", "exposure", "blended")]
    table = page.grid(
        len(groups),
        [
            Column("group", "", TEXT),
            *shown,
            Column("change", say("Change in reserves", "Écart de provisions"), PERCENT_CHANGE),
        ],
    )
    for place, (labels, name) in enumerate(groups):
        present = f"{by_sex.lookup('exposure', **labels)}>0"
        figures = [f'IF({present},{by_sex.lookup(column.name, **labels)},"–")' for column in shown]
        page.line(
            table, place, [name, *map(Formula, [*figures, verdict.reserves.by_sex.cell("share", place)])]
        )
    page.gap()


def _main_chart(page: Page, by_age: Table) -> Chart:
    say = page.book.say

    def rate(ratio: str) -> str:
        return reference_rate(by_age, by_age.lookup(ratio, age="[x]"), age="[x]")

    figures = {
        "observed": positive(rate("ratio")),
        "below": f"[observed]-{rate('lower')}",
        "above": f"{rate('upper')}-[observed]",
        "reference": positive(reference_rate(by_age, age="[x]")),
    }
    title = say(
        "Observed mortality against the table in use, all lives",
        "Mortalité observée et table en vigueur, toutes têtes",
    )
    drawn = along(page, title, span(page, by_age, telling(by_age)), figures)
    series = (
        Series(
            say("Observed, with its interval", "Observé et son intervalle"),
            drawn["observed"],
            "points",
            NAVY,
            drawn["below"],
            drawn["above"],
        ),
        Series(say("Table in use", "Table en vigueur"), drawn["reference"], "line", ORANGE),
    )
    return rate_chart(page, title, drawn, series)
