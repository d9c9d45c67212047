"""The banded and the dense factorizations, and the exact solvers for sparsity."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, least_error, quiet


@given(
    n=st.integers(30, 90),
    order=st.integers(1, 4),
    taps=st.integers(1, 6),
    lam=st.sampled_from([1e-3, 1, 1e4]),
    complex_=st.booleans(),
    uneven=st.booleans(),
)
def test_banded_problems_with_weights_gaps_and_uneven_points(n, order, taps, lam, complex_, uneven):
    rng = np.random.default_rng(n)
    A = sp.diags_array(list(rng.uniform(0.2, 1, taps)), offsets=range(taps), shape=(n, n))
    L = mt.difference(n, order, points=np.cumsum(rng.uniform(0.5, 2, n)) if uneven else None)
    B, std = gaussian(rng, (n, 2), complex_), rng.uniform(0.5, 2, n)
    std[rng.random(n) < 0.15] = np.inf
    solution = mt.solve(A, B, L, lam=lam, noise_std=std)
    assert solution.route == "direct"
    for x, b in zip(solution.x.T, B.T, strict=True):
        best = dense.tikhonov(A.toarray() / std[:, None], b / std, L.tocsr().toarray(), lam)
        assert error(x, best) < 1e-6


@given(order=st.integers(1, 4), width=st.integers(16, 50), ring=st.booleans())
def test_many_banded_columns_share_one_factor(order, width, ring):
    rng = np.random.default_rng(width)
    A = mt.convolution([0.3, 1, 0.5], 60, mode="wrap") if ring else sp.eye_array(60)
    L, sizes = mt.difference(60, order, periodic=ring), 10.0 ** rng.integers(-30, 30, width)
    B, std = gaussian(rng, (60, width)), rng.uniform(0.5, 2, 60)
    solution = mt.solve(A, B * sizes, L, lam=3, noise_std=std)
    assert solution.route == "direct"
    weighted, D = A @ np.eye(60) / std[:, None], L.tocsr().toarray()
    for x, b in zip((solution.x / sizes).T, B.T, strict=True):
        assert error(x, dense.tikhonov(weighted, b / std, D, 3)) < 1e-9


@pytest.mark.parametrize("side", [25, 29])
def test_a_small_scan_is_not_worth_factors(side):
    A, b, x = mt.problems.tomography(side, side // 2)
    b, L = mt.problems.add_noise(b, 1e-2), mt.difference((side, side))
    solution = mt.solve(A, b, L)
    assert solution.route == "iterative"
    assert error(solution.x, x) < 1.1 * least_error(A.toarray(), b, L.tocsr().toarray(), x)


@pytest.mark.parametrize("lam", [1e10, 1e14, 1e40])
def test_a_huge_lam_leaves_the_straight_line(rng, lam):
    t, b = np.linspace(0, 1, 3000), rng.standard_normal(3000) + np.arange(3000) / 100
    line = np.polyval(np.polyfit(t, b, 1), t)
    assert error(mt.solve(None, b, mt.difference(3000, 2), lam=lam).x, line) < 1e-6


def test_the_banded_interval_and_std_are_exact(rng):
    D, b = differences(150, 2), rng.standard_normal(150)
    solution = pickle.loads(pickle.dumps(mt.solve(None, b, D, lam=40, noise_std=0.5)))
    inverse = np.linalg.inv(4 * np.eye(150) + 1600 * D.T @ D)
    lower, upper = solution.interval(0.682689)
    assert error((upper - lower) / 2, np.sqrt(inverse.diagonal())) < 1e-4
    assert error(solution.std(), 2 * np.linalg.norm(inverse, axis=1)) < 1e-4
    assert error(solution.resolution(70), 4 * inverse[70]) < 1e-8


@quiet
def test_no_a_keeps_the_shape_of_a_grid_and_fills_gaps(rng):
    x = np.add.outer(np.sin(np.arange(40) / 6), np.cos(np.arange(50) / 9))
    b = np.where(rng.random(x.shape) < 0.2, np.nan, x + 0.2 * rng.standard_normal(x.shape))
    solution = mt.solve(None, b, mt.difference(x.shape, 2), nan_policy="omit")
    assert solution.x.shape == x.shape
    assert error(solution.x, x) < 0.06
    assert error(mt.solve(None, [1.0, 2], lam=1).x, [0.5, 1]) < 1e-14


@quiet
@pytest.mark.parametrize("order", ["C", "F"])
def test_a_dense_a_of_slow_decay(rng, order):
    t = np.arange(500)
    A = np.asarray(1 / (1 + (rng.uniform(0, 500, (700, 1)) - t) ** 2 / 4), order=order)
    x, D = np.sin(t / 5) * np.sin(t / 70), differences(500, 1)
    b = mt.problems.add_noise(A @ x, 1e-2)
    solution = mt.solve(A, b, mt.difference(500))
    assert (solution.route, solution.method) == ("direct", "tikhonov")
    assert error(solution.x, x) < 1.25 * least_error(A, b, D, x)
    for lam in (1e-5, solution.lam, 1e6):
        assert error(mt.solve(A, b, D, lam=lam).x, dense.tikhonov(A, b, D, lam)) < 1e-7


@given(m=st.integers(3, 40), n=st.integers(3, 120), share=st.sampled_from([1e-3, 0.1, 0.9, 2]))
def test_the_lasso_meets_its_optimality_conditions(m, n, share):
    rng = np.random.default_rng(m * n)
    A, b = gaussian(rng, (m, n)), gaussian(rng, m)
    lam = share * np.abs(b @ A).max()
    x = mt.solve(A, b, method="l1", lam=lam).x
    pull = (b - A @ x) @ A / lam
    assert np.abs(pull).max() < 1 + 1e-6
    np.testing.assert_allclose(pull[x != 0], np.sign(x[x != 0]), atol=1e-6)


@given(n=st.integers(2, 300), lam=st.sampled_from([0.01, 1, 100]), weighted=st.booleans())
def test_the_variation_of_a_series_meets_its_optimality_conditions(n, lam, weighted):
    rng = np.random.default_rng(n)
    b, std = rng.standard_normal(n).cumsum(), rng.uniform(0.5, 2, n) if weighted else np.ones(n)
    x = mt.solve(None, b, method="tv", lam=lam, noise_std=std).x
    dual, jumps = np.cumsum((x - b) / std**2) / lam, np.abs(np.diff(x)) > 1e-10
    assert abs(dual[-1]) < 1e-8 and np.abs(dual).max() < 1 + 1e-8
    np.testing.assert_allclose(dual[:-1][jumps], np.sign(np.diff(x))[jumps], atol=1e-8)


@pytest.mark.parametrize("n", [300, 2000])
@pytest.mark.parametrize("seed", range(3))
def test_a_smooth_series_is_not_taken_for_noise_where_a_and_l_are_identities(n, seed):
    x = 2 + np.sin(np.linspace(0, 9, n))
    b = mt.problems.add_noise(x, 1e-2, seed)
    assert error(dense.watched(mt.solve, None, b)[0].x, x) < 0.02


@quiet
def test_an_operator_that_is_hard_to_iterate_on_is_factored(rng):
    """Without that, its interval takes hundreds of products for each unknown."""
    n, products = 1500, []
    A = rng.uniform(0.01, 1, (n, 1)) * np.tri(n) * rng.uniform(0.01, 1, n)

    def counted(matrix):
        return lambda X: (products.append(X.size // n), matrix @ X)[1]

    operator = LinearOperator(A.shape, counted(A), counted(A.T), counted(A), float, counted(A.T))
    b, L = A @ rng.standard_normal(n), differences(n, 1)
    solution = mt.solve(operator, b, mt.difference(n), lam=1e-2, noise_std=1)
    expected = np.diag(np.linalg.inv(A.T @ A + 1e-4 * L.T @ L)) ** 0.5
    assert error(solution.x, dense.tikhonov(A, b, L, 1e-2)) < 1e-7
    assert error((solution.interval()[1] - solution.x) / 1.96, expected) < 0.05
    assert sum(products) < 15 * n
