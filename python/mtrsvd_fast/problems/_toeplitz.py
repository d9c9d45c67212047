"""A Toeplitz matrix applied by FFT."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

from .. import _core
from .._support import stored
from .._support.types import Array


@stored.loader("toeplitz")
class Toeplitz(LinearOperator):
    """The square matrix with this first column and first row, embedded in a circulant."""

    def __init__(self, column: Array, row: Array) -> None:
        n = column.size
        super().__init__(np.dtype(float), (n, n))
        self._column, self._row = column, row
        self._length = scipy.fft.next_fast_len(2 * n - 1, real=True)
        gap = np.zeros(self._length - 2 * n + 1)
        self._spectrum = scipy.fft.rfft(np.concatenate([column, gap, row[:0:-1]]))

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("toeplitz", column=self._column, row=self._row)

    def _convolve(self, spectrum: Array, X: Array) -> Array:
        if X.dtype.kind == "c":
            return self._convolve(spectrum, X.real) + 1j * self._convolve(spectrum, X.imag)
        workers = _core.thread_count()
        rows = scipy.fft.rfft(np.asarray(X, float).T, self._length, workers=workers)
        rows *= spectrum
        return scipy.fft.irfft(rows, self._length, workers=workers)[..., : self.shape[0]].T

    def _matmat(self, X: Array) -> Array:
        return self._convolve(self._spectrum, X)

    def _rmatmat(self, X: Array) -> Array:
        return self._convolve(self._spectrum.conj(), X)

    _matvec, _rmatvec = _matmat, _rmatmat
