"""Discretized integral equations of the first kind in one dimension."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from .._inputs.dense import dense_operator
from .._support import checks, memory
from .._support.types import Array
from ._common import Problem, half_up
from ._toeplitz import Toeplitz


def _size(n: int, multiple: int = 1, *, dense: bool = True) -> int:
    n = checks.integer("n", n, multiple)
    if n % multiple:
        raise ValueError(f"n must be a multiple of {multiple} for this problem, got {n}")
    memory.require(8 * n * (n if dense else 16), f"a problem with n = {n}", "use a smaller n")
    return n


def _centres(n: int, low: float = 0, high: float = 1) -> Array:
    return low + (np.arange(n) + 0.5) * ((high - low) / n)


def _by_rows(n: int, rows: Callable[[Array], Array]) -> Array:
    """The matrix whose rows i (a column of indices) are rows(i), with small temporary arrays."""
    A, step = np.empty((n, n)), max(1, 65536 // n)
    for start in range(0, n, step):
        A[start : start + step] = rows(np.arange(start, min(start + step, n))[:, None])
    return A


def _consistent(A: Array, x: Array) -> Problem:
    return Problem(A, dense_operator(A).dot(x[:, None])[:, 0], x)


def _convolution(column: Array, row: Array, x: Array, matrix_free: bool) -> Problem:
    if matrix_free:
        A = Toeplitz(column, row)
        return Problem(A, A @ x, x)
    return _consistent(scipy.linalg.toeplitz(column, row), x)


def shaw(n: int) -> Problem:
    """One-dimensional image restoration; severely ill-posed. `n` is even."""
    t = _centres(_size(n, 2), -np.pi / 2, np.pi / 2)
    cos, sin = np.cos(t), np.sin(t)
    A = _by_rows(n, lambda i: np.pi / n * ((cos[i] + cos) * np.sinc(sin[i] + sin)) ** 2)
    return _consistent(A, 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2))


def gravity(n: int, example: int = 1, *, depth: float = 0.25, matrix_free: bool = False) -> Problem:
    """Gravity surveying of a layer at `depth`; severely ill-posed.

    Examples 1, 2 and 3 have a smooth, a piecewise linear and a piecewise constant solution.
    With `matrix_free`, A is a `LinearOperator` that works by FFT.
    """
    t = _centres(_size(n, dense=not checks.flag("matrix_free", matrix_free)))
    example, depth = checks.integer("example", example, 1, 3), checks.positive("depth", depth)
    index, first, second = np.arange(1, n + 1), half_up(n / 3), half_up(7 * n / 8)
    if example == 1:
        x = np.sin(np.pi * t) + np.sin(2 * np.pi * t) / 2
    elif example == 2:
        knots = 3 if second == n else 4
        x = np.interp(index, [0, first, second, n][:knots], [0, 2, 1, 0][:knots])
    else:
        x = np.where(index <= first, 2.0, 1.0)
    column = depth / n * (depth**2 + (np.arange(n) / n) ** 2) ** -1.5
    return _convolution(column, column, x, matrix_free)


def heat(n: int, kappa: float = 1.0, *, matrix_free: bool = False) -> Problem:
    """The inverse heat equation; moderately ill-posed for `kappa` = 1. `n` is even.

    With `matrix_free`, A is a `LinearOperator` that works by FFT.
    """
    t = _centres(_size(n, 2, dense=not checks.flag("matrix_free", matrix_free)))
    kappa = checks.positive("kappa", kappa)
    column = t**-1.5 * np.exp(-1 / (4 * kappa**2 * t)) / (2 * kappa * np.sqrt(np.pi) * n)
    tau = 20 * np.arange(1, n + 1) / n
    x = np.select(
        [tau < 2, tau < 3],
        [3 / 16 * tau**2, 0.75 + (tau - 2) * (3 - tau)],
        0.75 * np.exp(6 - 2 * tau),
    )
    x[n // 2 :] = 0
    return _convolution(column, np.append(column[0], np.zeros(n - 1)), x, matrix_free)


def deriv2(n: int, example: int = 1) -> Problem:
    """The second derivative; mildly ill-posed.

    Examples 1, 2 and 3 have the solutions t, exp(t) and a hat (`n` even). The paper uses 2.
    """
    t = _centres(_size(n, 2 if checks.integer("example", example, 1, 3) == 3 else 1))
    h, root = 1 / n, n**-0.5
    A = _by_rows(n, lambda i: h * np.minimum(t[i], t) * (np.maximum(t[i], t) - 1))
    A.flat[:: n + 1] += h * h / 6
    if example == 1:
        return Problem(A, root * t * (t * t + h * h / 4 - 1) / 6, root * t)
    if example == 2:
        x = 2 * np.sinh(h / 2) * np.exp(t) / root
        return Problem(A, x + root * ((1 - np.e) * t - 1), x)
    w = np.minimum(t, 1 - t)
    return Problem(A, root * w * (4 * w * w + h * h - 3) / 24, root * w)


def phillips(n: int) -> Problem:
    """Phillips's convolution with a cosine bump; mildly ill-posed. `n` is a multiple of 4."""
    t = _centres(_size(n, 4), -6, 6)
    h, c, quarter = 12 / n, np.pi / 3, n // 4
    damping = np.sin(c * h / 2) / (c * h / 2)
    column = np.zeros(n)
    column[:quarter] = h * (1 + damping**2 * np.cos(c * h * np.arange(quarter)))
    column[quarter] = h / 2 * (1 - damping**2)

    def integral(z: Array) -> Array:
        return 6 * z - z * z / 2 + (6 - z) * np.sin(c * z) / (2 * c) - 2 * np.cos(c * z) / c**2

    b = (integral(np.abs(t) + h / 2) - integral(np.abs(t) - h / 2)) / np.sqrt(h)
    x = np.where(np.abs(t) < 3, np.sqrt(h) * (1 + damping * np.cos(c * t)), 0)
    return Problem(scipy.linalg.toeplitz(column), b, x)


