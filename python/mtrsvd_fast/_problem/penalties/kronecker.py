"""The factor of differences on a full grid.

LᵀL is a Kronecker sum, so the axes' own singular vectors diagonalize it: LᵀL = W Λ Wᵀ with
W = W₁ ⊗ W₂ ⊗ ..., and K = Λ^½ Wᵀ with the zero eigenvalues replaced.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ..._support import _core, blocks, grids
from ..._support.types import Array
from .base import Factor

#: An axis with differences beyond the first needs a dense SVD of its own length.
LONGEST_DENSE_AXIS = 2048

Stencils = tuple[tuple[float, ...], ...]


def needs_svd(stencils: Stencils) -> bool:
    return any(len(stencil) > 2 for stencil in stencils)


def _axis_spectrum(length: int, stencils: Stencils) -> tuple[Array, _core.AxisTransform]:
    """The eigenvalues and eigenvectors of one axis's DᵀD.

    Differences look the same in a mirror, so each eigenvector is even or odd.
    """
    if not needs_svd(stencils):
        gain = sum(stencil[1] ** 2 for stencil in stencils)
        return gain * (2 * np.sin(np.pi / 2 * np.arange(length) / length)) ** 2, _core.cosine_axis(
            length
        )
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
    return np.concatenate(values), _core.mirrored_axis(*halves)


def kronecker_factor(shape: tuple[int, ...], stencils: Sequence[Stencils], free: int) -> Factor:
    """The factor for the given stencils along each axis, and `free` unknowns after the grid."""
    spectrum = functools.cache(_axis_spectrum)
    values, vectors = zip(*map(spectrum, shape, stencils), strict=True)
    eigenvalues = grids.outer_sum(values)
    null = np.flatnonzero(eigenvalues == 0)
    gains = np.where(eigenvalues > 0, eigenvalues, eigenvalues[eigenvalues > 0].min()) ** -0.5
    W, N = _core.GridTransform(vectors), np.zeros((gains.size + free, null.size + free), order="F")
    N[np.append(null, gains.size + np.arange(free)), np.arange(N.shape[1])] = 1
    W.apply(False, N[: gains.size, : null.size])
    return Factor(_core.GridFactor(W, gains), N)
