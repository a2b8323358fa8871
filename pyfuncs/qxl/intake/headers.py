"""The names that columns go by, in English and French, and the role that each column plays."""

import re
from collections.abc import Mapping, Sequence

from qxl.intake.cells import fold, squeeze
from qxl.intake.column import Column
from qxl.model.errors import InputError, listing, show, suggestion

_SMALL_WORDS = frozenset({"a", "at", "d", "de", "des", "du", "l", "la", "of", "the"})


def _spellings(header: str) -> set[str]:
    """A header as it stands, and without its small words and whatever it has in brackets."""
    words = re.findall(r"[^\W_]+", fold(re.sub(r"\(.*?\)|\[.*?]", " ", header)))
    return {squeeze(header), "".join(words), "".join(w for w in words if w not in _SMALL_WORDS)} - {""}


def _roles(**names: str) -> dict[str, frozenset[str]]:
    return {
        role: frozenset(spelling for name in [role, *text.split(",")] for spelling in _spellings(name))
        for role, text in names.items()
    }


_SEX = "gender, sexe, genre"
LIVES = _roles(
    birth_date="""dob, date of birth, birth, born, birthday, birth dt, date de naissance, naissance,
        date naiss, birth day, d.o.b., dt naissance, dt naiss, ddn, né le, née le""",
    entry_date="""date in, date of entry, entry, issue date, date of issue, start date, start, effective date,
        inception date, commencement date, entry dt, issue dt, start dt, date joined, policy start date,
        date début observation, date de début, début, date d'effet, date d'entrée, entrée, dt effet,
        dt entrée, dt début, date de souscription, date d'adhésion""",
    exit_date="""date out, date of exit, exit, term date, termination date, date of termination, end date,
        exit dt, end dt, date left, policy end date, date fin observation, end, date de fin, fin,
        date de sortie, sortie, dt sortie, dt fin, date de clôture""",
    death_date="""dod, date of death, date died, deceased date, death dt, date de décès, date du décès,
        dt décès, date dc, décédé le""",
    died="""dead, death, deaths, deceased, event, status, death flag, death indicator, is dead, exit reason,
        exit status, exit cause, cause of exit, reason for exit, termination reason, policy status,
        statut du contrat, décès, décédé, dc, statut, état, motif, motif de sortie, cause de sortie,
        événement, top décès, indicateur de décès""",
    censored="censure, censuré",
    entry_age="age at entry, age in, issue age, age at issue, start age, âge d'entrée, âge à la souscription",
    exit_age="age at exit, age out, end age, âge de sortie",
    id="""policy, policy id, policy number, policy no, policy num, pol no, pol num, pol id, person id,
        life id, member id, insured id, identifier, identifiant, id assuré, police, numéro de police,
        n° police, no police, num police, numéro d'assuré, matricule""",
    sex=_SEX,
    amount="""annuity, annuity amount, annual annuity, pension, sum assured, sum insured, face amount, rente,
        rente annuelle, montant de la rente, capital, capital assuré, montant""",
)
BY_AGE = _roles(
    age="x, ages, attained age, âge atteint, age x",
    deaths="""d, dx, death, number of deaths, death count, décès, nombre de décès, nb décès, nb dc,
        actual deaths, observed deaths, décès observés""",
    exposure="""ec, exposures, central exposure, exposed to risk, person years, exposition, expo,
        exposition centrale, exposure years, life years, exposition au risque""",
    qx="q, rate, mortality rate, taux, taux de mortalité, quotient, quotient de mortalité",
    lx="survivors, survivants",
    sex=_SEX,
    year="calendar year, année, année civile, an, exercice",
    generation="cohort, birth year, year of birth, cohorte, année de naissance",
    duration="durée, ancienneté",
    amount_exposure="",
    amount_deaths="",
    from_amount="",
    to_amount="",
)
CURVE = _roles(maturity="term, maturité, échéance", rate="spot, spot rate, taux, taux spot, taux zéro coupon")

