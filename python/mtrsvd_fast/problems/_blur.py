"""Image deblurring."""

from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from .._inputs.convolution import convolution
from .._support import _core, checks, grids, memory, stored
from .._support.types import Array
from ._common import Problem


@stored.loader("blur")
class _GaussianBlur(LinearOperator):
    """With reflecting boundaries, a symmetric blur is diagonal in the cosine basis."""

    def __init__(self, N: int, width: float) -> None:
        super().__init__(np.dtype(float), (N * N, N * N))
        self._width = width
        response = np.exp(-0.5 * (np.pi * width * np.arange(N)) ** 2)
        self._response = np.outer(response, response)

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("blur", N=len(self._response), width=self._width)

    def _matmat(self, X: Array) -> Array:
        options = {"axes": (1, 2), "workers": _core.thread_count()}
        images = scipy.fft.dctn(np.asarray(X).T.reshape(-1, *self._response.shape), **options)
        images *= self._response
        return scipy.fft.idctn(images, overwrite_x=True, **options).reshape(len(images), -1).T

    _matvec = _rmatvec = _rmatmat = _matmat


def blur(N: int, width: float = 0.05, *, psf: ArrayLike | None = None) -> Problem:
    """Deblurring of an N x N image with reflecting boundaries; A is a `LinearOperator`.

    `width` is the Gaussian blur's standard deviation as a share of the image's side. x holds the
    image by rows, so ``difference((N, N))`` fits it. The default is far wider than a real
    instrument's blur. For one of those give `psf`: an array, or a Gaussian's standard deviation
    in pixels. A is then a `convolution`.
    """
    N = checks.integer("N", N, 2)
    memory.require(64 * N * N, f"a problem with N = {N}", "use a smaller N")
    down, across = (np.mgrid[:N, :N] + 0.5) / N

    def shape(row: float, column: float, height: float, breadth: float, power: int) -> Array:
        return np.exp(
            -((((down - row) / height) ** 2 + ((across - column) / breadth) ** 2) ** power)
        )

    image = shape(0.3, 0.3, 0.16, 0.16, 2) + 0.7 * shape(0.72, 0.55, 0.1, 0.3, 2)
    x = (image + 0.9 * shape(0.3, 0.72, 0.09, 0.09, 1) + 0.1 * across).ravel()
    if psf is None:
        A = _GaussianBlur(N, checks.positive("width", width))
    else:
        checks.refuse("together with psf; give one of them", width=None if width == 0.05 else width)
        A = convolution(
            psf if np.ndim(psf) else grids.gaussian(checks.positive("psf", psf), (N, N)), (N, N)
        )
    return Problem(A, A @ x, x)
