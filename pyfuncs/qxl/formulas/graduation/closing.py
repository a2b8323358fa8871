"""`CLOSE_QX`."""

import math
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import TABLE_HELP, GivenRates, open_table, reference
from qxl.formulas.registry import formula
from qxl.formulas.results import carried, parameters
from qxl.intake import values
from qxl.methods.closure import FEWEST_AGES, denuit_goderniaux, smooth_join
from qxl.methods.exposure import stack
from qxl.methods.sufficiency import ENOUGH
from qxl.model.errors import InputError, count, listing, note
from qxl.model.experience import Rates
from qxl.model.keys import TIME_KEYS, describe, each_group, in_order
from qxl.model.life_table import LifeTable
from qxl.model.lives import OLDEST


@formula
def close_qx(
    rates: GivenRates,
    method: Annotated[
        Literal["denuit"], Argument("denuit extends the rates by log q = c·(final_age - x)².")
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
            "The first age that the extension is fitted on. By default the one with the best R².", whole_age
        ),
    ] = None,
    blend: Annotated[
        int,
        Argument("The ages on each side of the join that are smoothed.", values.between(0, 10, whole=True)),
    ] = 2,
    output: Annotated[
        Literal["rates", "parameters"], Argument("The closed table, or the extension's parameters.")
    ] = "rates",
) -> DataFrame:
    """Closes a table: keeps its rates below the join age, and extends them to qx = 1 at the final age.

    Gives `age, qx`, and carries `exposure, deaths, crude` where the rates have them.
    """
    if table is not None:
        raise InputError(f"table has no part in method={method}. Remove it.")
    rates = rates.needs_ages().with_qx().without_gaps()
    results = []
    for _, all_years in each_group(rates.cells, [key for key in rates.keys if key not in TIME_KEYS]):
        join = min(_join_age(Rates(rates.keys, all_years)), final_age) if join_age is None else join_age
        if join > final_age:
            raise InputError(f"join_age {join} is above final_age {final_age}. Lower it.")
        for labels, cells in each_group(all_years, rates.keys):
            age, qx = _below(cells, join, fit_from, describe(labels))
            usable = (qx > 0) & (qx < 1)
            fit = denuit_goderniaux(age[usable], qx[usable], final_age, fit_from)
            if output == "parameters":
                found = {"c": fit.c, "fit_from": fit.fit_from, "join_age": join, "r2": fit.r2}
                results.append(
                    parameters(labels, **{name: (value, math.nan) for name, value in found.items()})
                )
                continue
            extension = fit.rates(np.arange(join, final_age + 1))
            if extension[0] < qx[-1]:
                note(
                    f"qx drops at the join{describe(labels)}, from {qx[-1]:.4g} to {extension[0]:.4g} at "
                    f"age {join}. Try another join_age or fit_from."
                )
            whole = (
                cells.set_index("age").reindex(range(age[0], final_age + 1)).reset_index().assign(**labels)
            )
            whole = whole.fillna(dict.fromkeys(["exposure", "deaths"] if rates.has_experience else [], 0.0))
            results.append(carried(whole, rates.keys, smooth_join(np.r_[qx, extension], len(qx), blend)))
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


def _below(cells: DataFrame, join: int, fit_from: int | None, group: str) -> tuple[np.ndarray, np.ndarray]:
    """The ages and rates that are kept, if they reach the join and are enough to fit on."""
    kept = cells[cells["age"] < join]
    age, qx = kept["age"].to_numpy(), kept["qx"].to_numpy()
    usable = int(((qx > 0) & (qx < 1) & (age >= (fit_from or 0))).sum())
    if usable < 2:
        start = "" if fit_from is None else f" from {fit_from} and"
        raise InputError(
            f"There {'is' if usable == 1 else 'are'} {count(usable, 'rate')} to fit on{start} below age "
            f"{join}{group}. Smooth the rates first, or change join_age."
        )
    if age[-1] < join - 1 or np.isnan(qx[-1]):
        raise InputError(
            f"The rates stop at age {age[~np.isnan(qx)][-1]}{group}, short of join_age {join}. "
            "Lower join_age."
        )
    if usable < FEWEST_AGES and fit_from is None:
        note(f"The extension rests on only {usable} ages{group}.")
    if np.isnan(qx).any():
        note(
            f"The table still has no rate at age {listing(age[np.isnan(qx)])}{group}. "
            "WH_SMOOTH fills such gaps."
        )
    return age, qx
