"""Choosing the smoothing: by REML, or by the least of any other score."""

from collections.abc import Callable

import numpy as np

from qxl.methods.penalised.fitting import Design, Fit, NoFit, fit_poisson
from qxl.model.arrays import Bools, Floats
from qxl.model.errors import note

_LONGEST_STEP = 3.0  # in log λ
_APART = 0.02  # in log λ
_MOST_STEPS = 100
_UNSETTLED = "The search for the smoothing did not converge, and the best found is used. Give a smoothing."


def choose_poisson(design: Design, deaths: Floats, exposure: Floats, given: Floats, criterion: str) -> Fit:
    """The Poisson fit at the smoothing given, where each λ that is NaN is chosen by the criterion."""
    open_ = np.isnan(given) & design.roughness.any(axis=1)
    given = np.nan_to_num(given)
    if not open_.any():
        return fit_poisson(design, deaths, exposure, given)
    low, high = (np.where(open_, end, given) for end in design.search_range(deaths))
    if criterion == "reml" and open_.sum() > 1:
        return _by_reml(design, deaths, exposure, low, high)
    last = None

    def score(smoothing: Floats) -> float:
        nonlocal last
        found = fit_poisson(design, deaths, exposure, smoothing, last)
        last = found.coefficients
        return found.score(criterion)

    return fit_poisson(design, deaths, exposure, least_score(score, low, high, criterion == "gcv"))


def least_score(score: Callable[[Floats], float], low: Floats, high: Floats, gcv: bool = False) -> Floats:
    """The λs within bounds with the least score: a scan, as there can be several dips, then a search.

    GCV can sink as the fit nears the data itself. For it, any dip is preferred to that last descent.
    """
    from scipy.optimize import minimize

    open_ = low < high
    bounds = np.log([low[open_], high[open_]]).T

    def smoothing(point: Floats) -> Floats:
        whole = high.copy()
        whole[open_] = np.exp(point)
        return whole

    def at(point: Floats) -> float:
        try:
            return min(score(smoothing(point)), 1e100)
        except NoFit:
            return 1e100

    point, spacing = bounds.mean(axis=1), 1.5 if len(bounds) == 1 else 2.5
    for way in [*range(len(bounds))] * min(len(bounds), 2):
        grid = np.tile(point, (int(np.ptp(bounds[way]) / spacing) + 2, 1))
        grid[:, way] = np.linspace(bounds[way, 1], bounds[way, 0], len(grid))
        scores = np.array([at(row) for row in grid])
        rises = np.flatnonzero((np.diff(scores) > 1e-6 * scores[:-1]) & (scores[1:] < 1e100))
        if gcv and len(rises):
            scores = scores[: rises[-1] + 2]
        best = int(np.argmax(scores <= scores.min() + 1e-9 * abs(scores.min())))  # of equals, the smoothest
        point = grid[best]
    if len(bounds) > 1:
        inward = np.diag(np.where(point > bounds.mean(axis=1), -1.0, 1.0))
        options = {"initial_simplex": [point, *(point + inward)], "xatol": 2e-3, "fatol": np.inf}
        found = minimize(at, point, method="Nelder-Mead", bounds=bounds, options=options)
        if not found.success:
            note(_UNSETTLED)
        point = found.x
    elif len(bounds) and 0 < best < len(grid) - 1 and scores[best + 1] < 1e100:
        between = grid[best + 1, 0], grid[best - 1, 0]
        point = _bottom(lambda x: at(np.array([x])), between)
    return smoothing(point)


def _bottom(score: Callable[[float], float], between: tuple[float, float]) -> Floats:
    """The least score, to the same digits on any processor.

    Close to it, rounding decides which of two scores is less. So the search stops short of that, and ends
    with a step of Newton's, from scores that are well apart.
    """
    from scipy.optimize import minimize_scalar

    near = minimize_scalar(score, bounds=between, options={"xatol": 1e-3}).x
    scores = np.array([score(near + _APART * place) for place in (-2, -1, 0, 1, 2)])
    slope, curve = np.array([[1, -8, 0, 8, -1], [-1, 16, -30, 16, -1]]) @ (scores - scores[2])
    return near - _APART * slope / curve if abs(slope) < curve else near


def _by_reml(design: Design, deaths: Floats, exposure: Floats, low: Floats, high: Floats) -> Fit:
    """Newton's method on log λ, with the exact slope, and the average information for the curvature."""
    open_ = low < high
    fit = fit_poisson(design, deaths, exposure, np.where(open_, low**0.6 * high**0.4, low))
    score, step, last_slope = fit.reml, np.zeros(len(low)), np.zeros(len(low))
    for _ in range(_MOST_STEPS):
        slope, information, drift = _reml_slope(fit)
        free = open_ & np.where(slope > 0, fit.smoothing > low, fit.smoothing < high)
        if np.abs(slope[free]).max(initial=0) < 1e-3:
            return fit
        step = _newton_step(slope, _corrected(information, step, slope - last_slope), free)
        last_slope = slope
        while True:
            smoothing = np.clip(fit.smoothing * np.exp(step), low, high)
            step[free] = np.log(smoothing[free] / fit.smoothing[free])
            if np.abs(step).max() < 1e-3:
                return fit
            try:
                start = fit.coefficients + drift @ np.tanh(step)
                trial = fit_poisson(design, deaths, exposure, smoothing, start)
                if (found := trial.reml) <= score:
                    break
            except NoFit:
                pass
            step = step / 3
        fit, score = trial, found
    note(_UNSETTLED)
    return fit


def _reml_slope(fit: Fit) -> tuple[Floats, Floats, Floats]:
    """By log λ: the slope of `reml`, its average information β'S(S⁻ - H⁻¹)Sβ, and the slope of β."""
    design = fit.design
    pulls, sizes = design.penalties(fit.coefficients)
    pulls = fit.smoothing[:, None] * pulls
    drift = -fit.curvature.solve(pulls.T)
    reweighting = design.transposed_times(fit.variance * fit.weights) @ drift
    penalty, rotated = fit.smoothing @ design.roughness, design.rotated(pulls)
    information = rotated / np.where(penalty > 0, penalty, np.inf) @ rotated.T + pulls @ drift
    return fit.smoothing * sizes - fit.edf_left + reweighting, information, drift


def _corrected(information: Floats, step: Floats, change: Floats) -> Floats:
    """Made to agree, by the BFGS formula, with how the slope changed over the last step if that was short."""
    along = information @ step
    if np.abs(step).max() > 1 or min(step @ change, step @ along) <= 1e-12:
        return information
    return information - np.outer(along, along) / (step @ along) + np.outer(change, change) / (step @ change)


def _newton_step(slope: Floats, information: Floats, free: Bools) -> Floats:
    """Damped, so that it cannot leap onto the plain where λ is so large that nothing changes any more."""
    damping = np.maximum(np.abs(slope) / _LONGEST_STEP - np.diag(information), 0) + 1e-9
    step = np.zeros(len(slope))
    step[free] = -np.linalg.solve((information + np.diag(damping))[np.ix_(free, free)], slope[free])
    return step / max(1.0, np.abs(step).max() / _LONGEST_STEP)
