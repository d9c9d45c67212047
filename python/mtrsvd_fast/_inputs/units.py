"""Inputs with units, as plain numbers: the noise in b's unit, and x in that unit over A's."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from .._support import alerts, quantities


def of_x(of_b: Any, of_a: Any) -> Any:
    return of_b if of_a is None or of_b is None else of_b / of_a


def _limits(name: str, held: Any, unit: Any) -> list[Any]:
    """Those in one of SciPy's classes, which keep Pint's units and strip Astropy's."""
    sides = held.lb, held.ub
    plain = [side for side in sides if quantities.split(side)[1] is None]
    strips = type(unit).__module__.startswith("astropy")
    if strips and any((np.isfinite(side) & np.not_equal(side, 0)).any() for side in plain):
        alerts.warn(
            f"SciPy's {type(held).__name__} strips Astropy's units, so the limits in {name} are "
            f"taken to be in {unit}. Assign quantities to its lb and ub after making it",
            UserWarning,
        )
    return [quantities.converted(name, side, unit) for side in sides]


def constraints(given: Any, unit: Any) -> Any:
    if isinstance(given, tuple | list):
        return [constraints(one, unit) for one in given]
    if not all(hasattr(given, part) for part in ("A", "lb", "ub")):
        return given
    C, of_c = quantities.split(given.A)
    lower, upper = _limits(
        "constraints", given, unit if of_c is None or unit is None else of_c * unit
    )
    return SimpleNamespace(A=C, lb=lower, ub=upper)


def bounds(given: Any, unit: Any) -> Any:
    if isinstance(given, tuple | list):
        return [quantities.converted("bounds", side, unit) for side in given]
    if hasattr(given, "lb") and not hasattr(given, "A"):
        return [np.squeeze(side) for side in _limits("bounds", given, unit)]
    return given
