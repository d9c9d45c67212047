"""Finds the grid that the unknowns lie on, where nobody has named it."""

import math

import numpy as np

from .._support.types import Array

# A grid's axis has this many cells at least.
_SHORTEST = 4


def grid_of(fields: list[Array]) -> tuple[int, ...]:
    """The shape on which one of these vectors is correlated between neighbours, or a line.

    Aᴴ u and Lᵀ w are so for white u and w. In a flattened image, the cell below lies a whole row
    further on, so the correlation has a peak at a lag that divides the length.
    """
    n = fields[0].size
    small = [d for d in range(_SHORTEST, math.isqrt(n) + 1) if n % d == 0]
    divisors = sorted({*small, *(n // d for d in small)})
    for field in fields:
        strides, field = [1], field - field.mean()
        for lag in divisors:
            count, rest = divmod(lag, strides[-1])
            if rest or count < _SHORTEST or len(strides) == 3:
                continue
            at = (count, count // 2, count - 1, count + 1)
            peak, between, *sides = (_correlation(field, c * strides[-1]) for c in at)
            if peak > max(1.5 * between + 0.1, *sides):
                strides.append(lag)
        if len(strides) > 1:
            return tuple(a // b for a, b in zip([*strides[1:], n], strides, strict=True))[::-1]
    return (n,)


def _correlation(field: Array, lag: int) -> float:
    size = min(field.size - lag, 1 << 17)
    start = (field.size - lag - size) // 2
    here, there = field[start : start + size], field[start + lag : start + lag + size]
    power = np.einsum("i,i", here, here) + np.einsum("i,i", there, there)
    return float(2 * abs(np.einsum("i,i", here, there)) / power) if power else 0.0
