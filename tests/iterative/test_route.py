"""The default call on problems that no sketch can hold, against dense solves."""

import pickle
import signal
import threading
from functools import cache

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import mtrsvd_fast as mt
from dense import error, gaussian, quiet
from mtrsvd_fast import _core
from mtrsvd_fast._support import progress

N = 36
L = mt.difference((N, N))
CT, _, HEAD = mt.problems.tomography(N, 30)
TRUTH = HEAD + mt.problems.blur(N).x
BELL = np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256
LINE = scipy.linalg.toeplitz(0.5 ** np.arange(N) ** 2)
KINDS = {
    "sparse": (CT, L, "iterative"),
    "float32": (CT.astype(np.float32), L, "iterative"),
    "dense": (CT.toarray(), L, "direct"),
    "operator": (aslinearoperator(CT), aslinearoperator(L.tocsr()), "iterative"),
    "no L": (CT, None, "iterative"),
    "second differences": (CT, mt.difference((N, N), 2).tocsr(), "iterative"),
    "inpainting": (sp.eye_array(N * N, format="csr")[np.arange(N * N) % 17 > 0], L, "direct"),
    "constant": (mt.convolution(BELL, (N, N), mode="constant"), L, "iterative"),
    "oblique": (mt.convolution(np.eye(4) / 4, (N, N)), L, "iterative"),
    "reflect": (mt.convolution(BELL, (N, N)), L, "diagonal"),
    "wrap": (mt.convolution(np.tril(BELL), (N, N), mode="wrap"), None, "diagonal"),
    "kronecker": (mt.kronecker(np.vstack([LINE, LINE[::4]]), LINE), None, "diagonal"),
}


def full(M):
    return np.eye(N * N) if M is None else (M @ np.eye(M.shape[1]))


def normal_solve(A, b, L, lam):
    A, L = full(A), full(L)
    return np.linalg.solve(A.conj().T @ A + lam**2 * L.T @ L, A.conj().T @ b)


@cache
def data(kind):
    return mt.problems.add_noise(KINDS[kind][0] @ TRUTH, 0.02)


@pytest.mark.parametrize("kind", KINDS)
def test_the_default_call_finds_tikhonovs_solution_near_the_best_lam(kind):
    (A, penalty, route), b = KINDS[kind], data(kind)
    solution = mt.solve(A, b, penalty)
    assert (solution.route, solution.method, solution.rule) == (route, "tikhonov", "auto")
    G, K = (M.T @ M for M in (full(A), full(penalty)))
    c, V = scipy.linalg.eigh(G, G + K)
    beta = V.T @ (full(A).T @ b)
    exact, *others = (
        V @ (beta / (c + (f * solution.lam) ** 2 * (1 - c)))
        for f in [1, *np.geomspace(0.03, 30, 21)]
    )
    assert error(solution.x, exact) < 1e-3
    assert error(solution.x, TRUTH) < 1.2 * min(error(x, TRUTH) for x in others)
    assert solution.k == pytest.approx(np.sum(c / (c + solution.lam**2 * (1 - c))), rel=0.1)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), rel=1e-5)
    assert type(solution.k) is type(solution.rank) is int
    assert solution.path.k.dtype.kind == "i"
    fixed = mt.solve(A, b, penalty, lam=solution.lam)
    assert (fixed.k, fixed.rule, type(fixed.rank)) == (None, None, int)
    assert error(fixed.x, exact) < (1e-5 if kind == "float32" else 1e-8)


@pytest.mark.parametrize("kind", ["sparse", "reflect"])
@pytest.mark.parametrize("rule", ["gcv", "discrepancy", "lcurve", "quasiopt", "ncp"])
@quiet
def test_every_rule(kind, rule):
    A, b = KINDS[kind][0], data(kind)
    std = np.linalg.norm(b - A @ TRUTH) / np.sqrt(b.size)
    solution = mt.solve(A, b, L, rule=rule, noise_std=std)
    assert error(solution.x, normal_solve(A, b, L, solution.lam * std)) < 1e-3
    assert error(solution.x, TRUTH) < 2 * error(mt.solve(A, b, L).x, TRUTH)
    if rule == "discrepancy":
        assert solution.residual_norm == pytest.approx(np.sqrt(b.size), rel=2e-3)


