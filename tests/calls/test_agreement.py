"""One problem has one answer, however it is put."""

import inspect

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, least_error, noisy, quiet, watched


@quiet
@given(
    n=st.sampled_from([40, 100, 260]),
    width=st.sampled_from([0.7, 1.5, 4]),
    order=st.integers(0, 2),
    level=st.sampled_from([1e-3, 1e-2, 5e-2]),
    told=st.booleans(),
    seed=st.integers(0, 999),
)
def test_every_form_of_a_gives_about_the_same_answer(n, width, order, level, told, seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, n)
    x = 1 + np.sin(rng.uniform(4, 12) * t) + np.exp(-(((t - rng.random()) / 0.08) ** 2))
    psf = np.exp(-0.5 * (np.arange(-12, 13) / width) ** 2)
    blur = mt.convolution(psf[psf > 1e-3] / psf.sum(), n, mode="constant")
    A, L = blur @ np.eye(n), mt.difference(n, order) if order else None
    B = (A @ x)[:, None] + level * rng.standard_normal((n, 3))
    options = {"noise_std": level if told else None}
    forms = blur, A, sp.csr_array(A), aslinearoperator(A)
    found = [mt.solve(form, B[:, 0], L, **options).x for form in forms]
    found += [mt.solve(A, B, L, **options).x[:, 0], mt.factorize(A, L, **options).solve(B).x[:, 0]]
    errors = [error(own, x) for own in found]
    assert max(errors) < 2 * min(errors) + least_error(A, B[:, 0], differences(n, order), x)


@pytest.mark.parametrize("options", [{}, {"method": "tikhonov"}, {"bounds": (0, None)}])
def test_each_column_may_have_its_own_error_bars(rng, options):
    A, exact, _ = mt.problems.gravity(48)
    std = rng.uniform(0.01, 0.1, (48, 12))
    std[7, 3] = np.inf
    B = exact[:, None] + std.clip(0, 1) * rng.standard_normal(std.shape)
    block = watched(mt.solve, A, B, noise_std=std, **options)[0]
    for j in (0, 3, 11):
        alone = watched(mt.solve, A, B[:, j], noise_std=std[:, j], **options)[0]
        assert error(block.x[:, j], alone.x) < 1e-9
        assert error(np.array(block.interval(column=j)), np.array(alone.interval())) < 1e-6
    assert np.array_equal(block.noise_std, std)
    assert np.isnan(block.residual[7, 3])


def test_error_bars_in_the_shape_of_a_stack_of_images(rng):
    B, std = rng.standard_normal((6, 7, 2)), rng.uniform(0.5, 2, (6, 7, 2))
    L, D = mt.difference((6, 7)), differences((6, 7), 1)
    w = std[..., 1].ravel() ** -2
    expected = np.linalg.solve(np.diag(w) + 4 * D.T @ D, w * B[..., 1].ravel())
    assert error(mt.solve(None, B, L, noise_std=std, lam=2).x[..., 1].ravel(), expected) < 1e-8


@pytest.mark.parametrize("problem", ["smoothing", "small", "large"])
def test_a_default_that_is_spelled_out_changes_nothing(rng, problem):
    n = 100 if problem == "small" else 1500
    A, b, _ = noisy("gravity", n)
    A, L = None if problem == "smoothing" else A, mt.difference(n, 2)
    signature = inspect.signature(mt.solve).parameters.values()
    defaults = {p.name: p.default for p in signature if p.kind is p.KEYWORD_ONLY}
    expected = mt.solve(A, b, L).x
    for options in (defaults, {"oversampling": 8}, {"power": 0}, {"side": "left"}, {"rng": 0}):
        assert np.array_equal(mt.solve(A, b, L, **options).x, expected)
    for options in ({"tol": 1e-10}, {"maxiter": 20_000}):  # valid whatever the size
        assert error(mt.solve(A, b, L, **options).x, expected) < 1e-6


@quiet
@pytest.mark.parametrize("seed", range(3))
def test_a_covariance_that_a_projection_has_made_singular(seed):
    rng, t = np.random.default_rng(seed), np.linspace(0, 1, 120)
    A, x = 1 / (0.02 + (t[::4, None] - t) ** 2), np.exp(-(((t - 0.6) / 0.1) ** 2))
    trend = np.linalg.qr(np.vander(t[::4], seed + 1))[0]
    P, size = np.eye(30) - trend @ trend.T, 0.01 * (A @ x).std()
    b, cov = P @ (A @ x + size * rng.standard_normal(30)), size**2 * P
    expected = mt.solve(P @ A, b, noise_cov=cov, lam=3).x
    assert error(mt.solve(A, b, noise_cov=cov, lam=3).x, expected) < 1e-3
