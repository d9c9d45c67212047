"""`convolution`: a blur, by whichever of three methods is fastest for its PSF."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._support import _core, checks, grids, memory, stored
from .._support.types import Array
from .fourier import Circulant, Hartley
from .kinds import Structured
from .operator import Grid, Operator

MODES = ("reflect", "constant", "wrap", "nearest", "mirror", "valid")


def _operator(psf: Array, grid: Grid, mode: str) -> Operator:
    def handle(real: Array) -> _core.Operator:
        boundary = MODES.index(mode)
        return _core.convolution(real.ravel(), psf.shape, grid, boundary, Circulant, Hartley)

    output = grid
    if mode == "valid":
        output = tuple(length - taps + 1 for length, taps in zip(grid, psf.shape, strict=True))
    is_complex = psf.dtype.kind == "c"
    whole = (
        _core.complex_operator(handle(psf.real), handle(psf.imag)) if is_complex else handle(psf)
    )
    return Operator(None, whole, (math.prod(output), math.prod(grid)), is_complex, (output, grid))


@stored.loader("convolution")
def convolution(psf: ArrayLike, shape: int | Sequence[int], *, mode: str = "reflect") -> Structured:
    """The blur of a line, an image or a volume by a point-spread function, to use as A.

    `solve` also takes b in the shape of the blurred image, and then returns x as an image.

    Parameters
    ----------
    psf : array or float
        The image of one bright cell, with as many axes as `shape` and its centre at ``size // 2``
        along each. A number is the standard deviation of a Gaussian, in cells.
    shape : int or tuple of int
        The C-ordered grid of the unknowns, with one to three axes.
    mode : {"reflect", "constant", "wrap", "nearest", "mirror", "valid"}
        What lies beyond the edge, as in `scipy.ndimage.convolve`. "valid" assumes nothing: it keeps
        only the outputs that the grid covers fully, so x is larger than b.

    Returns
    -------
    scipy.sparse.linalg.LinearOperator
        It acts on flattened grids.

    Examples
    --------
    >>> mt.convolution([1, 2, 1], 4, mode="constant") @ np.array([1, 0, 0, 1])
    array([2., 1., 1., 2.])
    """
    kernel, grid = checks.finite("psf", psf), checks.integers("shape", shape)
    checks.one_of("mode", mode, MODES)
    if len(grid) > 3:
        raise ValueError(f"shape must have one to three axes, got {grid}")
    if kernel.ndim in (0, 2) and grid[2:] in ((3,), (4,)) and min(grid[:2]) > 4:
        raise ValueError(
            f"shape {grid} is that of a colour picture; give {grid[:2]}, and leave the colours on "
            "the last axis of b. For a thin volume, give psf an axis for each of the grid's"
        )
    if not kernel.ndim:
        kernel = grids.gaussian(checks.positive("psf", kernel.item()), grid)
    if kernel.ndim != len(grid):
        raise ValueError(
            f"psf has shape {kernel.shape} and the grid {grid}; give psf an axis for each of the "
            "grid's, of length 1 where there is no blur"
        )
    if not kernel.any():
        raise ValueError("psf is empty or zero; give it a weight that is not")
    if mode == "valid" and any(np.greater(kernel.shape, grid)):
        raise ValueError(
            f"psf of shape {kernel.shape} covers no output of the grid {grid} fully; with "
            "mode='valid', shape is that of x, which is the data's plus the PSF's less one"
        )
    memory.require(16.0 * math.prod(grid), f"a grid of shape {grid}", "check shape")
    return Structured(
        _operator(kernel, grid, mode), "convolution", psf=kernel, shape=grid, mode=mode
    )
