"""Arguments that are tables: lives, experience, rates and life tables. Each is read once, then remembered."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Annotated, Any, TypeVar

from qxl.formulas.arguments import Bands, By
from qxl.formulas.cache import CACHE
from qxl.formulas.declaration import Argument
from qxl.formulas.options import blank_table
from qxl.formulas.readings import Conditions, Sex, StudyReading, TableReading
from qxl.intake.by_age import chosen_cells, find_key
from qxl.intake.cells import Context, clean, squeeze
from qxl.intake.experience import holds_experience, read_experience, within_dates
from qxl.intake.headers import BY_AGE, role_of, roles_of
from qxl.intake.lives.roles import holds_lives
from qxl.intake.lives.study import Study, read_study
from qxl.intake.named_tables import Published, open_published
from qxl.intake.rates import as_table, is_bare_grid, read_rates
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.intake.sources import Source, open_source, single
from qxl.methods.exposure import experience_of
from qxl.model.errors import InputError, note, show
from qxl.model.experience import SUMS, Experience, Rates
from qxl.model.keys import TIME_KEYS
from qxl.model.life_table import LifeTable
from qxl.model.lives import Holders, Lives

T = TypeVar("T")
_RESULT_COLUMNS = {
    *SUMS,
    "qx",
    "crude",
    "se",
    "lower",
    "upper",
    "expected",
    "ratio",
    "count",
    "squares",
    "reserve",
    "lives",
}


def sheet_of(source: Source) -> Sheet:
    return CACHE.get(("sheet", source.key), source.load)


def remembered(read: Callable[[Sheet, Reading], T], source: Source, reading: Reading) -> T:
    # Today is in the key because a date in the future stops a study.
    return CACHE.get((read, source.key, reading, dt.date.today()), lambda: read(sheet_of(source), reading))


def open_table(value: Any, context: Context) -> Source:
    """As `open_source`, and also a table's name or an XTbML file."""
    cell = single(value)
    if cell is None or (isinstance(cell, str) and clean(cell) is None):
        raise blank_table()
    return open_published(cell, context) or open_source(value, context)


def _is_lives(source: Source, reading: Reading) -> bool:
    sheet = sheet_of(source)
    return holds_lives(sheet, reading.columns) and not holds_experience(sheet, reading.columns)


def study(source: Source, *, reading: StudyReading) -> Study:
    if holds_experience(sheet_of(source), reading.columns):
        raise InputError(
            "This formula needs a row for each life, and the data is deaths and exposure by age. "
            "Give the lives; WH_SMOOTH, SMR and ACTUAL_EXPECTED take either."
        )
    return remembered(read_study, source, reading)


def lives(source: Source, *, reading: StudyReading) -> Lives:
    return study(source, reading=reading).lives


def lives_or_experience(source: Source, *, reading: StudyReading) -> Lives | Experience:
    sheet = sheet_of(source)
    by_age = bool({"exposure", "qx"} & set(roles_of(sheet.names, BY_AGE)))
    if holds_experience(sheet, reading.columns) or (by_age and not holds_lives(sheet, reading.columns)):
        return remembered(read_experience, source, reading)
    return lives(source, reading=reading)


def group_keys(data: Holders | Experience, by: Sequence[str]) -> tuple[str, ...]:
    """`by` in the names that results use. An experience keeps its own keys unless `by` chooses among them."""
    if isinstance(data, Experience):
        keys = [find_key(asked, data.keys) or ("age" if squeeze(asked) == "age" else asked) for asked in by]
        data.check_keys([key for key in keys if key != "age"])
        return tuple(dict.fromkeys(keys or data.keys))
    keys = []
    for asked in by:
        derived = "band" if squeeze(asked) == "band" else role_of(asked, BY_AGE)
        own = data.covariates.name(asked)
        is_derived = derived in (*TIME_KEYS, "age", "band") and (own is None or squeeze(asked) == derived)
        keys.append(derived if derived and is_derived else own or asked)
        if keys[-1] in _RESULT_COLUMNS:
            raise InputError(
                f"by: {show(keys[-1])} is also a column of the result. Give that column another header."
            )
    return tuple(dict.fromkeys(keys))


