"""Settings: the inputs of the review, with every default stated."""

from typing import Any

import numpy as np

from qxl.formulas.registry import FORMULAS, read_option
from qxl.intake.named_tables import find_name
from qxl.intake.sources import Source
from qxl.model.errors import InputError
from qxl.reports.book import Book, Page
from qxl.reports.book.columns import DATE, FINE_PERCENT, GENERAL
from qxl.reports.pasting import serial
from qxl.reports.review.inputs import GRADUATION, OPTIONS, Inputs
from qxl.reports.review.plan import ANNUITANTS, GRADUATION_OPTIONS, POPULATION, Plan, beside, study_options
from qxl.reports.settings import A_DATE, Setting, Validation, between, named_inputs, one_of, option_range

_PERCENT = "0%"


def _declared(option: str) -> tuple[str, str]:
    """The formula that reads one of the review's options, and its name there."""
    if option == "improvement":
        return "RESERVE", "growth"
    readers = ("ACTUAL_EXPECTED", "RESERVE_PORTFOLIO", "WH_SMOOTH", "CLOSE_QX", "BLEND_QX", "ESTIMATION_RISK")
    return next(formula for formula in readers if option in FORMULAS[formula].parameters), option


class _Settings:
    """Makes settings whose values come from the plan, read as the formulas will read them."""

    def __init__(self, book: Book, plan: Plan) -> None:
        self.say, self.plan = book.say, plan
        self.folder = book.evaluator.context.folder

    def __call__(
        self,
        option: str,
        label: str,
        meaning: str,
        default: Any = None,
        format: str = GENERAL,
        validation: Validation | None = None,
        name: str = "",
    ) -> Setting:
        """`label` and `meaning` are English, a bar, then French."""
        value = self.value(option) if option in self.plan.options else default
        return Setting(
            name or option,
            self.say(*label.split("|")),
            value,
            self.say(*meaning.split("|")),
            format,
            validation,
        )

    def value(self, option: str) -> Any:
        given = self.plan.options[option]
        if option == "table" and find_name(str(given)):
            return str(given).strip()
        formula, name = _declared(option)
        read = read_option(formula, name, {**self.plan.options, name: given}, self.plan.context)
        if isinstance(read, Source):
            if read.path is None or self.folder is None:
                raise InputError(f"{option}: give a review a name, a number or a file here.")
            return beside(read.path, given, self.folder)
        if option.endswith("_date"):
            return serial(read)
        if isinstance(read, bool | str):
            return read
        return float(np.ravel(read)[0]) if isinstance(read, int | float | np.ndarray) else str(given)

    def other(self, option: str) -> Setting:
        meaning = FORMULAS[_declared(option)[0]].parameters[option].help
        return Setting(option, option.replace("_", " ").capitalize(), self.value(option), meaning)


def settings_page(page: Page, plan: Plan) -> Inputs:
    book = page.book
    made, make = Inputs(book, plan), _Settings(book, plan)
    page.start(
        book.say("Settings", "Paramètres"),
        book.say(
            "The yellow cells are the inputs of the review. Change one, and every figure, chart and "
            "verdict follows. A blank takes the default that its row states.",
            "Les cellules jaunes sont les paramètres de la revue. Modifiez-en un : chiffres, graphiques et "
            "conclusions suivent. Une cellule vide prend la valeur par défaut indiquée.",
        ),
    )
    basis = [*_tables(make, made), *_basis(make)]
    study = [*_study(make), *_contract(make)]
    study += [
        make.other(option)
        for option in study_options()
        if option in plan.options and option not in [s.name for s in study]
    ]
    graduation = [
        make(
            "smoothing",
            "Smoothing|Lissage",
            "λ of Whittaker-Henderson. Blank: chosen from the data, by REML.|λ de Whittaker-Henderson. "
            "Vide : choisi par REML.",
            validation=between(0, 1e30),
        ),
        make(
            "final_age",
            "Final age|Âge ultime",
            "The age at which the proposed rate is 1.|L'âge auquel le taux proposé vaut 1.",
            130.0,
            validation=between(1, 130, whole=True),
        ),
    ]
    graduation += [
        make.other(option)
        for option in GRADUATION_OPTIONS
        if option in plan.options and option not in ("smoothing", "final_age")
    ]
    made.cells = named_inputs(page, book.say("Table and interest", "Table et taux d'intérêt"), basis)
    made.cells |= option_range(page, book.say("Study and contracts", "Étude et contrats"), OPTIONS, study)
    made.cells |= option_range(
        page, book.say("Graduation", "Lissage et fermeture"), GRADUATION, graduation, spare=2
    )
    made.settings = [*basis, *study, *graduation]
    return made


