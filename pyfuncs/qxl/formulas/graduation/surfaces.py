"""A group's cells laid out for a fit: ages down with no gaps, and in two ways years or durations across."""

from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from qxl.formulas.results import Labels
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, note
from qxl.model.experience import PLACE, Rates
from qxl.model.life_table import force, probability

MOST_CELLS = 20_000


def second_way(rates: Rates) -> str | None:
    """The key that is smoothed along with age, if any. Generations are, when they head a grid."""
    grid = PLACE not in rates.cells and "exposure" not in rates.cells
    keys = [key for key in ("year", "duration", *["generation"] * grid) if key in rates.keys]
    ways = [key for key in keys if np.ptp(rates.cells[key].to_numpy()) > 0]
    if len(ways) > 1:
        note(f"The rates are smoothed by age and {ways[0]}, for each {ways[1]} apart.")
    return ways[0] if ways else None


@dataclass(frozen=True)
class Surface:
    cells: DataFrame
    way: str | None
    ages: Ints  # with those to extrapolate to
    times: Ints
    places: tuple[Ints, ...]  # of each of the cells
    shape: tuple[int, ...]  # without the ages to extrapolate to

    @staticmethod
    def of(cells: DataFrame, way: str | None = None, last_age: int | None = None) -> "Surface":
        labels = [cells[name].to_numpy(int) for name in (["age", way] if way else ["age"])]
        shape = tuple(int(np.ptp(label)) + 1 for label in labels)
        ages = np.arange(labels[0].min(), max(labels[0].max(), last_age or 0) + 1)
        if way and len(ages) * shape[1] > MOST_CELLS:
            raise InputError(
                f"Smoothing in two ways takes at most {MOST_CELLS:,} cells, and these are {len(ages):,} by "
                f"{shape[1]:,}. Narrow them with from_age, to_age or where."
            )
        times = labels[-1].min() + np.arange(shape[-1] if way else 1)
        return Surface(cells, way, ages, times, tuple(label - label.min() for label in labels), shape)

    @property
    def beyond(self) -> int:
        return len(self.ages) - self.shape[0]

    def spread(self, column: str, elsewhere: float = np.nan) -> Floats:
        if column not in self.cells:
            return np.full(self.shape, np.nan)
        values = np.full(self.shape, elsewhere, dtype=float)
        values[self.places] = self.cells[column].to_numpy(float)
        return values

    def crude(self) -> Floats:
        if "qx" in self.cells:
            return self.spread("qx")
        return probability(divide(self.spread("deaths"), self.spread("exposure")))

    def counts(self, qx: Floats | None = None) -> tuple[Floats, Floats]:
        """The deaths and exposure to fit: E·mu(qx), or the deaths where qx is 1. With no rate, neither."""
        deaths, exposure = self.spread("deaths"), np.nan_to_num(self.spread("exposure"))
        if qx is None and "qx" not in self.cells:
            return np.nan_to_num(deaths), exposure
        qx = self.crude() if qx is None else qx
        deaths = np.where((qx == 1) & (deaths > 0), deaths, exposure * force(qx))
        return np.nan_to_num(deaths), np.where(np.isnan(qx), 0, exposure)

    def table(self, labels: Labels, **found: Floats) -> DataFrame:
        """The keys, `age, exposure, deaths, crude`, and these columns, which run over all the ages."""

        def listed(values: Floats, older: float) -> Floats:
            whole = np.full((len(self.times), len(self.ages)), older)
            whole[:, : len(values)] = values.T
            return whole.ravel()

        sums = {
            name: listed(self.spread(name, 0), 0.0 if name in self.cells else np.nan)
            for name in ("exposure", "deaths")
        }
        return DataFrame(
            {
                **labels,
                **({self.way: np.repeat(self.times, len(self.ages))} if self.way else {}),
                "age": np.tile(self.ages, len(self.times)),
                **sums,
                **{
                    name: listed(values, np.nan) for name, values in ({"crude": self.crude()} | found).items()
                },
            }
        )
