"""The value of the same contracts under many draws of mortality.

Each expected payment is a weighted sum of survivors at whole ages, over the survivors now. So the engine's
schedule is turned once into those weights, and each draw is then a product of matrices.
"""

from collections.abc import Callable, Iterator

import numpy as np

from qxl.methods.cash_flows import Contracts, Payments, schedule
from qxl.methods.present_values import distinct
from qxl.methods.survivors import Survival
from qxl.model.arrays import Floats, Ints
from qxl.model.interest import SpotCurve

_BLOCK = 2_000  # contracts at a time
_CELLS = 1 << 22

Drawn = Callable[[int], Floats]  # a curve's survivors: a row for each year, a column for each draw


def total_values(
    contracts: Contracts, amount: Floats, survival: Survival, spot: SpotCurve | None, drawn: Drawn
) -> Floats | float:
    """For each draw, the sum of amount times value. `survival` must be able to value every contract."""
    total: Floats | float = 0.0
    if not len(contracts):
        return total
    contracts, which = distinct(contracts)
    amount = np.bincount(which, amount).astype(float)
    pair = contracts.curve * len(survival.alive) + contracts.spouse_curve
    order = np.argsort(pair, kind="stable")
    for alike in np.split(order, np.flatnonzero(np.diff(pair[order])) + 1):
        for rows in np.split(alike, range(_BLOCK, len(alike), _BLOCK)):
            total = total + _block(contracts.take(rows), amount[rows], survival, spot, drawn)
    return total


def _block(c: Contracts, amount: Floats, survival: Survival, spot: SpotCurve | None, drawn: Drawn) -> Floats:
    """Contracts on one curve, whose spouses are on one curve too."""
    width, alive = survival.alive.shape[1], drawn(int(c.curve[0]))
    total, single, joint = np.zeros(alive.shape[1]), np.zeros(len(c) * width), []
    for payments in schedule(c, survival):
        value = payments.amount * payments.discount(spot) * amount[payments.rows, None]
        if payments.alive_to is None:
            total += value.sum()
            continue
        rows = payments.rows[:, None]
        for age, weight in _own_weights(payments, survival):
            if not payments.to_spouse:
                place = np.broadcast_to(rows * width + age, value.shape)
                single += np.bincount(place.ravel(), (value * weight).ravel(), len(single))
                continue
            for her_age, hers in _weights(survival, payments.contracts.spouse_part, payments.time):
                joint.append(np.broadcast_arrays(rows, age * width + her_age, value * weight * hers))
    weights = single.reshape(len(c), width)
    if len(used := np.flatnonzero(weights.any(axis=0))):
        total += _over_survivors_now(weights[:, used], c.part, 1 - alive[1], alive[used])
    if joint:
        row, ages, weight = (np.concatenate([each[item].ravel() for each in joint]) for item in range(3))
        used, column = np.unique(ages[weight != 0], return_inverse=True)
        weights = np.bincount(row[weight != 0] * len(used) + column, weight[weight != 0], len(c) * len(used))
        weights, spouse = weights.reshape(len(c), len(used)), drawn(int(c.spouse_curve[0]))
        for draws in _slices(len(total), max(len(c), len(used))):
            own, other = alive[:, draws], spouse[:, draws]
            now = (1 - np.outer(c.part, 1 - own[1])) * (1 - np.outer(c.spouse_part, 1 - other[1]))
            total[draws] += (weights @ (own[used // width] * other[used % width]) / now).sum(axis=0)
    return total


def _weights(survival: Survival, part: Floats, time: Floats) -> list[tuple[Ints, Floats]]:
    """The two whole ages around each time, and the weight of the survivors at each."""
    whole, share = survival.between(part[:, None] + time)
    return [(whole, 1 - share), (whole + 1, share)]


def _own_weights(payments: Payments, survival: Survival) -> Iterator[tuple[Ints, Floats]]:
    for time, sign in ((payments.alive_to, 1), (payments.dead_by, -1)):
        if time is not None:
            yield from (
                (age, sign * share) for age, share in _weights(survival, payments.contracts.part, time)
            )


def _over_survivors_now(weights: Floats, part: Floats, qx: Floats, alive: Floats) -> Floats:
    """For each draw, the sum over contracts of weights·alive / (1 - part·q).

    Where the draws' q lie close together, a geometric series around their middle reaches the last digit in
    fewer terms than there are contracts.
    """
    if np.isnan(qx).all():
        return qx
    middle = (np.nanmax(qx) + np.nanmin(qx)) / 2
    now = 1 - part * middle
    ratio = float((part / now).max() * (np.nanmax(qx) - middle))
    terms = int(np.log(1e-16) / np.log(max(ratio, 1e-17))) + 1 if ratio < 0.5 else len(part)
    if terms < len(part):
        moments = (np.vander(part / now, terms, increasing=True) / now[:, None]).T @ weights
        return (np.vander(qx - middle, terms, increasing=True).T * (moments @ alive)).sum(axis=0)
    sums = (
        (weights @ alive[:, draws] / (1 - np.outer(part, qx[draws]))).sum(axis=0)
        for draws in _slices(len(qx), len(part))
    )
    return np.concatenate(list(sums))


def _slices(draws: int, rows: int) -> Iterator[slice]:
    step = _CELLS // rows + 1
    return (slice(first, first + step) for first in range(0, draws, step))
