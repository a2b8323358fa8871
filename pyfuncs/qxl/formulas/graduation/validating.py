"""`VALIDATE`."""

from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, Basis, By, Level, not_negative
from qxl.formulas.declaration import Argument
from qxl.formulas.graduation.verdicts import Evidence, verdicts
from qxl.formulas.inputs import Data, Reference, keys_by_age
from qxl.formulas.matching import match
from qxl.formulas.registry import formula
from qxl.formulas.results import Labels
from qxl.methods.expected import Matched, expected_deaths, qx_on
from qxl.methods.exposure import stack
from qxl.methods.validation import equal_bands, predicted_interval, unit_deviances
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import ByAge
from qxl.model.keys import describe, each_group, in_order, sum_by

_BANDS = 10


@formula
def validate(
    data: Data,
    table: Reference,
    *,
    by: By = (),
    fitted: Annotated[
        float,
        Argument(
            "The parameters, or the edf, that were fitted to these same deaths, in each group.", not_negative
        ),
    ] = 0.0,
    basis: Basis = "force",
    level: Level = 0.95,
    bands: Bands = (),
    output: Annotated[
        Literal["tests", "residuals", "bands"],
        Argument("The statistics, the residuals at each age, or the deaths in ten bands of equal exposure."),
    ] = "tests",
) -> DataFrame:
    """Tests a table against the deaths that happened, with a verdict in words for each statistic.

    Gives `statistic, value, p, verdict`. A test fails where p is below 1 - `level`. `output=residuals` gives
    `age, response, pearson, deviance, exposure, deaths, expected`. `output=bands` gives `from_age, to_age,
    exposure, deaths, expected, lower, upper, inside`.
    """
    keys = keys_by_age(data, by)
    matched = match(data, table, keys, bands)
    cells = expected_deaths(matched, basis, False)
    if not cells["expected"].sum() > 0:
        raise InputError(
            "No deaths are expected, so there is nothing to test. Check the table and the exposure."
        )
    # On the actuarial basis each life is a trial, so deaths are binomial. A rate of 1 is no such trial.
    survive = np.where(cells["reference"] < 1, 1 - cells["reference"], 1) if basis == "actuarial" else 1
    cells["variance"] = cells["expected"] * survive
    results = []
    for labels, own in each_group(cells, keys):
        ages = sum_by(own, ["age"], ["exposure", "exposed", "deaths", "expected", "variance"])
        if len(impossible := ages["age"][(ages["deaths"] > 0) & (ages["expected"] == 0)]):
            note(
                f"The table's rate is 0 at age {listing(impossible)}{describe(labels)}, where there are "
                "deaths."
            )
        for name, deaths in (("crude", "deaths"), ("qx", "expected")):
            ages[name] = qx_on(basis, ages[deaths].to_numpy(), ages["exposed"].to_numpy())
        if output == "tests":
            evidence = Evidence(ages, own, _lines(matched, own), fitted, level)
            results.append(DataFrame([labels | row for row in verdicts(evidence)]))
        else:
            results.append(_residuals(labels, ages) if output == "residuals" else _bands(labels, ages, level))
    if output == "residuals":
        return ByAge(keys, stack(results)).without_gaps().cells
    return in_order(stack(results), keys)


def _lines(matched: Matched, cells: DataFrame) -> Floats:
    """The table's rates over the ages studied: a row for each of its groups and years that the data meets."""
    rows = cells.index.to_numpy()
    group, time = np.unique([matched.group[rows], matched.times[0][rows]], axis=1)[..., None]
    return matched.table.rates(group, np.arange(cells["age"].min(), cells["age"].max() + 1), time)


def _residuals(labels: Labels, ages: DataFrame) -> DataFrame:
    deaths, expected = ages["deaths"].to_numpy(), ages["expected"].to_numpy()
    return DataFrame(
        {
            **labels,
            "age": ages["age"],
            "response": ages["crude"] - ages["qx"],
            "pearson": divide(deaths - expected, np.sqrt(ages["variance"].to_numpy())),
            "deviance": np.sign(deaths - expected) * np.sqrt(unit_deviances(deaths, expected)),
            **ages[["exposure", "deaths", "expected"]],
        }
    )


def _bands(labels: Labels, ages: DataFrame, level: float) -> DataFrame:
    grouped = ages.groupby(equal_bands(ages["exposure"].to_numpy(), _BANDS))
    sums = grouped[["exposure", "deaths", "expected"]].sum()
    lower, upper = predicted_interval(sums["expected"].to_numpy(), level)
    ends = {"from_age": grouped["age"].min(), "to_age": grouped["age"].max()}
    return DataFrame(
        {
            **labels,
            **ends,
            **sums,
            "lower": lower,
            "upper": upper,
            "inside": sums["deaths"].between(lower, upper),
        }
    )
