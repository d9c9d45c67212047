"""The normalized cumulative periodogram (Hansen, Kilmer and Kjeldsen, 2006)."""

from __future__ import annotations

import numpy as np
import scipy.fft

from .._paths.family import Family
from .._support.types import Array
from .choice import Choice, Noise, minimize, ratio


def choose(family: Family, noise: Noise) -> Choice:
    """Pick the residual that looks most like white noise, taking the rows as a sequence."""
    half = len(family.b) // 2
    if half < 2:
        raise ValueError(f"rule='ncp' needs 4 rows or more, got {len(family.b)}; use rule='auto'")
    white = np.arange(1, half + 1)[:, None] / half

    def function(parameter: Array) -> Array:
        residual = family.residuals(parameter)
        parts = (residual.real, residual.imag) if residual.dtype.kind == "c" else (residual,)
        power = sum(np.abs(scipy.fft.rfft(part, axis=0)[1:]) ** 2 for part in parts)
        cumulative = np.cumsum(power, axis=0)
        return np.sqrt(((ratio(cumulative, cumulative[-1]) - white) ** 2).sum(axis=0))

    curve = family.curve(function)
    curve[family.trace(family.values) > len(family.b) - 0.5] = np.nan  # no residual is left
    return minimize(family, curve, function)
