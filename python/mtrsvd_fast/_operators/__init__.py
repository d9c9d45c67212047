"""The kinds of A. Each is one file with a subclass of `Operator`."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import checks
from .base import Operator
from .dask_array import DaskOperator
from .dense import DenseOperator
from .matrix_free import MatrixFreeOperator
from .sparse import SparseOperator
from .streamed import BLOCK_BYTES, StreamedOperator

__all__ = ["Operator", "as_operator"]


def as_operator(A: Any) -> Operator:
    libraries = {kind.__module__.partition(".")[0] for kind in type(A).__mro__}
    if sp.issparse(A):
        return SparseOperator(A)
    if hasattr(A, "matvec") and hasattr(A, "shape"):
        return MatrixFreeOperator(A)
    if hasattr(A, "__dask_graph__") and hasattr(A, "numblocks"):
        return DaskOperator(A)
    if isinstance(A, np.memmap) or (libraries & {"h5py", "zarr"} and hasattr(A, "shape")):
        return StreamedOperator(A)
    array = checks.numeric("A", A)
    if array.nbytes > BLOCK_BYTES and array.ndim == 2 and not DenseOperator.reads_in_place(array):
        return StreamedOperator(array)
    return DenseOperator(array)
