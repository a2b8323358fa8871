"""Validation: candidate tables side by side, and the residuals of the proposed one."""

from dataclasses import dataclass

from qxl.reports.book import Chart, Column, Formula, Page, Series, Table
from qxl.reports.book.by_age import AGES, along, span, telling
from qxl.reports.book.charts import GREY, NAVY, ORANGE
from qxl.reports.book.columns import COUNT, ONE_DECIMAL, P_VALUE, PERCENT, TEXT, WHOLE
from qxl.reports.book.expressions import first_of, number_or, only_if, quoted
from qxl.reports.review.experience import Experience
from qxl.reports.review.inputs import DATA, OPTIONS, Inputs
from qxl.reports.review.proposal import Proposal
from qxl.reports.review.rates import Rates

FEWEST_DEATHS = 25  # in each group, for a candidate to be fitted to it
CLEARLY_BETTER = 6  # points of AIC
_STATISTICS = 24
_TESTS = {
    "smr": ("Level: are deaths as many as expected?", "Niveau : autant de décès qu'attendu ?"),
    "chi2": ("Chi-squared: are the gaps by age small?", "Khi-deux : écarts par âge faibles ?"),
    "signs": ("Signs: as often above as below?", "Signes : aussi souvent dessus que dessous ?"),
    "runs": ("Runs: do deaths cross the table?", "Séquences : les décès croisent-ils la table ?"),
    "wilcoxon": ("Wilcoxon: do the gaps balance?", "Wilcoxon : écarts équilibrés ?"),
    "serial": ("Serial: are neighbouring gaps unrelated?", "Corrélation : écarts voisins indépendants ?"),
}


@dataclass(frozen=True)
class Validation:
    comparison: Table
    finding: str
    enough: str  # a cell: each group has deaths enough to fit a table to
    misshapen: str  # a test: the table in use fails by age even once it is scaled
    proposed_is_off: str  # a test: the proposed table fails on its level
    chart: Chart
    bands: Table


