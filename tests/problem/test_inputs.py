"""Bad input gets a clear error, and awkward input just works."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import mtrsvd_fast as mt
from dense import error, noisy, quiet, with_spectrum

A, b, x = noisy("gravity", 60)
L = mt.difference(60)
methods = pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])


def spoiled(array, value, index=7):
    array = array.copy()
    array.flat[index] = value
    return array


def out_of_range():
    matrix = sp.csr_array(A)
    matrix.indices[5] = 60
    return matrix


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"A": spoiled(A, np.nan)}, "A contains NaN"),
        ({"A": spoiled(A, np.inf), "rank": 5, "side": "right"}, "A contains NaN"),
        ({"A": sp.csr_array(spoiled(A, -np.inf))}, "A contains NaN"),
        ({"A": spoiled(A, np.inf), "x0": 0, "noise_std": 2}, "A contains NaN"),
        ({"A": aslinearoperator(spoiled(A, np.nan))}, "with A contain NaN"),
        ({"A": np.ma.masked_greater(A, 0.1)}, "A has masked"),
        ({"A": A[0]}, "A must be two-dimensional"),
        ({"A": A[:0]}, "A is empty"),
        ({"A": 0 * A}, "A is zero"),
        ({"A": "A.npy"}, "A must be an array of numbers"),
        ({"A": [[1, 2], [3]]}, "A is not a rectangular"),
        ({"A": out_of_range()}, "out of range"),
        ({"b": spoiled(b, np.nan)}, "b contains NaN"),
        ({"b": np.ma.masked_greater(b, 0)}, "b has no data left"),
        ({"b": b[1:]}, r"b has shape \(59,\)"),
        ({"b": np.zeros((60, 0))}, "b is empty"),
        ({"b": None}, "b must be an array"),
        ({"L": mt.difference(59)}, "L has 59 columns"),
        ({"L": spoiled(np.eye(60), np.nan)}, "L contains NaN"),
        ({"L": 1j * np.eye(60)}, "L must be real"),
        ({"L": 2}, "L must be two-dimensional"),
        ({"k": 0}, "k must be"),
        ({"k": 61}, "k must be"),
        ({"k": 9, "rank": 8}, "k must be between 1 and 8"),
        ({"k": 8, "rank": 8, "method": "tgsvd"}, "k must be between 0 and 7"),
        ({"k": 2.5}, "k must be an integer"),
        ({"rank": 61}, "rank must be"),
        ({"rank": True}, "rank must be an integer"),
        ({"oversampling": -1}, "oversampling"),
        ({"power": -1}, "power"),
        ({"side": "top"}, "side must be one of"),
        ({"rng": "seed"}, "rng"),
        ({"method": "svd"}, "method must be one of"),
        ({"rule": "best"}, "rule must be one of"),
        ({"lamda": 1}, "unknown option 'lamda'"),
        ({"lam": 1, "method": "mtrsvd"}, "lam does not apply"),
        ({"lam": -1, "method": "tikhonov"}, "lam must be"),
        ({"k": 3, "method": "tikhonov"}, "k does not apply"),
        ({"k": 3, "rule": "gcv"}, "rule does not apply"),
        ({"tol": 2, "inner": "lsqr"}, "tol is relative"),
        ({"reorthogonalize": True}, "reorthogonalize does not apply"),
        ({"exact": True, "power": 2}, "power does not apply"),
        ({"inner": "lsqr", "method": "tgsvd"}, "inner='lsqr'"),
        ({"inner": "direct", "L": aslinearoperator(np.eye(60))}, "inner='direct' needs"),
        ({"rule": "discrepancy"}, "noise_std"),
        ({"noise_std": 0}, "noise_std must be positive"),
        ({"noise_std": [1, 2]}, "noise_std must be one number"),
        ({"x0": [1, 2]}, "x0 must be"),
        ({"bounds": (0, None), "method": "mtrsvd"}, "use method='tikhonov'"),
        ({"bounds": (1, 0), "method": "tikhonov"}, "lower above upper"),
        ({"bounds": (np.nan, 0), "method": "tikhonov"}, "NaN"),
        ({"bounds": 0, "method": "tikhonov"}, "bounds must be a pair"),
        ({"bounds": (0, 1), "method": "tikhonov", "b": 1j * b}, "real=True"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mt.solve(**{"A": A, "b": b, "L": L, **changes})


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("index", [0, 2222, 60 * 2477 - 1])
def test_the_fold_lets_no_nan_through(order, index):
    wide = np.asarray(spoiled(np.ones((60, 2477)), np.nan, index), order=order)
    with pytest.raises(ValueError, match="A contains NaN"):
        mt.rsvd(wide, 5)


def test_a_sketch_beyond_memory_is_refused_before_any_product():
    huge = LinearOperator((10**9, 10**9), pytest.fail, pytest.fail, dtype=float)
    with pytest.raises(ValueError, match=r"memory.*smaller rank"):
        mt.rsvd(huge, 1000)


@methods
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    ("a", "c", "d"), [(1e12, 1, 1), (1e-12, 1e12, 1), (1, 1e-12, 1e12), (1e12, 1e-12, 1e-12)]
)
def test_scaling_changes_nothing(method, dtype, a, c, d):
    A, b, _ = noisy("heat", 200, 1e-2)
    L = mt.difference(200, 2).tocsr()
    plain = mt.solve(A.astype(dtype), b, L, method=method)
    scaled = mt.solve((a * A).astype(dtype), c * b, d * L, method=method)
    assert scaled.k == plain.k
    assert error(scaled.x * a / c, plain.x) < (1e-8 if dtype is np.float64 else 1e-3)


@quiet
@pytest.mark.parametrize("options", [{}, {"inner": "lsqr"}, {"method": "tikhonov"}])
@pytest.mark.parametrize(("a", "c"), [(1e-100, 1e-100), (1e-100, 1e100), (1e100, 1e-100)])
def test_scales_whose_squares_leave_the_range_of_doubles(options, a, c):
    A, b, _ = noisy("deriv2", 60)
    plain, scaled = (mt.solve(*pair, L, rank=16, **options) for pair in ((A, b), (a * A, c * b)))
    assert error(scaled.x * a / c, plain.x) < 1e-6
    assert error(scaled.std() * a / c, plain.std()) < 1e-2


def test_a_column_far_smaller_than_the_others():
    solution = mt.solve(A, np.column_stack([b, 1e-170 * b]), L)
    assert error(1e170 * solution.x[:, 1], solution.x[:, 0]) < 1e-10


@pytest.mark.parametrize("size", [1e-170, 1e170])
def test_sizes_beyond_the_limit_are_refused(size):
    A, b, _ = noisy("deriv2", 60)
    for name, call in {
        "A": lambda: mt.solve(size * A, b, L),
        "b": lambda: mt.solve(A, size * b, L),
        "L": lambda: mt.solve(A, b, size * L),
        "lam": lambda: mt.solve(A, b, L, rank=16, method="tikhonov", lam=size),
    }.items():
        with pytest.raises(ValueError, match=f"^{name} has a size of"):
            call()


@methods
@pytest.mark.parametrize("rule", ["auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"])
def test_zero_data(method, rule):
    solution = mt.solve(A, 0 * b, L, method=method, rule=rule, noise_std=1, rank=10)
    assert not solution.x.any()
    assert solution.residual_norm == solution.seminorm == 0


@methods
def test_noise_free_data(method):
    solution = mt.solve(A, A @ x, L, method=method)
    assert error(solution.x, x) < min(1e-3, 3 * min(error(y, x) for y in solution.path.x.T))


@methods
@pytest.mark.parametrize("shape", [(300, 200), (12, 200)])
def test_exact_low_rank(rng, method, shape):
    low = with_spectrum(rng, *shape, [3, 2, 1])
    data = low @ np.linspace(0, 1, 200) ** 2
    solution = mt.solve(low, data, mt.difference(200), method=method)
    assert solution.residual_norm < 1e-6 * np.linalg.norm(data)
    assert np.abs(solution.path.x).max() < 10


def test_k_beyond_the_numerical_rank_repeats_the_last_solution(rng):
    path = mt.factorize(with_spectrum(rng, 60, 60, [3, 2, 1]), L, rank=9).path(b)
    assert path.x.shape == (60, 9)
    assert np.array_equal(path.x[:, 2], path.x[:, 8])


def test_well_conditioned_square_systems_are_just_solved():
    assert mt.solve([[2]], [6]).x == pytest.approx([3])
    assert mt.solve(np.eye(3), [1, 2, 3]).x == pytest.approx([1, 2, 3])


@quiet
@given(
    m=st.integers(1, 6),
    n=st.integers(1, 6),
    order=st.integers(0, 2),
    method=st.sampled_from(["mtrsvd", "tgsvd", "tikhonov"]),
    rule=st.sampled_from(["auto", "lcurve", "gcv", "discrepancy", "quasiopt"]),
    rank=st.sampled_from([None, 1]),
)
def test_tiny_problems(m, n, order, method, rule, rank):
    rng = np.random.default_rng(m + 7 * n)
    A, b = rng.standard_normal((m, n)), rng.standard_normal(m)
    L = mt.difference(n, order) if 0 < order < n else None
    solution = mt.solve(A, b, L, method=method, rule=rule, rank=rank, noise_std=1)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), abs=1e-9)
    assert np.isfinite(solution.path.x).all()


def test_inputs_are_not_modified_and_results_do_not_follow_them():
    inputs = [A.copy(), b.copy(), L.tocsr().toarray(), np.full(60, 0.01), np.ones(60)]
    before = [array.copy() for array in inputs]
    solution = mt.solve(*inputs[:3], noise_std=inputs[3], x0=inputs[4])
    assert all(map(np.array_equal, inputs, before))
    for array in inputs[1:]:
        array[:] = np.nan
    assert error(solution.path.x[:, solution.k - 1], solution.x) < 1e-12


def test_a_factorization_is_immutable():
    f = mt.factorize(A, L, rank=5)
    with pytest.raises(AttributeError):
        f.s = None
    for array in (f.U, f.s, f.Vt):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
