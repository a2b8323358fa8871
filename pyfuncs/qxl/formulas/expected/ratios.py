"""`SMR`, `ACTUAL_EXPECTED` and `CREDIBILITY`."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import (
    AgeBand,
    Bands,
    Basis,
    By,
    FromAge,
    FullStandard,
    Level,
    Prior,
    Probability,
    ToAge,
    Tolerance,
    Weight,
    not_negative,
)
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, Reference, group_keys
from qxl.formulas.matching import match
from qxl.formulas.ranges import broadcast, not_negatives, shaped
from qxl.formulas.registry import formula
from qxl.intake import values
from qxl.methods.credibility import blend, full_standard, limited_fluctuation
from qxl.methods.expected import expected_deaths, ratio_interval
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError, note
from qxl.model.keys import sum_by


@formula
def smr(
    data: Data,
    table: Reference,
    from_age: FromAge = None,
    to_age: ToAge = None,
    *,
    basis: Basis = "force",
    weight: Weight = "count",
) -> float:
    """The standardised mortality ratio: deaths over the deaths that the table expects."""
    by_amount = weight == "amount"
    cells = expected_deaths(match(data, table, powers=by_amount), basis, by_amount)
    if not cells["expected"].sum() > 0:
        raise InputError(
            "No deaths are expected, so there is no ratio. "
            "Check the table's rates, and the exposure at these ages."
        )
    return float(cells["deaths"].sum() / cells["expected"].sum())


@formula
def actual_expected(
    data: Data,
    table: Reference,
    by: By = (),
    *,
    age_band: AgeBand = None,
    bands: Bands = (),
    basis: Basis = "force",
    weight: Weight = "count",
    level: Level = 0.95,
    prior: Prior = 1.0,
    standard: FullStandard,
) -> DataFrame:
    """Deaths against those that the table expects, for each group, with intervals and credibility.

    Gives `exposure, deaths, expected, ratio, lower, upper, credibility, blended`. With `by=age` and
    `age_band`, `age` is the first age of each band. By amount the first three are sums of amounts, and the
    interval and the credibility allow for the spread of amounts.
    """
    keys, by_amount = group_keys(data, by), weight == "amount"
    matched = match(data, table, [key for key in keys if key != "age"], bands, powers=2 * by_amount)
    cells = expected_deaths(matched, basis, by_amount)
    sums = summed_by(cells, keys, age_band, ["exposure", "deaths", "expected", "squares"])
    deaths, expected, squares = (sums[name].to_numpy() for name in ("deaths", "expected", "squares"))
    if np.isnan(squares).any():
        note(
            "An experience does not show the spread of its amounts, so there is no interval or "
            "credibility. Give the lives."
        )
    worth, lower, upper = ratio_interval(deaths, expected, squares, level)
    ratio, z = divide(deaths, expected), limited_fluctuation(worth, standard)
    return sums.drop(columns="squares").assign(
        ratio=ratio, lower=lower, upper=upper, credibility=z, blended=blend(ratio, prior, z)
    )


def summed_by(
    cells: DataFrame, keys: Sequence[str], age_band: int | None, columns: Sequence[str]
) -> DataFrame:
    """A row for each group. Age, if it is a key, comes last and in bands."""
    if age_band and "age" not in keys:
        note("age_band has no effect without by=age.")
    banded = cells.assign(age=cells["age"] - cells["age"] % (age_band or 1))
    return sum_by(banded, sorted(keys, key=lambda key: key == "age"), columns)


@formula
def credibility(
    deaths: Annotated[Floats, Argument("The number of deaths, or a range of them.", not_negatives)],
    own: Annotated[
        Floats | None, Argument("The portfolio's own figure, to be blended with the prior.", values.array)
    ] = None,
    prior: Annotated[
        Floats | None,
        Argument("The figure to lean on as far as the data is not credible; 1 unless given.", values.array),
    ] = None,
    probability: Probability = 0.9,
    tolerance: Tolerance = 0.05,
    *,
    cv: Annotated[
        float, Argument("The coefficient of variation of amounts, for a study by amount.", not_negative)
    ] = 0.0,
    output: Annotated[
        Literal["credibility", "standard"], Argument("Z or the blend; or N, the deaths for full credibility.")
    ] = "credibility",
) -> float | Floats:
    """The limited fluctuation credibility Z of so many deaths; with `own`, the blend Z·own + (1 - Z)·prior.

    Z = min(1, sqrt(deaths / N)), with N = (z / tolerance)²·(1 + cv²). Ranges give ranges.
    """
    standard = full_standard(probability, tolerance, cv)
    if output == "standard":
        return standard
    if own is None and prior is not None:
        note("prior has no effect without own: the result is the credibility itself.")
        prior = None
    shape, given = broadcast(deaths=deaths, own=own, prior=prior)
    z = limited_fluctuation(given["deaths"], standard)
    return shaped(z if own is None else blend(given["own"], given.get("prior", 1.0), z), shape)
