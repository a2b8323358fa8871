"""Rates: crude and smoothed, against the table in use."""

from dataclasses import dataclass

from qxl.reports.book import Chart, Column, Page, Series, Table
from qxl.reports.book.by_age import AGES, age_table, along, rate_chart, span
from qxl.reports.book.charts import GREY, ORANGE
from qxl.reports.book.columns import COUNT, ONE_DECIMAL, RATE
from qxl.reports.book.expressions import first_of, number_or, only_if, positive
from qxl.reports.review.inputs import GRADUATION, Inputs

FEWEST_AGES = 6  # with deaths, for a smoothing


@dataclass(frozen=True)
class Rates:
    smoothed: str  # the formula
    fit: str
    can_smooth: str
    charts: tuple[Chart, ...]
    by_age: Table  # actual and expected deaths, all lives together


def reference_rate(expected: Table, times: str = "", **keys: str) -> str:
    """The table's rate over the years and generations observed, from the deaths that it expects."""
    per_year = f"{expected.lookup('expected', **keys)}/{expected.lookup('exposure', **keys)}"
    return f"(1-EXP(-{per_year}{times and '*'}{times}))"


def rates_page(page: Page, inputs: Inputs) -> Rates:
    book, keys = page.book, inputs.keys
    say, rows = book.say, len(inputs.groups) * AGES
    page.start(
        say("Rates of mortality", "Taux de mortalité"),
        say(
            "Points are the crude rates (Kaplan-Meier) with their intervals, and the solid line smooths "
            "them (Whittaker-Henderson). "
            "Where the dashed table in use lies above the points, it expects more deaths than occurred.",
            "Les points sont les taux bruts (Kaplan-Meier) avec leurs intervalles, et le trait plein les "
            "lisse (Whittaker-Henderson). Là où la table en vigueur, en tirets, passe au-dessus des "
            "points, elle attend plus de décès qu'il n'y en a eu.",
        ),
    )
    kaplan_meier = inputs.on_data("KM_QX", by=keys)
    work = page.workings
    crude = work.result("KM_QX", kaplan_meier, rows=rows)
    expected = work.result(
        "ACTUAL_EXPECTED", inputs.on_data("ACTUAL_EXPECTED", inputs.table, by=[*keys, "age"]), rows=rows
    )
    ages_with_deaths = (
        "COUNTIFS("
        + "".join(f"{crude[key]},{label}," for key, label in labels.items())
        + f'{crude["deaths"]},">0")'
        for labels, _ in inputs.groups
    )
    (can_smooth,) = work.figures(
        say("Can smooth", "Lissable"), f"MAX({','.join(ages_with_deaths)})>={FEWEST_AGES}"
    )
    smoothing, fit = (
        f"WH_SMOOTH({kaplan_meier},{own},{GRADUATION})"
        for own in (f'"level="&{inputs.cells["level"]}', '"output=fit"')
    )
    columns = [*keys, "age", "exposure", "deaths", "crude", "qx", "lower", "upper"]
    smooth = work.result("WH_SMOOTH", only_if(can_smooth, smoothing), rows=rows, columns=columns)
    too_few = book.words(
        "There are deaths at too few ages to smooth the rates.",
        "Trop peu d'âges comptent des décès pour lisser les taux.",
    )
    page.text(first_of((f"NOT({can_smooth})", too_few)), "warning")

    charts = tuple(
        _chart(page, name, labels, crude, smooth, expected)
        for labels, name in inputs.groups
        if inputs.is_present(labels)
    )
    for chart in charts:
        page.chart(chart, rows=19 if len(charts) > 1 else 26)
    groups = [
        (name, _columns(page, place, labels, crude, smooth, expected))
        for place, (labels, name) in enumerate(inputs.groups)
    ]
    exposed = work.result(
        "ACTUAL_EXPECTED", inputs.on_data("ACTUAL_EXPECTED", inputs.table, by=["age"]), rows=AGES
    )
    age_table(page, number_or(f"INDEX({exposed['age']},[#]+1)", "NA()"), groups)
    return Rates(smoothing, fit, can_smooth, charts, exposed)


def _chart(
    page: Page, name: str, labels: dict[str, str], crude: Table, smooth: Table, expected: Table
) -> Chart:
    """From the group's first death to its last; with only a few deaths, over all its ages."""
    say, at = page.book.say, {**labels, "age": "[x]"}
    own = "".join(f"*({crude[key]}={label})" for key, label in labels.items())
    figures = {
        "crude": positive(crude.lookup("qx", **at)),
        "below": f"[crude]-{positive(crude.lookup('lower', **at))}",
        "above": f"{positive(crude.lookup('upper', **at))}-[crude]",
        "smoothed": positive(smooth.lookup("qx", **at)),
        "reference": positive(reference_rate(expected, **at)),
    }
    own_deaths = crude.lookup("deaths", **labels, age='">=0"')
    drawn = along(page, name, span(page, crude, f"({crude['deaths']}>=IF({own_deaths}>9,1,0)){own}"), figures)
    series = (
        Series(say("Crude", "Brut"), drawn["crude"], "points", GREY, drawn["below"], drawn["above"]),
        Series(say("Table in use", "Table en vigueur"), drawn["reference"], "dashes", ORANGE),
        Series(say("Smoothed", "Lissé"), drawn["smoothed"]),
    )
    return rate_chart(page, name, drawn, series)


def _columns(
    page: Page, place: int, labels: dict[str, str], crude: Table, smooth: Table, expected: Table
) -> list[Column]:
    say, at = page.book.say, {**labels, "age": "[age]"}

    def where_exposed(name: str, label: str, format_: str, figure: str) -> Column:
        return Column(f"{name}{place}", label, format_, f"IF(ISNUMBER([exposure{place}]),{figure},NA())")

    return [
        Column(
            f"exposure{place}",
            say("Years lived", "Années vécues"),
            ONE_DECIMAL,
            positive(crude.lookup("exposure", **at)),
        ),
        where_exposed("deaths", say("Deaths", "Décès"), COUNT, crude.lookup("deaths", **at)),
        where_exposed("crude", say("Crude rate", "Taux brut"), RATE, crude.lookup("qx", **at)),
        where_exposed(
            "smoothed", say("Smoothed rate", "Taux lissé"), RATE, positive(smooth.lookup("qx", **at))
        ),
        where_exposed(
            "reference", say("Rate of the table", "Taux de la table"), RATE, reference_rate(expected, **at)
        ),
    ]
