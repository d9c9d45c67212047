"""The kinds of A. Each is one file with a subclass of `Operator`."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import checks, quantities
from .base import Operator
from .dask_array import DaskOperator
from .dense import DenseOperator, reads_in_place
from .matrix_free import MatrixFreeOperator
from .sparse import SparseOperator
from .streamed import BLOCK_BYTES, StreamedOperator
from .structured import Structured, operator_of

__all__ = ["Operator", "as_operator"]


def as_operator(A: Any) -> Operator:
    if type(A) is np.ndarray and A.nbytes <= BLOCK_BYTES:
        return DenseOperator(A)
    A = quantities.split(A)[0]
    libraries = {kind.__module__.partition(".")[0] for kind in type(A).__mro__}
    if isinstance(A, Structured):
        return operator_of(A)
    if "sparse" in libraries and hasattr(A, "tocsr"):  # PyData's
        A = A.tocsr()
    if sp.issparse(A):
        return SparseOperator(A)
    if hasattr(A, "matvec") and hasattr(A, "shape"):
        return MatrixFreeOperator(A)
    if hasattr(A, "__dask_graph__") and hasattr(A, "numblocks"):
        return DaskOperator(A)
    if isinstance(A, np.memmap) or (libraries & {"h5py", "zarr"} and hasattr(A, "shape")):
        return StreamedOperator(A)
    array = checks.numeric("A", A)
    if array.nbytes > BLOCK_BYTES and array.ndim == 2 and not reads_in_place(array):
        return StreamedOperator(array)
    return DenseOperator(array)
