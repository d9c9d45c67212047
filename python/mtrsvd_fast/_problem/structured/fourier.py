"""Convolution by SciPy's FFTs, for a PSF that is too large for a stencil."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import scipy.fft

from ..._support import _core, blocks, grids, progress
from ..._support.types import Array
from ..operators.base import PythonOperator


class FourierConvolution(PythonOperator):
    """Extends the grid to `cells` and on to a fast length, convolves in a circle, and crops."""

    def __init__(
        self,
        psf: Array,
        shape: tuple[int, ...],
        output: tuple[int, ...],
        cells: Sequence[Array],
        periodic: bool,
    ) -> None:
        super().__init__(None, (math.prod(output), math.prod(shape)), psf.dtype)
        real, one = psf.dtype.kind != "c", np.ones((1,) * psf.ndim)
        self._forward = scipy.fft.rfftn if real else scipy.fft.fftn
        self._inverse = scipy.fft.irfftn if real else scipy.fft.ifftn
        if periodic and all(scipy.fft.next_fast_len(length) == length for length in shape):
            self._size, self._pads, centre = shape, None, [taps // 2 for taps in psf.shape]
        else:
            self._size = tuple(scipy.fft.next_fast_len(len(own), real) for own in cells)
            centre = [taps - 1 for taps in psf.shape]

            def pad(grid: tuple[int, ...], axes: Sequence[Array]) -> _core.Operator:
                pairs = zip(axes, self._size, strict=True)
                padded = [
                    np.pad(own, (0, size - len(own)), constant_values=-1) for own, size in pairs
                ]
                return grids.stencil(grid, padded, one)

            self._pads = pad(shape, cells), pad(output, [*map(np.arange, output)])
        kernel = np.zeros(self._size, psf.dtype)
        triples = zip(psf.shape, centre, self._size, strict=True)
        np.add.at(kernel, np.ix_(*((np.arange(t) - c) % size for t, c, size in triples)), psf)
        spectrum = self._forward(kernel)
        self._spectra = spectrum, spectrum.conj()

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        workers, entries = _core.thread_count(), math.prod(self._size)
        axes, step = range(1, len(self._size) + 1), max(1, (1 << 19) // entries)
        for start in range(0, X.shape[1], step):
            block = X[:, start : start + step]
            if self._pads:
                block = blocks.apply(self._pads[adjoint].apply, float, entries, False, block)
            waves = self._forward(block.T.reshape(-1, *self._size), axes=axes, workers=workers)
            waves *= self._spectra[adjoint]
            images = self._inverse(waves, self._size, axes, overwrite_x=True, workers=workers)
            block = images.reshape(-1, entries).T
            if self._pads:
                block = blocks.apply(self._pads[not adjoint].apply, float, len(out), True, block)
            out[:, start : start + step] = block
            progress.advance(block.shape[1])
