"""`convolution`: a blur, by whichever of three methods is fastest for its PSF."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ..._support import _core, blocks, checks, grids, memory, stored
from ..._support.types import EPS, Array
from ..operators.base import Eigenbasis, NativeOperator
from ..operators.structured import Structured
from .fourier import FourierConvolution

MODES = ("reflect", "constant", "wrap", "nearest", "mirror", "valid")
# A stencil of this many weights takes as long as the two FFTs.
_MOST_TAPS = 320


def _factors(psf: Array) -> list[Array] | None:
    """One kernel for each axis, if the PSF is their outer product."""
    peak: tuple[Any, ...] = np.unravel_index(np.abs(psf).argmax(), psf.shape)
    lines = [psf[(*peak[:a], slice(None), *peak[a + 1 :])] for a in range(psf.ndim)]
    lines[1:] = [line / psf[peak] for line in lines[1:]]
    error = np.abs(functools.reduce(np.multiply.outer, lines) - psf).max()
    return lines if error <= 32 * EPS * abs(psf[peak]) else None


class _Convolution(NativeOperator):
    def __init__(self, psf: Array, shape: tuple[int, ...], mode: str) -> None:
        self._psf, self._mode = psf, mode
        cells = [grids.extension(*pair, mode) for pair in zip(shape, psf.shape, strict=True)]
        output = tuple(len(own) - taps + 1 for own, taps in zip(cells, psf.shape, strict=True))
        factors, taps = _factors(psf), np.count_nonzero(psf)
        if psf.dtype.kind == "c" or min(taps, sum(psf.shape) if factors else taps) > _MOST_TAPS:
            native = FourierConvolution(psf, shape, output, cells, mode == "wrap").native
        elif factors and taps > 2 * sum(psf.shape):
            passes = [
                grids.along((*output[:axis], *shape[axis:]), axis, kernel, mode)
                for axis, kernel in enumerate(factors)
            ]
            native = functools.reduce(_core.composed, passes[::-1])
        else:
            native = grids.stencil(shape, cells, np.flip(psf))
        super().__init__(native, (math.prod(output), math.prod(shape)), psf.dtype)
        self.grids, self.cost = (output, shape), 20.0 * sum(self.shape)
        self.local = grids.is_image(shape)

    def tocsr(self) -> Any:
        assert self.grids
        taps, (m, n) = self._psf.size, self.shape
        if len(self.grids[1]) > 1 or taps > _core.WIDEST_BAND:
            return None
        cells = np.lib.stride_tricks.sliding_window_view(grids.extension(n, taps, self._mode), taps)
        values = np.where(cells < 0, 0, self._psf[::-1]).ravel()
        return sp.csr_array((values, cells.clip(0).ravel(), taps * np.arange(m + 1)), (m, n))

    @functools.cached_property
    def _centred(self) -> tuple[Array, bool]:
        """The PSF with its centre in the middle, and whether the cosines diagonalize its blur."""
        psf = np.pad(self._psf, [(0, 1 - t % 2) for t in self._psf.shape])
        asymmetry = max(np.abs(psf - np.flip(psf, axis)).max() for axis in range(psf.ndim))
        even = asymmetry <= 32 * EPS * np.abs(psf).max()
        return psf, psf.size == 1 or (self._mode == "reflect" and bool(even))

    def responses(self) -> list[Array]:
        assert self.grids
        flips = itertools.product(*([slice(None), slice(None, None, -1)],) * (self._psf.ndim - 1))
        gains = (
            _response(self._psf[f], self.grids[1], lambda a: np.exp(1j * np.pi * a)) for f in flips
        )
        return [np.abs(gain) ** 2 for gain in gains]

    def has_eigenbasis(self, cosine: bool) -> bool:
        return self._centred[1] or (self._mode == "wrap" and not cosine)

    def eigenbasis(self, cosine: bool) -> Eigenbasis | None:
        assert self.grids
        (psf, even), shape = self._centred, self.grids[1]
        if even:
            values = _response(psf, shape, lambda angle: np.cos(np.pi * angle))
            return Eigenbasis.of_cosines(values, shape)
        if not self.has_eigenbasis(cosine):
            return None

        def fourier(transform: Callable[..., Array], X: Array) -> Array:
            axes, workers = range(1, len(shape) + 1), _core.thread_count()
            images = transform(X.T.reshape(-1, *shape), axes=axes, norm="ortho", workers=workers)
            return images.reshape(len(images), -1).T

        return Eigenbasis(
            _response(psf, shape, lambda angle: np.exp(-2j * np.pi * angle)),
            functools.partial(fourier, scipy.fft.fftn),
            functools.partial(fourier, scipy.fft.ifftn),
        )


def _response(psf: Array, shape: tuple[int, ...], wave: Callable[[Array], Array]) -> Array:
    """The PSF's sum against each wave on the grid, an axis at a time."""
    for length, taps in zip(shape, psf.shape, strict=True):
        waves = wave(np.outer(np.arange(length), np.arange(taps) - taps // 2) / length)
        psf = blocks.multiply(waves, psf.reshape(taps, -1)).T
    return psf.ravel()


@stored.loader("convolution")
def convolution(psf: ArrayLike, shape: int | Sequence[int], *, mode: str = "reflect") -> Structured:
    """The blur of a line, an image or a volume by a point-spread function, to use as A.

    `solve` also takes b in the shape of the blurred image, and then returns x as an image.

    Parameters
    ----------
    psf : array
        With as many axes as `shape`. Its centre is at ``size // 2`` along each.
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
    operator = _Convolution(np.ascontiguousarray(kernel), grid, mode)
    return Structured(operator, "convolution", psf=kernel, shape=grid, mode=mode)
