"""The profiles that a model gives rates for, with keys by which a life table is matched to lives."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from qxl.formulas.risk_factors.samples import Sample, levels_named
from qxl.intake.headers import BY_AGE, role_of
from qxl.methods.risk_factors.design import Values
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import looked_up
from qxl.model.errors import InputError, note, show
from qxl.model.keys import TIME_KEYS, Factor, edges_up_to
from qxl.model.life_table import AMOUNT_KEYS, LifeTable

MOST_RATES = 5_000_000
MOST_VALUES = 30  # a number with no more values than this has a table for each
_RESULT_COLUMNS = ("age", "exposure", "deaths", "crude", "qx", "lower", "upper")
_DECILES = np.arange(1, 10) / 10


@dataclass(frozen=True)
class Steps:
    """The values of one covariate that get a table."""

    keys: pd.DataFrame  # a row for each
    values: Factor | Floats
    held: Ints | None  # for each row of the sample, the step that it is on, or -1; None if steps hold no rows


def amount_steps(amount: Floats, bands: Sequence[float]) -> Steps:
    """Each band at its median. The first starts at 0 and the last has no end, so every amount has a table."""
    ordered = np.sort(amount)
    deciles = np.unique(ordered[(_DECILES * len(amount)).astype(int)])
    edges = np.array(bands) if bands else deciles[deciles > ordered[0]]
    if not len(edges):
        edges = ordered[ordered > ordered[0]][:1]
    parts = np.split(ordered, np.searchsorted(ordered, edges))
    occupied = np.array([len(part) > 0 for part in parts])
    if not occupied.all():
        note("A band holds no life, so it has no rates. Move the edges in bands.")
    keys = pd.DataFrame({"from_amount": np.append(0, edges), "to_amount": np.append(edges, np.nan)})[occupied]
    medians = np.array(
        [(part[len(part) // 2] + part[(len(part) - 1) // 2]) / 2 for part in parts if len(part)]
    )
    held = looked_up(np.cumsum(occupied) - 1, edges_up_to(edges, amount))
    return Steps(keys.reset_index(drop=True), medians, held)


def number_steps(name: str, numbers: Floats, own: Floats | None = None) -> Steps:
    """`numbers` are sorted; `own` are those of the sample."""
    keys = pd.DataFrame({name: numbers.astype(int) if (numbers == np.rint(numbers)).all() else numbers})
    if own is None:
        return Steps(keys, numbers, None)
    place = np.minimum(np.searchsorted(numbers, own), len(numbers) - 1)
    return Steps(keys, numbers, np.where(numbers[place] == own, place, -1))


def level_steps(name: str, factor: Factor, asked: Sequence[str] = ()) -> Steps:
    codes = levels_named(factor, name, asked, "profile") if asked else np.arange(len(factor.levels))
    place = np.full(len(factor.levels), -1)
    place[codes] = np.arange(len(codes))
    levels = Factor(codes, factor.levels)
    return Steps(pd.DataFrame({name: levels.labels()}), levels, looked_up(place, factor.codes))


def steps_of(sample: Sample, name: str) -> Steps:
    own, asked = sample.values[name], dict(sample.choices.profile).get(name, ())
    if isinstance(own, Factor):
        return level_steps(name, own, asked)
    if name == "amount" and not asked:
        return amount_steps(own, sample.choices.bands)
    distinct = np.unique(own)
    few = len(distinct) <= MOST_VALUES or name == "generation"
    if asked:
        numbers = sample.numbers_for(name, asked, "profile")
        return number_steps(name, numbers, own if few and np.isin(numbers, distinct).all() else None)
    if few:
        return number_steps(name, distinct, own)
    median = float(np.median(own))
    note(
        f"The rates are for {show(name)} at its median, {median:.6g}. "
        f"For another, say profile={show(name)}:VALUE."
    )
    return Steps(pd.DataFrame(index=[0]), np.array([median]), None)


@dataclass(frozen=True)
class Profiles:
    """Every combination of some steps. A profile's peers are the rows of the sample that share its steps."""

    keys: pd.DataFrame
    values: Values
    peers: Ints  # a number for each profile
    peers_of_row: Ints  # the same number for each row of the sample, or -1

    @staticmethod
    def of(steps: dict[str, Steps], rows: int, rates_each: int) -> "Profiles":
        sizes = [len(own.keys) for own in steps.values()]
        check_size(np.prod(sizes, dtype=float) * rates_each)
        total = int(np.prod(sizes))
        places = np.indices(sizes).reshape(len(sizes), total)
        keys, values = pd.DataFrame(index=range(total)), {}
        peers, of_row, outside = np.zeros(total, np.intp), np.zeros(rows, np.intp), np.zeros(rows, bool)
        for (name, own), place in zip(steps.items(), places, strict=True):
            keys = keys.join(own.keys.take(place).reset_index(drop=True))
            values[name] = own.values.take(place)
            if own.held is not None:
                peers, of_row = peers * len(own.keys) + place, of_row * len(own.keys) + own.held
                outside |= own.held < 0
        return Profiles(keys, values, peers, np.where(outside, -1, of_row))

    def __len__(self) -> int:
        return len(self.keys)


def check_size(rates: float) -> None:
    if rates > MOST_RATES:
        raise InputError(
            f"All the profiles would need {rates:,.0f} rates, and {MOST_RATES:,} is the most. "
            "Choose some with profile, or give fewer bands."
        )


def check_keys(keys: Sequence[str], dated: bool) -> None:
    """A key must be read back as the column that it came from."""
    for key in keys:
        role = role_of(key, BY_AGE)
        clash = role == "duration" or (dated and role in TIME_KEYS and key != "generation")
        if clash or key in _RESULT_COLUMNS:
            raise InputError(
                f"In a life table, a column {show(key)} would be read as {role or key}, and not as your "
                "covariate. Give that column another header."
            )
        if role not in (None, "sex", *TIME_KEYS, *AMOUNT_KEYS):
            note(
                f"Other formulas would take the column {show(key)} for {role}. "
                "To pass these rates on, rename it."
            )
    if "band" in keys and "from_amount" in keys:
        raise InputError("Rates cannot be both by band and by amount. Keep one of the two in the model.")


def refuse_by_amount(table: LifeTable | None) -> None:
    if table is not None and table.amount_bounds is not None:
        raise InputError(
            f"{table.name} is by amount already, so it cannot be a baseline. Give one that is not."
        )


def paired(keys: pd.DataFrame, cells: pd.DataFrame, table: LifeTable | None = None) -> tuple[Ints, Ints]:
    """Each profile with each of the cells that agree with it on the keys that both have."""
    shared = [key for key in keys if key in cells]
    check_size(len(keys) * len(cells) / (len(cells[shared].drop_duplicates()) if shared else 1))
    left, right = (frame[shared].astype(str).set_axis(range(len(shared)), axis=1) for frame in (keys, cells))
    pairs = left.assign(both=0, profile=np.arange(len(left))).merge(
        right.assign(both=0, cell=np.arange(len(right))), how="left"
    )
    if table is not None and (lacking := pairs["cell"].isna().to_numpy()).any():
        labels = keys[shared].iloc[int(pairs["profile"][lacking].iloc[0])].to_dict()
        raise InputError(f"{table.lacks(labels, -1, 0)}. Choose other profiles, or another table.")
    return pairs["profile"].to_numpy(), pairs["cell"].to_numpy(int)
