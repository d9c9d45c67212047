"""TSVD, MTSVD, TGSVD and Tikhonov, against the toolbox and dense solves."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear
from scipy.sparse.linalg import aslinearoperator

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, noisy, quiet, random_problem
from mtrsvd_fast._iterative import bounds, tikhonov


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


@pytest.mark.parametrize("preconditioned", [False, True])
def test_tikhonov_iterates_on_a_problem_that_no_small_sketch_holds(monkeypatch, preconditioned):
    monkeypatch.setattr(tikhonov, "preconditioner_pays", lambda *_: preconditioned)
    A, b, _ = mt.problems.seismicwavetomo(16)
    f = mt.factorize(A, mt.difference((16, 16)), rank=30)
    expected = dense.tikhonov(A.toarray(), b, differences((16, 16), 1), 0.3)
    assert error(f.solve(b, method="tikhonov", lam=0.3).x, expected) < 1e-8
    assert error(f.solve(b, method="tikhonov", lam=0.3, inner="direct").x, expected) > 0.1
    with pytest.warns(mt.ConvergenceWarning, match="limit of 3"):
        f.solve(b, method="tikhonov", lam=0.3, maxiter=3)


def test_rules_follow_tikhonov_beyond_the_sketch():
    A, exact, x = mt.problems.seismicwavetomo(24)
    b, L = mt.problems.add_noise(exact, 0.01), mt.difference((24, 24))
    best = np.linalg.norm(
        mt.factorize(A, L, exact=True).path(b, method="tikhonov").x.T - x, axis=1
    ).min()
    assert np.linalg.norm(mt.solve(A, b, L, method="tikhonov", rank=60).x - x) < 1.3 * best
    std = np.linalg.norm(b - exact) / np.sqrt(b.size)
    for box in (None, (0, 1)):
        options = {"rule": "discrepancy", "noise_std": std, "bounds": box}
        solution = mt.solve(A, b, L, method="tikhonov", rank=60, **options)
        assert solution.residual_norm == pytest.approx(np.sqrt(b.size), rel=1e-5)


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
@pytest.mark.parametrize("interior", [False, True])
def test_bounds_on_ill_conditioned_problems(monkeypatch, name, order, interior):
    if interior:
        monkeypatch.setattr(bounds, "_active_set", lambda *_: None)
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
