"""A random forest of trees that split on Poisson deviance, so delayed entry is only a matter of exposure.

The trees learn the ratio of deaths to those that a smooth curve by age expects. Lives are dealt into folds,
and each tree grows on a bootstrap sample of the folds: the others are lives that it has not seen.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from qxl.methods.risk_factors.design import Values, size_of
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import InputError
from qxl.model.keys import Factor, group_codes

FOLDS = 20
_SHARE_OF_FEATURES = 0.6


def tree_type() -> Any:
    try:
        from sklearn.tree import DecisionTreeRegressor
    except ImportError:
        raise InputError(
            "FOREST_QX needs scikit-learn, which is not installed. "
            "Install it in the Python that runs qxl, with: "
            'python -m pip install scikit-learn (the extra "forest" of qxl).'
        ) from None
    return DecisionTreeRegressor


def _features(values: Values) -> tuple[np.ndarray, dict[str, slice]]:
    """A column for each number and each level, or for one level of two; and the columns of each covariate."""
    columns: list[Any] = []
    places = {}
    for name, own in values.items():
        start = len(columns)
        if isinstance(own, Factor):
            columns += [own.codes == code for code in range(len(own.levels) == 2, len(own.levels))]
        else:
            columns.append(own)
        places[name] = slice(start, len(columns))
    return np.column_stack(columns).astype(np.float32), places


@dataclass(frozen=True)
class Forest:
    trees: list[Any]
    unseen: np.ndarray  # for each tree and fold, whether the tree grew without it
    features: np.ndarray  # of each distinct cell
    places: Mapping[str, slice]
    cell: Ints  # for each row given, its distinct cell
    fold: Ints
    deaths: Floats  # by distinct cell and fold
    expected: Floats

    def ratio(self, values: Values) -> Floats:
        features = _features(values)[0]
        return sum((tree.predict(features) for tree in self.trees), np.zeros(len(features))) / len(self.trees)

    def _unseen_ratio(self, features: np.ndarray) -> Floats:
        """By cell and fold: the mean over the trees that did not see that fold."""
        ratios = np.array([tree.predict(features) for tree in self.trees])
        return ratios.T @ (self.unseen / self.unseen.sum(axis=0))

    def left_out(self) -> Floats:
        """The ratio for each row given, from trees that did not see its lives."""
        return self._unseen_ratio(self.features)[self.cell, self.fold]

    def _loglik(self, ratio: Floats) -> float:
        return float((self.deaths * np.log(ratio) - self.expected * ratio).sum())

    def gain(self) -> float:
        """By how much the trees lower the deviance of lives left out, against age alone."""
        return 2 * (self._loglik(self._unseen_ratio(self.features)) - self._loglik(np.ones_like(self.deaths)))

    def importance(self, names: list[str], random: np.random.Generator) -> Iterator[float]:
        """The rise in the deviance of lives left out when a covariate is taken from a random cell."""
        whole, weight = self._loglik(self._unseen_ratio(self.features)), self.expected.sum(axis=1)
        draws = int(np.clip(50_000 // len(weight), 1, 20))  # few cells make one draw a matter of chance
        for name in names:
            shuffled = np.tile(self.features, (draws, 1))
            donors = random.choice(len(weight), len(shuffled), p=weight / weight.sum())
            shuffled[:, self.places[name]] = self.features[donors, self.places[name]]
            yield 2 * (
                whole
                - float(
                    np.mean([self._loglik(part) for part in np.split(self._unseen_ratio(shuffled), draws)])
                )
            )


def grow_forest(
    values: Values,
    fold: Ints,
    deaths: Floats,
    expected: Floats,
    trees: int,
    leaf_deaths: float,
    random: np.random.Generator,
) -> Forest:
    """The arrays have an item for each cell and fold. A leaf holds at least `leaf_deaths` expected deaths."""
    codes = ((own if isinstance(own, Factor) else Factor.of(own)).codes for own in values.values())
    cell, member = group_codes(codes, size_of(values))
    features, places = _features({name: own.take(member) for name, own in values.items()})
    deaths, expected = (
        np.bincount(cell * FOLDS + fold, sums, len(member) * FOLDS).reshape(-1, FOLDS).astype(float)
        for sums in (deaths, expected)
    )
    grown, unseen = [], []
    for number in range(trees):
        # Each fold is left out in its turn, so that every life has trees that have not seen it.
        drawn = np.bincount((number + random.integers(1, FOLDS, FOLDS)) % FOLDS, minlength=FOLDS)
        seen, weight = deaths @ drawn, expected @ drawn
        if not seen.any():
            raise InputError("There are too few deaths to grow a forest. Use COX, or a reference table.")
        rows = weight > 0
        tree = tree_type()(
            criterion="poisson",
            max_features=int(np.ceil(_SHARE_OF_FEATURES * features.shape[1])),
            min_weight_fraction_leaf=min(leaf_deaths / weight.sum(), 0.5),
            random_state=int(random.integers(2**31)),
        )
        grown.append(tree.fit(features[rows], seen[rows] / weight[rows], sample_weight=weight[rows]))
        unseen.append(drawn == 0)
    return Forest(grown, np.array(unseen), features, places, cell, fold, deaths, expected)
