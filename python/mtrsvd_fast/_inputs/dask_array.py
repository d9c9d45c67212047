"""A as a Dask array. Each chunk is multiplied in a task that depends on nothing else."""

import math
import sys
from collections.abc import Iterable
from itertools import compress, pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import _core
from .._support.types import Array
from .dense import add_combed, comb_part, empty_sums
from .operator import BlockAdapter, Comb


def _plain(chunk: Any) -> Any:
    if np.ma.is_masked(chunk):
        raise ValueError("A has masked entries; fill them, as with dask.array.ma.filled")
    return sp.csr_array(chunk.tocsr()) if hasattr(chunk, "tocsr") else np.asarray(chunk)


class _Product:
    """A chunk's product with its piece of X. As part of the task, that piece cannot draw the task
    away from the chunk's worker, and it survives the loss of a worker."""

    def __init__(self, X: Array, adjoint: bool) -> None:
        self._X, self._adjoint = np.array(X), adjoint

    def __call__(self, chunk: Any) -> Array:
        chunk = _plain(chunk)
        # Aᴴ X = conj(Aᵀ conj(X)) leaves the chunk untouched.
        return (chunk.T @ self._X.conj()).conj() if self._adjoint else chunk @ self._X


class _Combing:
    """The same for a chunk's products with its pieces of two combs."""

    def __init__(self, psi: Comb, omega: Comb) -> None:
        self._psi, self._omega = psi, omega

    def __call__(self, chunk: Any) -> tuple[Array, Array]:
        chunk = _plain(chunk)
        if sp.issparse(chunk) or min(chunk.shape) < 2:
            Y, Z = chunk @ _as_csr(self._omega), chunk.T @ _as_csr(self._psi)
            return _dense(Y), _dense(Z)
        by_rows = not chunk.flags.f_contiguous
        Y, Z = empty_sums(self._psi, self._omega, by_rows)
        add_combed(chunk, self._psi, self._omega, Y, Z, by_rows)
        return Y, Z


def _as_csr(comb: Comb) -> sp.csr_array:
    teeth, tooth, weights = comb
    places = (tooth[:, None] + [0, teeth]).ravel()
    entries = weights.ravel(), places, np.arange(0, places.size + 1, 2)
    return sp.csr_array(entries, shape=(tooth.size, 2 * teeth))


def _dense(X: Any) -> Array:
    return X.toarray() if sp.issparse(X) else X


def _total(*parts: Array) -> Array:
    return sum(parts[1:], parts[0])


def _tree(parts: list[Any], width: int) -> Any:
    import dask

    while len(parts) > 1:
        starts = range(0, len(parts), width)
        parts = [dask.delayed(_total)(*parts[i : i + width]) for i in starts]
    return parts[0]


def _homes(A: Any) -> Array:
    """For each chunk, the worker that holds it, or "" if none is known to."""
    cluster = sys.modules.get("distributed")
    futures = cluster.futures_of(A) if cluster else []
    held = futures[0].client.who_has(futures) if futures else {}
    return np.array(
        [[min(held.get(key, ()), default="") for key in line] for line in A.__dask_keys__()]
    )


def _summed(lines: Iterable[list[Any]], homes: Iterable[Array], width: int) -> list[Array]:
    """Computes the sum of each line of tasks, `width` terms at a time. Each worker first sums its
    own terms, so that only those sums travel."""
    import dask

    sums = []
    for parts, places in zip(lines, homes, strict=True):
        groups = (list(compress(parts, places == place)) for place in np.unique(places))
        sums.append(_tree([_tree(group, width) for group in groups], width))
    # Only a cluster warns of a large graph, and a setting made before its import would hide its
    # defaults.
    quiet = {"distributed.admin.large-graph-warning-threshold": "1TB"}
    with dask.config.set(quiet if "distributed" in sys.modules else {}):
        return list(dask.compute(*sums))


class DaskAdapter(BlockAdapter):
    def __init__(self, A: Any) -> None:
        if any(math.isnan(size) for size in A.shape):
            raise ValueError("A has chunks of unknown size; call A.compute_chunk_sizes() first")
        super().__init__(A, A.shape, A.dtype)

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        import dask

        chunks, edges = self.source.to_delayed(), np.cumsum(self.source.chunks[not adjoint])
        products = [
            dask.delayed(_Product(piece, adjoint), pure=False) for piece in np.split(X, edges[:-1])
        ]
        lines = [
            [product(chunk) for product, chunk in zip(products, line, strict=True)]
            for line in (chunks.T if adjoint else chunks)
        ]
        homes = _homes(self.source)
        out[:] = np.vstack(_summed(lines, homes.T if adjoint else homes, 8))
        _core.advance(X.shape[1])

    def comb(self, psi: Comb, omega: Comb, Y: Array, Z: Array) -> None:
        import dask

        lefts, rights = (
            [comb_part(comb, slice(*span)) for span in pairwise([0, *np.cumsum(sizes)])]
            for comb, sizes in zip((psi, omega), self.source.chunks, strict=True)
        )
        pairs = [
            [
                dask.delayed(_Combing(left, right), pure=False)(chunk)
                for right, chunk in zip(rights, line, strict=True)
            ]
            for left, line in zip(lefts, self.source.to_delayed(), strict=True)
        ]
        across = [[pair[0] for pair in line] for line in pairs]
        along = [[pair[1] for pair in line] for line in zip(*pairs, strict=True)]
        homes = _homes(self.source)
        # In twos, so that few wait for their partners.
        sums = _summed(across + along, [*homes, *homes.T], 2)
        _core.advance(1)
        np.concatenate(sums[: len(across)], out=Y)
        np.concatenate(sums[len(across) :], out=Z)