def _tables(make: _Settings, made: Inputs) -> list[Setting]:
    if pair := make.plan.pair:
        made.table = "BLEND_QX(table_men,table_women,share_of_men)"
        made.table_name = 'table_men&"/"&table_women'
        say = make.say
        meaning = say(
            "The data has no sex, so the table in use is a blend of two.",
            "Sans le sexe dans les données, la table en vigueur est un mélange des deux.",
        )
        return [
            Setting("table_men", say("Table for men", "Table des hommes"), pair[0], meaning),
            Setting("table_women", say("Table for women", "Table des femmes"), pair[1], meaning),
            make(
                "share",
                "Share of men|Part des hommes",
                "Their weight in the blended rates.|Leur poids dans les taux mélangés.",
                0.5,
                _PERCENT,
                between(0, 1),
                "share_of_men",
            ),
        ]
    if "share" in make.plan.given:
        raise InputError(
            "share blends a pair of tables for data with no sex, and has no part here. Remove it."
        )
    return [
        make(
            "table",
            "Table in use|Table en vigueur",
            "A name, a pair with men first, or a file. "
            f"By default {ANNUITANTS} for annuities with dates that it covers, else {POPULATION}."
            "|Un nom, une paire (hommes d'abord) ou un fichier. "
            f"Par défaut {ANNUITANTS} pour des rentes aux dates qu'elle couvre, sinon {POPULATION}.",
            validation=one_of(
                ANNUITANTS,
                POPULATION,
                "THV00-02/TFV00-02",
                "TD88-90/TV88-90",
                "2012 IAM",
                "S1PMA/S1PFA",
                or_other=True,
            ),
            name="table_in_use",
        )
    ]


def _basis(make: _Settings) -> list[Setting]:
    settings = [
        make(
            "rate",
            "Interest|Taux d'intérêt",
            "The yearly rate that discounts payments, or a file of spot rates.|Le taux annuel "
            "d'actualisation, ou un fichier de taux spot.",
            0.015,
            FINE_PERCENT,
            {**between(-0.1, 0.25), "error_type": "warning"},
            "interest",
        )
    ]
    if make.plan.dated:
        settings += [
            make(
                "valuation_date",
                "Valuation date|Date d'inventaire",
                "Blank: the last day observed.|Vide : le dernier jour observé.",
                None,
                DATE,
                A_DATE,
            ),
            make(
                "improvement",
                "Yearly improvement|Amélioration annuelle",
                "Projects the proposed table, if the table in use has no drift to lend it.|Projette la "
                "table proposée, si la table en vigueur n'a pas de dérive à lui prêter.",
                0.0,
                FINE_PERCENT,
                between(-0.1, 0.1),
            ),
        ]
    elif undated := {"valuation_date", "improvement"} & make.plan.given.keys():
        raise InputError(f"{undated.pop()} needs dates, and the data gives ages alone. Remove it.")
    return [
        *settings,
        make(
            "age_band",
            "Age bands|Tranches d'âge",
            "Their width in years, on Experience.|Leur largeur en années, dans Expérience.",
            5.0,
            validation=between(5, 50, whole=True),
            name="band_width",
        ),
        make(
            "join_age",
            "Closing age|Âge de raccord",
            "From this age the proposed table follows the law of Denuit and Goderniaux.|À partir de cet "
            "âge, la table proposée suit la loi de Denuit et Goderniaux.",
            validation=between(1, 130, whole=True),
        ),
        make(
            "simulations",
            "Simulations|Simulations",
            "The draws behind the estimation risk.|Les tirages du risque d'estimation.",
            1000.0,
            validation=between(200, 100_000, whole=True),
        ),
    ]


