"""The randomized SVD, the kernels under it, and the error bounds."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, gaussian, noisy, with_spectrum
from mtrsvd_fast import _core, theory
from mtrsvd_fast._inputs.kinds import as_operator
from mtrsvd_fast._support import config


@pytest.fixture(params=_core.supported_kernels(), scope="module")
def kernel(request):
    before = _core.active_kernels()
    _core.use_kernels(request.param)
    yield
    _core.use_kernels(before)


@given(
    m=st.integers(1, 900),
    n=st.integers(1, 2500),
    width=st.sampled_from([1, 2, 3, 5, 7, 13, 33, 48, 101, 390]),
    dtype=st.sampled_from([np.float64, np.float32, np.complex128, np.complex64]),
    form=st.sampled_from([np.ascontiguousarray, np.asfortranarray, sp.csr_array, sp.csc_array]),
    adjoint=st.booleans(),
)
def test_products(kernel, m, n, width, dtype, form, adjoint):
    rng = np.random.default_rng(m + n)
    complex_ = np.dtype(dtype).kind == "c"
    A = (gaussian(rng, (m, n), complex_) * (np.arange(m * n).reshape(m, n) % 7 == 0)).astype(dtype)
    X = gaussian(rng, (m if adjoint else n, width), complex_)
    result = as_operator(form(A)).dot(X, adjoint=adjoint)
    assert error(result, (A.conj().T if adjoint else A) @ X) < 30 * np.finfo(dtype).eps


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("shape", [(2300, 90), (70, 2301)])
def test_a_rank_deficient_sketch_stays_orthonormal(kernel, rng, side, shape):
    s = np.geomspace(1, 1e-9, 10)
    A = with_spectrum(rng, *shape, s)
    U, found, Vt = mt.rsvd(A, 30, side=side)
    assert error(U.T @ U, np.eye(30)) < 1e-14
    assert error(Vt @ Vt.T, np.eye(30)) < 1e-14
    assert error(U * found @ Vt, A) < 1e-13
    np.testing.assert_allclose(found[:10], s, atol=1e-14)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_fold_is_the_same_test_matrix_for_every_form_of_a(kernel, rng, order, dtype):
    A = np.array(rng.standard_normal((203, 2477)), dtype, order=order)
    folded = mt.rsvd(A, 9)[1]
    assert error(folded, mt.rsvd(aslinearoperator(A), 9)[1]) < 100 * np.finfo(dtype).eps
    assert error(folded, mt.rsvd(A, 9, sketch="gaussian")[1]) > 1e-4


@pytest.mark.parametrize("stride", [1, 2, 16, 32, 128])
def test_the_fold_keeps_localized_singular_vectors(stride):
    s = np.geomspace(1, 1e-3, 30)
    A = np.zeros((60, 4096))
    A[np.arange(30), stride * np.arange(30)] = s
    for seed in range(20):
        assert error(mt.rsvd(A, 30, oversampling=2, rng=seed)[1] / s, np.ones(30)) < 1e-9


@pytest.mark.parametrize("stride", [8, 32])
def test_the_fold_is_as_accurate_as_the_gaussian_on_localized_vectors(stride):
    s = 0.9 ** np.arange(64)
    A = np.zeros((64, 2048))
    A[np.arange(64), stride * np.arange(64)] = s

    def median_error(sketch):
        bases = (mt.rsvd(A, 32, oversampling=0, sketch=sketch, rng=i)[0] for i in range(60))
        return np.median([np.linalg.norm(np.diag(s) - U @ (U.T * s), 2) for U in bases])

    assert median_error("auto") < 1.12 * median_error("gaussian")


def test_power_steps_sharpen_a_slow_decay(rng):
    s = 1 / np.sqrt(np.arange(1, 201))
    A = with_spectrum(rng, 300, 200, s)
    errors = [error(mt.rsvd(A, 10, power=power)[1], s[:10]) for power in (0, 1, 4)]
    assert errors[0] > 3 * errors[1] > 9 * errors[2]


@pytest.mark.parametrize("options", [{}, {"side": "right"}, {"power": 1}])
def test_growth_reads_a_only_for_the_new_columns(options):
    A, b, _ = noisy("heat", 600, 1e-6)
    columns = []

    def counted(M):
        return lambda X: (columns.append(X.size // len(X)), M @ X)[1]

    operator = LinearOperator(A.shape, counted(A), counted(A.T), counted(A), float, counted(A.T))
    rank = mt.solve(operator, b, mt.difference(600), **options).rank
    f = mt.factorize(A, **options)
    assert error(f.U.T @ A @ f.Vt.T, np.diag(f.s)) < 1e-13
    assert rank > 40
    if not options:
        assert sum(columns) < 2 * (rank + 8) + 20


def test_seeds(rng):
    A = rng.standard_normal((60, 50))
    assert np.array_equal(mt.rsvd(A, 5)[1], mt.rsvd(A, 5)[1])
    assert np.array_equal(mt.rsvd(A, 5, rng=3)[1], mt.rsvd(A, 5, rng=np.random.default_rng(3))[1])
    assert not np.array_equal(mt.rsvd(A, 5, rng=3)[1], mt.rsvd(A, 5, rng=4)[1])


@pytest.mark.parametrize("side", ["left", "right"])
@pytest.mark.parametrize("tol", [1e-1, 1e-4, 1e-9])
def test_rsvd_meets_a_tolerance_without_waste(rng, side, tol):
    s = 0.8 ** np.arange(250)
    A = with_spectrum(rng, 300, 250, s)
    U, found, Vt = mt.rsvd(A, tol=tol, side=side)
    assert np.linalg.norm(A - U * found @ Vt, 2) <= tol
    assert found.size <= np.sum(s > tol) + 12


def test_a_tolerance_below_rounding_level_warns():
    with pytest.warns(mt.RegularizationWarning, match="rounding"):
        mt.rsvd(mt.problems.shaw(100).A, tol=1e-20)


SPECTRA = {
    "severe": (1.5 ** -np.arange(1.0, 201), theory.severe_bound, 1.5),
    "moderate": (np.arange(1.0, 201) ** -2, theory.moderate_bound, 2),
    "mild": (np.arange(1.0, 201) ** -0.7, theory.moderate_bound, 0.7),
}


@pytest.mark.parametrize("kind", SPECTRA)
@pytest.mark.parametrize(("k", "q"), [(3, 4), (10, 10), (30, 6)])
def test_error_bounds_hold_on_prescribed_spectra(rng, kind, k, q):
    s, sharper, rate = SPECTRA[kind]
    A = with_spectrum(rng, 260, 200, s)
    U, found, Vt = mt.rsvd(A, k + q, oversampling=0, sketch="gaussian")
    actual = np.linalg.norm(A - U @ (U.T @ A), 2)
    basic, bound = theory.halko_bound(s, k, q), sharper(s, k, q, rate)
    assert (
        actual <= basic <= bound * (1 + 1e-12) < theory.halko_bound(s, k, q, form="log-simplified")
    )
    assert basic < theory.halko_bound(s, k, q, form="basic-simplified")
    assert actual <= theory.halko_bound(s, k, q, form="log")
    truncated = np.linalg.norm(A - U[:, :k] * found[:k] @ Vt[:k], 2)
    jia, halko = (theory.truncation_bound(values, k, actual) for values in (found, s))
    assert truncated <= jia <= halko * (1 + 1e-12)
    assert 0.9 * actual <= theory.range_error(A, U) <= actual * (1 + 1e-6)


def test_bounds_by_hand():
    s = [9, 8, 7, 6, 5, 4, 3]  # k = 5 and q = 4 leave a tail of norm 5
    assert theory.halko_bound(s, 5, 4) == pytest.approx((1 + 16 * 2**0.5) * 4 + 24)
    expected = 4 * (1 + 16 * 2**0.5 + 4.8 * 5**0.5 * 1.2)
    assert theory.moderate_bound(s, 5, 4, 1) == pytest.approx(expected)


@pytest.mark.parametrize("kind", SPECTRA)
def test_classify_recovers_the_rate(kind):
    s, _, rate = SPECTRA[kind]
    decay = theory.classify(7 * s)
    assert decay.kind == kind
    assert (decay.rho or decay.alpha) == pytest.approx(rate)


@pytest.mark.parametrize(("name", "kind"), [("gravity", "severe"), ("heat", "moderate")])
def test_classify_agrees_with_the_paper(name, kind):
    A = getattr(mt.problems, name)(1024).A
    assert theory.classify(mt.rsvd(A, 200, power=1)[1]).kind == kind


@pytest.mark.parametrize("order", [1, (1, 2)])
def test_the_inner_problem_gets_easier_with_k(order):
    A, b, _ = noisy("heat", 160)
    f = mt.factorize(A, mt.difference(160, order), rank=25)
    L = differences(160, order)
    conditions = [np.linalg.cond(L @ scipy.linalg.null_space(f.Vt[:k])) for k in range(1, 26)]
    assert (np.diff(conditions) <= 0).all()
    iterations = f.path(b, inner="lsqr", tol=1e-6).iterations
    assert iterations[-1] < iterations[0] / 2


def test_the_width_of_blas_integers_is_read_from_the_signature():
    assert config._integer_bits("void (char *, char *, int *, int *)") == 32
    assert config._integer_bits("void (char *, char *, int64_t *, int64_t *)") == 64
    with pytest.raises(ImportError, match="unknown type"):
        config._integer_bits("void (char *, char *, short *)")
