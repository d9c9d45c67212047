"""Total variation, the ℓ₁ norm, constraints and lists of penalties, against CVXPY and SciPy."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, nnls

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, least_by_clarabel, noisy, quiet, random_problem
from mtrsvd_fast import _core

cp = pytest.importorskip("cvxpy")


def assert_minimizes(found, objective, constraints=lambda x: []):
    x = cp.Variable(found.size, complex=found.dtype.kind == "c")
    precise = {"tol_gap_abs": 1e-10, "tol_gap_rel": 1e-9, "tol_feas": 1e-9}
    least = least_by_clarabel(cp.Problem(cp.Minimize(objective(x)), constraints(x)), **precise)
    x.value = found
    assert objective(x).value == pytest.approx(least, rel=1e-6)
    assert all(np.max(constraint.violation()) < 1e-9 for constraint in constraints(x))


def gradients(shape, spacing=1, mask=None):
    """One matrix for each axis, with a row for every cell."""
    mask = np.ones(shape, bool) if mask is None else mask
    cells = np.eye(mask.size).reshape(*shape, -1)
    for axis, h in enumerate(np.broadcast_to(spacing, len(shape))):
        both = mask & np.roll(mask, -1, axis) & (np.indices(shape)[axis] < shape[axis] - 1)
        D = (np.roll(cells, -1, axis) - cells) * both[..., None] / h
        yield sp.csr_array(D.reshape(mask.size, -1)[:, mask.ravel()])


def variation(x, parts):
    return cp.sum(cp.norm(cp.vstack([D @ x for D in parts]), axis=0))


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("shape", [(60,), (9, 11), (4, 5, 4), (22, 21)])
@pytest.mark.parametrize("extra", ["plain", "mask", "bounds", "huber", "sum"])
def test_total_variation(rng, shape, extra):
    mask = rng.random(shape) < 0.85 if extra == "mask" else None
    n, spacing = (
        int(np.prod(shape) if mask is None else mask.sum()),
        rng.uniform(0.5, 2, len(shape)),
    )
    A = sp.random_array((n, n), density=6 / n, random_state=rng) + sp.eye_array(n) / 4
    std, x0 = rng.uniform(0.05, 0.2, n), 0.1 * rng.random(n)
    b = A @ (np.arange(n) // 7 % 3) + std * rng.standard_t(3, n)
    options = {
        "bounds": {"bounds": (0.2, 1.8)},
        "huber": {"loss": "huber"},
        "sum": {"constraints": LinearConstraint(np.ones(n), n, n), "bounds": (0, None)},
    }.get(extra, {})
    L, parts = mt.difference(shape, spacing=spacing, mask=mask), [*gradients(shape, spacing, mask)]
    solution = mt.solve(A, b, L, method="tv", lam=3, noise_std=std, x0=x0, **options)

    def objective(x):
        r = cp.multiply(1 / std, A @ x - b)
        return cp.sum(cp.huber(r, 1.345) if extra == "huber" else r**2) / 2 + 3 * variation(
            x - x0, parts
        )

    limits = {"bounds": lambda x: [x >= 0.2, x <= 1.8], "sum": lambda x: [cp.sum(x) == n, x >= 0]}
    assert_minimizes(solution.x, objective, limits.get(extra, lambda x: []))
    assert solution.seminorm == pytest.approx(variation(cp.Constant(solution.x - x0), parts).value)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("name", ["heat", "gravity", "phillips", "complex"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_the_l1_norm(rng, name, order):
    A, b = random_problem(rng, 30, 40, True) if name == "complex" else noisy(name, 100, 0.01)[:2]
    L, lam = differences(A.shape[1], order), 1e-3 * np.abs(A.conj().T @ b).max()
    x = mt.solve(A, b, L if order else None, method="l1", lam=lam).x
    assert_minimizes(x, lambda x: cp.sum_squares(A @ x - b) / 2 + lam * cp.norm1(L @ x))


@given(
    n=st.integers(4, 25), rows=st.integers(1, 12), bounded=st.booleans(), order=st.integers(0, 2)
)
@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_random_constraints(n, rows, bounded, order):
    rng = np.random.default_rng(n * rows)
    (A, b), L, C, inside = (
        random_problem(rng, 15, n),
        differences(n, order),
        gaussian(rng, (rows, n)),
        rng.random(n),
    )
    lower, upper = (
        C @ inside - rng.choice([0, 0.3, 30], rows),
        C @ inside + rng.choice([0, 0.3], rows),
    )
    twice, x0 = (
        [LinearConstraint(C, lower, upper), LinearConstraint(sp.csr_array(C[:1]), ub=upper[0])],
        gaussian(rng, n),
    )
    x = mt.solve(
        A, b, L, lam=0.05, x0=x0, constraints=twice, bounds=Bounds(0, 1) if bounded else None
    ).x
    assert_minimizes(
        x,
        lambda x: cp.sum_squares(A @ x - b) + 0.05**2 * cp.sum_squares(L @ (x - x0)),
        lambda x: [C @ x >= lower, C @ x <= upper, *([x >= 0, x <= 1] if bounded else [])],
    )


@pytest.mark.parametrize("most", [1000, 0])
def test_a_monotone_x_with_a_given_sum(monkeypatch, most):
    monkeypatch.setattr(_core.crossovers, "most_constrained", most)
    A, truth, D = mt.problems.gravity(120).A, np.tanh(np.linspace(-6, 9, 120)), differences(120, 1)
    b = mt.problems.add_noise(A @ truth, 0.02)
    rules = [LinearConstraint(D, 0), LinearConstraint(np.ones(120), truth.sum(), truth.sum())]
    solution = mt.solve(A, b, mt.difference(120), constraints=rules)
    assert_minimizes(
        solution.x,
        lambda x: cp.sum_squares(A @ x - b) + solution.lam**2 * cp.sum_squares(D @ x),
        lambda x: [D @ x >= 0, cp.sum(x) == truth.sum()],
    )
    assert error(solution.x, truth) < error(mt.solve(A, b, mt.difference(120)).x, truth)


SUM = LinearConstraint(np.ones(6), 1, 1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"constraints": SUM, "bounds": (1, 2)}, r"constraints \(row 0\) within the bounds"),
        (
            {
                "constraints": [
                    LinearConstraint(np.eye(6)[:2], -9),
                    SUM,
                    LinearConstraint(np.ones((2, 6)), [0, 2]),
                ]
            },
            r"satisfies constraints\[1\] \(row 0\) and constraints\[2\] \(row 1\)\.",
        ),
        ({"constraints": LinearConstraint(np.ones(6), 2, 1)}, "row 0 has the limits"),
        ({"constraints": LinearConstraint(np.ones(5), 1, 1)}, "each of the 6 unknowns"),
        ({"constraints": {"type": "eq"}}, "must be a scipy.optimize.LinearConstraint"),
        ({"constraints": SUM, "method": "mtrsvd"}, "use method='tikhonov'"),
        ({"method": "tv", "L": np.eye(6)}, "needs L = difference"),
        ({"method": "l1", "k": 2}, "k does not apply"),
        ({"method": "l1", "rule": "lcurve"}, "leave rule out"),
        ({"lam": (1, 2)}, "a list of as many penalties"),
    ],
)
def test_refusals(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mt.solve(np.eye(6), np.arange(6), **options)


def test_a_list_of_penalties():
    A, b, x = noisy("heat", 120, 0.01)
    L, D = [None, mt.difference(120, 2)], differences(120, 2)
    for solution in (
        mt.solve(A, b, L, lam=(0.003, 0.2)),
        mt.factorize(A, L).solve(b, lam=(0.003, 0)),
        pickle.loads(pickle.dumps(mt.solve(A, b, L))),
    ):
        stack = np.vstack([solution.lam[0] * np.eye(120), solution.lam[1] * D])
        assert error(solution.x, dense.tikhonov(A, b, stack, 1)) < 1e-7
    alone = (error(mt.solve(A, b, part, method="tikhonov").x, x) for part in L)
    assert error(solution.x, x) < 1.15 * min(alone)


def decays(rng, count):
    times, T2 = np.arange(1, 49) * 10.0, np.geomspace(8, 2000, 60)
    peaks = np.exp(
        -((np.log(T2[:, None, None] / rng.uniform([15, 70], [30, 150], (count, 2))) / 0.25) ** 2)
    )
    A, X = np.exp(-times[:, None] / T2), (peaks * [0.2, 0.8]).sum(axis=2)
    return A, mt.problems.add_noise(A @ X, 0.005), X


@pytest.mark.parametrize("lam", [None, 1e-7, 0.05])
def test_many_decays(rng, lam):
    A, B, _ = decays(rng, 130)
    solution = mt.solve(A, B, bounds=(0, None), lam=lam)
    for b, x, value in zip(B.T, solution.x.T, solution.lam, strict=True):
        least = nnls(np.vstack([A, value * np.eye(60)]), np.append(b, np.zeros(60)))[1]
        assert np.hypot(np.linalg.norm(A @ x - b), value * np.linalg.norm(x)) == pytest.approx(
            least, rel=1e-6
        )
    assert solution.x.min() == 0


def test_intervals_with_bounds_and_their_pickle(rng):
    A, B, X = decays(rng, 12)
    solution = pickle.loads(pickle.dumps(mt.solve(A, B, bounds=(0, None))))
    lower, upper = solution.interval()
    assert lower.min() == 0
    assert np.mean((lower <= X) & (X <= upper)) > 0.88
    assert solution.path.x.min() >= 0


def test_bounds_with_a_kronecker_product(rng):
    A1, A2 = (
        np.exp(-np.geomspace(0.1, 30, m)[:, None] / np.geomspace(0.1, 10, 24)) for m in (8, 200)
    )
    truth = np.exp(-(np.hypot(*np.mgrid[-9:15, -14:10]) ** 2) / 9)
    b = A1 @ truth @ A2.T + 0.02 * gaussian(rng, (8, 200))
    solution = mt.solve(mt.kronecker(A1, A2), b, bounds=(0, None))
    x = solution.x
    gradient = A1.T @ (A1 @ x @ A2.T - b) @ A2 + solution.lam**2 * x
    assert np.abs(np.minimum(x, gradient)).max() < 1e-7
    assert error(x, truth) < 0.3


@pytest.mark.parametrize("options", [{}, {"bounds": (0, None)}, {"loss": "huber"}, {"rule": "gcv"}])
def test_total_variation_chooses_its_weight(options):
    A, b, x = mt.problems.tomography(52, 24)
    b, L = mt.problems.add_noise(b, 0.01), mt.difference((52, 52))
    solution = mt.solve(A, b, L, method="tv", **options)
    assert error(solution.x, x) < 0.5 * error(mt.solve(A, b, L).x, x)
    copy = pickle.loads(pickle.dumps(solution))
    assert (copy.method, copy.lam, copy.k) == ("tv", solution.lam, None)
    assert copy.plot().axes[0].images[0].get_array().shape == (52, 52)


@quiet
@pytest.mark.parametrize("rule", ["auto", "gcv", "discrepancy"])
def test_spikes_and_steps(rng, rule):
    A = np.exp(-((np.arange(200)[:, None] - np.arange(200)) ** 2) / 18)
    spikes = np.isin(np.arange(200), [20, 64, 90, 150]) * rng.uniform(1, 2, 200)
    for x, L, method in ((spikes, None, "l1"), (spikes.cumsum(), mt.difference(200), "tv")):
        b = A @ x + 0.02 * gaussian(rng, 200)
        found = mt.solve(
            A, b, L, method=method, rule=rule, noise_std=0.02 if rule != "auto" else None
        )
        assert error(found.x, x) < 0.5 * error(mt.solve(A, b, L).x, x)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(12))
def test_admm_settles_where_its_steps_are_inexact(seed):
    A, b = random_problem(np.random.default_rng(seed), 30, 40, True)
    lam = 1e-3 * np.abs(A.conj().T @ b).max()
    x = mt.solve(A, b, method="l1", lam=lam, maxiter=3000).x
    assert_minimizes(x, lambda x: cp.sum_squares(A @ x - b) / 2 + lam * cp.norm1(x))