def validation_page(
    page: Page, inputs: Inputs, rates: Rates, experience: Experience, proposal: Proposal
) -> Validation:
    book = page.book
    say = book.say
    page.start(
        "Validation",
        say(
            "Each column tests one table against the deaths, age by age. A p-value in red is too small for "
            "chance: that table fails that test. "
            "Among tables that pass, prefer the lowest AIC, which charges for each parameter fitted.",
            "Chaque colonne confronte une table aux décès, âge par âge. Une p-valeur en rouge est trop "
            "faible pour le hasard : la table échoue à ce test. Parmi celles qui réussissent, préférez "
            "l'AIC le plus bas, qui pénalise chaque paramètre ajusté.",
        ),
    )
    totals = experience.by_sex or experience.overall
    (groups,) = page.workings.figures(say("Groups", "Groupes"), f"COUNT({totals['deaths']})")
    (enough,) = page.workings.figures(
        say("Enough deaths", "Assez de décès"),
        f'AND({groups}>0,COUNTIFS({totals["deaths"]},">={FEWEST_DEATHS}")={groups})',
    )
    fit = page.workings.result(
        "WH_SMOOTH",
        only_if(rates.can_smooth, rates.fit),
        rows=6 * len(inputs.groups),
        columns=[*inputs.keys, "statistic", "value"],
    )
    edf = fit.lookup("value", statistic='"edf"')
    some = f"{experience.overall.cell('deaths')}>0"

    def positioned(method: str) -> str:
        return inputs.on_data("POSITION_QX", inputs.table, quoted(method), by=inputs.keys)

    candidates = {
        "in_use": (say("In use", "En vigueur"), inputs.table, "0", some),
        "proposed": (say("Proposed", "Proposée"), proposal.table_as_observed, proposal.fitted(fit), some),
        "smoothed": (say("Smoothed", "Lissée"), rates.smoothed, f"IFERROR({edf},0)", enough),
        "smr": ("SMR", positioned("smr"), groups, enough),
        "brass": ("Brass", positioned("brass"), f"2*{groups}", enough),
        "makeham": ("Makeham", f"LAW_QX({inputs.on_data('KM_QX', by=inputs.keys)})", f"3*{groups}", enough),
    }
    results, fitted = {}, {}
    for key, (name, table, parameters, possible) in candidates.items():
        (fitted[key],) = page.workings.figures(say("Parameters", "Paramètres"), f"ROUND({parameters},2)")
        formula = _validate(page, table, select="statistic, value, p", fitted=Formula(fitted[key]))
        results[key] = page.workings.result(
            name,
            only_if(possible, formula),
            rows=_STATISTICS,
            columns=["statistic", "value", "p"],
            may_fail=True,
        )

    page.heading(say("Candidate tables", "Tables candidates"))
    alpha = f'(1-IF({inputs.cells["level"]}="",0.95,{inputs.cells["level"]}))'
    comparison = _comparison(
        page, {key: name for key, (name, *_) in candidates.items()}, results, fitted, alpha
    )
    passed = comparison.cell("proposed", comparison.height - 1)
    fewest = "MIN(" + ",".join(comparison.cell(key, comparison.height - 1) for key in candidates) + ")"
    page.gap()
    finding = page.text(
        first_of(
            (
                f"NOT(ISNUMBER({passed}))",
                book.words(
                    "There are too few deaths to test any table.",
                    "Les décès sont trop peu nombreux pour tester une table.",
                ),
            ),
            (
                f"NOT({enough})",
                book.words(
                    f"With under {FEWEST_DEATHS} deaths in a group, no candidate is fitted, and the tests "
                    "can detect little.",
                    f"Avec moins de {FEWEST_DEATHS} décès dans un groupe, aucune candidate n'est ajustée, "
                    "et les tests détectent peu de chose.",
                ),
            ),
            (
                f"{passed}=0",
                book.words(
                    "The proposed table passes every test.", "La table proposée réussit tous les tests."
                ),
            ),
            (
                f"{passed}<={fewest}",
                book.words(
                    "The proposed table fails {n} of the tests, and no candidate fails fewer. The deaths "
                    "may scatter more than any smooth table allows, as when a life is in the data twice.",
                    "La table proposée échoue à {n} test(s), et aucune candidate ne fait mieux. Les décès "
                    "sont peut-être plus dispersés qu'une table lisse ne le permet, comme lorsqu'une tête "
                    "figure deux fois.",
                    n=passed,
                ),
            ),
            otherwise=book.words(
                "The proposed table fails {n} of the tests, and the table in use {m}. A table that leans "
                "on the one in use keeps some of its error: see the residuals, and compare the other "
                "candidates.",
                "La table proposée échoue à {n} test(s), et la table en vigueur à {m}. Une table qui "
                "s'appuie sur celle en vigueur garde une part de son erreur : voyez les résidus, et "
                "comparez les autres candidates.",
                n=passed,
                m=comparison.cell("in_use", comparison.height - 1),
            ),
        ),
        "finding",
        lines=2,
    )
    chart = _residuals(page, inputs, proposal)
    page.chart(chart, rows=16)
    bands = _bands(page, proposal)
    # Chi-squared also fails on mere scatter, as from duplicate lives, so another shape must do better.
    aic = {key: comparison.cell(key, 2) for key in candidates}
    reshaped = f"MIN({','.join(aic.values())})<{aic['smr']}-{CLEARLY_BETTER}"
    misshapen = f"IFERROR(AND({results['smr'].find('p', 'statistic', 'chi2')}<{alpha},{reshaped}),FALSE)"
    off = f"{results['proposed'].find('p', 'statistic', 'smr')}<{alpha}"
    return Validation(comparison, finding, enough, misshapen, off, chart, bands)


def _validate(page: Page, table: str, **own: str) -> str:
    """VALIDATE has one place for options, so its own go in a range with a copy of the shared ones."""
    return f"VALIDATE({DATA},{table},{page.workings.options(OPTIONS, own)})"


