"""`BLEND_QX`."""

from typing import Annotated, Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import TABLE_HELP, open_table, rates, remembered
from qxl.formulas.registry import formula
from qxl.formulas.results import carried
from qxl.intake import values
from qxl.intake.cells import Context
from qxl.intake.rates import read_rates
from qxl.intake.reading import Reading
from qxl.intake.sources import Source, holds_table, open_source
from qxl.methods.exposure import stack
from qxl.methods.survivors import share_among_survivors
from qxl.model.errors import InputError, count, note
from qxl.model.experience import Rates
from qxl.model.keys import describe, each_group, frame_grouping, in_order
from qxl.model.life_table import AMOUNT_KEYS, comparable


def _open_share(value: Any, context: Context) -> Any:
    return open_source(value, context) if holds_table(value) else value


def _share(value: object) -> float | Rates:
    if isinstance(value, Source):
        return remembered(read_rates, value, Reading(columns=(("qx", "share"),))).needs_ages()
    return values.between(0, 1)(value)


@formula
def blend_qx(
    first: Annotated[Rates, Argument(TABLE_HELP, rates, open_table)],
    second: Annotated[Rates, Argument("The table to mix it with.", rates, open_table)],
    share: Annotated[
        float | Rates,
        Argument(
            "The share of the first, from 0 to 1; or a table with age and share, which is 0 at other ages.",
            _share,
            _open_share,
        ),
    ],
    *,
    mix_age: Annotated[
        int | None,
        Argument("Mix the survivors, who are in that share at this age, and not the rates.", whole_age),
    ] = None,
) -> DataFrame:
    """Mixes two tables: by their rates, or by their survivors from `mix_age`, as for a unisex table.

    Gives `age, qx`, and carries the first table's `exposure, deaths, crude` if it has them. A table's rate is
    1 past the age at which it closes.
    """
    first, second = _as_two_parts(first.needs_ages().with_qx(), second.needs_ages().with_qx())
    second = _on_axis_of(first, second)
    if len({tuple(key for key in AMOUNT_KEYS if key in table.keys) for table in (first, second)} - {()}) > 1:
        raise InputError(
            "The two tables have different amount bands. Give both the same, or one of them none."
        )
    oldest = max(first.cells["age"].max(), second.cells["age"].max())
    other = _to_age(second, oldest)[[*second.keys, "age", "qx"]].rename(columns={"qx": "other"})
    keys = tuple(dict.fromkeys([*first.keys, *second.keys]))
    # A row of one table alone is kept only if it has every key.
    how = {(True, True): "outer", (True, False): "left", (False, True): "right", (False, False): "inner"}[
        len(first.keys) == len(keys), len(second.keys) == len(keys)
    ]
    cells = _joined(_to_age(first, oldest), other, [key for key in first.keys if key in second.keys], how)
    cells = in_order(cells, [*keys, "age"])
    if isinstance(share, Rates):
        if mix_age is not None or not set(share.keys) <= set(keys):
            raise InputError(
                "share: a table of shares takes no mix_age, and no key that the two tables lack."
            )
        shares = share.cells[[*share.keys, "age", "qx"]].rename(columns={"qx": "share"})
        weight = (
            _joined(cells[[*keys, "age"]], shares, list(share.keys), "left")["share"].fillna(0).to_numpy()
        )
    elif mix_age is not None:
        weight = _by_survivors(cells, keys, share, mix_age)
    else:
        weight = np.full(len(cells), share)
    own, others = cells["qx"].to_numpy(), cells["other"].to_numpy()
    qx = np.where(
        weight == 0,
        others,
        np.where((weight == 1) | (own == others), own, weight * own + (1 - weight) * others),
    )
    return _trimmed(carried(cells, keys, qx), keys, quiet=isinstance(share, Rates))


