"""A Toeplitz matrix applied by FFT."""

import math
from typing import Any

import numpy as np
import scipy.fft
from scipy.sparse.linalg import LinearOperator

from .._support import _core, stored
from .._support.types import Array


@stored.loader("toeplitz")
class Toeplitz(LinearOperator):
    """The square matrix with this first column and first row, embedded in a circulant.

    One long FFT runs out of cache and on one core, so the vector is folded into a table and
    transformed along both of its axes (Bailey's four-step FFT).
    """

    def __init__(self, column: Array, row: Array) -> None:
        n = column.size
        super().__init__(np.dtype(float), (n, n))
        self._column, self._row = column, row
        width = scipy.fft.next_fast_len(math.isqrt(4 * n))
        self._height = scipy.fft.next_fast_len(2 * -(-n // width), real=True)
        length = self._height * width
        angles = np.outer(np.arange(self._height // 2 + 1), np.arange(width)) * (2 * np.pi / length)
        self._twiddles, self._untwiddles = np.exp(-1j * angles), np.exp(1j * angles)
        gap = np.zeros(length - 2 * n + 1)
        self._spectrum = self._forward(np.concatenate([column, gap, row[:0:-1]])[None], 1)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("toeplitz", column=self._column, row=self._row)

    def _forward(self, rows: Array, workers: int) -> Array:
        tables = np.zeros((len(rows), self._height, self._twiddles.shape[1]))
        tables.reshape(len(rows), -1)[:, : rows.shape[1]] = rows
        tables = scipy.fft.rfft(tables, axis=1, workers=workers)
        tables *= self._twiddles
        return scipy.fft.fft(tables, overwrite_x=True, workers=workers)

    def _convolve(self, spectrum: Array, X: Array) -> Array:
        if X.dtype.kind == "c":
            return self._convolve(spectrum, X.real) + 1j * self._convolve(spectrum, X.imag)
        n, workers = self.shape[0], _core.thread_count()
        rows = np.asarray(X).reshape(n, -1).T
        result, step = np.empty(rows.shape), max(1, 2**20 // n)
        for start in range(0, len(rows), step):
            tables = self._forward(rows[start : start + step], workers)
            tables *= spectrum
            tables = scipy.fft.ifft(tables, overwrite_x=True, workers=workers)
            tables *= self._untwiddles
            tables = scipy.fft.irfft(tables, self._height, axis=1, workers=workers)
            result[start : start + step] = tables.reshape(len(tables), -1)[:, :n]
        return result.T

    def _matmat(self, X: Array) -> Array:
        return self._convolve(self._spectrum, X)

    def _rmatmat(self, X: Array) -> Array:
        return self._convolve(self._spectrum.conj(), X)

    _matvec, _rmatvec = _matmat, _rmatmat
