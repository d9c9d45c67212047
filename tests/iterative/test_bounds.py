"""Bounds, against SciPy and the optimality conditions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, noisy, random_problem
from mtrsvd_fast import _core


def bounded(A, b, L, lam, lower, upper, x0=0):
    stacked, data = np.vstack([A, lam * L]), np.append(b, lam * L @ (x0 + np.zeros(A.shape[1])))
    return lsq_linear(stacked, data, (lower, upper), "bvls", tol=1e-15, max_iter=5000).x


@given(
    m=st.integers(4, 40),
    n=st.integers(4, 30),
    order=st.integers(1, 2),
    rank=st.sampled_from([None, 3]),
    lam=st.sampled_from([1e-3, 0.1, 10]),
    operator=st.booleans(),
)
def test_a_box_with_a_prior(m, n, order, rank, lam, operator):
    rng = np.random.default_rng(m * n)
    (A, b), L, x0 = random_problem(rng, m, n), differences(n, order), gaussian(rng, n)
    lower, upper = rng.choice([-np.inf, -1, 0], n), rng.choice([0.5, 2, np.inf], n)
    options = {"lam": lam, "rank": rank, "x0": x0, "bounds": (lower, upper)}
    x = mt.solve(A, b, aslinearoperator(L) if operator else L, method="tikhonov", **options).x
    assert ((lower <= x) & (x <= upper)).all()
    assert error(x, bounded(A, b, L, lam, lower, upper, x0)) < 1e-5


@pytest.mark.parametrize("name", ["heat", "phillips", "shaw"])
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("engine", ["exact", "iterated"])
@pytest.mark.filterwarnings("ignore:A x cannot fit b")  # the limits do cut into x
def test_bounds_on_ill_conditioned_problems(monkeypatch, name, order, engine):
    if engine != "exact":
        monkeypatch.setattr(_core.crossovers, "most_bounded", 0)
        monkeypatch.setattr(_core.crossovers, "largest_low_rank", 0)
    A, b, x = noisy(name, 200)
    L, top = differences(200, order), 0.9 * x.max()
    solution = mt.solve(A, b, L, method="tikhonov", bounds=(0, top))
    assert error(solution.x, bounded(A, b, L, solution.lam, 0, top)) < 1e-5


def test_bounds_meet_the_optimality_conditions_on_a_long_line():
    A, b, _ = mt.problems.heat(4000, matrix_free=True)
    b, L = mt.problems.add_noise(b, 1e-2), mt.difference(4000, 2)
    solution = mt.solve(A, b, L, method="tikhonov", bounds=(0, None))
    x = solution.x
    gradient = A.T @ (A @ x - b) + solution.lam**2 * (L.T @ (L @ x))
    assert x.min() >= 0
    assert np.abs(np.minimum(x, gradient / np.abs(A.T @ b).max())).max() < 1e-7


def test_degenerate_boxes(rng):
    A, b = random_problem(rng, 12, 9)
    options = {"method": "tikhonov", "lam": 0.1}
    assert np.array_equal(mt.solve(A, b, bounds=(2, 2), **options).x, np.full(9, 2))
    assert not mt.solve(A, 0 * b, bounds=(0, None), **options).x.any()
    free = mt.solve(A, b, bounds=(None, None), **options).x
    assert error(free, dense.tikhonov(A, b, np.eye(9), 0.1)) < 1e-10


@dense.quiet
@pytest.mark.parametrize("seed", range(6))
def test_bounds_on_fewer_rows_than_unknowns_and_data_that_show_no_noise(seed):
    """λ is then so small that rounding errors can make the normal equations indefinite."""
    t, rng = np.linspace(0, 1, 125), np.random.default_rng(seed)
    A = 1 / (1 + ((np.linspace(0, 1, 75)[:, None] - t) / rng.uniform(0.01, 0.03)) ** 2)
    x, L = 1 + np.exp(-(((t - rng.uniform(0.3, 0.7)) / 0.05) ** 2)), mt.difference(125)
    assert error(mt.solve(A, A @ x, L, bounds=(0, None)).x, x) < 1e-2
    faint = mt.solve(A, A @ x, L, bounds=(0, None), lam=1e-9).x
    assert error(A @ faint, A @ x) < 1e-5


def test_a_map_of_decays_settles_at_a_small_lam(rng):
    T = np.geomspace(1, 3000, 20)
    first, second = (np.exp(-np.geomspace(1, 1e4, m)[:, None] / T) for m in (16, 40))
    A, x = np.kron(first, second), np.outer(*[np.exp(-(np.log(T / 50) ** 2))] * 2).ravel()
    b = A @ x + 1e-3 * rng.standard_normal(640)
    found = mt.solve(mt.kronecker(first, second), b, lam=1e-4, bounds=(0, None)).x
    assert error(found, bounded(A, b, np.eye(400), 1e-4, 0, np.inf)) < 1e-2
