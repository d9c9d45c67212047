"""SciPy's FFTs, which the core calls for a PSF that is too large for a stencil."""

import math
from abc import abstractmethod
from collections.abc import Sequence

import scipy.fft

from .._support import _core
from .._support.types import Array
from .operator import Adapter


class _OnGrids(Adapter):
    dense = False

    def __init__(self, grid: Sequence[int]) -> None:
        super().__init__(None, (math.prod(grid),) * 2, float)
        self._grid, self._axes = tuple(grid), range(1, len(grid) + 1)
        self.cost = 40.0 * self.shape[0]

    @abstractmethod
    def _of(self, adjoint: bool, grids: Array, workers: int) -> Array:
        """The product with each of a stack of grids."""

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        step = max(1, (1 << 19) // len(X))
        for start in range(0, X.shape[1], step):
            grids = X[:, start : start + step].T.reshape(-1, *self._grid)
            images = self._of(adjoint, grids, _core.thread_count())
            out[:, start : start + step] = images.reshape(len(grids), -1).T
            _core.advance(len(grids))


class Circulant(_OnGrids):
    """The circular convolution with a kernel whose centre is its first cell."""

    def __init__(self, kernel: Array, grid: Sequence[int]) -> None:
        super().__init__(grid)
        spectrum = scipy.fft.rfftn(kernel.reshape(grid))
        self._spectra = spectrum, spectrum.conj()

    def _of(self, adjoint: bool, grids: Array, workers: int) -> Array:
        waves = scipy.fft.rfftn(grids, axes=self._axes, workers=workers)
        waves *= self._spectra[adjoint]
        return scipy.fft.irfftn(waves, self._grid, self._axes, overwrite_x=True, workers=workers)


class Hartley(_OnGrids):
    """The orthonormal Hartley transform."""

    def _of(self, adjoint: bool, grids: Array, workers: int) -> Array:
        waves = scipy.fft.fftn(grids, axes=self._axes, norm="ortho", workers=workers)
        return waves.real - waves.imag
