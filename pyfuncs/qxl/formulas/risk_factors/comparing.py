"""`LOGRANK`."""

from collections.abc import Sequence
from itertools import combinations
from typing import Annotated, Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import StudiedLives, group_keys
from qxl.formulas.registry import formula
from qxl.formulas.risk_factors.arguments import Strata, Time
from qxl.formulas.risk_factors.samples import fixed_keys
from qxl.intake import values
from qxl.methods.exposure import stack
from qxl.methods.risk_factors.chi_squared import tail
from qxl.methods.risk_factors.logrank import Counts
from qxl.methods.risk_factors.periods import Periods
from qxl.methods.splitting import pieces
from qxl.model.arrays import Floats, Ints, same_for_all
from qxl.model.blocks import looked_up
from qxl.model.errors import InputError, listing, note
from qxl.model.keys import BLANK, band_bounds, describe, frame_grouping, in_order, labels_at
from qxl.model.lives import Lives

MOST_GROUPS = 100


@formula
def logrank(
    data: StudiedLives,
    by: Annotated[
        tuple[str, ...],
        Argument(
            'The columns whose groups are compared, as in "sex"; also year, generation, duration and band.',
            values.names,
        ),
    ],
    *,
    strata: Strata = (),
    time: Time = "age",
    bands: Bands = (),
) -> DataFrame:
    """Log-rank tests, with delayed entry, of whether groups have the same mortality.

    Gives `test, chi2, df, p`: `overall`, each pair on its own lives, and the `trend` along the groups in
    their order. The p of a pair is not corrected for the number of pairs; `p_holm` is.
    """
    keys = group_keys(data, by)
    if "age" in keys or not keys:
        raise InputError(
            "by: lives are compared at equal ages, so age makes no groups. Name a column, such as sex."
        )
    periods, group, labels = _grouped(data, keys, fixed_keys(data, strata, "strata"), bands, time)
    if len(labels) == 1:
        raise InputError(
            f"There is only one group,{describe(labels_at(labels, 0))[4:]}, and a test needs two. Change by."
        )
    if not periods.died.any():
        raise InputError("There is no death, so there is nothing to compare. Widen the study.")
    names = ["/".join(map(str, labels_at(labels, row).values())) for row in range(len(labels))]
    counts, pairs = Counts.of(periods, group, len(labels)), list(combinations(range(len(labels)), 2))
    if lacking := [name for name, deaths in zip(names, counts.deaths, strict=True) if not deaths.any()]:
        note(f"There are no deaths in {listing(lacking)}.")
    found = [
        counts.test(),
        *(counts.pair(*pair).test() for pair in pairs),
        counts.trend(_scores(labels, names)),
    ]
    chi2, df = np.array(found).T
    if not df[0]:
        raise InputError(
            "At no death are lives of two groups at risk together, so they cannot be compared. Change by."
        )
    p = tail(chi2, df)
    tests = ["overall", *(f"{names[first]} vs {names[second]}" for first, second in pairs), "trend"]
    corrected = np.r_[np.nan, _holm(p[1:-1]), np.nan]
    return DataFrame({"test": tests, "chi2": chi2, "df": df.astype(int), "p": p, "p_holm": corrected})


def _grouped(
    lives: Lives, keys: Sequence[str], strata: Sequence[str], bands: Sequence[float], time: str
) -> tuple[Periods, Ints, DataFrame]:
    """The periods at risk, the group of each, and the labels of the groups in their order."""
    parts = list(pieces(lives, list(dict.fromkeys([*keys, *strata])), bands))
    labels = stack(part.labels for part in parts)
    starts = np.cumsum([0, *(len(part.labels) for part in parts)])
    own = _joined(
        [part.group + start if start else part.group for part, start in zip(parts, starts, strict=False)]
    )
    group, distinct = frame_grouping(labels, keys)
    if len(distinct) > MOST_GROUPS:
        raise InputError(
            f"by: {listing(keys)} gives {len(distinct):,} groups, like an id, and {MOST_GROUPS} is the most. "
            "Use a coarser column; for amounts, by=band."
        )
    distinct = in_order(distinct.reset_index(names=" code"), keys)
    periods = [Periods.of(part.lives, time) for part in parts]
    entry, exit_, died = (
        _joined([getattr(part, name) for part in periods]) for name in ("entry", "exit", "died")
    )
    stratum = looked_up(frame_grouping(labels, strata)[0], own) if strata else same_for_all(0, len(own))
    return (
        Periods(entry, exit_, died, stratum),
        looked_up(np.argsort(distinct.pop(" code").to_numpy())[group], own),
        distinct,
    )


def _joined(arrays: list[Any]) -> Any:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def _scores(labels: DataFrame, names: list[str]) -> Floats:
    """The labels themselves if they are numbers, and else 1, 2, 3 in their order."""
    if labels.shape[1] == 1 and labels.iloc[:, 0].dtype.kind in "iuf":
        return labels.iloc[:, 0].to_numpy(float)
    if len(names) > 2 and (BLANK in names or not all(map(band_bounds, names))):
        note(
            f"The trend takes the groups in the order {listing(names)}. "
            "It means nothing if they have no order."
        )
    return np.arange(len(names), dtype=float)


def _holm(p: Floats) -> Floats:
    order, corrected = np.argsort(p), np.empty(len(p))
    remaining = np.count_nonzero(~np.isnan(p)) - np.arange(len(p))
    corrected[order] = np.minimum(np.maximum.accumulate(p[order] * remaining), 1)
    return corrected
