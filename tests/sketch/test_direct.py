"""MTRSVD's direct route and LSQR against the definition."""

import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import dense
import mtrsvd_fast as mt
from dense import assert_path_is_the_definition, differences, error, noisy, quiet, random_problem

ORDERS = [1, 2, (1, 2)]


@given(
    m=st.integers(3, 40),
    n=st.integers(4, 40),
    order=st.sampled_from([*ORDERS, 3]),
    side=st.sampled_from(["left", "right"]),
    power=st.integers(0, 1),
    complex_=st.booleans(),
    share=st.floats(0.1, 1),
)
def test_every_k_is_the_definition(m, n, order, side, power, complex_, share):
    A, b = random_problem(np.random.default_rng(m * n), m, n, complex_)
    rank, L = max(1, int(share * min(m, n))), differences(n, order)
    f = mt.factorize(A, mt.difference(n, order), rank=rank, oversampling=3, side=side, power=power)
    path = assert_path_is_the_definition(f, b, L)
    assert np.array_equal(path.k, np.arange(1, rank + 1))
    size = np.linalg.norm(path.x, axis=0).max()
    residuals = np.linalg.norm(A @ path.x - b[:, None], axis=0)
    np.testing.assert_allclose(path.residual_norm, residuals, atol=1e-10 * size)
    np.testing.assert_allclose(path.seminorm, np.linalg.norm(L @ path.x, axis=0), atol=1e-10 * size)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", ["shaw", "gravity", "heat", "deriv2", "phillips", "blur"])
@pytest.mark.parametrize("exact", [False, True])
def test_structured_problems(name, order, exact):
    if name == "blur":  # its first singular vector is constant, a null vector of L
        A = scipy.ndimage.gaussian_filter1d(np.eye(128), 6, mode="reflect", truncate=9)
        b = A @ np.cos(np.arange(128) / 9)
    else:
        A, b, _ = noisy(name, 128)
    f = mt.factorize(A, mt.difference(128, order), rank=13, exact=exact)
    assert_path_is_the_definition(f, b, differences(128, order))


def test_a_null_vector_that_the_first_k_cannot_see():
    n = 24
    V = scipy.fft.dct(np.eye(n), norm="ortho", axis=0)[[2, 4, 6, 1, 3, 0, 5, 7]]
    A = np.geomspace(1, 0.01, 8)[:, None] * V
    for order in (1, 2):
        f = mt.factorize(A, mt.difference(n, order), exact=True)
        assert_path_is_the_definition(f, np.arange(1.0, 9), differences(n, order))


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("reorthogonalize", [False, True])
@pytest.mark.parametrize("complex_", [False, True])
def test_lsqr_agrees_at_a_tight_tolerance(rng, order, reorthogonalize, complex_):
    A, b = random_problem(rng, 50, 41, complex_)
    f = mt.factorize(A, mt.difference(41, order), rank=11)
    options = {"inner": "lsqr", "tol": 1e-14, "reorthogonalize": reorthogonalize}
    path = assert_path_is_the_definition(f, b, differences(41, order), **options)
    assert path.iterations.min() > 0
    assert path.iterations.max() <= (83 if complex_ else 42) or not reorthogonalize
    assert error(path.residual_norm, f.path(b).residual_norm) < 1e-8
    assert error(f.solve(b, k=7, **options).x, path.x[:, 6]) < 1e-8


def test_lsqr_takes_scipys_iterates():
    A, b, _ = noisy("heat", 200)
    f, L = mt.factorize(A, mt.difference(200), rank=6), differences(200, 1)
    start, projector = f.Vt.T @ (f.U.T @ b / f.s), np.eye(200) - f.Vt.T @ f.Vt
    z = scipy.sparse.linalg.lsqr(L @ projector, L @ start, atol=0, btol=0, iter_lim=15)[0]
    with pytest.warns(mt.ConvergenceWarning, match="limit of 15"):
        assert error(f.solve(b, k=6, inner="lsqr", maxiter=15).x, start - z) < 1e-10


@pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])
@pytest.mark.parametrize("order", [1, 2])
def test_an_operator_l_gives_the_same_choice_and_solution(method, order):
    A, b, _ = noisy("heat", 96, 1e-2)
    direct = mt.solve(A, b, mt.difference(96, order), rank=36, method=method)
    free = mt.solve(A, b, aslinearoperator(differences(96, order)), rank=36, method=method)
    assert free.k == direct.k
    assert error(free.x, direct.x) < 1e-5


def test_the_default_call_is_the_same_by_lsqr():
    A, b, _ = noisy("heat", 300, 1e-4)
    direct, iterated = (mt.solve(A, b, mt.difference(300), inner=i) for i in ("direct", "lsqr"))
    assert (direct.k, direct.rank) == (iterated.k, iterated.rank)
    assert error(iterated.x, direct.x) < 1e-6
    assert direct.path.iterations is None


@quiet
def test_with_no_freedom_left_lsqr_returns_the_inverse(rng):
    A, b = random_problem(rng, 6, 6)
    x = mt.solve(A, b, mt.difference(6), k=6, inner="lsqr").x
    assert error(x, np.linalg.solve(A, b)) < 1e-10


def test_the_identity_gives_the_truncated_svd():
    A, b, _ = noisy("shaw", 64)
    U, s, Vt = np.linalg.svd(A)
    assert error(mt.solve(A, b, k=7).x, dense.mtsvd(U, s, Vt, b, np.eye(64), 7)) < 1e-10


@pytest.mark.parametrize(
    ("name", "q", "published"),
    [("shaw", 9, 0.1681), ("gravity", 7, 0.2660), ("heat", 8, 0.1623), ("deriv2", 6, 0.3462)],
)
def test_best_errors_match_jia_and_yangs_first_table(name, q, published):
    A, b, x = noisy(name, 1024, 0)
    L, best = mt.difference(1024), []
    for seed in range(15):
        f = mt.factorize(A, L, rank=40, oversampling=q, rng=seed)
        X = f.path(mt.problems.add_noise(b, 1e-3, seed)).x
        best.append(np.linalg.norm(L @ (X - x[:, None]), axis=0).min() / np.linalg.norm(L @ x))
    assert np.median(best) == pytest.approx(published, rel=0.1)


def test_second_differences_meet_the_constraint_on_a_long_line():
    n = 2**17
    A, b, x = mt.problems.gravity(n, matrix_free=True)
    f = mt.factorize(A, mt.difference(n, 2), rank=12)
    solution = f.solve(b, k=12)
    assert error(f.Vt @ solution.x, f.U.T @ b / f.s) < 1e-8
    assert error(solution.x, x) < 1e-3
