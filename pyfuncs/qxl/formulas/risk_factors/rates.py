"""`output=rates`: a model's forces as a life table for each profile."""

from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd
from pandas import DataFrame

from qxl.formulas.risk_factors.profiles import (
    Profiles,
    check_keys,
    level_steps,
    number_steps,
    paired,
    refuse_by_amount,
    steps_of,
)
from qxl.formulas.risk_factors.samples import Sample
from qxl.intake import values
from qxl.methods.exposure import experience_of, stack
from qxl.methods.risk_factors.design import Values
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, note, show
from qxl.model.keys import Factor, describe, in_order
from qxl.model.life_table import LifeTable, force, probability
from qxl.model.lives import OLDEST, Lives

PEERS = " peers"
Forces = Callable[[Values], Floats]  # for some profiles, a row each: the force at each whole age or duration


def _profiles(lives: Lives, sample: Sample, strata: Mapping[str, Factor], time: str) -> Profiles:
    asked = dict(sample.choices.profile)
    steps = {name: level_steps(name, factor, asked.get(name, ())) for name, factor in strata.items()}
    steps |= {name: steps_of(sample, name) for name in sample.values if time == "age" or name != "entry_age"}
    check_keys(
        [*sample.labels, *(key for own in steps.values() for key in own.keys)], lives.dates is not None
    )
    if time != "age":
        steps["entry_age"] = number_steps("entry_age", _entry_ages(lives, asked.get("entry_age", ())))
    return Profiles.of(steps, len(lives), OLDEST // 2)


def _entry_ages(lives: Lives, asked: Sequence[str]) -> Floats:
    if not asked:
        return np.arange(np.floor(lives.issue_age.min()), np.ceil(lives.issue_age.max()) + 1)
    try:
        return np.unique([float(values.between(0, OLDEST, whole=True)(text)) for text in asked])
    except InputError as error:
        raise InputError(f"profile: entry_age {error}") from None


def own_rates(
    lives: Lives, sample: Sample, forces: Forces, time: str, strata: Mapping[str, Factor] | None = None
) -> DataFrame:
    """On the model's own baseline. By time since entry that is a select table, with the key `duration`."""
    profiles = _profiles(lives, sample, strata or {}, time)
    mu = forces(profiles.values)
    known = ~np.isnan(mu)
    profile, step = np.nonzero(
        np.maximum.accumulate(known, 1) & np.maximum.accumulate(known[:, ::-1], 1)[:, ::-1]
    )
    if not len(profile):
        raise InputError("profile: no life is in that stratum. Choose another.")
    cells = profiles.keys.take(profile).reset_index(drop=True)
    if time == "age":
        cells["age"] = step
    else:
        cells["duration"], cells["age"] = step, cells.pop("entry_age") + step
        note(
            f"The rates stop at duration {step.max()}, which other formulas take as the ultimate rates. "
            "To value a longer cover, fit on time=age."
        )
    timed = [] if time == "age" else ["duration"]
    rows = profiles.peers_of_row >= 0
    peers = {PEERS: Factor.of(profiles.peers_of_row[rows])}
    behind = experience_of(lives.take(rows), timed, more=peers).cells if rows.any() else None
    cells = with_experience(cells, profiles.peers[profile], behind, timed)
    return cells.assign(qx=probability(mu[profile, step]) + 0.0)[cells["age"] <= OLDEST]


def with_experience(
    cells: DataFrame, peers: Ints, behind: DataFrame | None, timed: Sequence[str]
) -> DataFrame:
    """The cells with the exposure, deaths and crude rate of each profile's peers."""
    exposure = deaths = np.zeros(len(cells))
    if behind is not None:
        on = [PEERS, *timed, "age"]
        sums = behind.groupby(on, as_index=False)[["exposure", "deaths"]].sum()
        found = cells[on[1:]].assign(**{PEERS: peers}).merge(sums, how="left")
        exposure, deaths = (found[name].fillna(0).to_numpy() for name in ("exposure", "deaths"))
    return cells.assign(exposure=exposure, deaths=deaths, crude=probability(divide(deaths, exposure)))


def table_rates(
    lives: Lives,
    sample: Sample,
    table: LifeTable,
    move: Callable[[Values], Callable[[Floats, Ints], Floats]],
    time: str,
    strata: Mapping[str, Factor] | None = None,
) -> DataFrame:
    """The table stands for the base profile. `move` takes profiles; its result, forces and their profiles."""
    if time != "age":
        raise InputError("table is a baseline by age, and time=observed has one by duration. Remove one.")
    refuse_by_amount(table)
    if table.axis in sample.values:
        raise InputError(f"{table.name} is by {table.axis} already. Remove that from the covariates.")
    profiles = _profiles(lives, sample, strata or {}, time)
    base = {
        name: own.levels[0] if isinstance(own, Factor) else float(f"{own[0]:.15g}")
        for name, own in sample.reference().items()
    }
    doubled = {
        name: show(label) if isinstance(label, float) else label
        for name, label in base.items()
        if name in table.groups
    }
    note(
        f"{table.name} is taken as the mortality{describe(base)}"
        + (f"; its rates for any other {' or '.join(doubled)} are not used" if doubled else "")
        + ". base chooses another profile."
    )
    cells = table.to_cells()
    profile, cell = paired(profiles.keys.assign(**sample.labels, **doubled), cells, table)
    qx = cells["qx"].to_numpy()[cell]
    moved = np.where(qx >= 1, 1.0, probability(move(profiles.values)(force(qx), profile)))
    return side_by_side(
        profiles.keys, profile, cells.drop(columns=["qx", *sample.labels], errors="ignore"), cell
    ).assign(qx=moved)


def side_by_side(keys: DataFrame, profile: Ints, cells: DataFrame, cell: Ints) -> DataFrame:
    others = cells[[name for name in cells if name not in keys]]
    return pd.concat(
        [keys.take(profile).reset_index(drop=True), others.take(cell).reset_index(drop=True)], axis=1
    )


def as_result(parts: Iterable[DataFrame], output: str) -> DataFrame:
    """The results of the groups together. Rates are sorted by their keys and age."""
    result = stack(parts)
    return (
        in_order(result, list(result.columns[: result.columns.get_loc("age") + 1]))
        if output == "rates"
        else result
    )


def note_unused(output: str, **given: object) -> None:
    for name, value in given.items():
        if value and output != "rates":
            note(f"{name} bears only on the rates. Say output=rates to see them.")
