"""Table: the proposed table. Smoothed where the data suffice, else positioned with credibility; closed."""

from dataclasses import dataclass

from qxl.reports.book import Chart, Column, Formula, Page, Series, Table
from qxl.reports.book.by_age import AGES, age_table, along, rate_chart, span
from qxl.reports.book.charts import ORANGE
from qxl.reports.book.columns import PERCENT, RATE, TWO_DECIMALS
from qxl.reports.book.expressions import first_of, positive, quoted
from qxl.reports.review.experience import Experience
from qxl.reports.review.inputs import GRADUATION, Inputs
from qxl.reports.review.rates import Rates

CLOSED = "proposed_rates"
_OLDEST_CHARTED = 110


@dataclass(frozen=True)
class Proposal:
    table: str  # an expression for the table that reserves are valued on
    prospective: str  # a cell: whether the table in use changes with time
    methods: tuple[str, ...]  # cells that say how each group's rates were made
    charts: tuple[Chart, ...]
    by_age: Table
    closed: Table
    table_as_observed: str  # the same without its projection: the rates over the years studied
    smoothed: tuple[
        tuple[dict[str, str], str, str], ...
    ]  # each group's keys, whether it is smoothed, and its credibility

    def fitted(self, fit: Table) -> str:
        """The parameters fitted: a smoothing's degrees of freedom, or one ratio as far as it is credible."""
        return "+".join(
            f"""IF({smoothed},{fit.lookup("value", **labels, statistic='"edf"')},{z})"""
            for labels, smoothed, z in self.smoothed
        )