def baart(n: int) -> Problem:
    """Baart's equation with the kernel exp(s cos t); severely ill-posed. `n` is even."""
    ds, dt = np.pi / (2 * _size(n, 2)), np.pi / n
    nodes = np.arange(2 * n + 1) / 2  # the cells' ends and centres
    cos = np.cos(nodes * dt)  # never exactly zero in floating point

    def simpson(values: Array) -> Array:
        return (values[..., :-1:2] + 4 * values[..., 1::2] + values[..., 2::2]) / 6

    A = _by_rows(
        n, lambda i: np.sqrt(2) * simpson(np.exp(i * ds * cos) * (np.expm1(ds * cos) / cos))
    )
    s = nodes[1:] * ds
    b = np.sqrt(ds) * simpson(np.append(2, 2 * np.sinh(s) / s))
    return Problem(A, b, 2 * np.sin(dt / 2) * np.sin(nodes[1::2] * dt) / np.sqrt(dt))


def foxgood(n: int) -> Problem:
    """Fox and Goodwin's equation with the kernel hypot(s, t); severely ill-posed."""
    t = _centres(_size(n))
    return Problem(_by_rows(n, lambda i: np.hypot(t[i], t) / n), ((1 + t * t) ** 1.5 - t**3) / 3, t)


def _gauss_laguerre(n: int) -> tuple[Array, Array]:
    """The nodes, and the logarithms of the weights, which underflow from about n = 200 on."""
    t = scipy.linalg.eigvalsh_tridiagonal(2.0 * np.arange(n) + 1, np.arange(1.0, n))
    for _ in range(2):
        # The Laguerre polynomial and its step from the one before, rescaled as they grow.
        value, step, log_scale = np.ones(n), np.zeros(n), np.zeros(n)
        for j in range(n):
            step = (j * step - t * value) / (j + 1)
            value = value + step
            size = np.abs(value) + np.abs(step)
            value, step, log_scale = value / size, step / size, log_scale + np.log(size)
        slope = n * step / t
        t = t - value / slope
    return t, -np.log(t) - 2 * (np.log(np.abs(slope)) + log_scale)


def i_laplace(n: int, example: int = 1) -> Problem:
    """The inverse Laplace transform at the Gauss-Laguerre nodes; severely ill-posed.

    Examples 1 to 4 have the solutions exp(-t/2), 1 - exp(-t/2), t² exp(-t/2) and a step at t = 2.
    """
    example = checks.integer("example", example, 1, 4)
    t, log_weights = _gauss_laguerre(_size(n))
    s = 10 * np.arange(1, n + 1) / n
    decay = np.exp(-t / 2)
    b, x = [
        (1 / (s + 0.5), decay),
        (1 / s - 1 / (s + 0.5), 1 - decay),
        (2 / (s + 0.5) ** 3, t * t * decay),
        (np.exp(-2 * s) / s, (t > 2).astype(float)),
    ][example - 1]
    return Problem(_by_rows(n, lambda i: np.exp(log_weights + (1 - s[i]) * t)), b, x)
