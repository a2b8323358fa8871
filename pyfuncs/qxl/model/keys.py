"""Keys: the labels that tell groups apart, such as sex, product or amount band."""

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pandas as pd

from qxl.model.arrays import Floats, Ints, is_same_for_all, same_for_all
from qxl.model.blocks import BLOCK, blocks, by_rows, looked_up, rows_by_code
from qxl.model.errors import show

TIME_KEYS = ("generation", "year", "duration")
BLANK = "(blank)"  # the group of rows with no value, so that splitting never loses any

_FEW_EDGES = 100
_NUMBER = r"(\d+(?:\.\d+)?(?:e[+-]?\d+)?)"
_BAND = re.compile(rf"under {_NUMBER}|{_NUMBER} to {_NUMBER}|{_NUMBER} and over")


@dataclass(frozen=True)
class Factor:
    """A label for each row, held as a place in `levels`."""

    codes: Ints
    levels: tuple[Hashable, ...]

    @staticmethod
    def of(values: Any) -> "Factor":
        if isinstance(values, pd.Series):  # which would make an index of the levels
            values = (
                values.to_numpy()
                if values.dtype.kind in "biuf" and isinstance(values.dtype, np.dtype)
                else values.array
            )
        codes, levels = pd.factorize(values, use_na_sentinel=False)
        return Factor(codes, tuple(levels.tolist()))

    def take(self, rows: Any) -> "Factor":
        by_place = isinstance(rows, np.ndarray) and rows.dtype != bool
        return Factor(looked_up(self.codes, rows) if by_place else self.codes[rows], self.levels)

    def labels(self) -> Any:
        mixed = len({isinstance(level, str) for level in self.levels}) > 1
        return pd.Series(self.levels, dtype=object if mixed else None).array.take(self.codes)


def band_bounds(label: Hashable) -> tuple[float, float] | None:
    """The amounts that a band's label stands for: from the first, to below the second."""
    found = _BAND.fullmatch(label) if isinstance(label, str) else None
    if not found:
        return None
    under, low, high, over = found.groups()
    return float(low or over or -math.inf), float(under or high or math.inf)


def amount_bands(amount: Floats, edges: Sequence[float]) -> Factor:
    """An amount that equals an edge is in the band above it."""
    names = [f"{edge:.15g}" for edge in edges]
    between = [f"{low} to {high}" for low, high in pairwise(names)]
    labels = (f"under {names[0]}", *between, f"{names[-1]} and over")
    return Factor(edges_up_to(edges, amount), labels)


def edges_up_to(edges: Sequence[float] | Floats, numbers: Floats) -> Ints:
    """How many of the rising edges each number has reached. With few, comparing beats searching."""

    def reached(some: Floats) -> Ints:
        if len(edges) > _FEW_EDGES:
            return np.searchsorted(edges, some, side="right")
        return sum(((some >= edge).view(np.int8) for edge in edges), np.zeros(len(some), np.int8))

    return by_rows(lambda rows: reached(numbers[rows]), len(numbers), np.int32)


def label_order(label: Hashable) -> tuple[int, float, str]:
    """Numbers first, then bands by their amounts, then text, then blanks."""
    if isinstance(label, int | float):
        return (0, label, "") if label == label else (3, 0, "")
    if bounds := band_bounds(label):
        return 1, bounds[0], ""
    return (3 if label == BLANK else 2), 0, f"{str(label).casefold()}\0{label}"


def group_codes(codes: Iterable[Ints], size: int) -> tuple[Ints, Ints]:
    """Number the combinations of codes that occur. Gives each row's group, and each group's first row."""
    group, groups = same_for_all(np.intp(0), size), min(size, 1)
    for column in codes:
        if size and not is_same_for_all(column):
            group, groups = _split(group, groups, column)
    return group, first_rows(group, groups)


