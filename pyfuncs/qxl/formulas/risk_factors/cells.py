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
from qxl.methods.risk_factors.design import Values, size_of
from qxl.model.arrays import Floats
from qxl.model.errors import InputError, listing, note
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import OLDEST, TIE, Lives

_FEWEST_GROUPS, _MOST_GROUPS = 4, 10  # into which a number with many values is cut
_MOST_KINDS = 6_000  # combinations of steps, each with a cell at every age


@dataclass(frozen=True)
class Cells:
    """`experience` has the keys asked for, and a key for each covariate that holds the number of its step."""

    experience: Experience
    steps: Mapping[str, Steps]

    @staticmethod
    def of(
        data: Lives | Experience, sample: Sample, keys: Sequence[str], more: Mapping[str, Factor]
    ) -> "Cells":
        steps = _grouped(sample)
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


def _grouped(sample: Sample) -> dict[str, Steps]:
    """Steps that hold every row. A number with many values is cut at its quantiles."""
    steps, many = {}, {}
    for name, own in sample.values.items():
        if isinstance(own, Factor):
            steps[name] = level_steps(name, own)
        elif name == "amount":
            steps[name] = amount_steps(own, sample.choices.bands)
            if len(steps[name].keys) == 1:
                raise InputError("bands: every amount is in one band, so amount is constant. Move the edges.")
        elif len(distinct := np.unique(own)) <= MOST_VALUES:
            steps[name] = number_steps(name, distinct, own)
        else:
            many[name] = own
    groups = _MOST_GROUPS
    if many and size_of(many) > _MOST_KINDS:
        room = _MOST_KINDS / np.prod([len(own.keys) for own in steps.values()], dtype=float)
        groups = int(np.clip(room ** (1 / len(many)), _FEWEST_GROUPS, _MOST_GROUPS))
    if groups < _MOST_GROUPS:
        note(f"With so many covariates, the values of {listing(many)} are taken in {groups} groups each.")
    steps |= {name: _quantiles(name, own, groups) for name, own in many.items()}
    return {name: steps[name] for name in sample.values}


def _quantiles(name: str, numbers: Floats, groups: int) -> Steps:
    """Each at its mean. A value that many lives share, such as 0, is a group of its own."""
    edges = np.quantile(numbers, np.arange(groups) / groups, method="lower")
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
