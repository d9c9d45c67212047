"""`interpolation`, periodic differences and the sparse factors, against SciPy and dense algebra."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import RegularGridInterpolator
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import spsolve

import mtrsvd_fast as mt
from dense import error, quiet, watched
from mtrsvd_fast._support import memory


@given(st.lists(st.integers(2, 7), min_size=1, max_size=3), st.integers(0, 99))
def test_it_interpolates_as_scipy_does(shape, seed):
    rng = np.random.default_rng(seed)
    axes, x = [rng.uniform(0.1, 2, n).cumsum() - 3 for n in shape], rng.standard_normal(shape)
    points = np.column_stack([np.append(rng.uniform(a[0], a[-1], 9), a[[0, 1, -1]]) for a in axes])
    A = pickle.loads(pickle.dumps(mt.interpolation(points, axes)))
    np.testing.assert_allclose(A @ x, RegularGridInterpolator(axes, x)(points), atol=1e-13)
    np.testing.assert_allclose(A.T @ np.eye(12), (A @ np.eye(x.size)).T)


def test_a_line_needs_no_nesting():
    assert mt.interpolation([0.5, 2], [0, 1, 2]) @ np.array([0, 4, 6]) == pytest.approx([2, 6])


def test_single_precision_points_may_lie_on_an_end():
    assert mt.interpolation(np.float32([0.1]), [0, 0.1]) @ np.array([3, 5]) == pytest.approx(5)


@pytest.mark.parametrize(
    ("points", "axes", "words"),
    [
        ([[0, 0], [1, 2.5]], [[0, 1], [0, 2]], "row 1, outside axis 1"),
        ([[0, 0], [0, 0], [np.nan, 0]], [[0, 1], [0, 2]], "not finite in row 2"),
        ([[np.inf]], [[0, 1]], "not finite in row 0"),
        ([[0, 0, 0]], [[0, 1], [0, 2]], "a column for each of the 2 axes"),
        (np.zeros((0, 1)), [[0, 1]], "points must have a row"),
        ([[0]], [[1, 0]], r"axes\[0\] must be a vector that rises"),
        ([[0] * 4], [[0, 1]] * 4, "one to three"),
        ([[0]], 5, "axes must hold"),
    ],
)
def test_bad_input_is_named(points, axes, words):
    with pytest.raises(ValueError, match=words):
        mt.interpolation(points, axes)


@given(
    st.lists(st.tuples(st.integers(5, 7), st.booleans()), min_size=1, max_size=3), st.integers(1, 4)
)
def test_periodic_differences(axes, order):
    shape, periodic = zip(*axes, strict=True)
    x = np.random.default_rng(0).standard_normal(shape)
    parts = [
        np.diff(np.take(x, range(n + order * joins), axis, mode="wrap"), order, axis).ravel()
        for axis, (n, joins) in enumerate(axes)
    ]
    L = pickle.loads(pickle.dumps(mt.difference(shape, order, periodic=periodic)))
    for found in (L @ x.ravel(), L.tocsr() @ x.ravel()):
        np.testing.assert_allclose(found, np.concatenate(parts), atol=1e-12)


@pytest.mark.parametrize("wrong", [{"periodic": (True,) * 3}, {"periodic": 1}, {"periodic": "yes"}])
def test_bad_periods_are_named(wrong):
    with pytest.raises((TypeError, ValueError), match="periodic"):
        mt.difference((5, 5), **wrong)


def tracks(rng, shape, count=6, each=150):
    """Points along lines, which leave holes, with the axes and the sparse matrix."""
    ends = rng.random((2, count, 1, len(shape)))
    points = (ends[0] + np.linspace(0, 1, each)[:, None] * (ends[1] - ends[0])).reshape(
        -1, len(shape)
    )
    A = mt.interpolation(points, [np.linspace(0, 1, n) for n in shape])
    return points, A, sp.csr_array((A.T @ np.eye(len(points))).T)


PENALTIES = {
    "first": lambda shape: mt.difference(shape),
    "second": lambda shape: mt.difference(shape, 2),
    "joined": lambda shape: mt.difference(shape, 2, periodic=(True,) + (False,) * (len(shape) - 1)),
    "stacked": lambda shape: mt.difference(shape, (1, 2), weights=np.arange(1, len(shape) + 1)),
    "a matrix": lambda shape: mt.difference(shape, 2).tocsr(),
}


@pytest.mark.parametrize("shape", [(37, 45), (11, 12, 10)])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_the_solution_and_its_scatter_are_exact(shape, penalty, rng):
    (points, A, M), L, std = tracks(rng, shape), PENALTIES[penalty](shape), rng.uniform(1, 2, 900)
    b, K = np.sin(5 * points).sum(axis=1) + 0.1 * rng.standard_normal(900), L.tocsr()
    found = mt.solve(M if penalty == "a matrix" else A, b, L, lam=0.3, noise_std=std)
    assert found.route == "direct" or len(shape) == 3
    M = M.toarray() / std[:, None]
    inverse = np.linalg.inv(M.T @ M + 0.09 * (K.T @ K))
    assert found.x.shape == ((K.shape[1],) if penalty == "a matrix" else shape)
    assert error(found.x.ravel(), inverse @ M.T @ (b / std)) < 1e-8
    for result in (found, pickle.loads(pickle.dumps(found))):
        lower, upper = result.interval(0.6826894921)
        np.testing.assert_allclose(((upper - lower) / 2).ravel(), inverse.diagonal() ** 0.5, 1e-6)
    assert error(found.std().ravel(), np.linalg.norm(inverse @ M.T, axis=1)) < (
        1e-4 if found.route == "direct" else 0.03
    )


def test_the_trace_gives_the_noise(rng):
    (points, A, M), L = tracks(rng, (40, 40)), mt.difference((40, 40), 2)
    found = mt.solve(A, np.sin(5 * points[:, 0]) + 0.1 * rng.standard_normal(900), L, lam=0.5)
    G = (M.T @ M).toarray()
    freedom = np.trace(np.linalg.solve(G + 0.25 * (L.tocsr().T @ L.tocsr()), G))
    assert found.noise_std == pytest.approx(found.residual_norm / np.sqrt(900 - freedom), rel=1e-8)


def test_the_rule_chooses_as_it_does_on_the_dense_matrix(rng):
    (points, A, M), L = tracks(rng, (30, 36), 10), mt.difference((30, 36), 2)
    b = np.sin(7 * points).sum(axis=1) + 0.1 * rng.standard_normal(1500)
    ours, dense = (mt.solve(one, b, L, method="tikhonov") for one in (A, M.toarray()))
    assert error(A @ ours.x, A @ dense.x) < 0.005
    assert ours.noise_std == pytest.approx(0.1, rel=0.1)


@quiet
def test_bounds_offsets_masks_and_complex_data(rng):
    (points, _, M), cells = tracks(rng, (24, 24)), rng.random((24, 24)) < 0.95
    M = sp.hstack(
        [M[:, cells.ravel()], sp.csr_array(np.repeat(np.eye(6), 150, axis=0)[:, 1:])]
    ).tocsr()
    L, b = mt.difference((24, 24), mask=cells, free=5), np.sin(7 * points).sum(axis=1)
    stack = np.vstack([M.toarray(), 0.4 * L.tocsr().toarray()])
    exact = np.linalg.lstsq(stack, np.pad(b, (0, L.shape[0])))[0]
    assert error(M @ mt.solve(M, (1 + 2j) * b, L, lam=0.4).x, (1 + 2j) * (M @ exact)) < 1e-7
    (points, A, M), L = tracks(rng, (40, 40)), mt.difference((40, 40), 2)
    x = mt.solve(A, b, L, lam=0.4, bounds=(0, None)).x.ravel()
    gradient = M.T @ (M @ x - b) + 0.16 * (L.T @ (L @ x))
    assert x.min() == 0 and np.abs(np.where(x > 0, gradient, gradient.clip(max=0))).max() < 1e-6


@pytest.mark.parametrize("n", [40, 61])
@pytest.mark.parametrize("width", [1, 17])
def test_a_ring_is_folded_into_a_band(n, width, rng):
    A, L = mt.convolution([1, 3, 2], n, mode="wrap"), mt.difference(n, 2, periodic=True)
    b, std = rng.standard_normal((n, width)), rng.uniform(0.5, 2, n)
    found = mt.solve(A, b, L, lam=0.7, noise_std=std)
    weighted, rough = (A @ np.eye(n)) / std[:, None], L.tocsr().toarray()
    covariance = np.linalg.inv(weighted.T @ weighted + 0.49 * rough.T @ rough)
    assert found.route == "direct"
    assert error(found.x, covariance @ weighted.T @ (b / std[:, None])) < 1e-10
    reach = (found.interval()[1] - found.x)[:, 0] / covariance.diagonal() ** 0.5
    assert np.ptp(reach) < 1e-6 * reach[0]


def test_bounds_on_a_ring(rng):
    b, L = (
        np.sin(np.linspace(0, 4 * np.pi, 60)) + 0.1 * rng.standard_normal(60),
        mt.difference(60, 2, periodic=True),
    )
    exact = lsq_linear(
        np.vstack([np.eye(60), 3 * L.tocsr().toarray()]), np.pad(b, (0, 60)), (0, 0.8), "bvls"
    )
    assert error(watched(mt.solve, None, b, L, lam=3, bounds=(0, 0.8))[0].x, exact.x) < 1e-7


@pytest.mark.parametrize("lam", [1, 1e3, 1e6])
def test_a_long_ring_is_smoothed_as_by_its_fft(lam, rng):
    b, gains = rng.standard_normal(20_000), (2 * np.sin(np.pi * np.fft.rfftfreq(20_000))) ** 4
    found = mt.solve(None, b, mt.difference(20_000, 2, periodic=True), lam=lam)
    assert error(found.x, np.fft.irfft(np.fft.rfft(b) / (1 + lam**2 * gains))) < 1e-6


def test_a_closed_outline_is_smoothed_across_its_join(rng):
    x = np.exp(np.cos(np.linspace(0, 2 * np.pi, 5000, endpoint=False) + 1))
    found = mt.solve(
        None, x + 0.1 * rng.standard_normal(5000), mt.difference(5000, 2, periodic=True)
    )
    assert found.route == "direct" and np.abs(found.x - x).max() < 0.04


def test_points_on_one_line_leave_a_null_space_which_is_named():
    t = np.linspace(0, 1, 2000)
    A = mt.interpolation(np.c_[t, 0 * t + 0.5], [np.linspace(0, 1, 51)] * 2)
    found, words = watched(mt.solve, A, np.sin(3 * t), mt.difference((51, 51), 2), lam=0.1)
    assert "share a null space" in words and error(A @ found.x, np.sin(3 * t)) < 1e-3


def test_a_factor_that_would_not_fit_gives_way_to_iteration(rng, monkeypatch):
    (points, A, M), L = tracks(rng, (20, 20, 20), 30, 40), mt.difference((20, 20, 20))
    b, K = np.sin(5 * points).sum(axis=1), L.tocsr()
    monkeypatch.setattr(memory, "total", lambda: 6_000_000)
    found = mt.solve(A, b, L, lam=0.3)
    assert found.route == "iterative"
    assert error(found.x.ravel(), spsolve((M.T @ M + 0.09 * K.T @ K).tocsc(), M.T @ b)) < 1e-7