def proposal_page(page: Page, inputs: Inputs, rates: Rates, experience: Experience) -> Proposal:
    book, keys, plan = page.book, inputs.keys, inputs.plan
    say, rows = book.say, len(inputs.groups) * AGES
    page.start(
        say("The proposed table", "La table proposée"),
        say(
            "A best estimate, with no margin. It follows the smoothed rates at the ages where deaths are "
            "enough for full credibility. Elsewhere it is the table in use, scaled by the credible ratio "
            "of deaths. The oldest ages are closed by the law of Denuit and Goderniaux.",
            "Une meilleure estimation, sans marge. Elle suit les taux lissés aux âges où les décès "
            "suffisent à une pleine crédibilité. Ailleurs, c'est la table en vigueur multipliée par le "
            "ratio de décès crédibilisé. Les grands âges sont fermés par la loi de Denuit et Goderniaux.",
        ),
    )
    prospective, year = _time(page, inputs, experience)
    select = plan.reference.axis == "duration"
    ultimate = f"where=duration:{plan.reference.times[-1]}; " if select else ""
    columns = ", ".join([*keys, "age", "qx"])

    def in_base_year(table: str, wanted: str) -> str:
        return f'LIFE_TABLE({table},{f"{year}," if plan.dated else ""}"{ultimate}select={wanted}")'

    by_sex = "sex" in plan.reference.groups
    in_use = page.workings.result(
        say("Table in use", "Table en vigueur"),
        in_base_year(inputs.table, ", ".join(["sex"] * by_sex + ["age", "qx", "ex"])),
        rows=rows,
    )
    positioned = inputs.on_data("POSITION_QX", inputs.table, by=keys, options="credibility=TRUE")
    sufficiency = inputs.on_data("SUFFICIENCY", by=keys, options="output=ages")
    shares = page.workings.result(say("Sufficiency", "Suffisance"), sufficiency, rows=rows)
    smoothed = "FALSE" if select else f'COUNTIFS({shares["share"]},">0")>0'
    leaning = in_base_year(positioned, columns)
    spliced = (
        f'IF({smoothed},BLEND_QX({rates.smoothed},{leaning},{sufficiency},"select={columns}"),{leaning})'
    )
    closed = page.workings.result(
        say("Proposed table", "Table proposée"),
        f'CLOSE_QX({spliced},"join_age="&join_age&"; select={columns}",{GRADUATION})',
        rows=rows,
    )
    book.names[CLOSED] = closed.whole
    lived = page.workings.result(
        say("Its expectancy", "Son espérance"),
        f'LIFE_TABLE({CLOSED},"select={", ".join([*keys, "age", "ex"])}")',
        rows=rows,
    )

    methods = tuple(
        page.text(_method(inputs, experience, shares, smoothed, labels, name), "finding")
        for labels, name in inputs.groups
    )
    if plan.dated:
        page.text(_projection(page, prospective, year), "finding")
    if select:
        page.text(
            say(
                "The table in use is select. "
                "Its ultimate rates are shown, and reserves keep its select rates, scaled.",
                "La table en vigueur est une table de sélection. Ses taux ultimes sont présentés, et les "
                "provisions gardent ses taux de sélection, ajustés.",
            ),
            "finding",
        )

    charts, groups = [], []
    for place, (labels, name) in enumerate(inputs.groups):
        theirs = labels if by_sex else {}
        own = "".join(f"*({shares[key]}={label})" for key, label in labels.items())
        first, _ = span(page, shares, f"({shares['exposure']}>={shares.total('exposure')}/1000){own}")
        figures = {
            "reference": positive(in_use.lookup("qx", **theirs, age="[x]")),
            "proposed": positive(closed.lookup("qx", **labels, age="[x]")),
        }
        drawn = along(page, name, (first, str(_OLDEST_CHARTED)), figures)
        series = (
            Series(say("Table in use", "Table en vigueur"), drawn["reference"], "dashes", ORANGE),
            Series(say("Proposed", "Proposée"), drawn["proposed"]),
        )
        charts += [rate_chart(page, name, drawn, series, 10)] * inputs.is_present(labels)
        present = f"ISNUMBER([proposed{place}])"
        groups.append(
            (
                name,
                [
                    Column(
                        f"proposed{place}",
                        say("Proposed\nqx", "qx\nproposé"),
                        RATE,
                        positive(closed.lookup("qx", **labels, age="[age]")),
                    ),
                    Column(
                        f"reference{place}",
                        say("In use\nqx", "qx\nen vigueur"),
                        RATE,
                        positive(in_use.lookup("qx", **theirs, age="[age]")),
                    ),
                    Column(
                        f"ratio{place}",
                        say("Proposed / in use", "Proposé / en vigueur"),
                        PERCENT,
                        f"[proposed{place}]/[reference{place}]",
                    ),
                    Column(
                        f"ex{place}",
                        say("Proposed\nex", "ex\nproposée"),
                        TWO_DECIMALS,
                        f"IF({present},{lived.lookup('ex', **labels, age='[age]')},NA())",
                    ),
                    Column(
                        f"its_ex{place}",
                        say("In use\nex", "ex\nen vigueur"),
                        TWO_DECIMALS,
                        positive(in_use.lookup("ex", **theirs, age="[age]")),
                    ),
                ],
            )
        )
    page.chart(*charts, rows=19)
    page.text(
        say(
            "qx is the probability of dying within the year. "
            "ex is the number of whole years left to live at these rates.",
            "qx est la probabilité de décéder dans l'année. "
            "ex est le nombre d'années entières restant à vivre à ces taux.",
        ),
        "small",
    )
    youngest, oldest = span(page, closed)
    by_age = age_table(page, f"IF({youngest}+[#]>{oldest},NA(),{youngest}+[#])", groups)

    table = CLOSED
    if select:
        table = positioned
    elif plan.dated:
        drifting, improving = (
            f"PROJECT_QX({CLOSED},{year},{trend})" for trend in (inputs.table, "improvement")
        )
        table = f"IF({prospective},{drifting},IF(improvement=0,{CLOSED},{improving}))"
    totals = experience.by_sex or experience.overall
    each = tuple(
        (
            labels,
            f"AND({smoothed},{shares.lookup('share', **labels, age=quoted('>=0'))}>0)",
            totals.lookup("credibility", **labels, exposure=quoted(">0")),
        )
        for labels, _ in inputs.groups
    )
    return Proposal(
        table, prospective, methods, tuple(charts), by_age, closed, positioned if select else CLOSED, each
    )


