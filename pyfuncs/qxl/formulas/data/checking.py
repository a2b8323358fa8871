"""The account of an extract: its rows, its columns, and its shape over the years."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas import inputs
from qxl.formulas.arguments import FromDate, ToDate
from qxl.formulas.declaration import Argument
from qxl.formulas.readings import StudyReading
from qxl.formulas.registry import formula
from qxl.intake.lives.description import describe_columns
from qxl.intake.lives.study import Study
from qxl.intake.sources import Source, open_source
from qxl.intake.terms import read_terms
from qxl.methods.exposure import experience_of, stack
from qxl.methods.profile import heaped_day, light_last_year
from qxl.methods.splitting import pieces
from qxl.model.errors import note
from qxl.model.keys import describe, each_group, in_order
from qxl.model.lives import Lives
from qxl.model.terms import Term, columns_of


def _study_with_faults(
    source: Source,
    *,
    covariates: Annotated[
        tuple[Term, ...], Argument("A model's covariates: a row that lacks one is unusable too.", read_terms)
    ] = (),
    reading: StudyReading,
) -> Study:
    return inputs.study(source, reading=replace(reading, invalid="drop", required=columns_of(covariates)))


@formula
def check_data(
    data: Annotated[Study, Argument(inputs.LIVES_HELP, _study_with_faults, open_source)],
    from_date: FromDate = None,
    to_date: ToDate = None,
    *,
    output: Annotated[
        Literal["waterfall", "rows", "columns", "profile"],
        Argument(
            "The steps from rows read to lives studied; each row left out; how each column was read; "
            "or totals by sex and year."
        ),
    ] = "waterfall",
    reading: StudyReading,
) -> DataFrame:
    """Accounts for every row and death, from those read to those studied.

    Gives `step, rows, deaths, rows_left, deaths_left`, where `rows` and `deaths` are what each step takes
    out. `output=rows` gives `row, column, value, reason` for each copy and each unusable row.
    `output=columns` gives `column, role, read_as, blanks, example`. `output=profile` gives `sex, year, lives,
    deaths, exposure, mean_age, flag`, and flags heaped birth dates and a last year too light in deaths.
    """
    if output == "columns":
        return describe_columns(data.ledger, reading)
    if output == "profile":
        return _profile(data.lives)
    return data.ledger.waterfall() if output == "waterfall" else data.ledger.listed()


def _profile(lives: Lives) -> DataFrame:
    sex = ["sex"] if lives.covariates.name("sex") else []
    keys = [*sex, "year"] if lives.dates else sex
    totals = stack(
        DataFrame([piece.labels.iloc[group].to_dict() | _totals(piece.lives.take(piece.group == group))])
        for piece in pieces(lives, keys)
        for group in np.flatnonzero(np.bincount(piece.group))
    )
    profile = in_order(totals, keys).assign(flag="")
    if lives.dates is not None:
        for labels, cells in each_group(experience_of(lives, keys).cells, sex):
            rows = profile.index[profile["sex"] == labels["sex"]] if sex else profile.index
            if heap := _heaped(lives, labels.get("sex")):
                profile.loc[rows, "flag"] = "heaped birth dates"
                note(f"Birth dates are heaped{describe(labels)}: {heap}. Such dates are often made up.")
            if (ratio := light_last_year(cells)) is not None:
                profile.loc[rows[-1], "flag"] += "; " * bool(heap) + "light in deaths: late reporting?"
                note(
                    f"{cells['year'].max()} has {ratio:.0%} of the deaths that the years before suggest"
                    f"{describe(labels)}. If some are not reported yet, set an earlier to_date."
                )
    return profile


def _totals(lives: Lives) -> dict[str, float]:
    """The mean age is over the time lived."""
    years = lives.exit_age - lives.entry_age
    return {
        "lives": len(lives.each_life()),
        "deaths": int(lives.died.sum()),
        "exposure": years.sum(),
        "mean_age": years @ (lives.entry_age + lives.exit_age) / 2 / years.sum(),
    }


def _heaped(lives: Lives, sex: object) -> str | None:
    if sex is not None:
        factor = lives.factor("sex")
        lives = lives.take(factor.codes == factor.levels.index(sex))
    dates = lives.each_life().needs_dates("A profile by year")
    found = heaped_day(dates.origin) if dates.origin_age is None else None
    if found is None:
        return None
    day = dt.date(2000, 1, 1) + dt.timedelta(found[0])
    return f"{found[1]:.1%} of the lives were born on day {day.day} of month {day.month}"
