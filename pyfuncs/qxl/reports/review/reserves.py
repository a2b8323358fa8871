"""Reserves: on the table in use and on the proposed one."""

from dataclasses import dataclass

from qxl.formulas.registry import FORMULAS
from qxl.reports.book import Chart, Column, Formula, Page, Series, Table
from qxl.reports.book.charts import NAVY, ORANGE
from qxl.reports.book.columns import CHANGE, COUNT, PERCENT_CHANGE, TEXT
from qxl.reports.book.expressions import first_of, quoted
from qxl.reports.review.inputs import Inputs
from qxl.reports.review.proposal import Proposal

_ANY_DAY = '"2000-12-31"'  # lives given by age are valued at their exit age, whatever the day


@dataclass(frozen=True)
class Reserves:
    in_use: str
    proposed: str
    change: str  # as a share; no number unless both tables value the same policies
    unvalued: str
    basis: str  # a cell that says in words what was valued
    by_sex: Table
    valuation_day: str


def reserves_page(page: Page, inputs: Inputs, proposal: Proposal, last_day: str) -> Reserves:
    book, keys, plan = page.book, inputs.keys, inputs.plan
    say = book.say
    page.start(
        say("Reserves", "Provisions"),
        say(
            "The expected present value of the policies in force, first on the table in use and then on "
            "the proposed one. Nothing but the table differs, so the change is the cost of adopting it.",
            "La valeur actuelle probable des contrats en cours, avec la table en vigueur puis avec la "
            "table proposée. Seule la table change : l'écart est le coût de son adoption.",
        ),
    )
    day = _ANY_DAY
    if plan.dated:
        (day,) = page.workings.figures(
            say("Valuation date", "Date d'inventaire"),
            f'IF(valuation_date="",{last_day},{_iso("valuation_date")})',
        )
    # A portfolio can have run off, and a table be open. Only an option that was given is a reason to stop.
    asked = plan.given.keys() & FORMULAS["RESERVE"].parameters.keys() - {
        "table",
        "sex",
        "where",
        "columns",
        "decimal",
    }
    may_fail = not asked and "valuation_date" not in plan.given

    def valued(table: str, title: str) -> Table:
        formula = inputs.on_data(
            "RESERVE_PORTFOLIO", table, "interest", day, by=keys, options="unvalued=count"
        )
        return page.workings.result(
            title,
            formula,
            rows=len(inputs.groups),
            columns=[*keys, "lives", "amount", "reserve", "unvalued"],
            may_fail=may_fail,
        )

    old, new = (
        valued(inputs.table, say("Table in use", "Table en vigueur")),
        valued(proposal.table, say("Proposed table", "Table proposée")),
    )
    basis = page.text(_basis(inputs, day), "finding", lines=2)
    page.gap()
    by_sex, totals = _comparison(page, inputs, old, new)
    unvalued = f"MAX(IFERROR({old.total('unvalued')},0),IFERROR({new.total('unvalued')},0))"
    left_out = book.words(
        "Policies in force that a table does not cover, and that are not in its reserve: {old} for the "
        "table in use, {new} for the proposed one.",
        "Contrats en cours qu'une table ne couvre pas, et absents de sa provision : {old} pour la table en "
        "vigueur, {new} pour la table proposée.",
        old=f'IFERROR({old.total("unvalued")},"–")',
        new=f'IFERROR({new.total("unvalued")},"–")',
    )
    page.text(first_of((f"{unvalued}>0", left_out)), "warning")
    series = (
        Series(say("Table in use", "Table en vigueur"), by_sex["old"], "bars", ORANGE),
        Series(say("Proposed table", "Table proposée"), by_sex["new"], "bars", NAVY),
    )
    unit = (
        say("Reserve (in the data's currency)", "Provision (monnaie des données)")
        if plan.lives.amount is not None
        else say("Reserve, for an amount of 1 each", "Provision, pour un montant de 1 chacun")
    )
    page.chart(
        Chart(
            say("Reserves on each table", "Provisions selon la table"),
            by_sex["group"],
            series,
            "",
            unit,
            COUNT,
            from_zero=True,
        ),
        rows=15,
    )
    return Reserves(totals["old"], totals["new"], totals["share"], unvalued, basis, by_sex, day)


