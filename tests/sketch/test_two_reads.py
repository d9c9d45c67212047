"""The default sketch, which reads A twice, against exact SVDs and against the two-pass sketch."""

import pickle

import dask.array as da
import h5py
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator

import mtrsvd_fast as mt
from dense import error, quiet
from mtrsvd_fast._inputs.dask_array import DaskAdapter
from mtrsvd_fast._inputs.dense import empty_sums
from mtrsvd_fast._inputs.streamed import StreamedAdapter
from mtrsvd_fast._support import _core

N = 800
L = mt.difference(N)


def problem(name, level=1e-3):
    A, b, x = getattr(mt.problems, name)(N)
    return A, mt.problems.add_noise(b, level), x


def two_pass(*arguments, **options):
    return mt.solve(*arguments, oversampling=9, **options)


class Counted(np.memmap):
    entries = 0

    def __getitem__(self, index):
        block = np.asarray(self).__getitem__(index)
        Counted.entries += block.size
        return block


def solve_and_count(A, *arguments, **options):
    Counted.entries = 0
    return mt.solve(A.view(Counted), *arguments, **options), Counted.entries / A.size


def in_full(teeth, tooth, weights):
    return np.hstack([np.eye(teeth)[tooth] * own[:, None] for own in weights.T])


@given(
    m=st.integers(1, 500),
    n=st.integers(1, 500),
    order=st.sampled_from("CF"),
    dtype=st.sampled_from([float, np.float32, int]),
    kind=st.sampled_from(["streamed", "dask", "sparse dask"]),
)
def test_one_read_gives_both_products(m, n, order, dtype, kind):
    rng = np.random.default_rng(m)
    A = np.array(9 * rng.standard_normal((m, n)), dtype, order=order)
    if kind == "streamed":
        operator = StreamedAdapter(A)
        operator._block = (m // 2 + 1, n // 3 + 1)
    else:
        lazy = da.from_array(A, (m // 2 + 1, n // 3 + 1))
        operator = DaskAdapter(lazy.map_blocks(sp.csr_array) if "sparse" in kind else lazy)
    psi, omega = _core.random_combs(m, n, 1)
    Y, Z = empty_sums(psi, omega, operator.by_rows)
    Y[:] = Z[:] = np.nan
    operator.comb(psi, omega, Y, Z)
    assert np.allclose(Y, A @ in_full(*omega), rtol=0, atol=1e-10)
    assert np.allclose(Z, A.T @ in_full(*psi), rtol=0, atol=1e-10)


@pytest.mark.parametrize("level", [1e-2, 1e-3])
@pytest.mark.parametrize("name", ["shaw", "gravity", "heat", "deriv2"])
def test_the_papers_problems_take_two_passes(name, level):
    A, b, x = problem(name, level)
    solution, passes = solve_and_count(A, b, L)
    assert passes == 2
    assert error(solution.x, x) < 1.05 * error(two_pass(A, b, L, k=solution.k).x, x)
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), rel=1e-9)
    assert solution.seminorm == pytest.approx(np.linalg.norm(np.diff(solution.x)), rel=1e-9)


@pytest.mark.parametrize(("name", "level"), [("heat", 1e-3), ("deriv2", 1e-4)])
def test_every_store_gives_the_same_answer(tmp_path, name, level):
    A, b, _ = problem(name, level)
    expected = mt.solve(A, b, L)
    with h5py.File(tmp_path / "A.h5", "w") as file:
        file["A"] = A
        for stored in (np.array(A.T).T, file["A"], da.from_array(A, (170, 333))):
            assert error(mt.solve(stored, b, L).x, expected.x) < 1e-8
    again = pickle.loads(pickle.dumps(expected))
    assert error(again.path.x, expected.path.x) < 1e-8


def test_garbage_is_found_in_a_matrix_on_disk():
    A, b, _ = problem("heat")
    A[77] = 1e9 * np.cos(np.arange(N))
    with pytest.warns(mt.RegularizationWarning, match="row 77 of A"):
        solve_and_count(A, b, L)


def test_dask_makes_each_chunk_twice():
    A, b, _ = problem("heat")
    made = []
    lazy = da.from_array(A, 400).map_blocks(lambda c: made.append(c.size) or c, meta=A[:0, :0])
    mt.solve(lazy, b, L)
    assert sum(made) == 2 * A.size


@quiet
@pytest.mark.parametrize(
    "options", [{"rule": "gcv"}, {"rule": "lcurve"}, {"k": 12}, {"method": "tgsvd"}]
)
@pytest.mark.parametrize("order", [None, 1, 2])
def test_residuals_are_true_after_a_correction(options, order):
    A, b, _ = problem("phillips", 1e-4)
    B, std = np.column_stack([b, 1j * b[::-1]]), np.linspace(1, 2, N)
    solution = mt.solve(A, B, order and mt.difference(N, order), noise_std=std, **options)
    for found, x in (solution, solution.x), (solution.path, solution.path.x):
        residual = (np.tensordot(A, x, 1) - B.reshape(N, *[1] * (x.ndim - 2), 2)).T / std
        assert np.allclose(found.residual_norm, np.linalg.norm(residual, axis=-1).T, rtol=1e-7)


@quiet
@pytest.mark.parametrize("level", [1e-5, 1e-7, 1e-10])
@pytest.mark.parametrize("name", ["heat", "deriv2", "phillips", "shaw"])
def test_low_noise_loses_no_accuracy(name, level):
    A, b, x = problem(name, level)
    assert error(mt.solve(A, b, L).x, x) < 1.15 * error(two_pass(A, b, L).x, x)


def localized(places):
    """Each singular vector is one entry, on top of a faint smooth kernel."""
    A = 1e-9 * mt.problems.gravity(N)[0]
    A[places, places[::-1]] += 0.8 ** np.arange(places.size)
    x = np.zeros(N)
    x[places] = 1 + np.cos(places)
    return A, mt.problems.add_noise(A @ x, 1e-6), x


@quiet
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("spacing", [1, 12, 24, 48, 96, None])
def test_localized_singular_vectors(spacing, seed):
    scattered = np.random.default_rng(seed).permutation(N)
    A, b, x = localized((np.arange(0, N, spacing) if spacing else scattered)[:30])
    assert error(mt.solve(A, b, rng=seed).x, x) < 2e-3


@quiet
def test_a_direction_that_the_comb_cannot_see_sends_it_back():
    _, (_, tooth, _) = _core.random_combs(N, N, None)
    # Each tooth has two columns, so three entries that share one are too many.
    shared = np.flatnonzero(tooth == 5)[:3]
    A, b, x = localized(np.append(shared, np.flatnonzero(tooth != 5)[:20]))
    solution, passes = solve_and_count(A, b)
    assert passes > 2
    assert error(solution.x, x) < 2e-3


@quiet
@pytest.mark.parametrize("period", [16, 48, 96, 192, 384])
def test_a_period_that_matches_the_comb(period):
    kernel, _, truth = mt.problems.gravity(period)
    places = np.arange(N) % period
    A, x = kernel[places][:, places], truth[places]
    b = mt.problems.add_noise(A @ x, 1e-4)
    solution = mt.solve(A, b)
    assert error(solution.x, mt.solve(A, b, exact=True, k=solution.k).x) < 1e-6


@pytest.mark.parametrize(("entry", "message"), [(np.nan, "NaN"), (np.inf, "NaN"), (0, "zero")])
def test_a_bad_matrix(entry, message):
    A = np.zeros((N, N))
    A[N - 1, 3] = entry
    with pytest.raises(ValueError, match=message):
        mt.solve(A, np.ones(N), L)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_units_of_a_do_not_matter(scale):
    A, b, _ = problem("heat")
    assert error(scale * mt.solve(scale * A, b, L).x, mt.solve(A, b, L).x) < 1e-8


def test_an_operator_is_asked_for_few_products():
    A, b, x = mt.problems.gravity(20000, matrix_free=True)
    b, calls = mt.problems.add_noise(b, 1e-3), []
    counted = LinearOperator(
        A.shape,
        lambda v: calls.append(1) or A @ v,
        lambda v: calls.append(1) or A.T @ v,
        dtype=float,
    )
    solution = mt.solve(counted, b, mt.difference(x.size))
    assert len(calls) <= 50
    assert abs(solution.k - mt.solve(A, b, mt.difference(x.size), rank=40).k) <= 1
    assert error(solution.x, mt.solve(A, b, mt.difference(x.size), rank=40, k=solution.k).x) < 1e-4


@quiet
@pytest.mark.parametrize("decay", [1e-2, 1e-5, 1e-12])
def test_a_wide_sketch_gives_what_householders_does(decay):
    """A given rank takes Gram matrices where their condition allows, and `factorize` never does."""
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((size, 420)))[0] for size in (1000, 900))
    A = U * np.geomspace(1, decay, 420) @ V.T
    b, options = A @ np.cos(np.arange(900) / 50), {"rank": 300, "oversampling": 100}
    f = mt.factorize(A, mt.difference(900), **options)
    assert error(f.U.T @ f.U, np.eye(300)) < 1e-13
    found = mt.solve(A, b, mt.difference(900), k=250, **options)
    assert error(found.x, f.solve(b, k=250).x) < 1e-7
