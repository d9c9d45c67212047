"""The factor of differences on a full grid.

LᵀL is a Kronecker sum, so the axes' own singular vectors diagonalize it: LᵀL = W Λ Wᵀ with
W = W₁ ⊗ W₂ ⊗ ..., and K = Λ^½ Wᵀ with the zero eigenvalues replaced.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from .. import _core
from .._support import blocks
from .._support.types import Array
from .base import Factor

#: An axis with differences beyond the first needs a dense SVD of its own length.
LONGEST_DENSE_AXIS = 2048
_BATCH_ENTRIES = 1 << 21
# With this many lines side by side, a product for each slab is cheaper than a transposed copy.
_WIDE_SLAB = 64

Stencils = tuple[tuple[float, ...], ...]
#: Differences look the same in a mirror, so each eigenvector is even or odd. Keeping only the first
#: halves of the even ones, and of the odd ones, halves the work of a transform.
Halves = tuple[Array, Array]


def needs_svd(stencils: Stencils) -> bool:
    return any(len(stencil) > 2 for stencil in stencils)


def _axis_spectrum(length: int, stencils: Stencils) -> tuple[Array, Halves | None]:
    """The eigenvalues of one axis's DᵀD and its eigenvectors, which are None for the DCT's."""
    if not needs_svd(stencils):
        gain = sum(stencil[1] ** 2 for stencil in stencils)
        return gain * (2 * np.sin(np.pi / 2 * np.arange(length) / length)) ** 2, None
    parts = [
        sum(c * np.eye(length - len(stencil) + 1, length, t) for t, c in enumerate(stencil))
        for stencil in stencils
    ]
    D, polynomials = np.vstack([*parts, np.zeros((length, length))]), min(map(len, stencils)) - 1
    values, halves = [], []
    for odd in (0, 1):
        size = (length + 1 - odd) // 2
        basis = np.eye(length, size) + (-1) ** odd * np.eye(length, size)[::-1]
        scale = 1 / blocks.norms(basis)
        _, s, W = blocks.svd((D + (-1) ** odd * D[:, ::-1])[:, :size] * scale)
        s[size - (polynomials + 1 - odd) // 2 :] = 0
        values.append(s**2)
        halves.append(np.asfortranarray((basis.diagonal() * scale)[:, None] * W))
    return np.concatenate(values), (halves[0], halves[1])


def _times(W: Array, slabs: Array, adjoint: bool) -> Array:
    """W, or its transpose, applied along the middle one of three axes."""
    if slabs.shape[2] < _WIDE_SLAB:
        lines = np.ascontiguousarray(slabs.swapaxes(1, 2))
        result = blocks.multiply(W, lines.reshape(-1, len(W)).T, adjoint=adjoint)
        return result.T.reshape(lines.shape).swapaxes(1, 2)
    result, right = np.empty(slabs.shape), np.asfortranarray(W if adjoint else W.T)
    for slab, out in zip(slabs, result, strict=True):
        _core.dense_product(np.asfortranarray(slab.T), False, False, right, out.T)
    return result


def _along(halves: Halves, images: Array, axis: int, adjoint: bool) -> Array:
    """The eigenvectors, or their transpose, applied to every line of `images` along `axis`."""
    even, odd = halves
    slabs = images.reshape(math.prod(images.shape[:axis]), images.shape[axis], -1)
    result, split, half = np.empty(slabs.shape), len(even), len(odd)
    if adjoint:
        front, back = slabs[:, :split], slabs[:, ::-1][:, :split]
        sums = front + back
        sums[:, half:] /= 2  # the middle of an odd length is its own mirror image
        result[:, :split] = _times(even, sums, True)
        result[:, split:] = _times(odd, front[:, :half] - back[:, :half], True)
    else:
        alike, opposite = (
            _times(even, slabs[:, :split], False),
            _times(odd, slabs[:, split:], False),
        )
        np.add(alike[:, :half], opposite, out=result[:, :half])
        np.subtract(alike[:, :half], opposite, out=result[:, ::-1][:, :half])
        result[:, half:split] = alike[:, half:]
    return result.reshape(images.shape)


def kronecker_factor(shape: tuple[int, ...], stencils: Sequence[Stencils]) -> Factor:
    """The factor for the given stencils along each axis."""
    spectrum = functools.cache(_axis_spectrum)
    values, vectors = zip(*map(spectrum, shape, stencils), strict=True)
    eigenvalues = functools.reduce(np.add.outer, values)
    null = np.flatnonzero(eigenvalues == 0)
    gains = np.where(eigenvalues > 0, eigenvalues, eigenvalues[eigenvalues > 0].min()) ** -0.5
    cosine_axes = [1 + axis for axis, W in enumerate(vectors) if W is None]
    batch = max(2, _BATCH_ENTRIES // math.prod(shape))

    def transform(images: Array, adjoint: bool) -> Array:
        for axis, W in enumerate(vectors):
            if W is not None:
                images = _along(W, images, 1 + axis, adjoint)
        if not cosine_axes:
            return images
        return (scipy.fft.dctn if adjoint else scipy.fft.idctn)(
            images, axes=cosine_axes, norm="ortho", overwrite_x=True, workers=_core.thread_count()
        )

    def solve(adjoint: bool, X: Array) -> None:
        for start in range(0, X.shape[1], batch):
            rows = X[:, start : start + batch].T
            images = rows.reshape(-1, *shape)
            images = (
                transform(images, True) * gains if adjoint else transform(images * gains, False)
            )
            rows[:] = images.reshape(rows.shape)

    N = np.zeros((gains.size, null.size), order="F")
    N[null, np.arange(null.size)] = 1 / gains.flat[null]
    solve(False, N)
    return Factor(solve, N)
