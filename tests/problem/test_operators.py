"""Every form of A, and many right-hand sides."""

import tracemalloc

import dask.array as da
import h5py
import numpy as np
import pylops
import pytest
import scipy.sparse as sp
import zarr
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import dense
import mtrsvd_fast as mt
from dense import differences, error, noisy, quiet, random_problem
from mtrsvd_fast._inputs import streamed


def read_only(A):
    A = A.copy()
    A.flags.writeable = False
    return A


def long_indices(A):
    A = sp.csr_array(A)
    A.indices, A.indptr = A.indices.astype(np.int64), A.indptr.astype(np.int64)
    return A


FORMS = {
    "list": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "read-only": read_only,
    "strided": lambda A: np.repeat(A, 2, axis=1)[:, ::2],
    "reversed": lambda A: A[::-1].copy()[::-1],
    "padded": lambda A: np.pad(A, 3)[3:-3, 3:-3],
    "big-endian": lambda A: A.astype(A.dtype.newbyteorder(">")),
    "unmasked": np.ma.array,
    "long indices": long_indices,
    **{name: getattr(sp, name) for name in ("csr_array", "csc_matrix", "coo_array", "lil_matrix")},
    "operator": aslinearoperator,
    "vectors only": lambda A: LinearOperator(
        A.shape, lambda x: (A * x).sum(1), lambda y: (A.conj().T * y).sum(1), dtype=A.dtype
    ),
    "pylops": lambda A: pylops.MatrixMult(A, dtype=A.dtype),
    "dask": lambda A: da.from_array(A, (7, 5)),
    "zarr": lambda A: zarr.array(A, chunks=(7, 5)),
}


@pytest.mark.parametrize("form", FORMS)
@given(m=st.integers(3, 30), n=st.integers(3, 30), order=st.integers(1, 2), complex_=st.booleans())
def test_every_form_agrees_with_the_definition(form, m, n, order, complex_):
    A, b = random_problem(np.random.default_rng(m * n), m, n, complex_)
    k, L = min(m, n) // 2 + 1, differences(n, order)
    solution = mt.solve(FORMS[form](A), b, mt.difference(n, order), k=k)
    assert error(solution.x, dense.mtsvd(*np.linalg.svd(A), b, L, k)) < 1e-8
    assert solution.residual_norm == pytest.approx(np.linalg.norm(A @ solution.x - b), abs=1e-9)


def test_integers_and_booleans(rng):
    A, b = rng.integers(0, 2, (30, 12)), rng.integers(-9, 9, 30)
    expected = np.linalg.lstsq(A, b, rcond=None)[0]
    for form in (A, A.astype(bool), A.astype(np.uint8), sp.csr_array(A)):
        assert error(mt.solve(form, b, k=12).x, expected) < 1e-12


def peak_bytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("order", "CF")
def test_a_is_not_copied_even_with_weights(dtype, order, rng):
    A, exact, _ = mt.problems.gravity(2600)
    b = exact * (1 + 1e-3 * rng.standard_normal(2600))
    stored, L = np.array(A, dtype, order=order), mt.difference(2600)
    solution, peak = peak_bytes(lambda: mt.solve(stored, b, L, rank=20, noise_std=b / 1e3))
    assert peak < stored.nbytes / 4
    f = mt.factorize(A, L, rank=20, noise_std=b / 1e3)
    assert abs(solution.k - f.solve(b).k) <= 1
    assert error(solution.x, f.solve(b, k=solution.k).x) < 1e-3


def test_a_sparse_a_is_never_made_dense():
    n = 200_000
    s = 0.5 ** np.minimum(np.arange(n), 900)
    solution = mt.solve(sp.diags_array(s), s, k=10)
    assert error(solution.x, np.arange(n) < 10) < 1e-10


