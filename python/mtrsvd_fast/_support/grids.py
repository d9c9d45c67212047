"""C-ordered grids whose cells are a block's rows."""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from . import memory
from .types import Array


def is_image(shape: Sequence[int]) -> bool:
    """Whether the grid extends along more than one axis, as an image or a volume does."""
    return sum(length > 1 for length in shape) > 1


def gaussian(deviation: float, shape: Sequence[int]) -> Array:
    """A PSF of sum 1 for a grid of this shape."""
    reaches = [int(min(np.ceil(4 * deviation), 2 * length)) for length in shape]
    size = np.prod(2.0 * np.array(reaches) + 1)
    memory.require(32 * size, f"a Gaussian PSF of width {deviation:g}", "give psf in cells")
    lines = [np.exp(-0.5 * (np.arange(-reach, reach + 1) / deviation) ** 2) for reach in reaches]
    return functools.reduce(np.multiply.outer, [line / line.sum() for line in lines])


def flat(values: Array, grid: tuple[int, ...], size: int) -> Array:
    """`values` with its leading axes as one, if they are those of `grid`."""
    if len(grid) < 2 or values.shape[: len(grid)] != grid:
        return values
    return values.reshape(size, *values.shape[len(grid) :])
