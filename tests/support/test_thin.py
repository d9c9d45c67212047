"""The wrapper does no solving, and leaves other libraries alone."""

import sys

import numpy as np
import pytest
import scipy.sparse as sp

import mtrsvd_fast as mt
from dense import noisy, python, quiet

A, b, _ = noisy("gravity", 80)


@quiet
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "tikhonov", "rule": "gcv", "noise_std": 1},
        {"method": "tv", "loss": "huber", "bounds": (0, None), "x0": 1},
        {"loss": "poisson", "background": 1},
    ],
)
def test_a_solve_makes_few_calls_in_python(form, options):
    arguments, seen = (form(A), np.round(100 * b), mt.difference(80)), []
    sys.setprofile(lambda frame, event, _: seen.append((event, frame.f_globals.get("__name__"))))
    try:
        mt.solve(*arguments, **options)
    finally:
        sys.setprofile(None)
    assert 0 < sum(event == "call" and "mtrsvd_fast" in str(name) for event, name in seen) <= 150


def test_importing_and_unpickling_leave_scipy_as_it_was():
    assert "True True" in python("""
        import pickle
        from scipy.sparse.linalg import LinearOperator
        before = dict(vars(LinearOperator))
        import mtrsvd_fast as mt
        imported = dict(vars(LinearOperator))
        pickle.loads(pickle.dumps(mt.difference(5)))
        print(before == imported, before == dict(vars(LinearOperator)))
    """)
