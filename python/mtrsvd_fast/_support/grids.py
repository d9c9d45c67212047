"""Transforms and stencils on C-ordered grids whose cells are a block's rows."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from . import _core
from .types import Array


def is_image(shape: Sequence[int]) -> bool:
    """Whether the grid extends along more than one axis, as an image or a volume does."""
    return sum(length > 1 for length in shape) > 1


def cosine_basis(shape: Sequence[int]) -> _core.GridTransform:
    return _core.GridTransform([_core.cosine_axis(length) for length in shape if length > 1])


def transform(W: _core.GridTransform, X: Array, *, adjoint: bool = False) -> Array:
    """W X or Wᵀ X. A real Fortran-ordered X is overwritten."""
    if X.dtype.kind == "c":
        real, imaginary = (
            transform(W, part.copy("F"), adjoint=adjoint) for part in (X.real, X.imag)
        )
        return real + 1j * imaginary
    X = np.asfortranarray(X, float)
    W.apply(adjoint, X)
    return X


def outer_sum(parts: Sequence[Array]) -> Array:
    return functools.reduce(np.add.outer, parts).ravel()


def extension(length: int, taps: int, mode: str) -> Array:
    """The cells that a convolution reads along one axis, with -1 for a zero."""
    cells = np.arange(length)
    if mode == "valid":
        return cells
    widths = (taps - 1) // 2, taps // 2
    if mode == "constant":
        return np.pad(cells, widths, constant_values=-1)
    positions = np.arange(-widths[0], length + widths[1])
    if mode == "nearest":
        return positions.clip(0, length - 1)
    back = {"wrap": cells[:0], "reflect": cells[::-1], "mirror": cells[-2:0:-1]}[mode]
    return np.take(np.append(cells, back), positions, mode="wrap")


def stencil(shape: Sequence[int], cells: Sequence[Array], weights: Array) -> _core.Operator:
    """The correlation with `weights` of the grid that is extended to `cells` along each axis."""
    axes = [*map(_core.ExtendedAxis, shape, weights.shape, cells)]
    unit = _core.ExtendedAxis(1, 1, np.zeros(1, int))
    return _core.stencil([unit] * (3 - len(axes)) + axes, weights.ravel())


def along(shape: Sequence[int], axis: int, kernel: Array, mode: str) -> _core.Operator:
    """The convolution along one axis."""
    cells = [np.arange(length) for length in shape]
    cells[axis] = extension(shape[axis], kernel.size, mode)
    others = [a for a in range(len(shape)) if a != axis]
    return stencil(shape, cells, np.expand_dims(kernel[::-1], others))


def gaussian(deviation: float, shape: Sequence[int]) -> Array:
    """A PSF of sum 1 for a grid of this shape."""
    reaches = (min(int(np.ceil(4 * deviation)), 2 * length) for length in shape)
    lines = [np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2) for reach in reaches]
    return functools.reduce(np.multiply.outer, [line / line.sum() for line in lines])


def flat(values: Array, grid: tuple[int, ...], size: int) -> Array:
    """`values` with its leading axes as one, if they are those of `grid`."""
    if len(grid) < 2 or values.shape[: len(grid)] != grid:
        return values
    return values.reshape(size, *values.shape[len(grid) :])
