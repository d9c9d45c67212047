"""Every form of L."""

import numpy as np
import pylops
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import assert_path_is_the_definition, differences, error, noisy, quiet, random_problem
from mtrsvd_fast import _core

shapes = st.lists(st.integers(1, 6), min_size=1, max_size=3).map(tuple)
orders = st.sampled_from([1, 2, (1, 2), 3])


def check(L, dense_L, seed=0, **options):
    n = dense_L.shape[1]
    A, b = random_problem(np.random.default_rng(seed), n + 2, n)
    f = mt.factorize(A, L, rank=min(n, 30))
    ks = sorted({*range(1, min(n, 7)), min(n, 15), f.rank}) if n < 300 else [30]
    assert_path_is_the_definition(f, b, dense_L, ks=ks, **options)


@given(
    shape=shapes, order=orders, free=st.integers(0, 2), masked=st.booleans(), seed=st.integers(0, 9)
)
def test_grids(shape, order, free, masked, seed):
    rng, cells = np.random.default_rng(seed), np.prod(shape)
    spacing, weights = rng.uniform(0.5, 2, (2, len(shape)))
    weights[0] *= seed != 3
    identity = np.eye(cells).reshape(*shape, -1)
    expected = np.vstack(
        [
            np.diff(identity, d, axis).reshape(-1, cells) * weights[axis] / spacing[axis] ** d
            for d in np.atleast_1d(order)
            for axis in range(len(shape))
        ]
    )
    mask = rng.random(cells) < (0.85 if masked else 1)
    expected = expected[expected.any(axis=1) & ~expected[:, ~mask].any(axis=1)][:, mask]
    assume(expected.size)
    expected = np.pad(expected, ((0, 0), (0, free)))
    mask = mask.reshape(shape) if masked else None
    L = mt.difference(shape, order, spacing=spacing, weights=weights, mask=mask, free=free)
    assert error(L.tocsr().toarray(), expected) < 1e-15
    assert error(L @ np.eye(L.shape[1]), expected) < 1e-15
    assert error(L.T @ np.eye(L.shape[0]), expected.T) < 1e-15
    check(L, expected, seed)


@pytest.mark.parametrize("shape", [(300, 251), (41, 37, 50)])
def test_grid_kernels_across_thread_boundaries(rng, shape):
    L = mt.difference(shape, (1, 2))
    x, y = (rng.standard_normal(size) for size in L.shape[::-1])
    assert error(L @ x, L.tocsr() @ x) < 1e-15
    assert error(L.rmatvec(y), L.tocsr().T @ y) < 1e-15


@pytest.mark.parametrize("shape", [(7, 70), (9, 8, 11), (5, 4, 65)])
def test_the_factor_of_a_wide_grid(shape):
    check(mt.difference(shape, 2), differences(shape, 2))


def test_lsqr_on_a_grid():
    check(mt.difference((6, 7), 2), differences((6, 7), 2), inner="lsqr", tol=1e-14)


def test_uneven_points_differentiate_polynomials(rng):
    t = np.cumsum(rng.uniform(0.2, 2, 30))
    np.testing.assert_allclose(mt.difference(30, 1, points=t) @ (3 * t), 3)
    L = mt.difference(30, 2, points=t)
    np.testing.assert_allclose(L @ (t**2 + t), 2)
    check(L, L.tocsr().toarray())


def periodic(n, order):
    return np.linalg.matrix_power(np.roll(np.eye(n), 1, axis=1) - np.eye(n), order)


def graph(n, edges, seed):
    ends = np.random.default_rng(seed).integers(n, size=(2, edges))
    return np.eye(n)[ends[0]] - np.eye(n)[ends[1]]


D1, D2 = differences(40, 1), differences(40, 2)
MATRICES = {
    "periodic": periodic(40, 1),
    "periodic second": periodic(150, 2),
    "stacked": np.vstack([D2, 3 * D2]),
    "graph": graph(60, 150, 1),
    "graph in pieces": graph(60, 45, 2),
    "laplacian": D1.T @ D1,
    "regions": scipy.linalg.block_diag(D1, D2, D1),
    "zero columns": np.insert(D2, [0, 17, 40], 0, axis=1),
    "zero rows": np.insert(D1, [0, 17], 0, axis=0),
    "one row": np.ones((1, 9)),
    "zero": np.zeros((3, 5)),
    "diagonal": np.diag(np.arange(20) % 4),
    "growing null vector": (np.eye(70, k=1) - 0.5 * np.eye(70))[:-1],
    "shrinking null vector": (np.eye(70, k=1) - 2 * np.eye(70))[:-1],
    "hidden null vector": np.eye(70, k=1) - 0.5 * np.eye(70),
    "scaled columns": D1 * np.geomspace(1, 1e3, 40),
    "tiny": 1e-14 * D2,
    "full and tall": np.random.default_rng(0).standard_normal((130, 80)),
    "full and wide": np.random.default_rng(0).standard_normal((75, 80)),
    "image": differences((13, 11), 2),
}