def _comparison(
    page: Page, names: dict[str, str], results: dict[str, Table], fitted: dict[str, str], alpha: str
) -> Table:
    say = page.book.say
    table = page.grid(
        len(_TESTS) + 4, [Column("test", "", TEXT), *(Column(key, name) for key, name in names.items())]
    )

    def line(place: int, label: str, column: str, statistic: str, format_: str) -> None:
        found = (result.find(column, "statistic", statistic) for result in results.values())
        page.line(table, place, [label, *map(number_or, found)], format=format_)

    line(0, say("Actual / expected deaths", "Décès réels / attendus"), "value", "smr", PERCENT)
    ran = {key: f"ISNUMBER({table.cell(key, 0)})" for key in names}
    page.line(
        table,
        1,
        [
            say("Parameters fitted", "Paramètres ajustés"),
            *(Formula(f'IF({ran[key]},{fitted[key]},"–")') for key in names),
        ],
        format=ONE_DECIMAL,
    )
    line(2, "AIC", "value", "aic", ONE_DECIMAL)
    for place, (statistic, label) in enumerate(_TESTS.items(), 3):
        line(place, say(*label), "p", statistic, P_VALUE)
    tests = {
        key: f"{table.cell(key, 3)}:{table.cell(key, 2 + len(_TESTS)).partition('!')[2]}" for key in names
    }
    failed = (Formula(f'IF({ran[key]},COUNTIFS({tests[key]},"<"&{alpha}),"–")') for key in names)
    page.line(
        table, table.height - 1, [say("Tests failed", "Tests en échec"), *failed], total=True, format=WHOLE
    )
    (limit,) = page.workings.figures(say("Limit of p", "Seuil de p"), alpha)
    page.alarms.append((table.top + 4, 1, table.top + 3 + len(_TESTS), len(names), limit))
    return table


def _residuals(page: Page, inputs: Inputs, proposal: Proposal) -> Chart:
    say = page.book.say
    old, new = (
        page.workings.result(
            say("Residuals", "Résidus"),
            _validate(page, table, output="residuals", select="age, deviance, expected"),
            rows=AGES,
            columns=["age", "deviance", "expected"],
            may_fail=True,
        )
        for table in (inputs.table, proposal.table_as_observed)
    )
    figures = {
        key: f"IF({table.lookup('expected', age='[x]')}>0,{table.lookup('deviance', age='[x]')},NA())"
        for key, table in (("old", old), ("new", new))
    }
    drawn = along(
        page,
        say("Residuals", "Résidus"),
        span(page, old, telling(old)),
        {**figures, "high": "2", "low": "-2"},
    )
    series = (
        Series(say("Table in use", "Table en vigueur"), drawn["old"], "points", ORANGE),
        Series(say("Proposed table", "Table proposée"), drawn["new"], "points", NAVY),
        Series(
            say("19 points in 20 lie within ±2 by chance", "19 points sur 20 sont entre ±2 par hasard"),
            drawn["high"],
            "bound",
            GREY,
        ),
        Series("-2", drawn["low"], "bound", GREY, in_legend=False),
    )
    title = say(
        "Residuals: above 0, more deaths than the table expects",
        "Résidus : au-dessus de 0, plus de décès qu'attendu",
    )
    return Chart(
        title,
        drawn["x"],
        series,
        say("Age (years)", "Âge (années)"),
        say("Standard deviations", "Écarts types"),
        "0",
        x_step=5,
    )


def _bands(page: Page, proposal: Proposal) -> Table:
    say = page.book.say
    page.heading(
        say(
            "The proposed table in ten age bands of equal exposure",
            "La table proposée sur dix tranches d'âge de même exposition",
        )
    )
    columns = [
        Column("from_age", say("From age", "De l'âge"), WHOLE),
        *("to_age", "exposure", "deaths", "expected"),
        Column("lower", say("Fewest likely", "Minimum probable"), COUNT),
        Column("upper", say("Most likely", "Maximum probable"), COUNT),
    ]
    select = "from_age, to_age, exposure, deaths, expected, lower, upper"
    return page.result(
        "VALIDATE",
        _validate(page, proposal.table_as_observed, output="bands", select=select),
        rows=10,
        columns=columns,
        may_fail=True,
    )
