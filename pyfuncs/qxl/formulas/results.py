"""The layouts that the results of several formulas share."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from pandas import DataFrame

from qxl.model.arrays import Floats
from qxl.model.errors import InputError, count, note

Labels = Mapping[str, Hashable]


def statistics(labels: Labels, **found: float) -> DataFrame:
    """`output=fit`: `statistic, value`."""
    return DataFrame([{**labels, "statistic": name, "value": float(value)} for name, value in found.items()])


def parameters(labels: Labels, **found: tuple[float, float]) -> DataFrame:
    """`output=parameters`: `parameter, value, se`."""
    return DataFrame(
        [
            {**labels, "parameter": name, "value": float(value), "se": float(se)}
            for name, (value, se) in found.items()
        ]
    )


def carried(cells: DataFrame, keys: tuple[str, ...], qx: Floats) -> DataFrame:
    """New rates, with the exposure, deaths and crude rates behind them where the cells have any."""
    if not {"exposure", "deaths", "crude"} & set(cells.columns):
        return cells[[*keys, "age"]].assign(qx=qx)
    behind = cells.reindex(columns=[*keys, "age", "exposure", "deaths"])
    return behind.assign(crude=cells["crude"] if "crude" in cells else cells.get("qx", np.nan), qx=qx)


class Remarks:
    """Notes that each group or year may earn. A table of a hundred years does not get a hundred."""

    def __init__(self) -> None:
        self._kinds: dict[str, list[str]] = {}

    def add(self, kind: str, text: str) -> None:
        self._kinds.setdefault(kind, []).append(text)

    def give(self) -> None:
        for texts in self._kinds.values():
            more = count(len(texts) - 1, "other group or year", "other groups or years")
            for text in texts if len(texts) <= 3 else [f"{texts[0]} So too in {more}."]:
                note(text)


def excuse(failures: Sequence[str], groups: int, cure: str) -> None:
    """A group that cannot be fitted has missing rates and a note, unless no group can be."""
    if len(failures) == groups:
        raise InputError(f"{failures[0]} {cure}")
    for failure in failures:
        note(f"{failure} Its rates are missing.")
