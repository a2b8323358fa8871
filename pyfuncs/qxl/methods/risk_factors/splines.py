"""Natural cubic splines, known by their values at the knots. Beyond the end knots they are straight."""

import numpy as np

from qxl.model.arrays import Floats


def _curvature(knots: Floats) -> tuple[Floats, Floats]:
    """Second derivatives at the inner knots solve `band @ second = differences @ values`."""
    width = np.diff(knots)
    differences = np.diff(np.diff(np.eye(len(knots)), axis=0) / width[:, None], axis=0)
    beside = np.diag(width[1:-1] / 6, 1)
    return np.diag((width[:-1] + width[1:]) / 3) + beside + beside.T, differences


def basis(values: Floats, knots: Floats) -> Floats:
    """A row for each knot: the spline that is 1 there and 0 at the others, at each of the values."""
    second = np.pad(np.linalg.solve(*_curvature(knots)), ((1, 1), (0, 0))).T
    left = np.clip(np.searchsorted(knots, values) - 1, 0, len(knots) - 2)
    width = np.diff(knots)[left]
    share = (values - knots[left]) / width
    found = np.zeros((len(knots), len(values)))
    for knot, near in ((left, 1 - share), (left + 1, share)):
        inside = np.clip(near, 0, 1)
        bend = (inside**3 - inside + (3 * inside**2 - 1) * (near - inside)) * width**2 / 6
        found += second[:, knot] * bend
        found[knot, np.arange(len(values))] += near
    return found


def roughness(knots: Floats) -> Floats:
    """S, such that the integral of the squared second derivative is values'·S·values."""
    band, differences = _curvature(knots)
    return differences.T @ np.linalg.solve(band, differences)


def bounded(knots: Floats) -> Floats:
    """The values at the knots of natural splines that are 0 at the first, a row each, made of B-splines.

    They stay within ±1 however far the last knot lies from the others, which those of `basis` do not.
    """
    from scipy.interpolate import BSpline

    pieces = BSpline(np.pad(knots, 3, "edge"), np.eye(len(knots) + 2)[:, 1:], 3)
    straight_at_ends = np.linalg.qr(pieces(knots[[0, -1]], nu=2).T, mode="complete")[0][:, 2:]
    return (pieces(knots) @ straight_at_ends).T