def _study(make: _Settings) -> list[Setting]:
    age = between(0, 130, whole=True)
    dates = [
        make(
            "from_date",
            "First day|Premier jour",
            "Blank: from each entry.|Vide : dès chaque entrée.",
            None,
            DATE,
            A_DATE,
        ),
        make(
            "to_date",
            "Last day|Dernier jour",
            "Blank: the latest date in the data. Where covers end in the future, the latest entry or "
            "death.|Vide : la dernière date des données. "
            "Si des couvertures finissent dans le futur, la dernière entrée ou le dernier décès.",
            None,
            DATE,
            A_DATE,
        ),
    ]
    bands = make(
        "bands",
        "Amount bands|Tranches de montant",
        "Their edges. By default round amounts about the median.|Leurs bornes. "
        "Par défaut, des montants ronds autour de la médiane.",
    )
    return [
        *(dates if make.plan.dated else []),
        make(
            "from_age",
            "Youngest age|Premier âge",
            "Blank: all ages. It limits the study, not the reserves.|Vide : tous les âges. "
            "Limite l'étude, pas les provisions.",
            validation=age,
        ),
        make(
            "to_age",
            "Oldest age|Dernier âge",
            "By default the last that the table in use covers.|Par défaut, le dernier que couvre la table "
            "en vigueur.",
            validation=age,
        ),
        make(
            "where",
            "Rows chosen|Lignes retenues",
            "Such as product:A. Blank: all rows.|Par exemple produit:A. Vide : toutes les lignes.",
        ),
        make(
            "invalid",
            "Unusable rows|Lignes inutilisables",
            "drop leaves them out, and Checks lists them. "
            "stop refuses them.|drop les écarte, et Contrôles les liste. stop les refuse.",
            validation=one_of("drop", "stop"),
        ),
        *([bands] if "bands" in make.plan.options else []),
        make(
            "basis",
            "Expected deaths|Décès attendus",
            "force: years lived × force. hoem: × q. actuarial: initial exposure × q.|force : années vécues "
            "× force. hoem : × q. actuarial : exposition initiale × q.",
            "force",
            validation=one_of("force", "hoem", "actuarial"),
        ),
        make(
            "level",
            "Confidence|Confiance",
            "The level of all intervals.|Le niveau de tous les intervalles.",
            0.95,
            "0.0%",
            between(0.5, 0.9999),
        ),
        make(
            "probability",
            "Credibility: probability|Crédibilité : probabilité",
            "90% within 5% asks for 1,082 deaths for full credibility.|90 % à 5 % près demandent 1 082 "
            "décès pour une pleine crédibilité.",
            0.9,
            _PERCENT,
            between(0.5, 0.9999),
        ),
        make(
            "tolerance",
            "Credibility: tolerance|Crédibilité : tolérance",
            "The relative error allowed.|L'erreur relative admise.",
            0.05,
            _PERCENT,
            between(0.001, 0.5),
        ),
    ]


def _contract(make: _Settings) -> list[Setting]:
    benefits = FORMULAS["RESERVE"].parameters["benefit"].choices
    return [
        make(
            "benefit",
            "Benefit|Garantie",
            "What each policy's amount buys. An annuity pays it each year.|Ce que verse le montant de "
            "chaque contrat. Une rente (annuity) le verse chaque année.",
            "annuity",
            validation=one_of(*benefits),
        ),
        make(
            "term",
            "Term|Durée",
            "Years from the valuation. Blank: for life.|En années depuis l'inventaire. Vide : viagère.",
            validation=between(0, 130),
        ),
        make(
            "timing",
            "Timing|Échéance",
            "arrears: at the end of each period. advance: at its start.|arrears : à terme échu. "
            "advance : à terme à échoir.",
            "arrears",
            validation=one_of("arrears", "advance"),
        ),
        make(
            "frequency",
            "Payments a year|Paiements par an",
            "12 for a monthly annuity.|12 pour une rente mensuelle.",
            1.0,
            validation=between(1, 12, whole=True),
        ),
    ]
