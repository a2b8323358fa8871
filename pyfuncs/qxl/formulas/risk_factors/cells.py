"""Deaths and exposure summed by age and covariates, for the models that never see a single life."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from qxl.formulas.risk_factors.profiles import (
    MOST_VALUES,
    Profiles,
    Steps,
    amount_steps,
    check_keys,
    level_steps,
    number_steps,
    steps_of,
)
from qxl.formulas.risk_factors.rates import PEERS
from qxl.formulas.risk_factors.samples import Sample
from qxl.methods.exposure import experience_of
from qxl.methods.risk_factors.design import Values
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, show
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import OLDEST, TIE, Lives

_GROUPS = 10  # into which a number with many values is cut


@dataclass(frozen=True)
class Cells:
    """`experience` has the keys asked for, and a key for each covariate that holds the number of its step."""

    experience: Experience
    steps: Mapping[str, Steps]

    @staticmethod
    def of(
        data: Lives | Experience, sample: Sample, keys: Sequence[str], more: Mapping[str, Factor]
    ) -> "Cells":
        steps = {name: _grouped(sample, name) for name in sample.values}
        factors = dict(more)
        for name, own in steps.items():
            assert own.held is not None
            factors[step_key(name)] = Factor(own.held, tuple(range(len(own.keys))))
        if isinstance(data, Lives):
            summed = experience_of(data, keys, more=factors)
            return Cells(Experience(summed.keys, summed.cells[summed.cells["exposure"] > TIE]), steps)
        cells = data.cells.assign(**{key: factor.labels() for key, factor in factors.items()})
        return Cells(Experience((*data.keys, *factors), cells), steps)

    def values(self, cells: pd.DataFrame) -> Values:
        return {
            name: own.values.take(cells[step_key(name)].to_numpy(np.intp)) for name, own in self.steps.items()
        }


def step_key(name: str) -> str:
    return f" step of {name}"


def _grouped(sample: Sample, name: str) -> Steps:
    """Steps that hold every row: an amount's bands, and for a number with many values its deciles."""
    own = sample.values[name]
    if isinstance(own, Factor):
        return level_steps(name, own)
    if name == "amount":
        steps = amount_steps(own, sample.choices.bands)
        if len(steps.keys) == 1:
            raise InputError(
                f"bands: every amount is in one band, so {show(name)} is constant. Move the edges."
            )
        return steps
    distinct = np.unique(own)
    return number_steps(name, distinct, own) if len(distinct) <= MOST_VALUES else _deciles(name, own)


def _deciles(name: str, numbers: Floats) -> Steps:
    """Each at its mean. A value that many lives share, such as 0, is a group of its own."""
    edges = np.quantile(numbers, np.arange(1, _GROUPS) / _GROUPS, method="lower")
    shared = edges[1:][np.diff(edges) == 0]
    held = np.searchsorted(np.union1d(edges, np.nextafter(shared, np.inf)), numbers, side="right")
    held = (np.cumsum(np.bincount(held) > 0) - 1)[held]
    return replace(number_steps(name, np.bincount(held, numbers) / np.bincount(held)), held=held)


def profiles_of(sample: Sample, rows: int, dated: bool) -> tuple[Profiles, dict[str, Factor]]:
    """The profiles, and the key by which cells are to tell whose peers they hold."""
    steps = {name: steps_of(sample, name) for name in sample.values}
    check_keys([*sample.labels, *(key for own in steps.values() for key in own.keys)], dated)
    profiles = Profiles.of(steps, rows, OLDEST // 2)
    return profiles, {PEERS: Factor.of(profiles.peers_of_row)}
