"""The review's conclusions in words. Each is a formula, so that it follows the data."""

from dataclasses import dataclass

from qxl.reports.book import Formula
from qxl.reports.book.expressions import BLANK, first_of, quoted
from qxl.reports.review.checks import Checks
from qxl.reports.review.experience import Experience
from qxl.reports.review.inputs import Inputs
from qxl.reports.review.plan import ANNUITANTS
from qxl.reports.review.proposal import Proposal
from qxl.reports.review.reserves import Reserves
from qxl.reports.review.validation import Validation

WIDEST_TELLING = 0.4  # an interval wider than this holds both a good table and a poor one


@dataclass(frozen=True)
class Verdict:
    inputs: Inputs
    checks: Checks
    experience: Experience
    proposal: Proposal
    reserves: Reserves
    validation: Validation

    @property
    def misshapen(self) -> str:
        return self.validation.misshapen

    def _overall(self, column: str) -> str:
        return self.experience.overall.cell(column)

    def headline(self) -> Formula:
        book = self.inputs.book
        deaths, lower, upper = map(self._overall, ("deaths", "lower", "upper"))
        ratio = {"ratio": book.percent(self._overall("ratio"), 0)}
        by_sex = self.experience.by_sex
        sexes_differ = (
            f'COUNTIFS({by_sex["lower"]},">1")*COUNTIFS({by_sex["upper"]},"<1")>0' if by_sex else "FALSE"
        )
        return first_of(
            (
                f"ISERROR({deaths})",
                book.words(
                    "No conclusion: the data or a setting cannot be used. Checks and Experience say why.",
                    "Aucune conclusion : les données ou un paramètre sont inutilisables. "
                    "Contrôles et Expérience disent pourquoi.",
                ),
            ),
            (
                f"AND({deaths}=0,{upper}>=1)",
                book.words(
                    "No conclusion: there are no deaths in the data, and few were expected.",
                    "Aucune conclusion : les données ne comptent aucun décès, et peu étaient attendus.",
                ),
            ),
            (
                f"{deaths}=0",
                book.words(
                    "No conclusion: there are no deaths in the data, though the table expects some. "
                    "Check that they were recorded.",
                    "Aucune conclusion : les données ne comptent aucun décès, alors que la table en "
                    "attend. Vérifiez leur enregistrement.",
                ),
            ),
            (
                f"{upper}<1",
                book.words(
                    "The table in use no longer fits: these lives die less than it expects, at {ratio} of "
                    "its deaths.",
                    "La table en vigueur ne convient plus : la mortalité est inférieure à l'attendu, à "
                    "{ratio} de ses décès.",
                    **ratio,
                ),
            ),
            (
                f"{lower}>1",
                book.words(
                    "The table in use no longer fits: these lives die more than it expects, at {ratio} of "
                    "its deaths.",
                    "La table en vigueur ne convient plus : la mortalité est supérieure à l'attendu, à "
                    "{ratio} de ses décès.",
                    **ratio,
                ),
            ),
            (
                f"{upper}-{lower}>{WIDEST_TELLING}",
                book.words(
                    "Too few deaths to tell whether the table in use fits. "
                    "They are {ratio} of those expected, which could be chance.",
                    "Trop peu de décès pour dire si la table en vigueur convient. "
                    "Ils valent {ratio} de l'attendu, ce qui peut tenir au hasard.",
                    **ratio,
                ),
            ),
            (
                f"OR({self.misshapen},{sexes_differ})",
                book.words(
                    "The table in use fits in total, at {ratio} of its deaths, but not by age and sex.",
                    "La table en vigueur convient au total, à {ratio} de ses décès, mais pas par âge et "
                    "par sexe.",
                    **ratio,
                ),
            ),
            otherwise=book.words(
                "The table in use still fits: deaths are {ratio} of those expected, which is within chance.",
                "La table en vigueur convient toujours : les décès valent {ratio} de l'attendu, un écart "
                "dû au hasard.",
                **ratio,
            ),
        )

    def evidence(self) -> Formula:
        book = self.inputs.book
        figures = {
            "table": self.inputs.table_name,
            "level": book.percent(
                f'IF({self.inputs.cells["level"]}="",0.95,{self.inputs.cells["level"]})', 0
            ),
            **{name: book.percent(self._overall(name)) for name in ("lower", "upper")},
            "z": book.percent(self._overall("credibility"), 0),
        }
        measured = book.words(
            "Against {table}, the true ratio lies between {lower} and {upper}, with {level} confidence.",
            "Face à {table}, le vrai ratio se situe entre {lower} et {upper}, avec {level} de confiance.",
            **figures,
        )
        credible = first_of(
            (
                f"{self._overall('credibility')}>=1",
                book.words(
                    " The deaths are enough to be fully credible.",
                    " Les décès suffisent à une pleine crédibilité.",
                ),
            ),
            otherwise=book.words(
                " The deaths are only {z} credible, so the proposed table leans on the one in use.",
                " Les décès ne sont crédibles qu'à {z} : la table proposée s'appuie donc sur celle en "
                "vigueur.",
                **figures,
            ),
        )
        shape = first_of(
            (
                self.misshapen,
                book.words(
                    " The table's shape by age is off, so scaling it is not enough.",
                    " La forme de la table par âge est inadaptée : un simple coefficient ne suffit pas.",
                ),
            ),
            otherwise='""',
        )
        return Formula(f"IFERROR({measured}&{credible}&{shape},{BLANK})")

    def cost(self) -> Formula:
        book, old, new = self.inputs.book, self.reserves.in_use, self.reserves.proposed
        change = {"change": book.percent(f"ABS({self.reserves.change})")}
        significant = f"OR({self._overall('upper')}<1,{self._overall('lower')}>1,{self.misshapen})"
        rise, fall = (
            book.words(
                "The proposed table would raise reserves by {change}",
                "La table proposée augmenterait les provisions de {change}",
                **change,
            ),
            book.words(
                "The proposed table would lower reserves by {change}",
                "La table proposée diminuerait les provisions de {change}",
                **change,
            ),
        )
        meaning = first_of(
            (
                f"{self._overall('deaths')}=0",
                book.words(
                    ", only through its closing at old ages.",
                    ", du seul fait de sa fermeture aux grands âges.",
                ),
            ),
            (
                f"NOT({significant})",
                book.words(
                    ", a change that chance alone could explain.",
                    ", un écart que le hasard suffit à expliquer.",
                ),
            ),
            (
                f"{new}>{old}",
                book.words(
                    ": on this experience, the table in use understates them.",
                    " : d'après cette expérience, la table en vigueur les sous-estime.",
                ),
            ),
            otherwise=book.words(
                ": on this experience, the table in use holds a margin.",
                " : d'après cette expérience, la table en vigueur contient une marge.",
            ),
        )
        none = book.words(
            "The effect on reserves cannot be worked out. Reserves says why.",
            "L'effet sur les provisions ne peut être calculé. Provisions dit pourquoi.",
        )
        same = book.words(
            "The proposed table would leave reserves as they are.",
            "La table proposée laisserait les provisions inchangées.",
        )
        moves = first_of(
            (f"ABS({self.reserves.change})<0.0005", same),
            otherwise=f"IF({new}>={old},{rise},{fall})&{meaning}",
        )
        return Formula(f"IFERROR({moves},{none})")

    def cautions(self) -> list[Formula]:
        """Each is empty unless it applies."""
        book, plan, checks = self.inputs.book, self.inputs.plan, self.checks
        benefit = self.inputs.cells["benefit"]
        life_annuity = f'AND(OR({benefit}="",{benefit}="annuity"),{self.inputs.cells["term"]}="")'
        period = book.words(
            "Life annuities are valued here on a period table, which allows for no gain in longevity: at "
            "65, TH00-02 gives 31% less than TGH05. Read the reserves as a comparison, not as provisions.",
            "Les rentes viagères sont évaluées ici avec une table du moment, sans gain de longévité : à 65 "
            "ans, TH00-02 donne 31 % de moins que TGH05. Lisez les provisions comme une comparaison.",
        )
        if plan.annuitants_need:
            flags = " ".join(
                f"--{name.replace('_', '-')} {value}" for name, value in plan.annuitants_need.items()
            )
            period += "&" + quoted(
                book.say(
                    f" {ANNUITANTS} covers only part of this data: --table {ANNUITANTS} reviews that part "
                    f"({flags}).",
                    f" {ANNUITANTS} ne couvre qu'une partie des données : --table {ANNUITANTS} étudie cette "
                    f"partie ({flags}).",
                )
            )
        cases = [
            (f"AND({life_annuity},NOT({self.proposal.prospective}))", period),
            (
                f"{checks.unusable_rows}>0",
                book.words(
                    "Unusable rows were left out: {rows}, of which {deaths} with a death. Checks lists them.",
                    "Des lignes inutilisables ont été écartées : {rows}, dont {deaths} avec un décès. "
                    "Contrôles les liste.",
                    rows=checks.unusable_rows,
                    deaths=checks.unusable_deaths,
                ),
            ),
            (
                f"{checks.uncovered_deaths}>0",
                book.words(
                    "Deaths outside the dates and ages on Settings are not studied: {deaths}.",
                    "Des décès hors des dates et des âges de Paramètres ne sont pas étudiés : {deaths}.",
                    deaths=checks.uncovered_deaths,
                ),
            ),
            (
                f"{self.reserves.unvalued}>0",
                book.words(
                    "Policies in force that a table does not cover are not in the reserves: {n}.",
                    "Des contrats en cours qu'une table ne couvre pas sont absents des provisions : {n}.",
                    n=self.reserves.unvalued,
                ),
            ),
        ]
        cases += [
            (
                checks.last_year_light,
                book.words(
                    "The last year has far fewer deaths than those before suggest. If some are not "
                    "reported yet, mortality is understated: set an earlier last day on Settings.",
                    "La dernière année compte bien moins de décès que les précédentes. Si certains ne sont "
                    "pas encore déclarés, la mortalité est sous-estimée : avancez le dernier jour dans "
                    "Paramètres.",
                ),
            ),
            (
                checks.births_heaped,
                book.words(
                    "Birth dates are heaped on one day of the year, which suggests that some were not known.",
                    "Les dates de naissance s'accumulent sur un même jour de l'année : certaines étaient "
                    "sans doute inconnues.",
                ),
            ),
        ]
        cases.append(
            (
                self.validation.proposed_is_off,
                book.words(
                    "Deaths are still {ratio} of those that the proposed table expects, since it leans on "
                    "a table far from the data. Try a closer table in use.",
                    "Les décès valent encore {ratio} de l'attendu de la table proposée, qui s'appuie sur "
                    "une table éloignée des données. Essayez une table en vigueur plus proche.",
                    ratio=book.percent(self.validation.comparison.cell("proposed"), 0),
                ),
            )
        )
        if trend := self.experience.trend:
            slope, is_real = trend
            moving = {
                "way": f"IF({slope}<0,{book.words('fell', 'baissé')},{book.words('rose', 'augmenté')})",
                "slope": book.percent(f"ABS({slope})"),
            }
            cases.append(
                (
                    is_real,
                    book.words(
                        "The ratio {way} by about {slope} a year over the study. "
                        "The proposed table is at the level of its middle year, not of its last.",
                        "Le ratio a {way} d'environ {slope} par an sur l'étude. "
                        "La table proposée est au niveau de son année centrale, pas de la dernière.",
                        **moving,
                    ),
                )
            )
        if by_amount := self.experience.by_amount:
            by_count = self._overall("ratio")
            differs = f"OR({by_amount.cell('upper')}<{by_count},{by_amount.cell('lower')}>{by_count})"
            cases.append(
                (
                    differs,
                    book.words(
                        "Weighted by amount the ratio is {ratio}. "
                        "The proposed table counts lives, so its reserves miss that difference.",
                        "Pondéré par les montants, le ratio vaut {ratio}. "
                        "La table proposée compte les têtes : ses provisions ignorent cet écart.",
                        ratio=book.percent(by_amount.cell("ratio")),
                    ),
                )
            )
        return [
            *(Formula(f"IFERROR(IF({test},{words},{BLANK}),{BLANK})") for test, words in cases),
            *map(Formula, book.overflows),
        ]
