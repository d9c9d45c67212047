"""The kinds of A, and the public face of those that this package builds."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from .._support import _core, checks, quantities, stored
from .._support.types import Array
from .dask_array import DaskAdapter
from .dense import dense_operator, in_place
from .matrix_free import MatrixFreeAdapter
from .operator import Operator, storage_type
from .streamed import BLOCK_BYTES, StreamedAdapter


class Structured(LinearOperator):
    """A SciPy `LinearOperator`. `kind` and `arguments` make it again from a pickle."""

    def __init__(self, operator: Operator, kind: str, **arguments: Any) -> None:
        super().__init__(np.dtype(complex if operator.is_complex else float), operator.shape)
        self._operator, self._kind, self._arguments = operator, kind, arguments
        operator.source = self

    def dot(self, x: Any) -> Any:
        """The product. An x in the shape of its grid gives b in the shape of its own."""
        (of_b, grid), (m, n) = self._operator.grids, self.shape
        if not isinstance(x, np.ndarray) or x.shape[: len(grid)] != grid or len(x) == n:
            return super().dot(x)
        return self._matmat(x.reshape(n, -1)).reshape(*(of_b or (m,)), *x.shape[len(grid) :])

    def _matmat(self, X: Array, adjoint: bool = False) -> Array:
        block = X.toarray() if hasattr(X, "toarray") else np.asarray(X)
        return self._operator.dot(block, adjoint=adjoint)

    def _rmatmat(self, X: Array) -> Array:
        return self._matmat(X, True)

    def _rmatvec(self, x: Array) -> Array:
        return self._rmatmat(x.reshape(-1, 1))

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce(self._kind, **self._arguments)


def _sparse_operator(A: Any) -> Operator:
    checks.check_dtype("A", A.dtype, A)
    shape, M = checks.matrix_shape("A", A.shape), checks.compressed("A", A)
    transposed = M.format == "csc"
    parts = (M.data.astype(storage_type(M.dtype), copy=False), M.indices, M.indptr)
    rows = sp.csr_array(tuple(map(np.ascontiguousarray, parts)), shape[:: -1 if transposed else 1])
    handle = _core.sparse_operator(rows, rows.data, transposed)
    return Operator(A, handle, shape, A.dtype.kind == "c")


def as_operator(A: Any) -> Operator:
    if type(A) is np.ndarray and A.nbytes <= BLOCK_BYTES:
        return dense_operator(A)
    A = quantities.split(A)[0]
    libraries = {kind.__module__.partition(".")[0] for kind in type(A).__mro__}
    if isinstance(A, Structured):
        return A._operator
    if "sparse" in libraries and hasattr(A, "tocsr"):  # PyData's
        A = A.tocsr()
    if sp.issparse(A):
        return _sparse_operator(A)
    if hasattr(A, "matvec") and hasattr(A, "shape"):
        return MatrixFreeAdapter(A).operator()
    if hasattr(A, "__dask_graph__") and hasattr(A, "numblocks"):
        return DaskAdapter(A).operator()
    if isinstance(A, np.memmap) or (libraries & {"h5py", "zarr"} and hasattr(A, "shape")):
        return StreamedAdapter(A).operator()
    array = checks.numeric("A", A)
    if array.nbytes > BLOCK_BYTES and array.ndim == 2 and not in_place(array):
        return StreamedAdapter(array).operator()
    return dense_operator(array)