@pytest.mark.filterwarnings("ignore:the data scatter")
@pytest.mark.parametrize("kind", ["complex A", "complex b", "real x"])
def test_weights_a_prior_and_complex_blocks(rng, monkeypatch, kind):
    monkeypatch.setattr(_core.crossovers, "block_entries", 2 * sum(CT.shape))
    A = CT if kind == "complex b" else sp.diags_array(np.exp(1j * rng.random(CT.shape[0]))) @ CT
    std, x0 = rng.uniform(0.1, 0.3, A.shape[0]), 0.1 * rng.random(N * N)
    B = (A @ TRUTH)[:, None] + std[:, None] * gaussian(rng, (A.shape[0], 3), True) * [1, 8, 0.3]
    solution = mt.solve(A, B, L, noise_std=std, x0=x0, real=kind == "real x")
    assert solution.lam[1] > solution.lam[0] > solution.lam[2]
    assert solution.path.curve.shape == (solution.path.lam.size, 3)
    M, rest = full(A) / std[:, None], (B[:, 1] - A @ x0) / std
    if kind == "real x":
        M, rest = np.vstack([M.real, M.imag]), np.append(rest.real, rest.imag)
    assert error(solution.x[:, 1], x0 + normal_solve(M, rest, L, solution.lam[1])) < 1e-3


@pytest.mark.parametrize("kind", ["sparse", "reflect"])
@quiet
def test_bounds_meet_the_optimality_conditions(kind):
    A, b = KINDS[kind][0], data(kind)
    solution = mt.solve(A, b, L, bounds=(0.2, None), tol=1e-9)
    gradient = A.T @ (A @ solution.x - b) + solution.lam**2 * (L.T @ (L @ solution.x))
    assert (solution.x == 0.2).sum() > 20
    assert np.abs(np.minimum(solution.x - 0.2, gradient)).max() < 1e-6


def test_a_mask_and_free_unknowns():
    mask = np.hypot(*np.mgrid[-18:18, -18:18]) < 23
    masked, A = mt.difference((N, N), mask=mask, free=1), CT[:, np.flatnonzero(mask)]
    A = sp.hstack([A, np.ones((A.shape[0], 1))], format="csr")
    b = mt.problems.add_noise(A @ np.append(TRUTH[mask.ravel()], 3), 0.01)
    solution = mt.solve(A, b, masked)
    assert solution.route == "iterative"
    assert error(solution.x, normal_solve(A, b, masked, solution.lam)) < 1e-3


@pytest.mark.parametrize("kind", ["constant", "reflect"])
def test_images_in_images_out_with_error_bars_and_a_path(kind):
    A, b = KINDS[kind][0], data(kind)
    solution = mt.solve(A, b.reshape(N, N), L, noise_std=np.full((N, N), 0.01), x0=np.zeros((N, N)))
    inverse = normal_solve(A, np.eye(N * N), L, 0.01 * solution.lam)
    assert error(solution.x, (inverse @ b).reshape(N, N)) < 1e-3
    assert error(solution.std().ravel(), 0.01 * np.linalg.norm(inverse, axis=1)) < 0.05
    assert error(solution.resolution(99).ravel(), inverse[99] @ full(A)) < 1e-2
    path = solution.path
    misfit = np.linalg.norm(A @ path.x.reshape(N * N, -1) - b[:, None], axis=0) / 0.01
    np.testing.assert_allclose(path.residual_norm, misfit, rtol=0.05, atol=0.1)
    assert solution.plot().axes[0].images[0].get_array().shape == (N, N)
    colours = mt.solve(A, np.stack([b.reshape(N, N), np.zeros((N, N))], axis=2), L)
    assert colours.x.shape == (N, N, 2)
    assert not colours.x[..., 1].any()