Roles = Mapping[str, frozenset[str]]
Pairs = tuple[tuple[str, str], ...]

_SCALE = re.compile(
    r"‰|%|(\bper|\bpour|\bx|×|\*|/) ?(100[ ,]?000|1[ ,]?000|100|mille|thousand|cent)\b|^1[ ,]?000(?= ?\*? ?q)"
)
_SCALES = {"‰": 1e3, "%": 100.0, "mille": 1e3, "thousand": 1e3, "cent": 100.0}
_KNOWN = frozenset().union(*LIVES.values(), *BY_AGE.values(), *CURVE.values())


def without_scale(header: str) -> str:
    return _SCALE.sub("", fold(header).replace("_", " "))


def is_known_header(header: str) -> bool:
    return not _KNOWN.isdisjoint(_spellings(without_scale(header)))


def scale_in(header: str) -> float | None:
    """1000 for 'qx per 1000' or 'qx (‰)', and so on."""
    found = _SCALE.search(fold(header).replace("_", " "))
    if not found:
        return None
    said = found[2] or found[0]
    return _SCALES.get(said) or float(re.sub(r"\D", "", said))


def role_of(header: str, roles: Roles) -> str | None:
    spellings = _spellings(without_scale(header))
    return next((role for role, names in roles.items() if not names.isdisjoint(spellings)), None)


def roles_of(headers: Sequence[str], roles: Roles) -> list[str | None]:
    """As `role_of`, and also the symbols that only the other headers can settle.

    Beside deaths, `Ex` is exposure; in a life table, `ex` is the expectancy and `Lx` the years lived.
    """
    found = [role_of(header, roles) for header in headers]
    if roles is not BY_AGE:
        return found
    symbols = [re.sub(r"[\W_]", "", header) for header in headers]
    for place, symbol in enumerate(symbols):
        if symbol == "Lx" and "lx" in symbols:
            found[place] = None
        elif (
            symbol.lower() in ("e", "ex", "ecx", "exc")
            and "deaths" in found
            and not {"exposure", "lx"} & set(found)
        ):
            found[place] = "exposure" if symbol != "ex" or "qx" not in found else None
    return found


def find_column(columns: Sequence[Column], asked: str) -> Column | None:
    """The column of that name, whatever its case, accents and punctuation."""
    found = [column for column in columns if column.name == asked]
    found = found or [column for column in columns if squeeze(column.name) == squeeze(asked) != ""]
    if len(found) > 1:
        raise InputError(f"Two columns are headed {show(found[0].name)}. Give one of them another name.")
    return found[0] if found else None


def no_such_column(columns: Sequence[Column], asked: str) -> InputError:
    names = [column.name for column in columns]
    hint = suggestion(asked, names) or f" The columns are {listing(names, 8)}."
    return InputError(f"The data has no column {show(asked)}.{hint}")


def assign_roles(columns: Sequence[Column], roles: Roles, named: Pairs = ()) -> dict[str, Column]:
    """The column that plays each role. `named` is the option `columns`; a role named `none` has no column."""
    given: dict[str, Column | None] = {}
    for asked, name in named:
        role = role_of(asked, roles)
        if role is None and not is_known_header(asked):  # it may be meant for another kind of table
            raise InputError(
                f"columns: {show(asked)} is not a role.{suggestion(asked, roles)} Write role:header."
            )
        if role is not None:
            given[role] = find_column(columns, name)
            if given[role] is None and squeeze(name) not in ("none", "aucune"):
                raise no_such_column(columns, name)
    found = {role: column for role, column in given.items() if column is not None}
    for column, role in zip(columns, roles_of([column.name for column in columns], roles), strict=True):
        if role is None or role in given or column in given.values():
            continue
        if role in found:
            first, second = show(found[role].name), show(column.name)
            cure = "Rename one." if first == second else f"Say which, as in columns={role}:{first}."
            raise InputError(f"Both {first} and {second} could be the {role} column. {cure}")
        found[role] = column
    return found