def _split(group: Ints, groups: int, column: Ints) -> tuple[Ints, int]:
    """The groups split by one more column, and their number. `group` may be written over."""
    size, low = len(group), int(column.min(initial=0))
    width = int(column.max()) - low + 1
    split = np.empty(size, dtype=np.intp) if is_same_for_all(group) else group
    occurs = np.zeros(groups * width, dtype=bool) if groups * width <= max(4 * size, 1 << 16) else None
    for rows in blocks(size):
        combined = np.subtract(column[rows], low, dtype=np.intp)
        split[rows] = combined = combined + group[rows] * width if groups > 1 else combined
        if occurs is not None and not (len(occurs) < BLOCK and occurs.all()):
            occurs[combined] = True
    if occurs is None:
        split, seen = pd.factorize(split)
        return split, len(seen)
    if not occurs.all():
        place = np.cumsum(occurs) - 1
        for rows in blocks(size):
            split[rows] = place.take(split[rows])
    return split, int(np.count_nonzero(occurs))


def first_rows(group: Ints, groups: int, kind: type = np.intp) -> Ints:
    """Of each group; past the end for one with no rows. A few have all shown up long before the last row."""
    first: Ints = np.full(groups, len(group), dtype=kind)
    for rows in chain([slice(0, min(len(group), 1 << 12))], blocks(len(group))):
        np.minimum.at(first, group[rows], np.arange(rows.start, rows.stop, dtype=kind))
        if groups < BLOCK and (first < len(group)).all():
            break
    return first


def grouping(factors: Mapping[str, Factor], size: int) -> tuple[Ints, pd.DataFrame]:
    """Each row's group, and the labels of each group."""
    group, member = group_codes((factor.codes for factor in factors.values()), size)
    labels = {name: factor.take(member).labels() for name, factor in factors.items()}
    return group, pd.DataFrame(labels, index=range(len(member)))


def frame_grouping(frame: pd.DataFrame, keys: Iterable[str]) -> tuple[Ints, pd.DataFrame]:
    return grouping({key: Factor.of(frame[key]) for key in keys}, len(frame))


def in_order(frame: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """The frame sorted by these columns, which come first."""
    ranks = []
    for key in keys:
        if (column := frame[key]).dtype.kind in "iuf":
            ranks.append(column.to_numpy())
        else:
            factor = Factor.of(column)
            order = sorted(range(len(factor.levels)), key=lambda code: label_order(factor.levels[code]))
            ranks.append(np.argsort(order)[factor.codes])
    if ranks and (np.diff(rows := np.lexsort(ranks[::-1])) != 1).any():
        frame = frame.take(rows)
    if list(frame.columns[: len(keys)]) != list(keys):
        frame = frame[[*keys, *(name for name in frame if name not in keys)]]
    return frame.reset_index(drop=True)


def each_group(
    frame: pd.DataFrame, keys: Sequence[str]
) -> Iterator[tuple[dict[str, Hashable], pd.DataFrame]]:
    """The labels and the rows of each group, in the frame's order."""
    group, labels = frame_grouping(frame, keys)
    members = rows_by_code(group)
    for code in pd.unique(group):
        yield labels_at(labels, code), frame.take(members[code])


def labels_at(frame: pd.DataFrame, row: int) -> dict[str, Hashable]:
    return {key: column.array[row : row + 1 or None].tolist()[0] for key, column in frame.items()}


def sum_by(frame: pd.DataFrame, keys: Sequence[str], columns: Iterable[str]) -> pd.DataFrame:
    """One row for each group, sorted, with these columns added up."""
    group, labels = frame_grouping(frame, keys)
    sums = {name: np.bincount(group, frame[name].to_numpy(float), len(labels)) for name in columns}
    return in_order(labels.assign(**sums), keys)


def describe(labels: Mapping[str, Hashable]) -> str:
    """' for sex F, product A', to name a group in a message."""
    return " for " + ", ".join(f"{key} {show(label)}" for key, label in labels.items()) if labels else ""
