"""Each loss with random combinations of the options that it takes, against CVXPY."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, least_by_clarabel, quiet

N = 24
T = np.linspace(0, 1, N)
BLUR = np.exp(-(((T[:, None] - T) / 0.07) ** 2)) / 3
FORMS = {"none": None, "array": BLUR, "sparse": sp.csr_array(BLUR), "free": aslinearoperator(BLUR)}
LIMITS = {
    "sum": (np.ones((1, N)), 40.0 * N, 40.0 * N),
    "pin": (np.eye(1, N, 3), 55.0, 55.0),
    "falling": (differences(N, 1), -np.inf, 0.0),
}


@quiet
@settings(max_examples=100)
@given(
    loss=st.sampled_from(["linear", "huber", "poisson"]),
    method=st.sampled_from(["tikhonov", "tv", "l1"]),
    form=st.sampled_from(sorted(FORMS)),
    limit=st.sampled_from([None, *LIMITS]),
    extras=st.sets(st.sampled_from(["bounds", "x0", "background", "gaps"])),
    weight=st.sampled_from([0.03, 0.3]),
    seed=st.integers(0, 99),
)
def test_x_is_the_minimizer(loss, method, form, limit, extras, weight, seed):
    rng, A = np.random.default_rng(seed), np.eye(N) if form == "none" else BLUR
    x0 = rng.uniform(30, 50, N) * ("x0" in extras)
    background = rng.uniform(1, 5, N) * ("background" in extras)
    b, std = 1.0 * rng.poisson(A @ (60 - 40 * (T > 0.5)) + background), rng.uniform(3, 9, N)
    b[rng.integers(N)] += 200
    kept = rng.random(N) > 0.2 * ("gaps" in extras)
    options = {"link": "identity"} if loss == "poisson" else {"noise_std": std}
    options |= {"x0": x0, "background": background, "nan_policy": "omit"}

    x, D = cp.Variable(N), differences(N, 1)
    mean, rules = (A @ x + background)[kept], [x >= 0] if loss == "poisson" else []
    if "bounds" in extras:
        options["bounds"], rules = (25, 58), [x >= 25, x <= 58]
    if limit:
        (C, lower, upper), options["constraints"] = LIMITS[limit], LinearConstraint(*LIMITS[limit])
        rules += [C @ x == upper] if lower == upper else [C @ x <= upper]
    r = (mean - b[kept]) / std[kept]
    misfit = {
        "linear": cp.sum_squares(r),
        "huber": cp.sum(cp.huber(r, 1.345)),
        "poisson": 2 * cp.sum(cp.kl_div(b[kept], mean)),
    }[loss]
    step = D @ (x - x0)
    penalty = (
        weight**2 * cp.sum_squares(step) if method == "tikhonov" else 2 * weight * cp.norm1(step)
    )
    least = least_by_clarabel(cp.Problem(cp.Minimize(misfit + penalty), rules))

    data, L = np.where(kept, b, np.nan), mt.difference(N)
    x.value = mt.solve(FORMS[form], data, L, loss=loss, method=method, lam=weight, **options).x
    assert all(np.max(rule.violation()) < 1e-6 for rule in rules)
    assert (misfit + penalty).value == pytest.approx(least, rel=1e-3)


def test_huber_goes_to_the_median_when_every_row_is_an_outlier(rng):
    b = rng.permutation(np.repeat([2.0, 5.0], [31, 19]))
    x = mt.solve(None, b, mt.difference(50), loss="huber", noise_std=0.02, lam=1e4).x
    assert x == pytest.approx(2 + 0.02 * 1.345 * 19 / 31, abs=2e-3)


@quiet
@pytest.mark.parametrize("seed", range(3))
def test_counts_with_no_penalty(seed):
    t = np.linspace(0, 1, 80)
    A, x = np.exp(-(((t[:, None] - t) / 0.05) ** 2)) / 7, 2000 * (1.3 + np.cos(6 * t))
    B = np.random.default_rng(seed).poisson(A @ x, (200, 80)).T
    solution = mt.solve(A, B[:, 0], loss="poisson")
    assert error(solution.x, x) < 0.1
    scatter = mt.solve(A, B, loss="poisson", lam=solution.lam).x.std(axis=1)
    assert error(solution.std(), scatter) < 0.15


@pytest.mark.parametrize("options", [{}, {"method": "tv"}, {"method": "l1"}, {"link": "log"}])
def test_a_dark_column_beside_a_bright_one(rng, options):
    B = np.column_stack([rng.poisson(50, N), np.zeros(N)])
    x = mt.solve(BLUR, B, mt.difference(N), loss="poisson", lam=1, **options).x
    assert x[:, 0].min() > 20
    assert np.abs(x[:, 1]).max() < 1e-6


@quiet
@pytest.mark.parametrize("options", [{}, {"method": "tv"}, {"method": "l1"}, {"loss": "huber"}])
@pytest.mark.parametrize("limit", LIMITS)
def test_samples_keep_the_constraints(rng, options, limit):
    (C, lower, upper), b = LIMITS[limit], 60 - 40 * (T > 0.5) + rng.standard_normal(N)
    limits = {"bounds": (21, 59), "constraints": LinearConstraint(C, lower, upper)}
    X = mt.solve(None, b, mt.difference(N), lam=0.5, **limits, **options).sample(30)
    assert 21 <= X.min() and X.max() <= 59
    assert (lower - 1e-6 <= X @ C.T).all() and (X @ C.T <= upper + 1e-6).all()
    assert X.std(axis=0).max() > 0.05
