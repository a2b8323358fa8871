"""The part of Reserves that says how far they could be wrong for want of deaths."""

from qxl.reports.book import Column, Formula, Page, Table
from qxl.reports.book.columns import COUNT, PERCENT_CHANGE, TEXT
from qxl.reports.book.expressions import first_of, number_or, only_if
from qxl.reports.review.inputs import DATA, OPTIONS, Inputs, as_text
from qxl.reports.review.reserves import Reserves
from qxl.reports.review.validation import FEWEST_DEATHS, Validation


def risk_section(page: Page, inputs: Inputs, validation: Validation, reserves: Reserves) -> Table:
    book = page.book
    say = book.say
    page.heading(say("Estimation risk", "Risque d'estimation"))
    page.text(
        say(
            "Other deaths could have occurred by chance. Here they are drawn again many times, the table "
            "in use is scaled to each draw with no credibility, and the policies are valued again. "
            "This measures the doubt about today's level of mortality, not about its future trend.",
            "Le hasard aurait pu donner d'autres décès. Ils sont ici tirés de nombreuses fois, la table en "
            "vigueur est ajustée à chaque tirage, sans crédibilité, et les contrats sont réévalués. "
            "On mesure ainsi le doute sur le niveau actuel de la mortalité, pas sur sa tendance.",
        ),
        "small",
    )
    enough = f"AND(ISNUMBER({reserves.in_use}),{validation.enough})"
    own = f"model=smr; valuation_date={{{reserves.valuation_day}}}; unvalued=count"
    own += "; simulations={simulations}; rate={interest}"

    def simulated(output: str, rows: int, columns: list[str]) -> Table:
        options = f"output={output}; select={', '.join(columns)}; {own}; by={', '.join(inputs.keys)}"
        formula = f"ESTIMATION_RISK({DATA},{inputs.table},{as_text(options)},{DATA},{OPTIONS})"
        return page.workings.result(
            "ESTIMATION_RISK", only_if(enough, formula), rows=rows, columns=columns, may_fail=True
        )

    spread, capital = (
        simulated("reserve", 1, ["reserve", "lower", "upper"]),
        simulated("capital", 10, ["statistic", "value"]),
    )
    lines = (
        (say("Reserve on the scaled table", "Provision avec la table ajustée"), spread.cell("reserve"), None),
        (say("Lower bound of its interval", "Borne basse de son intervalle"), spread.cell("lower"), 1),
        (say("Upper bound of its interval", "Borne haute de son intervalle"), spread.cell("upper"), 1),
        (
            say("Exceeded once in 200", "Dépassée une fois sur 200"),
            capital.find("value", "statistic", "quantile"),
            1,
        ),
        (
            say("Capital for estimation risk", "Capital pour risque d'estimation"),
            capital.find("value", "statistic", "capital"),
            0,
        ),
        (
            say("Solvency II standard charge", "Charge standard Solvabilité II"),
            capital.find("value", "statistic", "standard"),
            0,
        ),
    )
    columns = (
        Column("figure", "", TEXT),
        Column("value", say("Amount", "Montant"), COUNT),
        Column("share", say("Against the reserve", "Face à la provision"), PERCENT_CHANGE),
    )
    table = page.grid(len(lines), columns)
    for place, (label, cell, less) in enumerate(lines):
        share = (
            None
            if less is None
            else Formula(f'IFERROR({table.cell("value", place)}/{table.cell("value")}-{less},"–")')
        )
        page.line(table, place, [label, number_or(cell), share])
    too_few = book.words(
        f"It needs policies in force, and {FEWEST_DEATHS} deaths in each group.",
        f"Il faut des contrats en cours, et {FEWEST_DEATHS} décès dans chaque groupe.",
    )
    page.text(first_of((f"NOT({enough})", too_few)), "warning")
    return table
