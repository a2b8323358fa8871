"""The list of named tables, as `LIFE_TABLE` shows it."""

from dataclasses import asdict

from pandas import DataFrame

from qxl.intake.by_age import find_key
from qxl.intake.cells import fold, squeeze
from qxl.intake.labels import Where
from qxl.intake.named_tables import CATALOGUE, Named, soa_titles
from qxl.model.errors import InputError, listing, show

_COLUMNS = ("name", "country", "sex", "description", "soa_id")
_COUNTRIES = {
    **dict.fromkeys(("us", "usa", "etatsunis", "america"), "United States"),
    **dict.fromkeys(("uk", "gb", "royaumeuni", "britain", "greatbritain"), "United Kingdom"),
    "fr": "France",
}


def catalogue(find: str | None, country: str | None, sex: str | None, where: Where) -> DataFrame:
    """The tables that have a name of their own; and on a search, the Society of Actuaries' others too."""
    conditions = [
        *where,
        *([("sex", (sex,))] if sex else []),
        *([("country", (country,))] if country else []),
    ]
    tables = [*CATALOGUE, *(soa_titles() if find or country else ())]
    if find:
        tables = [table for table in tables if _holds(table, find)]
    for asked, wanted in conditions:
        if (column := find_key(asked, _COLUMNS)) is None:
            raise InputError(f"where: the catalogue has no column {show(asked)}. It has {listing(_COLUMNS)}.")
        names = {
            squeeze(_COUNTRIES.get(squeeze(each), each) if column == "country" else each) for each in wanted
        }
        tables = [table for table in tables if squeeze(str(getattr(table, column))) in names]
    if not tables:
        raise InputError(
            "No table fits that search. Try fewer words, in English, as in find=canada annuitant."
        )
    return DataFrame(map(asdict, tables))[list(_COLUMNS)]


def _holds(table: Named, words: str) -> bool:
    text = fold(f"{table.name} {table.country} {table.description}")
    return squeeze(words) in squeeze(table.name) or all(
        fold(_COUNTRIES.get(squeeze(word), word)) in text for word in words.split()
    )
