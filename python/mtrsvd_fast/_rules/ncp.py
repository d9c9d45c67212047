"""The normalized cumulative periodogram (Hansen, Kilmer and Kjeldsen, 2006)."""

import numpy as np
import scipy.fft

from .._problem.candidates import Choice, Curves
from .._support.types import EPS, Array
from .choice import minimize, ratio


def choose(curves: Curves) -> Choice:
    """Pick the residual that looks most like white noise, taking the rows as a sequence."""
    half = curves.rows // 2
    if half < 2:
        raise ValueError(f"rule='ncp' needs 4 rows or more, got {curves.rows}; use rule='auto'")
    white = np.arange(1, half + 1)[:, None] / half

    def function(parameter: Array) -> Array:
        residual = curves.residual_vectors(parameter)
        parts = (residual.real, residual.imag) if residual.dtype.kind == "c" else (residual,)
        power = sum(np.abs(scipy.fft.rfft(part, axis=0)[1:]) ** 2 for part in parts)
        cumulative = np.cumsum(power, axis=0)
        return np.sqrt(((ratio(cumulative, cumulative[-1]) - white) ** 2).sum(axis=0))

    curve = curves.tabulate(function)
    curve[curves.freedom(None)[:, 0] > curves.rows - 0.5] = np.nan  # no residual is left
    if curves.name == "lam":
        curve[curves.values < 16 * EPS * curves.values[0]] = np.nan  # it is rounding errors
    return minimize(curves, curve, function)
