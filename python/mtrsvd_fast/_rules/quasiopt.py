"""The quasi-optimality criterion (Tikhonov and Glasko, 1965)."""

from .._problem.candidates import Choice, Curves
from .choice import minimize


def choose(curves: Curves) -> Choice:
    """Stop where L x changes least: from one k to the next, or with log λ."""
    return minimize(curves, curves.change(None), curves.change)