def _time(page: Page, inputs: Inputs, experience: Experience) -> tuple[str, str]:
    """Whether the table in use is prospective, and the year that the experience stands for."""
    if experience.by_year is None:
        return "FALSE", ""
    years, say = experience.by_year, page.book.say
    mean_year = f"INT(SUM(IFERROR({years['year']}*{years['expected']},0))/{years.total('expected')}+1E-09)"
    (year,) = page.workings.figures(say("Base year", "Année de base"), mean_year, array=True)
    first_rows = '"from_age=65; to_age=65"' if inputs.plan.reference.qx.shape[2] > 65 else '"header=TRUE"'
    whole, one_year = (
        f"COLUMNS(LIFE_TABLE({inputs.table},{arguments}))"
        for arguments in (first_rows, f"{year},{first_rows}")
    )
    (prospective,) = page.workings.figures("Prospective", f"{whole}>{one_year}", array=True)
    return prospective, year


def _method(
    inputs: Inputs, experience: Experience, shares: Table, smoothed: str, labels: dict[str, str], name: str
) -> Formula:
    book = inputs.book
    totals = experience.by_sex or experience.overall

    def own(column: str) -> str:
        return totals.lookup(column, **labels) if labels else totals.cell(column)

    keys = "".join(f"{shares[key]},{label}," for key, label in labels.items())
    ages = f'COUNTIFS({keys}{shares["share"]},">0")'
    last = f'ROUND(SUMIFS({shares["age"]},{keys}{shares["share"]},">0")/{ages}+({ages}-1)/2,0)'
    figures = {
        "name": f'"{name}"',
        "ratio": book.percent(own("blended")),
        "z": book.percent(own("credibility"), 0),
        "first": f"({last}-{ages}+1)",
        "last": f"MIN({last},join_age-1)",
    }
    return first_of(
        (
            f"{own('exposure')}=0",
            book.words(
                "{name}: none in the data, so no rates are proposed.",
                "{name} : aucune donnée, donc aucun taux proposé.",
                **figures,
            ),
        ),
        (
            f"AND({smoothed},{ages}>0)",
            book.words(
                "{name}: smoothed rates from age {first} to {last}, and {ratio} of the force in use "
                "outside that run.",
                "{name} : taux lissés de {first} à {last} ans, et {ratio} de la force en vigueur hors de "
                "cette plage.",
                **figures,
            ),
        ),
        otherwise=book.words(
            "{name}: {ratio} of the force in use, with the table's own shape. The data's credibility is {z}.",
            "{name} : {ratio} de la force en vigueur, avec la forme de la table. "
            "La crédibilité des données est de {z}.",
            **figures,
        ),
    )


def _projection(page: Page, prospective: str, year: str) -> Formula:
    book = page.book
    return first_of(
        (
            prospective,
            book.words(
                "These are the rates of {year}, the middle of the study. "
                "For reserves they then fall as those of the table in use do.",
                "Ce sont les taux de {year}, milieu de l'étude. "
                "Pour les provisions, ils baissent ensuite comme ceux de la table en vigueur.",
                year=year,
            ),
        ),
        (
            "improvement=0",
            book.words(
                "These are the rates of {year}, the middle of the study. "
                "No later improvement is allowed for.",
                "Ce sont les taux de {year}, milieu de l'étude. "
                "Aucune amélioration ultérieure n'est prise en compte.",
                year=year,
            ),
        ),
        otherwise=book.words(
            "These are the rates of {year}, the middle of the study. "
            "For reserves they then improve by {rate} a year.",
            "Ce sont les taux de {year}, milieu de l'étude. "
            "Pour les provisions, ils s'améliorent ensuite de {rate} par an.",
            year=year,
            rate=book.percent("improvement", 2),
        ),
    )
