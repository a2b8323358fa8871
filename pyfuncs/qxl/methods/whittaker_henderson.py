"""Whittaker-Henderson smoothing in one way: fit the rates, and penalise their differences of some order."""

from dataclasses import dataclass

import numpy as np

from qxl.methods.penalised import Fit, best_smoothing, fit_gaussian, fit_poisson
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import InputError, count
from qxl.model.life_table import probability

_HELD = 1e14  # the weight of a rate that is kept, against the largest of all else


class TooLittle(InputError):
    """The data cannot fix even the polynomial that the penalty leaves free."""


@dataclass(frozen=True)
class Smoothed:
    qx: Floats
    lower: Floats
    upper: Floats
    smoothing: float
    edf: float
    deviance: float
    aic: float
    at_limit: bool  # the smoothing chosen is so large that the fit is the polynomial


def difference_basis(size: int, order: int) -> tuple[Floats, Floats]:
    """An orthonormal basis U and numbers s such that |Δ^order Uβ|² = Σ s·β². The last `order` of s are 0."""
    if size <= order:
        return np.eye(size), np.zeros(size)
    _, singular, rows = np.linalg.svd(np.diff(np.eye(size), order, axis=0))
    return rows.T, np.r_[singular**2, np.zeros(order)]


def _search_range(weights: Floats, roughness: Floats) -> tuple[float, float]:
    """From a smoothing that changes next to nothing, to one that leaves only the polynomial."""
    rough = roughness[roughness > 0] if roughness.any() else np.ones(1)
    typical = weights[weights > 0].mean()
    return float(1e-3 * typical / rough.max()), float(1e5 * typical / rough.min())


def smooth_poisson(
    deaths: Floats, exposure: Floats, order: int, smoothing: float | None, criterion: str, z: float
) -> Smoothed:
    """Minimise the Poisson deviance + λ·|Δ^order log mu|²."""
    if (found := int((deaths > 0).sum())) < order:
        raise TooLittle(f"deaths at {count(found, 'age')}, and order {order} needs them at {order} or more")
    if smoothing == 0 and not (deaths > 0).all():
        raise InputError(
            "smoothing: 0 leaves an age with no deaths without a rate. Give more, or leave it out."
        )
    basis, roughness = difference_basis(len(deaths), order)
    level = basis.T @ np.full(len(deaths), np.log(deaths.sum() / exposure.sum()))
    last = np.where(roughness > 0, 0, level)

    def fit(value: float) -> Fit:
        nonlocal last
        found = fit_poisson(basis, deaths, exposure, value * roughness, last)
        last = found.coefficients
        return found

    low, high = _search_range(deaths, roughness)
    chosen = (
        best_smoothing(lambda value: fit(value).score(criterion), low, high)
        if smoothing is None
        else smoothing
    )
    last = np.where(roughness > 0, 0, level)
    best = fit(chosen)
    spread = z * np.sqrt(best.variance)
    qx, lower, upper = (
        np.clip(probability(np.exp(np.minimum(best.fitted + shift, 5))), np.finfo(float).tiny, 1 - 1e-15)
        for shift in (0, -spread, spread)
    )
    return Smoothed(
        qx,
        lower,
        upper,
        chosen,
        best.edf,
        best.deviance,
        best.score("aic"),
        smoothing is None and chosen == high,
    )


def smooth_classic(
    crude: Floats, weights: Floats, keep: Bools, order: int, smoothing: float | None, z: float
) -> Smoothed:
    """Minimise Σw(q - crude)² + λ·|Δ^order q|², with λ by GCV unless given. A missing rate has weight 0."""
    weights = np.where(np.isnan(crude), 0, weights)
    values = np.nan_to_num(crude)
    if (found := int(((weights > 0) | keep).sum())) < max(order, 2):
        raise TooLittle(
            f"{count(found, 'rate')} with a weight above 0, and order {order} needs {max(order, 2)} or more"
        )
    basis, roughness = difference_basis(len(crude), order)
    free = np.where(keep, 0, weights)

    def fit(value: float) -> Fit:
        value = max(value, 1e-12 * weights[weights > 0].min(initial=1))  # 0 would leave a missing rate open
        held = _HELD * max(weights.max(), value)
        return fit_gaussian(basis, values, np.where(keep, held, weights), value * roughness)

    def summary(found: Fit) -> tuple[int, float, float]:
        """The observations, degrees of freedom and weighted squares of the rates that are not kept."""
        return int((free > 0).sum()), float(found.variance @ free), float(free @ (values - found.fitted) ** 2)

    def gcv(value: float) -> float:
        size, edf, squares = summary(fit(value))
        return size * (squares + rounding) / (size - edf) ** 2 if size - edf > 1e-6 else np.inf

    rounding = 1e-24 * float(free @ values**2)
    low, high = _search_range(np.where(keep & (weights == 0), 1, weights), roughness)
    chosen = best_smoothing(gcv, low, high) if smoothing is None else smoothing
    best = fit(chosen)
    size, edf, squares = summary(best)
    qx = np.where(keep, values, best.fitted)
    scale = squares / (size - edf) if size - edf > 1e-6 else np.nan
    spread = np.where(keep, 0, z * np.sqrt(scale * best.variance))
    aic = size * np.log(squares / size) + 2 * edf if squares > 0 else np.nan
    edf += int(keep.sum())
    return Smoothed(
        qx, qx - spread, qx + spread, chosen, edf, squares, aic, smoothing is None and chosen == high
    )
