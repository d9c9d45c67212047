"""What the test problems share."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._support import arrays, checks
from .._support.types import Array, Seed


class Problem(NamedTuple):
    """A matrix or operator, its noise-free data, and the true solution."""

    A: Any
    b: Array
    x: Array


Problem.__module__ = "mtrsvd_fast.problems"


def half_up(value: float) -> int:
    """MATLAB's rounding; Python's sends halves to the even neighbour."""
    return math.floor(value + 0.5)


def add_noise(b: ArrayLike, level: float, rng: Seed = None) -> Array:
    """b plus Gaussian noise e with ``‖e‖ = level * ‖b‖``, for each column if b has several.

    Examples
    --------
    >>> b = np.ones(100)
    >>> round(float(np.linalg.norm(mt.problems.add_noise(b, 0.01, rng=0) - b)), 12)
    0.1
    """
    data, random = checks.finite("b", b), checks.generator(rng)
    level = checks.positive("level", level, or_zero=True)
    if data.ndim not in (1, 2) or not data.size:
        raise ValueError(f"b must be a vector or a matrix of columns, got shape {data.shape}")
    columns = data.reshape(len(data), -1)
    noise: Array = random.standard_normal(columns.shape)
    if data.dtype.kind == "c":
        noise = noise + 1j * random.standard_normal(columns.shape)
    return data + np.reshape(
        noise * (level * arrays.norms(columns) / arrays.norms(noise)), data.shape
    )
