"""A as a Dask array. Its chunks stay where they are, and only the thin blocks travel."""

from __future__ import annotations

import math
from typing import Any

from .._support import progress
from .._support.types import Array
from .base import Operator


class DaskOperator(Operator):
    def __init__(self, A: Any) -> None:
        if any(math.isnan(size) for size in A.shape):
            raise ValueError("A has chunks of unknown size; call A.compute_chunk_sizes() first")
        super().__init__(A, A.shape, A.dtype)

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        import dask
        import dask.array as da

        # Aᴴ X = conj(Aᵀ conj(X)) leaves the chunks untouched.
        A = self.source.T if adjoint else self.source
        thin = da.from_array((X.conj() if adjoint else X).copy(), (A.chunks[1], -1), name=False)
        # X goes in the graph, not through scatter, so that it survives the loss of a worker.
        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "1TB"}):
            result = da.matmul(A, thin).compute()
        out[:] = result.conj() if adjoint else result
        progress.advance(X.shape[1])