@pytest.mark.parametrize("name", MATRICES)
@pytest.mark.parametrize("form", [np.asarray, np.asfortranarray, sp.csr_array, sp.coo_matrix])
def test_matrices(name, form):
    check(form(MATRICES[name]), MATRICES[name].astype(float))


@pytest.mark.parametrize("name", ["graph", "graph in pieces", "image", "periodic second"])
def test_the_sparse_cholesky_route(monkeypatch, name):
    monkeypatch.setattr(_core.crossovers, "quick_band", 0)
    monkeypatch.setattr(_core.crossovers, "slow_band", 0)
    check(MATRICES[name], MATRICES[name])


@given(p=st.integers(1, 30), n=st.integers(2, 20), seed=st.integers(0, 999))
def test_random_sparse_matrices(p, n, seed):
    rng = np.random.default_rng(seed)
    L = rng.integers(-2, 3, (p, n)) * (rng.random((p, n)) < 0.25)
    assume(L.any())
    check(sp.csc_array(L), L.astype(float), seed)


def test_a_large_masked_grid_matches_lsqr():
    A, b, _ = mt.problems.blur(90)
    mask = np.hypot(*np.mgrid[-45:45, -45:45]) < 44
    mask[:, 60] = False
    columns = sp.eye_array(90 * 90, format="csc")[:, np.flatnonzero(mask)]
    f = mt.factorize(A @ aslinearoperator(columns), mt.difference((90, 90), mask=mask), rank=20)
    assert error(f.solve(b, k=20).x, f.solve(b, k=20, inner="lsqr", tol=1e-13).x) < 1e-8


@pytest.mark.parametrize("order", [1, 2])
def test_a_hand_built_difference_matrix_at_the_papers_size(order):
    n = 10240
    A, b, _ = mt.problems.heat(n, matrix_free=True)
    b = mt.problems.add_noise(b, 1e-3)
    own = sp.diags([[1.0, -1.0], [0.1, -0.2, 0.1]][order - 1], range(order + 1), (n - order, n))
    assert error(mt.solve(A, b, own).x, mt.solve(A, b, mt.difference(n, order)).x) < 1e-6


@pytest.mark.parametrize("name", ["periodic", "regions", "zero columns", "full and wide"])
def test_operators(name):
    check(aslinearoperator(MATRICES[name]), MATRICES[name], tol=1e-14, tolerance=1e-6)


def test_a_pylops_l():
    L = pylops.FirstDerivative(30, kind="forward")
    check(L, L.todense(), tol=1e-14)


@quiet
@pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])
@pytest.mark.parametrize("rank", [None, 12])
def test_a_shared_null_vector_is_reported_and_left_out(method, rank):
    A, b, _ = noisy("heat", 80)
    A -= A.mean(axis=1, keepdims=True)
    with pytest.warns(mt.RegularizationWarning, match="share a null space of dimension 1"):
        x = mt.solve(A, b, mt.difference(80, 2), method=method, rank=rank).x
    assert abs(x.mean()) < 1e-9 * np.abs(x).max()


def test_a_huge_null_space_is_refused():
    A = sp.eye_array(3, 50_000)
    with pytest.raises(ValueError, match="unpenalised"):
        mt.solve(A, np.ones(3), A)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"shape": 2, "order": 2}, "no differences"),
        ({"shape": 0}, "shape"),
        ({"shape": 5, "order": 0}, "order"),
        ({"shape": (4, 4), "spacing": [1, 2, 3]}, "spacing"),
        ({"shape": 3, "points": [0, 1, 1]}, "monotonic"),
        ({"shape": 3, "points": [0, 1, 2], "spacing": 2}, "spacing"),
        ({"shape": (2, 2), "mask": np.ones((2, 2))}, "boolean"),
    ],
)
def test_bad_differences(arguments, message):
    with pytest.raises(ValueError, match=message):
        mt.difference(**arguments)
