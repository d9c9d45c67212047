"""Generalized cross-validation (Golub, Heath and Wahba, 1979)."""

from .._problem.candidates import Choice, Curves
from .._support.types import Array
from .choice import minimize, ratio


def choose(curves: Curves) -> Choice:
    """Minimize ‖A x - b‖² / (m - trace)², with the trace of the influence matrix."""

    def function(parameter: Array | None) -> Array:
        return ratio(curves.residual(parameter), curves.rows - curves.freedom(parameter)) ** 2

    return minimize(curves, function(None), function)
