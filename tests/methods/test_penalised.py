import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import block_diag

from qxl.methods.penalised import Banded, NoFit, regress_poisson


def roughness(size, order):
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences


@pytest.mark.parametrize(
    ("criterion", "how"), [("reml", 'method = "REML"'), ("gcv", 'method = "GCV.Cp", scale = -1')]
)
def test_a_regression_with_overlapping_penalties_equals_mgcv(r, criterion, how):
    random = np.random.default_rng(3)
    first, second, third = random.integers(0, [[6], [5], [8]], (3, 600))
    design = np.column_stack([np.eye(30)[first * 5 + second], np.eye(8)[third][:, 1:]])
    offset = random.normal(3, 0.3, 600)
    deaths = random.poisson(np.exp(offset + 0.3 * np.sin(first) * np.cos(second) + 0.2 * np.sin(third)))
    penalties = [
        block_diag(np.kron(roughness(6, 2), np.eye(5)), np.zeros((7, 7))),
        block_diag(np.kron(np.eye(6), roughness(5, 1)), np.zeros((7, 7))),
        block_diag(np.zeros((30, 30)), roughness(8, 2)[1:, 1:]),
    ]
    judged = r(
        f"""X <- as.matrix(X); S <- lapply(list(S1, S2, S3), function(s) unname(as.matrix(s)))
        fit <- gam(d$deaths ~ X - 1 + offset(d$offset), family = poisson, paraPen = list(X = S), {how})
        data.frame(coef = coef(fit), variance = diag(fit$Vp) / fit$sig2, edf = fit$edf, sp = c(fit$sp, 1:34))
        """,
        "mgcv",
        X=pd.DataFrame(design),
        d=pd.DataFrame({"deaths": deaths, "offset": offset}),
        **{f"S{place + 1}": pd.DataFrame(penalty) for place, penalty in enumerate(penalties)},
    )
    fit = regress_poisson(design, deaths * 1.0, offset, penalties, criterion=criterion)
    assert fit.smoothing == approx(judged.sp[:3].to_numpy(), rel=1e-2)
    assert fit.coefficients == approx(judged.coef.to_numpy(), abs=1e-4)
    assert np.diag(fit.covariance) == approx(judged.variance.to_numpy(), rel=2e-3)
    assert fit.edfs == approx(judged.edf.to_numpy(), abs=2e-3)
    some_given = regress_poisson(
        design, deaths * 1.0, offset, penalties, [None, judged.sp[1], None], criterion
    )
    assert some_given.smoothing == approx(judged.sp[:3].to_numpy(), rel=1e-2)


def test_with_no_penalty_each_group_gets_its_own_force():
    fit = regress_poisson(np.eye(2)[[0, 0, 1]], np.array([3.0, 5, 2]), np.log([10, 30, 8]))
    assert np.exp(fit.coefficients) == approx([8 / 40, 2 / 8])  # by hand
    assert np.diag(fit.covariance) == approx([1 / 8, 1 / 2])


def test_a_coefficient_that_nothing_fixes_is_refused():
    with pytest.raises(NoFit):
        regress_poisson(np.eye(2)[[0] * 5], np.ones(5), np.zeros(5))


@given(st.tuples(st.integers(2, 9), st.integers(2, 9)), st.tuples(st.integers(1, 3), st.integers(1, 3)))
def test_the_band_gives_what_the_full_matrix_gives(shape, orders):
    random = np.random.default_rng(0)
    weights, right = random.uniform(0.1, 5, (2, shape[0] * shape[1]))
    penalties = [
        7 * np.kron(roughness(shape[0], orders[0]), np.eye(shape[1])),
        0.3 * np.kron(np.eye(shape[0]), roughness(shape[1], orders[1])),
    ]
    inverse = np.linalg.inv(np.diag(weights) + sum(penalties))
    design = Banded(shape, orders)
    curvature = design.curvature(weights, np.array([7, 0.3]))
    assert design.times(curvature.solve(design.transposed_times(right))) == approx(inverse @ right)
    assert curvature.variance == approx(np.diag(inverse))
    assert curvature.log_determinant == approx(-np.linalg.slogdet(inverse)[1])
    assert curvature.shrinkage == approx([np.trace(inverse @ penalty) for penalty in penalties], abs=1e-9)
