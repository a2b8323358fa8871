"""`CLOSE_QX`."""

import math
from typing import Annotated, Literal

from pandas import DataFrame

from qxl.formulas.arguments import ToAge, whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.graduation.extending import Closer, with_ones
from qxl.formulas.inputs import TABLE_HELP, GivenRates, open_table, reference
from qxl.formulas.readings import Sex
from qxl.formulas.registry import formula
from qxl.formulas.results import carried, excuse, parameters
from qxl.intake import values
from qxl.methods.closure import COALE_KISKER_AGE
from qxl.methods.exposure import stack
from qxl.methods.sufficiency import ENOUGH
from qxl.model.errors import InputError, note
from qxl.model.experience import Rates
from qxl.model.keys import TIME_KEYS, describe, each_group, in_order
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST


@formula
def close_qx(
    rates: GivenRates,
    method: Annotated[
        Literal["denuit", "kannisto", "coale-kisker", "freeze", "reference"],
        Argument(
            "denuit: log q = c·(final_age - x)². kannisto: a logistic force. coale-kisker: growth that slows "
            "to age 110. freeze: the last rate. reference: follow table."
        ),
    ] = "denuit",
    join_age: Annotated[
        int | None,
        Argument(
            "The first age of the extension. By default the one after the last with five deaths.", whole_age
        ),
    ] = None,
    table: Annotated[LifeTable | None, Argument(TABLE_HELP, reference, open_table)] = None,
    *,
    final_age: Annotated[int, Argument("The age at which qx is 1.", whole_age)] = OLDEST,
    fit_from: Annotated[
        int | None,
        Argument(
            "The first age that the extension is fitted on. For denuit and kannisto, by default the one with "
            "the best R².",
            whole_age,
        ),
    ] = None,
    blend: Annotated[
        int,
        Argument("The ages on each side of the join that are smoothed.", values.between(0, 10, whole=True)),
    ] = 2,
    mu_110: Annotated[
        float | None,
        Argument(
            "For coale-kisker: the force at age 110. By default 0.8 for women, and else 1.",
            values.between(0, 10, strictly=True),
        ),
    ] = None,
    sex: Sex = None,
    to_age: ToAge = None,
    output: Annotated[
        Literal["rates", "parameters"], Argument("The closed table, or the extension's parameters.")
    ] = "rates",
) -> DataFrame:
    """Closes a table: keeps its rates below the join age, and extends them to qx = 1 at the final age.

    Gives `age, qx`, and carries `exposure, deaths, crude` where the rates have them. `reference` also extends
    the table to the younger ages of `table`. Each year of a prospective table is closed, at one join age.
    """
    if method == "reference" and table is None:
        raise InputError('method=reference needs table, the one to follow. Give it, as in "TH00-02/TF00-02".')
    for name, unused in (
        ("table", table is not None and method != "reference"),
        ("mu_110", mu_110 is not None and method != "coale-kisker"),
        ("fit_from", fit_from is not None and method == "freeze"),
    ):
        if unused:
            raise InputError(f"{name} has no part in method={method}. Remove it, or change the method.")
    if join_age is not None and join_age > final_age:
        raise InputError(f"join_age {join_age} is above final_age {final_age}. Lower it.")
    rates = rates.needs_ages().with_qx().without_gaps()
    if to_age is not None and (join_age is None or join_age > to_age):
        note(f"to_age={to_age} leaves out any older rates that were given. The extension takes their place.")
    closer = Closer(method, table and with_ones(table), final_age, fit_from, blend, mu_110, sex)
    latest = min(final_age, COALE_KISKER_AGE - 1) if method == "coale-kisker" else final_age
    results, failures = [], []
    for group, all_years in each_group(rates.cells, [key for key in rates.keys if key not in TIME_KEYS]):
        if not (all_years["qx"] > 0).any():
            failures.append(f"There are no rates above 0 to close{describe(group)}.")
            unknown = parameters(group, join_age=(math.nan, math.nan))
            results.append(
                carried(all_years, rates.keys, all_years["qx"] * math.nan) if output == "rates" else unknown
            )
            continue
        join = min(_join_age(Rates(rates.keys, all_years)), latest) if join_age is None else join_age
        for labels, cells in each_group(all_years, rates.keys):
            first, qx, found = closer.close(labels, cells, join)
            if output == "parameters":
                results.append(
                    parameters(labels, **{name: (value, math.nan) for name, value in found.items()})
                )
                continue
            whole = cells.set_index("age").reindex(range(first, final_age + 1)).reset_index().assign(**labels)
            whole = whole.fillna(dict.fromkeys(["exposure", "deaths"] if rates.has_experience else [], 0.0))
            results.append(carried(whole, rates.keys, qx))
    excuse(failures, len(results), "Check the formula that makes them; with no deaths, use POSITION_QX.")
    closer.remarks.give()
    return stack(results) if output == "parameters" else in_order(stack(results), [*rates.keys, "age"])


def _join_age(rates: Rates) -> int:
    """After the last age with five deaths; with no deaths to go by, where the rates first stop or reach 1."""
    ends = [
        int(cells["age"][(cells["qx"] < 1) & (cells["qx"] > 0)].to_numpy().max(initial=-1))
        for _, cells in rates.groups()
    ]
    if rates.has_experience:
        deaths = rates.cells.groupby("age")["deaths"].sum()
        if (deaths >= ENOUGH).any():
            return min(int(deaths.index[deaths >= ENOUGH].max()), *ends) + 1
        note(
            f"No age has {ENOUGH} deaths, so the extension starts where the rates stop. "
            "POSITION_QX suits so few deaths better."
        )
    return min(ends) + 1
