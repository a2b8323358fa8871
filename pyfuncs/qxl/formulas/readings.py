"""The options that say how a table is read. A formula gains them by taking a table of that kind."""

from dataclasses import replace
from typing import Annotated, Literal

from qxl.formulas.arguments import DateOrder, FromAge, FromDate, ToAge, ToDate, positive
from qxl.formulas.declaration import Argument, Bundle
from qxl.intake import values
from qxl.intake.headers import Pairs
from qxl.intake.labels import Where
from qxl.intake.reading import Reading

Columns = Annotated[
    Pairs, Argument("Headers that are not recognised, as in birth_date:DNAIS, died:TOP_DC.", values.pairs)
]
Decimal = Annotated[
    Literal["point", "comma"] | None, Argument("The decimal mark, where 1,234 could be read both ways.")
]
Conditions = Annotated[
    Where, Argument("Only the rows with these values, as in product:A.", values.conditions)
]
Sex = Annotated[
    str | None, Argument("Only this sex, M or F; or the sex of lives that have none given.", values.sex)
]


def _file_reading(*, columns: Columns = (), decimal: Decimal = None) -> Reading:
    return Reading(columns=columns, decimal=decimal)


FileReading = Annotated[Reading, Bundle(_file_reading)]


def _policy_reading(
    *,
    where: Conditions = (),
    sex: Sex = None,
    invalid: Annotated[
        Literal["stop", "drop"], Argument("Whether unusable rows stop the formula or are left out.")
    ] = "stop",
    event: Annotated[
        tuple[str, ...], Argument("The statuses that are the event studied, as in Surrender.", values.names)
    ] = (),
    dates: DateOrder = None,
    date_system: Annotated[
        Literal["1900", "1904"] | None, Argument("The system of serial dates in a CSV file.")
    ] = None,
    century: Annotated[
        Literal["1900", "2000"] | None,
        Argument("For two-digit years that fit both centuries: that of each row's first such date."),
    ] = None,
    file: FileReading,
) -> Reading:
    system = int(date_system) if date_system else None
    return replace(
        file,
        where=where,
        sex=sex,
        invalid=invalid,
        event=event,
        dates=dates,
        date_system=system,
        century=int(century) if century else None,
    )


PolicyReading = Annotated[Reading, Bundle(_policy_reading)]


def _study_reading(
    *,
    from_date: FromDate = None,
    to_date: ToDate = None,
    from_age: FromAge = None,
    to_age: ToAge = None,
    exit_covered: Annotated[
        bool, Argument("Add a day to exit ages, so that a death at exactly 65 counts at 65.")
    ] = False,
    rows: PolicyReading,
) -> Reading:
    return replace(
        rows,
        from_date=from_date,
        to_date=to_date,
        from_age=from_age,
        to_age=to_age,
        exit_covered=exit_covered,
    )


StudyReading = Annotated[Reading, Bundle(_study_reading)]


def _table_reading(
    *,
    per: Annotated[float | None, Argument("The scale of a table's rates, such as 1000.", positive)] = None,
    across: Annotated[
        Literal["year", "generation", "duration"] | None,
        Argument("What the numbers across the top of a grid are."),
    ] = None,
    file: FileReading,
) -> Reading:
    return replace(file, per=per, across=across)


TableReading = Annotated[Reading, Bundle(_table_reading)]
