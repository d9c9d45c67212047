"""Generalized cross-validation (Golub, Heath and Wahba, 1979)."""

from __future__ import annotations

from .._paths.family import Family
from .._support.types import Array
from .choice import Choice, Noise, minimize, ratio


def choose(family: Family, noise: Noise) -> Choice:
    """Minimize ‖A x - b‖² / (m - trace)², with the exact trace of the influence matrix."""
    m = len(family.b)

    def function(parameter: Array) -> Array:
        return ratio(family.residual_norm_at(parameter), m - family.trace(parameter)) ** 2

    curve = ratio(family.residual_norm, m - family.trace(family.values)[:, None]) ** 2
    return minimize(family, curve, function)