@pytest.mark.parametrize("store", ["memmap", "fortran memmap", "hdf5", "chunked hdf5", "zarr"])
def test_stored_matrices_are_streamed(tmp_path, monkeypatch, store):
    monkeypatch.setattr(streamed, "BLOCK_BYTES", 1 << 17)
    A, b, _ = noisy("gravity", 701)
    with h5py.File(tmp_path / "A.h5", "w") as file:
        if "memmap" in store:
            np.save(tmp_path / "A.npy", np.asfortranarray(A) if "fortran" in store else A)
            stored = np.load(tmp_path / "A.npy", mmap_mode="r")
        elif "hdf5" in store:
            stored = file.create_dataset("A", data=A, chunks=(90, 70) if "chunk" in store else None)
        else:
            stored = zarr.array(A, chunks=(90, 70), store=str(tmp_path / "A.zarr"))
        solution, peak = peak_bytes(lambda: mt.solve(stored, b, mt.difference(701), rank=16))
    assert peak < A.nbytes / 2
    assert error(solution.x, mt.solve(A, b, mt.difference(701), rank=16).x) < 1e-9


@pytest.mark.parametrize(("options", "passes"), [({}, 3), ({"power": 1}, 5), ({"rule": "gcv"}, 4)])
def test_the_number_of_passes(options, passes):
    A, b, _ = noisy("gravity", 300)
    read = []

    class Counted(np.memmap):
        def __getitem__(self, index):
            read.append(A[index].size)
            return A[index]

    mt.solve(A.view(Counted), b, mt.difference(300), rank=20, **options)
    assert sum(read) == passes * A.size


def test_a_missing_or_wrong_adjoint_is_refused(rng):
    A, b = random_problem(rng, 20, 20)
    for name, call in (("A", lambda M: mt.solve(M, b)), ("L", lambda M: mt.solve(A, b, M))):
        with pytest.raises(TypeError, match=f"{name} has no adjoint"):
            call(LinearOperator(A.shape, A.__matmul__))
        for wrong in (A, 1.01 * A.T):
            with pytest.raises(ValueError, match=f"{name} fails the dot test"):
                call(LinearOperator(A.shape, A.__matmul__, wrong.__matmul__))


def test_an_operator_may_overwrite_its_input_or_misread_blocks():
    A, b, _ = noisy("gravity", 80)

    def product(x):
        y = np.dot(x, A) if x.ndim == 1 else x  # wrong, and silently so, for a column
        x[...] = 0
        return y

    x = mt.solve(LinearOperator(A.shape, product, product, dtype=float), b, k=8).x
    assert error(x, mt.solve(A, b, k=8).x) < 1e-10


@quiet
@pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])
@pytest.mark.parametrize("rule", ["auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"])
def test_each_column_is_solved_as_if_alone(method, rule):
    A, b, _ = noisy("heat", 120, 0)
    B = np.column_stack([mt.problems.add_noise(b, 10.0**-e, e) for e in (1, 2, 3)] + [0 * b])
    f = mt.factorize(A, mt.difference(120, 2), rank=45, noise_std=1e-3)
    together = f.solve(B, method=method, rule=rule)
    assert together.x.shape == (120, 4)
    assert not together.x[:, 3].any()
    for j in range(3):
        alone = f.solve(B[:, j], method=method, rule=rule)
        assert error(together.x[:, j], alone.x) < 1e-4
        assert error(together.path.x[..., j], alone.path.x) < 1e-6
        assert together.residual_norm[j] == pytest.approx(alone.residual_norm, rel=1e-4)


@pytest.mark.parametrize(
    "options", [{"lam": 0.3}, {"lam": 0.3, "rank": 20}, {"lam": 0.3, "noise_std": 1}]
)
def test_an_operator_that_is_linear_over_the_reals_only(rng, options):
    pylops = pytest.importorskip("pylops")
    F = pylops.signalprocessing.FFT(64, real=True)
    full, b = np.column_stack([F @ e for e in np.eye(64)]), F @ rng.standard_normal(64)
    expected = mt.solve(full, b, mt.difference(64), real=True, **options).x
    assert error(mt.solve(F, b, mt.difference(64), real=True, **options).x, expected) < 1e-8
    with pytest.raises(ValueError, match="give real=True"):
        mt.solve(F, b, mt.difference(64), **options)
    wrong = LinearOperator(F.shape, F.matvec, lambda y: 2 * F.rmatvec(y), dtype=complex)
    with pytest.raises((ValueError, TypeError)):
        mt.solve(wrong, b, real=True)
