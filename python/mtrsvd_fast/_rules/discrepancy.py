"""Morozov's discrepancy principle."""

import numpy as np

from .._problem.candidates import Curves
from .._support.types import Array
from .choice import Choice

UNREACHED = (
    "no solution reaches the noise level: noise_std is too small for these data, A does not "
    "describe them, or the rank is too low. Raise noise_std or rank, or use rule='auto', which "
    "estimates the noise"
)


def target(rows: int, std: float | None) -> float:
    assert std is not None
    return std * np.sqrt(rows)


def choose(curves: Curves) -> Choice:
    """The most regularized solution whose residual is no larger than the noise."""
    curve = curves.residual(None) / target(curves.rows, curves.noise)
    reached: Array = np.asarray((curve <= 1).any(axis=0))
    index = np.where(reached, np.argmax(curve <= 1, axis=0), np.argmin(curve, axis=0))
    parameter = curves.values[index]
    if curves.name == "lam":
        above = curves.values[np.where(reached, np.maximum(index - 1, 0), index)]
        for _ in range(48):
            middle = parameter * np.sqrt(above / parameter)
            fits = curves.residual(middle) <= target(curves.rows, curves.noise)
            parameter, above = np.where(fits, middle, parameter), np.where(fits, above, middle)
    last = ~reached | (index == len(curve) - 1)
    return Choice(parameter, curve, reached & (index == 0), last, {UNREACHED: ~reached})