def keys_by_age(data: Lives | Experience, by: Sequence[str]) -> tuple[str, ...]:
    """`group_keys` for a result that is by age in any case."""
    return tuple(key for key in group_keys(data, by) if key != "age")


def summed(
    data: Lives | Experience, by: Sequence[str], bands: Sequence[float], powers: int = 0
) -> Experience:
    """Deaths and exposure by these keys, at every age from each group's first to its last."""
    keys = keys_by_age(data, by)
    experience = (
        experience_of(data, keys, bands, powers=powers) if isinstance(data, Lives) else data.summed(keys)
    )
    return experience.without_gaps()


def rates(
    source: Source, *, by: By = (), bands: Bands = (), reading: StudyReading, layout: TableReading
) -> Rates:
    if isinstance(source, Published):
        table = source.table()
        return Rates(table.keys, chosen_cells(within_dates(table.to_cells(), reading), table.keys, reading))
    if _is_lives(source, reading) and not is_bare_grid(sheet_of(source)):
        experience = summed(lives(source, reading=reading), by, bands)
        return Rates(experience.keys, experience.cells.drop(columns="unlived"))
    found = remembered(read_rates, source, replace(reading, per=layout.per, across=layout.across))
    if by and "qx" not in found.cells:
        experience = summed(Experience(found.keys, found.cells), by, ())
        return Rates(experience.keys, experience.cells)
    axis = () if found.has_experience else TIME_KEYS  # a table's years are no groups
    if by and {*axis, *(find_key(asked, found.keys) for asked in by)} != {*axis, *found.keys}:
        raise InputError(
            "by cannot regroup rates that are already worked out. Give by to the formula that makes them."
        )
    return found


def reference(source: Source, *, reading: TableReading) -> LifeTable:
    """A table whose keys are to be matched to the data's columns."""
    if isinstance(source, Published):
        return source.table()
    own = tuple((role, name) for role, name in reading.columns if role_of(role, BY_AGE) in ("qx", "lx"))
    return remembered(_life_table, source, replace(reading, columns=own))


def _life_table(sheet: Sheet, reading: Reading) -> LifeTable:
    return as_table(read_rates(sheet, reading))


def chosen_table(
    source: Source, *, sex: Sex = None, where: Conditions = (), reading: TableReading
) -> LifeTable:
    """A table with no data beside it, so that `sex` and `where` choose among its groups."""
    table = source.table() if isinstance(source, Published) else remembered(_life_table, source, reading)
    if not where and not sex:
        return table
    choices = Reading(where=where, sex=sex).choices
    for asked, _ in choices:
        if not find_key(asked, table.keys):
            note(f"{table.name} is not split by {show(asked)}, so that choice has no effect.")
    choice = Reading(where=tuple(item for item in choices if find_key(item[0], table.keys)))
    if not choice.where:
        return table
    return CACHE.get(
        ("chosen", source.key, reading, choice),
        lambda: LifeTable.from_cells(
            chosen_cells(table.to_cells(), table.keys, choice), table.keys, table.name
        ),
    )


LIVES_HELP = "Lives, a row for each policy: a range with its header, an Excel Table, or the path of a file."
DATA_HELP = "Lives, or deaths and exposure by age: a range with its header, or the path of a file."
TABLE_HELP = (
    'A life table: a name such as "TGH05/TGF05", a range with age and qx or lx, or the path of a file.'
)

StudiedLives = Annotated[Lives, Argument(LIVES_HELP, lives, open_source)]
Data = Annotated[
    Lives | Experience,
    Argument(DATA_HELP, lives_or_experience, open_source),
]
GivenRates = Annotated[
    Rates,
    Argument(
        "Rates by age, such as another formula's result; or deaths and exposure; or lives.", rates, open_table
    ),
]
Reference = Annotated[LifeTable, Argument(TABLE_HELP, reference, open_table)]
Table = Annotated[LifeTable, Argument(TABLE_HELP, chosen_table, open_table)]
