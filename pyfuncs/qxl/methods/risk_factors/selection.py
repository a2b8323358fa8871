"""Backward selection in Cox's model."""

import numpy as np

from qxl.methods.risk_factors.chi_squared import quadratic, tail
from qxl.methods.risk_factors.cox import CoxFit, fit_cox
from qxl.methods.risk_factors.design import Design
from qxl.methods.risk_factors.periods import Periods
from qxl.model.arrays import Floats, Ints


def select_backward(
    periods: Periods, design: Design, columns: Floats, ties: str, threshold: float
) -> tuple[CoxFit, Ints, list[tuple[str, float]]]:
    """The last fit, its columns, and what was dropped with its Wald p.

    A level goes alone, and so joins the base. A spline goes whole. A term stays while its interaction does.
    """
    names = design.names
    units: dict[str, tuple[list[int], set[str]]] = {}  # what can go: its columns, and its covariates
    for block in design.blocks:
        own = list(range(block.place.start, block.place.stop))
        parts = {part.column for part in block.term.parts}
        pieces = {block.term.name: own} if block.term.smooth else {names[column]: [column] for column in own}
        units |= {name: (piece, parts) for name, piece in pieces.items()}
    dropped: list[tuple[str, float]] = []
    while True:
        kept = np.array([column for piece, _ in units.values() for column in piece], dtype=np.intp)
        fit = fit_cox(periods, columns[kept], [names[column] for column in kept], ties)
        covariance, tests = np.linalg.inv(fit.point.information).astype(float), {}
        for name, (piece, parts) in units.items():
            if not any(parts < others for _, others in units.values()):
                place = np.searchsorted(kept, piece)
                tests[name] = float(tail(*quadratic(fit.point.beta[place], covariance[np.ix_(place, place)])))
        worst = max(tests, key=lambda name: tests[name], default=None)
        if worst is None or tests[worst] <= threshold:
            return fit, kept, dropped
        dropped.append((worst, tests[worst]))
        del units[worst]
