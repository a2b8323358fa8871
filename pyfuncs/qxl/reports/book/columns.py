"""How each column of a formula's result is headed and formatted."""

from dataclasses import dataclass

TEXT = "text"  # aligned left. Before a number format, it aligns those numbers left
GENERAL = "General"
WHOLE, COUNT, ONE_DECIMAL, TWO_DECIMALS, FACTOR = "0", "#,##0", "#,##0.0", "#,##0.00", "#,##0.000"
RATE, PERCENT, FINE_PERCENT = "0.00000", "0.0%", "0.00%"
CHANGE, PERCENT_CHANGE = "+#,##0;-#,##0;0", "+0.0%;-0.0%;0.0%"
P_VALUE, DATE = '[<0.001]"<0.001";0.000', "yyyy-mm-dd"
RATIO = '[>=10]">1000%";0.0%'
ANY_SIZE = "[>=1000]#,##0;[<=-1000]-#,##0;0.0000"


@dataclass(frozen=True)
class Column:
    name: str
    label: str
    format: str = ANY_SIZE
    formula: str | None = None  # for a column of ordinary formulas


_USUAL = {
    "sex": ("Sex", "Sexe", TEXT),
    "product": ("Product", "Produit", TEXT),
    "band": ("Amount", "Montant", TEXT),
    "year": ("Year", "Année", WHOLE),
    "generation": ("Born", "Génération", WHOLE),
    "duration": ("Policy year", "Ancienneté", WHOLE),
    "age": ("Age", "Âge", GENERAL),
    "from_age": ("From age", "De l'âge", WHOLE),
    "to_age": ("To age", "À l'âge", WHOLE),
    "from_amount": ("From amount", "Montant de", COUNT),
    "to_amount": ("To amount", "Montant à", COUNT),
    "lives": ("Lives", "Têtes", COUNT),
    "exposure": ("Years lived", "Années vécues", ONE_DECIMAL),
    "deaths": ("Deaths", "Décès", COUNT),
    "expected": ("Expected deaths", "Décès attendus", ONE_DECIMAL),
    "ratio": ("Actual / expected", "Réel / attendu", RATIO),
    "credibility": ("Credibility", "Crédibilité", "0%"),
    "blended": ("Credible\nratio", "Ratio crédibilisé", PERCENT),
    "crude": ("Crude rate", "Taux brut", RATE),
    "qx": ("qx", "qx", RATE),
    "lx": ("Survivors", "Survivants", COUNT),
    "ex": ("Expectancy", "Espérance", TWO_DECIMALS),
    "se": ("Standard error", "Écart type", RATE),
    "lower": ("Lower bound", "Borne basse", RATE),
    "upper": ("Upper bound", "Borne haute", RATE),
    "share": ("Share smoothed", "Part lissée", "0%"),
    "amount": ("Amount", "Montant", COUNT),
    "reserve": ("Reserve", "Provision", COUNT),
    "unvalued": ("Not valued", "Non évalués", COUNT),
    "step": ("Step", "Étape", TEXT),
    "rows": ("Rows", "Lignes", COUNT),
    "rows_left": ("Rows left", "Lignes restantes", COUNT),
    "deaths_left": ("Deaths left", "Décès restants", COUNT),
    "row": ("Row", "Ligne", WHOLE),
    "column": ("Column", "Colonne", TEXT),
    "reason": ("Reason", "Motif", TEXT),
    "statistic": ("Statistic", "Statistique", TEXT),
    "parameter": ("Parameter", "Paramètre", TEXT),
    "value": ("Value", "Valeur", ANY_SIZE),
    "p": ("p-value", "p-valeur", P_VALUE),
    "df": ("Degrees of freedom", "Degrés de liberté", GENERAL),
    "chi2": ("Chi-squared", "Khi-deux", TWO_DECIMALS),
    "z": ("z", "z", TWO_DECIMALS),
    "coef": ("Coefficient", "Coefficient", RATE),
    "hazard_ratio": ("Hazard ratio", "Risque relatif", FACTOR),
}


def usual_column(name: str, language: str, example: object = None) -> Column:
    """`example` is a value from the column, which tells text from numbers where the name is not known."""
    if name not in _USUAL:
        return Column(
            name, name.replace("_", " ").capitalize(), TEXT if isinstance(example, str) else ANY_SIZE
        )
    english, french, format_ = _USUAL[name]
    return Column(name, french if language == "fr" else english, format_)
