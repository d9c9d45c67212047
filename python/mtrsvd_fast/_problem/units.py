"""Inputs with units, as plain numbers: the noise in b's unit, and x in that unit over A's."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._support import alerts, checks, quantities
from .noise import Noise
from .problem import Problem, masked_by_background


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


def _constraint(given: Any, of_x: Any) -> Any:
    if not all(hasattr(given, part) for part in ("A", "lb", "ub")):
        return given
    C, of_c = quantities.split(given.A)
    lower, upper = _limits(
        "constraints", given, of_x if of_c is None or of_x is None else of_c * of_x
    )
    return SimpleNamespace(A=C, lb=lower, ub=upper)


def in_units_of_b(
    posed: Problem, b: Any, x0: Any, bounds: Any, constraints: Any = None, background: Any = None
) -> tuple[Problem, Any, Any, Any, Any, Any]:
    (b, unit), (of_a, of_noise) = quantities.split(b), posed.units
    if of_noise is not None and (scale := quantities.factor("the noise", of_noise, unit)) != 1:
        std, cov = posed.noise.std, posed.noise.cov
        noise = Noise(
            None if std is None else scale * std,
            None if cov is None else scale**2 * cov,
            posed.noise.trust,
        )
        posed = replace(posed.with_noise(noise), units=(of_a, unit))
    of_x = unit if of_a is None or unit is None else unit / of_a
    if isinstance(bounds, tuple | list):
        bounds = [quantities.converted("bounds", side, of_x) for side in bounds]
    elif hasattr(bounds, "lb") and not hasattr(bounds, "A"):
        bounds = [np.squeeze(side) for side in _limits("bounds", bounds, of_x)]
    if isinstance(constraints, tuple | list):
        constraints = [_constraint(one, of_x) for one in constraints]
    elif constraints is not None:
        constraints = _constraint(constraints, of_x)
    if x0 is not None:
        x0 = checks.numeric("x0", quantities.converted("x0", x0, of_x))
    if background is not None:
        background = quantities.converted("background", background, unit)
        b, background = masked_by_background(posed, b, background)
    return posed, b, x0, bounds, constraints, background
