"""The sections of the report."""

import math
from collections.abc import Iterator
from typing import Any

from qxl.intake.sources import file_digest
from qxl.methods.exposure import experience_of
from qxl.methods.intervals import normal_quantile
from qxl.model.errors import InputError
from qxl.model.keys import sum_by
from qxl.reports.book import Column
from qxl.reports.book.columns import COUNT, PERCENT, RATE, TEXT
from qxl.reports.certification.figures import rows_html, shown, table_html
from qxl.reports.certification.svg import chart_svg
from qxl.reports.review import Review
from qxl.reports.webpage import Markup, document, tag
from qxl.version import __version__

_MOST_ROWS, _MOST_LEVELS, _MOST_COLUMNS = 40, 8, 4
_ACROSS = 3
_ON_SURVIVAL = (None, "annuity", "pure_endowment")


def report_html(review: Review) -> str:
    report = _Report(review)
    sections = (
        report.conclusions,
        report.data,
        report.methods,
        report.fit,
        report.margin,
        report.mix,
        report.follow_up,
        report.table,
    )
    return document(report.title, review.book.language, [part for section in sections for part in section()])


class _Report:
    def __init__(self, review: Review) -> None:
        self.review, self.book, self.verdict = review, review.book, review.verdict
        self.say, self.value = review.book.say, review.book.value
        self.plan = review.verdict.inputs.plan
        self.title = self.say("Draft certification report", "Projet de rapport de certification")
        self.level = self.value(self.verdict.inputs.cells["level"])

    def _shown(self, value: Any, format_: str) -> str:
        return shown(value, format_, self.book.language)

    def _p(self, english: str, french: str, class_: str | None = None) -> Markup:
        return tag("p", self.say(english, french), class_=class_)

    def _heading(self, english: str, french: str, level: int = 2) -> Markup:
        return tag(f"h{level}", self.say(english, french))

    def _overall(self, column: str) -> float:
        return self.value(self.verdict.experience.overall.cell(column))

    def conclusions(self) -> Iterator[Markup]:
        summary = self.review.summary
        yield tag("h1", self.title)
        yield tag("p", f"{self.book.title}. {self.review.subject}", class_="muted")
        yield self._p(
            "This is a draft for the independent actuary who certifies the table. "
            "It certifies nothing itself.",
            "Ce projet est destiné à l'actuaire indépendant qui certifie la table. "
            "Il ne vaut pas certification.",
            "alarm",
        )
        headline, *others = map(self.value, summary.findings)
        yield tag("div", tag("p", tag("strong", headline)), (tag("p", text) for text in others), class_="box")
        yield chart_svg(self.book, summary.chart)
        yield table_html(self.verdict.reserves.by_sex, total=self.plan.sexed)
        yield tag("p", self.value(self.verdict.reserves.basis))
        yield from (
            tag("p", line, class_="alarm") for line in self.value(summary.cautions).strip().splitlines()
        )

    def data(self) -> Iterator[Markup]:
        checks, path = self.verdict.checks, self.plan.source.path
        yield self._heading("1. The data, and what was left out", "1. Les données, et ce qui a été écarté")
        yield tag(
            "p",
            self.review.source,
            *([", SHA-256 ", tag("code", file_digest(path))] if path else []),
            class_="text",
        )
        if checks.period:
            first, last = map(self.value, checks.period)
            yield self._p(
                f"Observed from {first} to {last}, both included.",
                f"Observation du {first} au {last} inclus.",
            )
        yield table_html(checks.waterfall)
        if left_out := int(self.value(f"COUNT({checks.left_out['row']})")):
            yield table_html(checks.left_out, most=_MOST_ROWS)
            if left_out > _MOST_ROWS:
                yield self._p(
                    f"These are the first {_MOST_ROWS} of {left_out}. The workbook lists all.",
                    f"Ce sont les {_MOST_ROWS} premières sur {left_out}. Le classeur les liste toutes.",
                )
        yield self._p(
            "The ages with enough deaths, by Cochran's rule: a death at every age, and five or more at 80% "
            "of them.",
            "Les âges où les décès suffisent, selon la règle de Cochran : un décès à chaque âge, et cinq "
            "ou plus à 80 % d'entre eux.",
        )
        yield table_html(checks.sufficiency)

    def methods(self) -> Iterator[Markup]:
        inputs = self.verdict.inputs
        yield self._heading("2. Methods and settings", "2. Méthodes et paramètres")
        yield self._p(
            "Crude rates are Kaplan-Meier estimates within each year of age, with delayed entry. They are "
            "smoothed by Whittaker-Henderson, with a Poisson likelihood on the log of the force. Where the "
            "deaths are too few for full credibility, the table in use is scaled by the ratio of actual to "
            "expected deaths, drawn toward 1 by limited fluctuation credibility. "
            "The oldest ages are closed by the law of Denuit and Goderniaux.",
            "Les taux bruts sont estimés par Kaplan-Meier dans chaque année d'âge, avec entrées différées. "
            "Ils sont lissés par Whittaker-Henderson, avec une vraisemblance de Poisson sur le logarithme "
            "de la force. Là où les décès ne suffisent pas à une pleine crédibilité, la table en vigueur "
            "est multipliée par le ratio des décès réels aux décès attendus, rapproché de 1 par la "
            "crédibilité à fluctuation limitée. "
            "Les grands âges sont fermés par la loi de Denuit et Goderniaux.",
        )
        yield tag("ul", (tag("li", self.value(cell)) for cell in self.verdict.proposal.methods))
        rows = [
            (setting.label, self._shown(setting.value, setting.format))
            for setting in inputs.settings
            if setting.value is not None
        ]
        columns = [
            Column("setting", self.say("Setting", "Paramètre"), TEXT),
            Column("value", self.say("Value", "Valeur"), TEXT),
        ]
        yield rows_html(
            columns, [*rows, (self.say("Version of qxl", "Version de qxl"), __version__)], self.book.language
        )

    def fit(self) -> Iterator[Markup]:
        experience, validation = self.verdict.experience, self.verdict.validation
        yield self._heading("3. Fit", "3. Adéquation")
        yield from (chart_svg(self.book, chart) for chart in self.review.rates.charts)
        yield self._heading("Deaths against the table in use", "Décès face à la table en vigueur", 3)
        yield from (
            table_html(table)
            for table in (
                experience.by_sex or experience.overall,
                experience.by_age,
                experience.by_year,
                experience.by_band,
            )
            if table
        )
        yield self._heading("Tests", "Tests", 3)
        alpha = self._shown(1 - self.level, "0.0##")
        yield self._p(
            f"A table fails a test where its p-value is below {alpha}.",
            f"Une table échoue à un test quand sa p-valeur est inférieure à {alpha}.",
        )
        yield table_html(validation.comparison)
        yield tag("p", self.value(validation.finding))
        yield chart_svg(self.book, validation.chart)

    def margin(self) -> Iterator[Markup]:
        yield self._heading("4. Margin of prudence", "4. Marge de prudence")
        yield self._p(
            "The proposed table is a best estimate, and holds no margin.",
            "La table proposée est une meilleure estimation, sans marge.",
        )
        if not self._overall("deaths"):
            yield self._p(
                "With no deaths, no margin can be measured.", "Sans décès, aucune marge ne peut être mesurée."
            )
            return
        on_survival = self.value(self.verdict.inputs.cells["benefit"]) in _ON_SURVIVAL
        bound = self._shown(self._overall("lower" if on_survival else "upper"), PERCENT)
        on_proposed = self.value(self.verdict.validation.comparison.cell("proposed"))
        within = self._overall("lower" if on_survival else "upper") / self._overall("ratio")
        factor = self._shown(within * on_proposed if isinstance(on_proposed, float) else on_proposed, PERCENT)
        sure = self._shown((1 + self.level) / 2, "0.0%")
        side = self.say("low", "basse") if on_survival else self.say("high", "haute")
        yield self._p(
            f"For this benefit, prudence lies in {side} mortality. To be prudent about today's level with "
            f"{sure} confidence, mortality should be {bound} of the table in use overall, which is about "
            f"{factor} of the proposed rates. "
            "A margin for the future trend comes on top, and is for the certifying actuary to set.",
            f"Pour cette garantie, la prudence est une mortalité {side}. Pour être prudente sur le niveau "
            f"actuel avec {sure} de confiance, la mortalité devrait valoir {bound} de la table en vigueur, "
            f"soit environ {factor} des taux proposés. "
            "Une marge pour la tendance future s'y ajoute : elle relève de l'actuaire certificateur.",
        )
        if isinstance(self.value(self.review.risk.cell("value")), float):
            yield table_html(self.review.risk)

    def mix(self) -> Iterator[Markup]:
        experience, lives = self.verdict.experience, self.plan.lives
        yield self._heading(
            "5. The portfolio for which the table holds", "5. Le portefeuille pour lequel la table vaut"
        )
        yield self._p(
            "The table describes lives mixed as below. It must be reviewed if the mix changes, as with a "
            "new product, sales channel or way of underwriting.",
            "La table décrit des têtes réparties comme suit. Elle doit être revue si cette répartition "
            "change : nouveau produit, réseau de vente ou mode de sélection.",
        )
        rows: list[tuple[str, str, float, float]] = []
        for table in filter(None, (experience.by_sex, experience.by_band)):
            rows += [
                (table.columns[0].label, row[0], row[1], row[2]) for row in (table.display or table).rows()
            ]
        ages = sum_by(
            (cells := experience_of(lives).cells).assign(age=cells["age"] // 10 * 10),
            ["age"],
            ["exposure", "deaths"],
        )
        rows += [
            (self.say("Age", "Âge"), f"{age}–{age + 9}", exposure, deaths)
            for age, exposure, deaths in ages.itertuples(index=False)
        ]
        ledger = self.plan.study.ledger
        others = [
            column.name
            for column in ledger.sheet.columns
            if column not in ledger.roles.values()
            and 1 < len(column.take(slice(2000)).distinct) <= _MOST_LEVELS
        ]
        for name in others[:_MOST_COLUMNS]:
            try:
                groups = sum_by(
                    experience_of(lives, more={"group": lives.covariates.factor(name, lives.row)}).cells,
                    ["group"],
                    ["exposure", "deaths"],
                )
            except InputError as error:
                yield tag("p", str(error), class_="alarm")
            else:
                rows += [
                    (name, str(label), exposure, deaths)
                    for label, exposure, deaths in groups.itertuples(index=False)
                ]
        columns = [
            Column("factor", self.say("Factor", "Facteur"), TEXT),
            Column("group", self.say("Group", "Groupe"), TEXT),
            Column("share", self.say("Share of the years lived", "Part des années vécues"), PERCENT),
            Column("deaths", self.say("Deaths", "Décès"), COUNT),
        ]
        total = self._overall("exposure")
        yield rows_html(
            columns,
            [(factor, group, exposure / total, deaths) for factor, group, exposure, deaths in rows],
            self.book.language,
        )

    def follow_up(self) -> Iterator[Markup]:
        yield self._heading("6. Follow-up", "6. Suivi")
        yield self._p(
            "In France a certified table is followed up every year. "
            "It lapses after two years without a follow-up, and lasts five years at most.",
            "En France, une table certifiée fait l'objet d'un suivi annuel. "
            "Elle devient caduque après deux ans sans suivi, et vaut cinq ans au plus.",
        )
        yield self._p(
            "Each year, run the review on the new extract with --previous, to compare it with this one. "
            "Check the rows left out, the mix above, and the ratio of actual to expected deaths.",
            "Chaque année, relancez la revue sur la nouvelle extraction avec --previous, pour la comparer "
            "à celle-ci. Contrôlez les lignes écartées, la répartition ci-dessus et le ratio des décès "
            "réels aux décès attendus.",
        )
        years = self.verdict.experience.by_year
        yearly = self._overall("deaths") / len(years.display.rows()) if years and years.display else 0
        if yearly >= 10:
            chance = self._shown(normal_quantile(self.level) / math.sqrt(yearly), "0%")
            deaths = self._shown(yearly, COUNT)
            yield self._p(
                f"With about {deaths} deaths a year, chance alone moves one year's ratio by up to {chance} "
                "either way. A larger gap from the certified table calls for a review.",
                f"Avec environ {deaths} décès par an, le hasard seul déplace le ratio d'une année de "
                f"{chance} au plus, dans un sens ou l'autre. "
                "Un écart plus grand à la table certifiée appelle une révision.",
            )
        labels = (self.say("Certifying actuary", "Actuaire certificateur"), "Date", "Signature")
        yield rows_html(
            [Column(label, label, TEXT) for label in labels], [("\u200b",) * 3], self.book.language
        )

    def table(self) -> Iterator[Markup]:
        by_age, groups = self.verdict.proposal.by_age, self.verdict.inputs.groups
        yield self._heading("Appendix: the proposed rates, qx", "Annexe : les taux proposés, qx")
        columns = [by_age.columns[0], *(Column("qx", name, RATE) for _, name in groups)]
        kept = [0, *(by_age.place(f"proposed{place}") for place in range(len(groups)))]
        rows = [[row[place] for place in kept] for row in by_age.rows()]
        height = -(-len(rows) // _ACROSS)
        rows += [[None] * len(kept)] * (height * _ACROSS - len(rows))
        side_by_side = [[cell for row in rows[first::height] for cell in row] for first in range(height)]
        yield rows_html(columns * _ACROSS, side_by_side, self.book.language)
