"""Experience: actual against expected deaths, overall and by each factor."""

from dataclasses import dataclass
from typing import Any

from qxl.reports.book import Chart, Column, Page, Series, Table
from qxl.reports.book.by_age import AGES, along, span, telling
from qxl.reports.book.charts import NAVY, ORANGE
from qxl.reports.book.columns import COUNT, RATIO, TEXT, WHOLE
from qxl.reports.review.inputs import Inputs

_AGE_BANDS = AGES // 5 + 2
_FEWEST_EXPECTED = 5  # below this an interval is so wide that it would flatten the chart
_ONE_IN_100 = 6.635  # chi-squared with one degree of freedom
_BANDS_IN_FRENCH = {"under": "moins de", " to ": " à ", "and over": "et plus"}


@dataclass(frozen=True)
class Experience:
    overall: Table
    by_amount: Table | None
    by_sex: Table | None
    by_year: Table | None
    by_band: Table | None
    by_age: Table
    trend: tuple[str, str] | None  # the ratio's relative change a year, and a test that it is beyond chance


def ratio_columns(page: Page) -> list[Column]:
    say = page.book.say
    return [
        Column("lower", say("Lower bound", "Borne basse"), RATIO),
        Column("upper", say("Upper bound", "Borne haute"), RATIO),
    ]


def experience_page(page: Page, inputs: Inputs, last_year_light: str) -> Experience:
    say, plan = page.book.say, inputs.plan
    page.start(
        say("Actual against expected deaths", "Décès réels et attendus"),
        say(
            "A ratio of 100% means that the table in use expects as many deaths as occurred. A group "
            "differs from the table when its bounds leave out 100%. "
            "The credible ratio leans toward 100% as far as its deaths are few.",
            "Un ratio de 100 % signifie que la table en vigueur attend autant de décès qu'il y en a eu. Un "
            "groupe s'en écarte quand ses bornes excluent 100 %. "
            "Le ratio crédibilisé tend vers 100 % d'autant que les décès sont peu nombreux.",
        ),
    )
    chart_row = page.row
    page.row += 17
    bounds = ratio_columns(page)

    def table(
        title: str, by: list[str], *, options: str = "", columns: tuple[Column, ...] = (), **layout: Any
    ) -> Table:
        page.heading(title)
        formula = inputs.on_data("ACTUAL_EXPECTED", inputs.table, by=by, options=options)
        return page.result(
            title,
            formula,
            columns=[*bounds, *columns],
            stub="" if by else say("All lives", "Ensemble"),
            **layout,
        )

    overall = table(say("In total", "Au total"), [])
    by_sex = table(say("By sex", "Par sexe"), ["sex"], rows=2) if plan.sexed else None
    by_amount = by_band = by_year = None
    if "bands" in plan.options and plan.lives.amount is not None:
        sums = (
            Column("exposure", say("Amount × years", "Montant × années"), COUNT),
            Column("deaths", say("Amount of deaths", "Montant des décès"), COUNT),
            Column("expected", say("Amount expected", "Montant attendu"), COUNT),
        )
        by_amount = table(
            say("Weighted by amount", "Pondéré par les montants"), [], options="weight=amount", columns=sums
        )
        by_band = table(
            say("By amount band", "Par tranche de montant"), ["band"], spare=3, french=_BANDS_IN_FRENCH
        )
    if by_band and plan.dated:
        page.new_page()
    if plan.dated:
        year = (Column("year", say("Year", "Année"), TEXT + WHOLE),)
        by_year = table(say("By calendar year", "Par année civile"), ["year"], spare=5, columns=year)
    if plan.dated and not by_band:
        page.new_page()
    band = (Column("age", say("Ages from", "Âges à partir de"), TEXT + WHOLE),)
    by_age = table(
        say("By age band", "Par tranche d'âge"),
        ["age"],
        options="age_band={band_width}",
        rows=_AGE_BANDS,
        spare=1,
        columns=band,
    )

    charts = [
        _ratios(
            page,
            by_age,
            "age",
            "band_width",
            say("By age band", "Par tranche d'âge"),
            say("First age of the band", "Premier âge de la tranche"),
        )
    ]
    if by_year:
        charts.append(
            _ratios(
                page, by_year, "year", "1", say("By calendar year", "Par année civile"), say("Year", "Année")
            )
        )
    page.chart(*charts, rows=17, row=chart_row)
    trend = _trend(page, by_year, last_year_light) if by_year else None
    return Experience(overall, by_amount, by_sex, by_year, by_band, by_age, trend)


def _trend(page: Page, by_year: Table, last_year_light: str) -> tuple[str, str]:
    """The score test of a log-linear trend, without a last year that may lack deaths.

    With t the year less its mean, and e the deaths expected at the overall ratio, U = Σt·(deaths - e) has
    the variance V = Σt²·e, and the slope is about U / V.
    """
    year, deaths, expected = (by_year[name] for name in ("year", "deaths", "expected"))
    _, last = span(page, by_year, column="year")

    def total(term: str) -> str:
        return f"SUM(IFERROR(({year}<={last}-IF({last_year_light},1,0))*{term},0))"

    def figures(*formulas: str) -> list[str]:
        return page.workings.figures(page.book.say("Trend", "Tendance"), *formulas, array=True)

    mean, ratio = figures(
        *(f"IFERROR({total(top)}/{total(expected)},0)" for top in (f"{year}*{expected}", deaths))
    )
    t, e = f"({year}-{mean})", f"{expected}*{ratio}"
    score, variance = figures(total(f"{t}*({deaths}-{e})"), total(f"{t}^2*{e}"))
    return f"{score}/{variance}", f"AND(COUNT({year})>3,{score}^2>{_ONE_IN_100}*{variance})"


def _ratios(page: Page, table: Table, key: str, step: str, title: str, x_title: str) -> Chart:
    say, at = page.book.say, {key: "[x]"}
    figures = {
        "ratio": f"IF({table.lookup('expected', **at)}>0,{table.lookup('ratio', **at)},NA())",
        "below": f"[ratio]-{table.lookup('lower', **at)}",
        "above": f"{table.lookup('upper', **at)}-[ratio]",
        "table": "1",
    }
    drawn = along(
        page,
        title,
        span(page, table, telling(table, _FEWEST_EXPECTED, 2), key),
        figures,
        step=step,
        rows=table.height,
    )
    series = (
        Series(
            say("Observed, with its interval", "Observé et son intervalle"),
            drawn["ratio"],
            "points",
            NAVY,
            drawn["below"],
            drawn["above"],
        ),
        Series(say("Table in use", "Table en vigueur"), drawn["table"], "dashes", ORANGE),
    )
    return Chart(
        title,
        drawn["x"],
        series,
        x_title,
        say("Actual / expected deaths", "Décès réels / attendus"),
        "0%",
        x_step=5 if key == "age" else 2,
    )
