"""The defining equations, solved densely with NumPy and SciPy alone."""

import os
import subprocess
import sys
import textwrap
import warnings

import numpy as np
import pytest
import scipy.linalg

import mtrsvd_fast as mt

quiet = pytest.mark.filterwarnings("ignore::mtrsvd_fast.RegularizationWarning")


def least_by_clarabel(problem, **options):
    """The least objective of a CVXPY problem."""
    reason = "Clarabel, the independent minimizer, cannot be loaded here, as under Wine 8"
    pytest.importorskip("clarabel", reason=reason, exc_type=ImportError)
    return problem.solve("CLARABEL", **options)


def error(x, expected):
    return np.linalg.norm(x - expected) / np.linalg.norm(expected)


def differences(shape, order):
    shape, orders = np.atleast_1d(shape), np.atleast_1d(order)
    identity = np.eye(shape.prod()).reshape(*shape, -1)
    parts = [np.diff(identity, d, axis) for d in orders for axis in range(shape.size)]
    return np.vstack([part.reshape(-1, shape.prod()) for part in parts])


def mtsvd(U, s, Vt, b, L, k):
    """The shortest x of least ‖Lx‖ among the least-squares solutions for the rank-k matrix."""
    x = Vt[:k].conj().T @ (U[:, :k].conj().T @ b / s[:k])
    free = scipy.linalg.null_space(Vt[:k])
    if not free.size:
        return x
    return x - free @ (scipy.linalg.pinv(L @ free, atol=1e-11 * np.abs(L).max(), rtol=0) @ (L @ x))


def tikhonov(A, b, L, lam):
    return np.linalg.lstsq(np.vstack([A, lam * L]), np.append(b, np.zeros(len(L))), rcond=1e-13)[0]


def tgsvd(A, b, L, k):
    """Through the standard form with the A-weighted pseudoinverse of L."""
    N = scipy.linalg.null_space(L)
    fit = N @ np.linalg.pinv(A @ N) if N.size else np.zeros(A.T.shape)
    inverse = (np.eye(len(N)) - fit @ A) @ np.linalg.pinv(L, rcond=1e-12)
    U, s, Vt = np.linalg.svd(A @ inverse, full_matrices=False)
    return fit @ b + inverse @ Vt[:k].conj().T @ (U[:, :k].conj().T @ b / s[:k])


def gaussian(rng, shape, complex_=False):
    return rng.standard_normal(shape) + (1j * rng.standard_normal(shape) if complex_ else 0)


def with_spectrum(rng, m, n, s, complex_=False):
    U, V = (np.linalg.qr(gaussian(rng, (size, len(s)), complex_))[0] for size in (m, n))
    return U * s @ V.conj().T


def random_problem(rng, m, n, complex_=False):
    s = np.geomspace(1, 1e-3, min(m, n))
    return with_spectrum(rng, m, n, s, complex_), gaussian(rng, m, complex_)


def noisy(name, n, level=1e-3, seed=0):
    A, b, x = mt.problems.deriv2(n, 2) if name == "deriv2" else getattr(mt.problems, name)(n)
    return A, mt.problems.add_noise(b, level, seed), x


def assert_path_is_the_definition(f, b, L, tolerance=1e-8, ks=None, **options):
    path = f.path(b, **options)
    for k in ks or path.k:
        assert error(path.x[:, k - 1], mtsvd(f.U, f.s, f.Vt, b, L, k)) < tolerance, k
    return path


def python(code, **environment):
    command = [sys.executable, "-c", textwrap.dedent(code)]
    clean = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    run = subprocess.run(
        command, env=clean | environment, capture_output=True, text=True, timeout=200
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def watched(call, *arguments, **options):
    """The result, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return call(*arguments, **options), " ".join(str(one.message) for one in caught)


def least_error(A, b, L, x):
    """That of Tikhonov's solution at the best λ."""
    c, V = scipy.linalg.eigh(A.T @ A, A.T @ A + L.T @ L)
    c, beta = c.clip(0, 1), V.T @ (b @ A)
    return min(error(V @ (beta / (c + w * (1 - c))), x) for w in np.geomspace(1e-8, 1e8, 97))
