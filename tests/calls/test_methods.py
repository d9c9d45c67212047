"""TSVD, MTSVD, TGSVD and Tikhonov, against the toolbox and dense solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, noisy, quiet, random_problem


@pytest.mark.parametrize("name", ["shaw", "heat", "deriv2"])
@pytest.mark.parametrize("d", [0, 1, 2])
def test_the_toolboxs_solutions(toolbox, name, d):
    b = toolbox[f"{name}_b"]
    f = mt.factorize(toolbox[f"{name}_A"], mt.difference(64, d) if d else None, exact=True)
    cases = [(f"{name}_L{d}_tikh", "tikhonov", "lam", toolbox["lambdas"])]
    for key, method in (
        [(f"L{d}_mtsvd", "mtrsvd"), (f"L{d}_tgsvd", "tgsvd")] if d else [("tsvd", "mtrsvd")]
    ):
        cases.append((f"{name}_{key}", method, "k", toolbox[f"{name}_{key}_k"].astype(int)))
    for key, method, parameter, values in cases:
        for j, value in enumerate(values):
            solution = f.solve(b, method=method, **{parameter: value})
            assert error(solution.x, toolbox[f"{key}_x"][:, j]) < (1e-7 if name == "shaw" else 1e-9)
            assert solution.residual_norm == pytest.approx(toolbox[f"{key}_rho"][j], rel=1e-7)
            assert solution.seminorm == pytest.approx(toolbox[f"{key}_eta"][j], rel=1e-6, abs=1e-11)


@given(m=st.integers(8, 40), n=st.integers(8, 40), order=st.integers(1, 2), complex_=st.booleans())
def test_on_the_sketch_they_are_those_of_its_matrix(m, n, order, complex_):
    A, b = random_problem(np.random.default_rng(m * n), m, n, complex_)
    f, L = mt.factorize(A, mt.difference(n, order), rank=6, oversampling=1), differences(n, order)
    sketch, path = f.U * f.s @ f.Vt, f.path(b, method="tgsvd")
    assert np.array_equal(path.k, np.arange(1, 7 - order))
    for k in path.k:
        assert error(path.x[:, k - 1], dense.tgsvd(sketch, b, L, k)) < 1e-8
    assert error(path.residual_norm, np.linalg.norm(A @ path.x - b[:, None], axis=0)) < 1e-10
    x = f.solve(b, method="tikhonov", lam=0.1, inner="direct").x
    assert error(x, dense.tikhonov(sketch, b, L, 0.1)) < 1e-8


@given(
    m=st.integers(5, 50),
    n=st.integers(5, 50),
    order=st.integers(1, 2),
    rank=st.sampled_from([None, 1, 4]),
    lam=st.sampled_from([1e-3, 0.05, 10]),
    kind=st.sampled_from(["real", "complex", "complex b", "real x"]),
)
def test_tikhonov_with_weights_and_a_prior(m, n, order, rank, lam, kind):
    rng = np.random.default_rng(m * n)
    A, _ = random_problem(rng, m, n, kind in ("complex", "real x"))
    b, x0 = gaussian(rng, m, kind != "real"), gaussian(rng, n, kind == "complex")
    std, L = rng.uniform(0.2, 3, m), differences(n, order)
    M, data = A / std[:, None], (b - A @ x0) / std
    if kind == "real x":
        M, data = np.vstack([M.real, M.imag]), np.append(data.real, data.imag)
    options = {"noise_std": std, "x0": x0, "real": kind == "real x", "rank": rank}
    solution = mt.solve(A, b, mt.difference(n, order), method="tikhonov", lam=lam, **options)
    assert error(solution.x, x0 + dense.tikhonov(M, data, L, lam)) < 1e-8
    assert solution.residual_norm == pytest.approx(
        np.linalg.norm((A @ solution.x - b) / std), rel=1e-7
    )
    assert solution.seminorm == pytest.approx(np.linalg.norm(L @ (solution.x - x0)), rel=1e-6)


@pytest.mark.parametrize("method", ["mtrsvd", "tgsvd"])
def test_truncation_with_weights_a_prior_and_complex_b(rng, method):
    A, _ = random_problem(rng, 30, 20)
    b, x0, std = gaussian(rng, 30, True), gaussian(rng, 20), rng.uniform(0.2, 3, 30)
    M, data, L = A / std[:, None], (b - A @ x0) / std, differences(20, 2)
    step = (
        dense.tgsvd(M, data, L, 7)
        if method == "tgsvd"
        else dense.mtsvd(*np.linalg.svd(M), data, L, 7)
    )
    solution = mt.solve(A, b, L, method=method, k=7, noise_std=std, x0=x0)
    assert error(solution.x, x0 + step) < 1e-8
    assert error(solution.path.x[:, 6], solution.x) < 1e-12


@quiet
@pytest.mark.parametrize(
    "options",
    [
        {"k": 12},
        {"method": "tgsvd", "k": 9},
        {"method": "tikhonov", "lam": 20},
        {"method": "tikhonov", "lam": 20, "rank": 5},
    ],
)
@pytest.mark.parametrize("kind", ["real", "complex", "real x"])
def test_error_bars_and_resolution(rng, options, kind):
    A, _, x = mt.problems.heat(90)
    A = A * np.exp(1j * np.arange(90) / 20) if kind != "real" else A
    std, options = rng.uniform(1e-3, 3e-3, 90), dict(options)
    f = mt.factorize(
        A, mt.difference(90), rank=options.pop("rank", 30), noise_std=std, real=kind == "real x"
    )
    noise = gaussian(rng, (90, 3000), kind != "real") / (1 if kind == "real" else np.sqrt(2))
    spread = f.solve((A @ x)[:, None] + std[:, None] * noise, **options).x.std(axis=1)
    solution = f.solve(A @ x, **options)
    np.testing.assert_allclose(solution.std(), spread, rtol=0.08)
    for i in (0, 11, 89):
        assert solution.resolution(i) @ x == pytest.approx(solution.x[i], abs=1e-7)


def test_error_bars_estimate_the_noise_when_it_is_not_given(rng):
    A, b, _ = mt.problems.gravity(500)
    b = b + 0.01 * rng.standard_normal(500)
    unknown, known = (mt.solve(A, b, k=9, noise_std=std).std() for std in (None, 0.01))
    np.testing.assert_allclose(unknown, known, rtol=0.1)
    with pytest.raises(ValueError, match="bounds"):
        mt.solve(A, b, method="tikhonov", bounds=(0, None)).std()


def test_xiangrgsvd_fails_on_deriv2_as_in_the_paper():
    L = mt.difference(1024)
    for name, rank, published in (("deriv2", 12, 3.0987), ("gravity", 14, 0.2382)):
        A, b, x = noisy(name, 1024)
        X = mt.baselines.xiangrgsvd(A, b, L, rank, oversampling=6)
        best = np.linalg.norm(L @ (X - x[:, None]), axis=0).min() / np.linalg.norm(L @ x)
        assert best == pytest.approx(published, abs=0.05)


def test_weirgsvd_runs_at_the_papers_larger_size():
    A, b, x = mt.problems.heat(10240, matrix_free=True)
    L = mt.difference(10240)
    solution = mt.solve(A, mt.problems.add_noise(b, 1e-3), L, method="tgsvd")
    assert error(L @ solution.x, L @ x) < 0.16