def _iso(cell: str) -> str:
    """A date as text. TEXT would need other letters in each language."""
    return f'YEAR({cell})&"-"&RIGHT("0"&MONTH({cell}),2)&"-"&RIGHT("0"&DAY({cell}),2)'


def _comparison(page: Page, inputs: Inputs, old: Table, new: Table) -> tuple[Table, dict[str, str]]:
    say = page.book.say
    columns = (
        Column("group", "", TEXT),
        Column("lives", say("Lives in force", "Têtes en cours"), COUNT),
        Column("amount", say("Amount", "Montant"), COUNT),
        Column("old", say("On the table in use", "Table en vigueur"), COUNT),
        Column("new", say("On the proposed table", "Table proposée"), COUNT),
        Column("change", say("Change", "Écart"), CHANGE),
        Column("share", say("Change in %", "Écart en %"), PERCENT_CHANGE),
    )
    groups = [*inputs.groups, ({}, say("Total", "Total"))] if inputs.keys else inputs.groups
    table = page.grid(len(inputs.groups), columns)
    for place, (labels, name) in enumerate(groups):
        at = {column.name: table.cell(column.name, place) for column in columns}

        def figure(source: Table, column: str, labels: dict[str, str] = labels) -> str:
            found = source.lookup(column, **labels) if labels else source.total(column)
            return f'IF(ISERROR({source.corner}),"–",{found})'

        # A table that leaves out more policies than the other would pass for a cheaper one.
        alike = f"ABS({figure(new, 'amount')}-{at['amount']})<={at['amount']}/1000"
        figures = (
            figure(old, "lives"),
            figure(old, "amount"),
            figure(old, "reserve"),
            figure(new, "reserve"),
            f'IFERROR(IF({alike},{at["new"]}-{at["old"]},"–"),"–")',
            f'IFERROR({at["change"]}/{at["old"]},"–")',
        )
        page.line(table, place, [name, *map(Formula, figures)], total=not labels and bool(inputs.keys))
    return table, at


def _basis(inputs: Inputs, day: str) -> Formula:
    book, plan, cells = inputs.book, inputs.plan, inputs.cells
    benefits = {
        "annuity": ("life annuities", "rentes viagères"),
        "certain": ("annuities certain", "rentes certaines"),
        "term": ("term covers", "temporaires décès"),
        "whole_life": ("whole life covers", "garanties vie entière"),
        "endowment": ("endowments", "assurances mixtes"),
        "pure_endowment": ("pure endowments", "capitaux différés"),
    }
    benefit = first_of(
        *((f'{cells["benefit"]}="{name}"', book.words(*words)) for name, words in benefits.items()),
        otherwise=book.words(*benefits["annuity"]),
    )
    rate = f"IF(ISNUMBER(interest),{book.percent('interest', 2)},{book.words('spot rates', 'des taux spot')})"
    if plan.dated:
        when = book.words(
            "The policies in force at the end of {day} are valued",
            "Les contrats en cours au soir du {day} sont évalués",
            day=day,
        )
    else:
        when = book.words(
            "The data has no dates, so each survivor is valued at the age at which observation ended,",
            "Sans dates dans les données, chaque survivant est évalué à son âge en fin d'observation,",
        )
    how = book.words(
        " as {benefit}, discounted at {rate}.",
        " comme des {benefit}, avec une actualisation à {rate}.",
        benefit=benefit,
        rate=rate,
    )
    units = (
        ""
        if plan.lives.amount is not None
        else book.say(
            " The data has no amounts, so each policy counts for 1.",
            " Sans montants dans les données, chaque contrat compte pour 1.",
        )
    )
    return Formula(f"{when}&{how}&{quoted(units)}")
