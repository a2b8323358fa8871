"""Checks: what became of each row, and whether the deaths are enough."""

from dataclasses import dataclass

from qxl.reports.book import Column, Page, Table
from qxl.reports.book.columns import COUNT, TEXT
from qxl.reports.book.expressions import first_of, only_if
from qxl.reports.review.inputs import Inputs

_MOST_SHOWN = 2_000
_YEARS_TO_SPARE = 30
_IN_FRENCH = {
    "rows read": "lignes lues",
    "lives studied": "têtes étudiées",
    "outside the dates": "hors période",
    "outside the ages": "hors des âges retenus",
    "further policies of one life": "autres contrats d'une même tête",
    "exact copy of an earlier row": "copie exacte d'une ligne précédente",
    "starts after the life's death": "débute après le décès",
    "not chosen by where": "non retenues par where",
    "no time at risk": "aucune exposition",
    "unusable:": "inutilisable :",
    "is missing or unknown": "absent ou inconnu",
    "is missing": "absent",
    "is not a date": "n'est pas une date",
    "is not a number": "n'est pas un nombre",
    "is negative": "négatif",
    "exit before entry": "sortie avant l'entrée",
    "entry before birth": "entrée avant la naissance",
    "death before entry": "décès avant l'entrée",
    "death after exit": "décès après la sortie",
    "ended with no date": "sortie sans date",
    "status contradicts death date": "statut contraire à la date de décès",
    "age over": "âge supérieur à",
    "error in": "erreur dans",
}
_READINGS_IN_FRENCH = {
    "no id is on two rows": "aucun identifiant répété",
    "on several rows": "sur plusieurs lignes",
    "no event:": "sans événement :",
    "event:": "événement :",
    "dates from ": "dates de ",
    "numbers from ": "nombres de ",
    " to ": " à ",
    "labels:": "modalités :",
    "covariate": "covariable",
    "serial numbers of the": "numéros de série,",
    " system": "",
}


@dataclass(frozen=True)
class Checks:
    waterfall: Table
    sufficiency: Table
    left_out: Table
    lives: str
    unusable_rows: str
    unusable_deaths: str
    uncovered_deaths: str
    period: tuple[str, str] | None  # the first and last day observed
    last_year_light: str
    births_heaped: str


def checks_page(page: Page, inputs: Inputs) -> Checks:
    say = page.book.say
    page.start(
        say("Checks on the data", "Contrôles des données"),
        say(
            "Each step takes rows and deaths out of what was read, down to the lives studied. Correct the "
            "rows listed at the foot, above all those with a death: leaving them out lowers the rates.",
            "Chaque étape retire des lignes et des décès de ce qui a été lu, jusqu'aux têtes étudiées. "
            "Corrigez les lignes listées en bas, surtout celles d'un décès : les écarter abaisse les taux.",
        ),
    )
    page.heading(say("From rows read to lives studied", "Des lignes lues aux têtes étudiées"))
    taken = [
        Column("rows", say("Rows taken out", "Lignes retirées"), COUNT),
        Column("deaths", say("Deaths taken out", "Décès retirés"), COUNT),
    ]
    waterfall = page.result(
        "CHECK_DATA", inputs.on_data("CHECK_DATA"), spare=7, columns=taken, french=_IN_FRENCH
    )

    page.heading(say("How each column was read", "Lecture de chaque colonne"))
    read = [
        "column",
        Column("role", say("Role", "Rôle"), TEXT),
        Column("read_as", say("Read as", "Lue comme"), TEXT),
    ]
    page.result(
        "CHECK_DATA",
        inputs.on_data("CHECK_DATA", options="output=columns; select=column, role, read_as"),
        spare=4,
        columns=read,
        french=_READINGS_IN_FRENCH,
    )
    profile = page.workings.result(
        "CHECK_DATA",
        inputs.on_data("CHECK_DATA", options="output=profile; select=deaths, flag"),
        spare=2 * _YEARS_TO_SPARE,
    )

    page.heading(say("Ages with enough deaths", "Âges où les décès suffisent"))
    page.text(
        say(
            "Cochran's rule: a death at every age, and five or more at 80% of them. "
            "The proposed table follows the data's own shape there only if the run is fully credible.",
            "Règle de Cochran : un décès à chaque âge, et cinq ou plus à 80 % d'entre eux. "
            "La table proposée n'y suit la forme des données que si la plage est pleinement crédible.",
        ),
        "small",
    )
    sufficiency = page.result(
        "SUFFICIENCY",
        inputs.on_data("SUFFICIENCY", by=inputs.keys),
        rows=len(inputs.groups),
        stub="" if inputs.keys else inputs.groups[0][1],
    )

    page.heading(say("Rows left out", "Lignes écartées"))
    listed = sum(len(fault.rows) for fault in inputs.plan.study.ledger.faults)
    rows = inputs.on_data("CHECK_DATA", options="output=rows; select=reason, row, column, value")
    count = page.row
    page.row += 1
    left_out = page.result(
        "CHECK_DATA",
        only_if(f"ROWS({rows})>1", rows),
        rows=listed + min(listed, _MOST_SHOWN) + 100,
        most=_MOST_SHOWN,
        spare=1,
        columns=["reason", "row", "column", Column("value", say("Value", "Valeur"), TEXT)],
        french=_IN_FRENCH,
    )
    some = page.book.words(
        "{n} listed, with their numbers in the data.",
        "{n} listée(s), avec leur numéro dans les données.",
        n=f"COUNT({left_out['row']})",
    )
    many = page.book.words(
        f" The first {_MOST_SHOWN} are below, and all are among the workings.",
        f" Les {_MOST_SHOWN} premières suivent ; toutes figurent dans les calculs.",
    )
    total = f"COUNT({left_out['row']})"
    page.put(
        0,
        first_of(
            (f"{total}=0", page.book.words("None.", "Aucune.")),
            (f"{total}>{_MOST_SHOWN}", f"{some}&{many}"),
            otherwise=some,
        ),
        "note",
        row=count,
        span=len(page.widths),
    )

    period = None
    if inputs.plan.dated:
        days = page.workings.result("STUDY_PERIOD", inputs.on_data("STUDY_PERIOD"))
        first, last = (
            f"IF(ISERROR({days.corner}),NA(),{days.cell(name)})" for name in ("from_date", "to_date")
        )
        period = first, last

    def taken_out(column: str, step: str) -> str:
        return waterfall.lookup(column, step=f'"{step}"')

    return Checks(
        waterfall,
        sufficiency,
        left_out,
        lives=waterfall.find("rows_left", "step", "lives studied"),
        unusable_rows=taken_out("rows", "unusable*"),
        unusable_deaths=taken_out("deaths", "unusable*"),
        uncovered_deaths=taken_out("deaths", "outside the*"),
        period=period,
        last_year_light=f'COUNTIFS({profile["flag"]},"*light*")>0',
        births_heaped=f'COUNTIFS({profile["flag"]},"*heaped*")>0',
    )
