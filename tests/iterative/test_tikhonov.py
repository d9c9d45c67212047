"""Tikhonov on the true A, against dense solves."""

import numpy as np
import pytest

import dense
import mtrsvd_fast as mt
from dense import differences, error


@pytest.mark.parametrize("lam", [0.01, 0.3, 10])  # the sketch preconditions only some of these
def test_tikhonov_iterates_on_a_problem_that_no_small_sketch_holds(lam):
    A, b, _ = mt.problems.seismicwavetomo(16)
    f = mt.factorize(A, mt.difference((16, 16)), rank=30)
    expected = dense.tikhonov(A.toarray(), b, differences((16, 16), 1), lam)
    assert error(f.solve(b, method="tikhonov", lam=lam).x, expected) < 1e-8
    assert error(
        f.solve(b, method="tikhonov", lam=lam, inner="direct").x, expected
    ) > 1e-3 / lam**0.5 + 0.1 * (lam < 1)
    with pytest.warns(mt.ConvergenceWarning, match="limit of 3"):
        f.solve(b, method="tikhonov", lam=lam, maxiter=3)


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