def _as_two_parts(first: Rates, second: Rates) -> tuple[Rates, Rates]:
    """Without the keys that only tell the two apart, as sex does when men are mixed with women."""
    own, its = (
        {
            key: comparable(table.cells[key].iloc[0])
            for key in table.keys
            if table.cells[key].nunique(dropna=False) == 1
        }
        for table in (first, second)
    )
    apart = [key for key in own if its.get(key, own[key]) != own[key]]

    def without(table: Rates) -> Rates:
        return Rates(tuple(key for key in table.keys if key not in apart), table.cells.drop(columns=apart))

    return without(first), without(second)


def _on_axis_of(first: Rates, second: Rates) -> Rates:
    """A table by generation as one by year, or the reverse, if the first table is so."""
    for mine, its, sign in (("year", "generation", 1), ("generation", "year", -1)):
        if mine in first.keys and its not in first.keys and its in second.keys and mine not in second.keys:
            cells = second.cells.assign(**{mine: second.cells[its] + sign * second.cells["age"]}).drop(
                columns=its
            )
            return Rates(tuple(mine if key == its else key for key in second.keys), cells)
    return second


def _to_age(table: Rates, oldest: int) -> DataFrame:
    """The cells, with a rate of 1 up to this age in each group that ends with one."""
    cells = table.cells
    last = cells[np.r_[np.diff(frame_grouping(cells, table.keys)[0]) != 0, True] & (cells["qx"] == 1)]
    more = last.loc[last.index.repeat(oldest - last["age"]), [*table.keys, "age", "qx"]]
    return stack([cells, more.assign(age=more["age"] + more.groupby(level=0).cumcount() + 1)])


def _joined(left: DataFrame, right: DataFrame, keys: list[str], how: str) -> DataFrame:
    differing = {key: object for key in keys if left[key].dtype != right[key].dtype}
    return left.astype(differing).merge(right.astype(differing), how, on=[*keys, "age"])


def _by_survivors(cells: DataFrame, keys: tuple[str, ...], share: float, mix_age: int) -> np.ndarray:
    """Along each generation. One that the tables do not have at `mix_age` is in that share at the nearest."""
    both = cells.dropna(subset=["qx", "other"])
    if "year" in keys and "generation" not in keys:
        both = both.assign(generation=both["year"] - both["age"])
        keys = tuple("generation" if key == "year" else key for key in keys)
    if not (both["age"] == mix_age).any():
        raise InputError(f"mix_age: the tables do not both have a rate at age {mix_age}. Choose another.")
    weight = np.full(len(cells), share)
    for labels, rows in each_group(both, keys):
        ages = rows["age"].to_numpy()
        nearest = int(np.clip(mix_age, ages[0], ages[-1]))
        if (np.diff(ages) != 1).any() or (nearest != mix_age and "generation" not in keys):
            raise InputError(
                f"mix_age: the tables need a rate at age {mix_age} and at each age around it"
                f"{describe(labels)}. Choose another."
            )
        if nearest != mix_age:
            note(f"Generations that the tables lack at age {mix_age} are in that share at their nearest age.")
        first, second = rows["qx"].to_numpy(), rows["other"].to_numpy()
        weight[rows.index] = share_among_survivors(first, second, share, nearest - ages[0])
    return weight


def _trimmed(cells: DataFrame, keys: tuple[str, ...], quiet: bool) -> DataFrame:
    """From each group's first rate to its last, a run of 1s at the end counting once."""
    group = frame_grouping(cells, keys)[0]
    known, open_ = cells["qx"].notna(), cells["qx"] < 1
    if not known.any():
        raise InputError("The two tables have no age and group in common. Check them.")
    inside = known.groupby(group).cummax() & known[::-1].groupby(group[::-1]).cummax()
    closed_before = (cells["qx"] == 1).groupby(group).shift(fill_value=False) & ~open_[::-1].groupby(
        group[::-1]
    ).cummax()
    if not quiet and not known.all():
        note(
            f"Only one of the tables has a rate in {count(int((~known).sum()), 'place')}, where the mix has "
            "none."
        )
    return cells[inside & ~closed_before].reset_index(drop=True)