@pytest.mark.parametrize("kind", ["sparse", "reflect"])
@pytest.mark.parametrize("options", [{}, {"lam": 0.3}])
def test_pickles(kind, options):
    solution = mt.solve(KINDS[kind][0], data(kind), L, **options)
    copy = pickle.loads(pickle.dumps(solution))
    assert repr(copy) == repr(solution)
    assert (copy.k, copy.route) == (solution.k, solution.route)
    assert np.array_equal(copy.path.curve, solution.path.curve)


@pytest.mark.parametrize("kind", ["sparse", "reflect"])
def test_scaling_changes_nothing(kind):
    A, b = KINDS[kind][0], data(kind)
    small = 1e-60 * A if kind == "sparse" else mt.convolution(1e-60 * BELL, (N, N))
    assert error(1e-120 * mt.solve(small, 1e60 * b, L).x, mt.solve(A, b, L).x) < 1e-3


@pytest.mark.parametrize("mode", ["reflect", "mirror"])
def test_a_level_that_neither_a_nor_l_sees(mode):
    A = mt.convolution(BELL - np.pad([[1]], 2), (N, N), mode=mode)
    with pytest.warns(mt.RegularizationWarning, match="share a null space of dimension 1"):
        x = mt.solve(A, A @ TRUTH, L, lam=1e-4).x
    assert error(x, TRUTH - TRUTH.mean()) < 0.02


def test_fringes_are_not_taken_for_amplified_noise():
    A, x = mt.convolution(BELL, (64, 64)), np.tile(np.cos(1.5 * np.arange(0.5, 64)), 64)
    assert (
        error(mt.solve(A, mt.problems.add_noise(A @ x, 1e-3), mt.difference((64, 64))).x, x) < 0.05
    )


def test_fast_decay_keeps_the_sketch():
    for A, b, x in (mt.problems.shaw(1600), mt.problems.heat(2000, matrix_free=True)):
        solution = mt.solve(A, mt.problems.add_noise(b, 1e-2))
        assert (solution.route, solution.method, solution.lam) == ("sketch", "mtrsvd", None)
        assert error(solution.x, x) < 0.2


def test_mtrsvd_warns_if_its_sketch_cannot_hold_the_solution():
    for rank in (60, 300):
        with pytest.warns(mt.RegularizationWarning, match="rank"):
            solution = mt.solve(CT, data("sparse"), L, method="mtrsvd", rank=rank)
        assert np.ndim(solution.noise_std) == 0  # what the sketch misses is not uneven noise


@pytest.mark.parametrize("shape", [(5000,), (30, 70), (64, 64), (12, 20, 16)])
def test_the_grid_is_found_from_a_probe(rng, shape):
    blur = mt.convolution(np.ones((5,) * len(shape)), shape)
    for M in (blur, mt.difference(shape)):
        assert tuple(_core.grid_of([M.T @ gaussian(rng, M.shape[0])])) == shape


def test_progress_and_ctrl_c(monkeypatch, capsys):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setattr(progress, "_watched", lambda: True)
    mt.solve(CT, data("sparse"), L)
    assert "choosing λ" in capsys.readouterr().err
    A, b, _ = mt.problems.tomography(128, np.arange(60))
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            mt.solve(A, b, mt.difference((128, 128)), lam=1e-6, maxiter=10**9)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)


def test_bad_matrices_are_named():
    spoiled = CT.copy()
    spoiled.data[7] = np.nan
    wrong = LinearOperator(CT.shape, CT.__matmul__, lambda y: 2 * CT.T @ y)
    for A, message in ((spoiled, "A contains NaN"), (0 * CT, "A is zero"), (wrong, "dot test")):
        with pytest.raises(ValueError, match=message):
            mt.solve(A, data("sparse"), L)
