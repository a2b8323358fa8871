"""`POSITION_QX`."""

from dataclasses import replace
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, Basis, By, FullStandard, Prior, Weight
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, Reference, keys_by_age
from qxl.formulas.registry import formula
from qxl.formulas.results import parameters
from qxl.methods.credibility import blend, limited_fluctuation
from qxl.methods.expected import expected_deaths, match, ratio_interval
from qxl.methods.exposure import stack
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError, note
from qxl.model.keys import TIME_KEYS, describe, each_group, in_order
from qxl.model.life_table import force, probability, scaled


@formula
def position_qx(
    data: Data,
    table: Reference,
    method: Annotated[
        Literal["smr"], Argument("smr multiplies the table's force by the ratio of deaths to expected.")
    ] = "smr",
    by: By = (),
    *,
    credibility: Annotated[
        bool, Argument("Blend the ratio toward the prior, as far as the deaths are not credible.")
    ] = False,
    prior: Prior = 1.0,
    basis: Basis = "force",
    weight: Weight = "count",
    bands: Bands = (),
    output: Annotated[Literal["rates", "parameters"], Argument("The table, or what moved it.")] = "rates",
    standard: FullStandard,
) -> DataFrame:
    """Moves a whole reference table, all its ages and years, onto the experience.

    Gives the keys, `age, qx`. With `smr`, mu = α·mu_ref, or q = α·q_ref on the other bases. A rate of 1 stays
    1.
    """
    keys = keys_by_age(data, by)
    if not by:  # years and policy years of an experience are all evidence for one table
        keys = tuple(key for key in keys if key not in TIME_KEYS)
    elif table.prospective and {"year", "generation"} & set(keys):
        raise InputError(
            f"by: {table.name} already runs over years, so it cannot be positioned for each. Remove that key."
        )
    by_amount = weight == "amount"
    matched = match(data, table, keys, bands, powers=2 * by_amount)
    results = []
    for labels, cells in each_group(in_order(expected_deaths(matched, basis, by_amount), keys), keys):
        deaths, expected, squares = (
            np.array(cells[name].sum(skipna=False)) for name in ("deaths", "expected", "squares")
        )
        alpha, worth = divide(deaths, expected), ratio_interval(deaths, expected, squares, 0.95)[0]
        se = divide(alpha, np.sqrt(worth))
        if credibility:
            z = limited_fluctuation(worth, standard)
            alpha, se = blend(alpha, prior, z), z * se
        if not alpha > 0:
            cure = (
                "Give the lives, not an experience by amount."
                if credibility and deaths
                else "Say credibility=TRUE to lean on the table."
            )
            raise InputError(f"There is no ratio above 0 to position on{describe(labels)}. {cure}")
        if output == "parameters":
            results.append(parameters(labels, alpha=(float(alpha), float(se))))
            continue
        shared = [key for key in table.groups if key in labels]
        own = table.only(
            np.flatnonzero(
                (table.groups[shared].astype(str) == [str(labels[key]) for key in shared]).all(axis=1)
            )
        )
        moved = replace(own, qx=_moved(own.qx, float(alpha), basis)).to_cells()
        results.append(moved.assign(**{key: label for key, label in labels.items() if key not in moved}))
    if output == "parameters":
        return stack(results)
    if "sex" in table.groups and "sex" not in keys and table.groups["sex"].nunique() > 1:
        note("One ratio serves both sexes. by=sex gives each its own.")
    return in_order(stack(results), [*dict.fromkeys([*keys, *table.keys]), "age"])


def _moved(qx: Floats, alpha: float, basis: str) -> Floats:
    return np.where(qx >= 1, 1.0, probability(alpha * force(qx))) if basis == "force" else scaled(qx, alpha)
