"""The core's conjugate gradients and grid transform."""

import sys

import numpy as np
import pytest
import scipy.fft
import scipy.sparse as sp
from hypothesis import assume, given
from hypothesis import strategies as st

import mtrsvd_fast as mt
from dense import error, gaussian


@given(shape=st.lists(st.sampled_from([1, 2, 3, 8, 14, 25, 33, 67]), min_size=2, max_size=3))
def test_the_cosine_transform_is_scipys(shape):
    assume(sum(length > 1 for length in shape) > 1)
    image = gaussian(np.random.default_rng(0), shape)
    waves = sum(np.ix_(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in shape)))
    expected = scipy.fft.idctn(scipy.fft.dctn(image) / (1 + waves))
    solution = mt.solve(None, image, mt.difference(shape), lam=1)
    assert solution.route == "diagonal"
    assert error(solution.x.ravel(), expected.ravel()) < 1e-14


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, lambda A: sp.csc_array(1j * A)])
@pytest.mark.parametrize("order", [1, 2])
def test_iterations_make_no_python_calls(rng, form, order):
    A, b = form(gaussian(rng, (300, 144))), gaussian(rng, 300)
    f = mt.factorize(A, mt.difference((12, 12), order), rank=5, noise_std=1 + rng.random(300))

    def calls(maxiter):
        seen = []
        with pytest.warns(mt.ConvergenceWarning):
            sys.setprofile(lambda frame, event, _: seen.append(frame.f_code.co_filename))
            try:
                f.solve(b, method="tikhonov", lam=30, maxiter=maxiter, tol=1e-14)
            finally:
                sys.setprofile(None)
        return sum("mtrsvd_fast" in name and "progress" not in name for name in seen)

    calls(1)
    assert calls(2) == calls(9)
