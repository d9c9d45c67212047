"""`convolution` and `kronecker`, against SciPy and NumPy."""

import functools
import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, signal
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import error, gaussian
from mtrsvd_fast import _core
from mtrsvd_fast._inputs import convolution


@settings(max_examples=300)
@given(
    axes=st.lists(
        st.tuples(st.sampled_from([1, 2, 5, 8, 37]), st.integers(1, 7)), min_size=1, max_size=3
    ),
    mode=st.sampled_from(convolution.MODES),
    kind=st.sampled_from(["full", "separable", "sparse", "complex", "fft"]),
)
def test_convolution_is_scipys(axes, mode, kind):
    rng = np.random.default_rng(0)
    shape, taps = zip(*((max(n, t) if mode == "valid" else n, t) for n, t in axes), strict=True)
    psf, x = gaussian(rng, taps, kind == "complex"), gaussian(rng, shape)
    if kind == "separable":
        psf = functools.reduce(np.multiply.outer, [gaussian(rng, t) for t in taps])
    if kind == "sparse":
        psf *= psf >= np.median(psf)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_core.crossovers, "most_taps", 0 if kind == "fft" else 999)
        A = mt.convolution(psf, shape, mode=mode)
    if mode == "valid":
        expected = signal.convolve(x, psf, "valid", "direct")
    else:
        expected = ndimage.convolve(x, psf, mode=mode)
    np.testing.assert_allclose(A @ x.ravel(), expected.ravel(), atol=1e-11)
    X, Y = (gaussian(rng, (size, 2), True) for size in A.shape[::-1])
    np.testing.assert_allclose(Y.conj().T @ (A @ X), (A.H @ Y).conj().T @ X, atol=1e-8)


@given(
    shapes=st.lists(st.tuples(st.integers(1, 11), st.integers(1, 11)), min_size=1, max_size=3),
    form=st.sampled_from([np.asarray, sp.csr_array, aslinearoperator]),
    complex_=st.booleans(),
)
def test_kronecker_is_numpys(shapes, form, complex_):
    rng = np.random.default_rng(0)
    factors = [gaussian(rng, shape, complex_ and not i) for i, shape in enumerate(shapes)]
    A, full = mt.kronecker(*factors[:-1], form(factors[-1])), functools.reduce(np.kron, factors)
    X, y = gaussian(rng, (A.shape[1], 3)), gaussian(rng, A.shape[0], True)
    assert error(A @ X, full @ X) < 1e-13
    assert error(A.rmatvec(y), full.conj().T @ y) < 1e-13


def test_they_can_be_pickled(rng):
    blur = mt.convolution(rng.random(3), 5, mode="wrap")
    A = mt.kronecker(blur, rng.random((2, 4)))
    assert np.array_equal(pickle.loads(pickle.dumps(A)) @ np.eye(20), A @ np.eye(20))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mt.convolution([1, 2], (4, 4)), "an axis for each"),
        (lambda: mt.convolution([0, 0], 4), "psf is empty or zero"),
        (lambda: mt.convolution([1, np.nan], 4), "psf contains NaN"),
        (lambda: mt.convolution([1, 2, 1], 2, mode="valid"), "covers no output"),
        (lambda: mt.convolution([1], 2, mode="same"), "mode must be one of"),
        (lambda: mt.convolution(np.ones((1,) * 4), (2,) * 4), "one to three axes"),
        (lambda: mt.convolution([[1]], (10**7, 10**7)), "memory"),
        (lambda: mt.kronecker(), "needs its factors"),
        (lambda: mt.kronecker(np.eye(2), [1, 2]), "factor 2 of kronecker"),
        (lambda: mt.solve(mt.convolution([[1]], (3, 4)), np.ones((4, 3))), r"of shape \(3, 4\)"),
    ],
)
def test_refusals(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
