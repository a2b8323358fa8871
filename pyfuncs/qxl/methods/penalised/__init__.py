"""The one penalised solver: Whittaker-Henderson in one way and in two, and additive models.

`fitting` fits at a given smoothing and `choice` chooses it. Both work on a `Design`, which is `Dense` or
`Banded`. `regress_poisson` is the way in for a model given as plain matrices.
"""

from qxl.methods.penalised.banded import Banded
from qxl.methods.penalised.choice import choose_poisson, least_score
from qxl.methods.penalised.dense import Dense, difference_basis
from qxl.methods.penalised.fitting import Design, Fit, NoFit, fit_gaussian, fit_poisson, poisson_deviance
from qxl.methods.penalised.regression import Regression, regress_poisson

__all__ = [
    "Banded",
    "Dense",
    "Design",
    "Fit",
    "NoFit",
    "Regression",
    "choose_poisson",
    "difference_basis",
    "fit_gaussian",
    "fit_poisson",
    "least_score",
    "poisson_deviance",
    "regress_poisson",
]
