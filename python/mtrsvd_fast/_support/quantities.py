"""Arrays that carry units or labels: those of Astropy, Pint, xarray and pandas."""

from typing import Any

import numpy as np


def unwrapped(value: Any) -> Any:
    """What an xarray holds, which may be a Dask array or a quantity."""
    return (
        value.data
        if type(value).__module__.startswith("xarray") and hasattr(value, "dims")
        else value
    )


def split(value: Any) -> tuple[Any, Any]:
    """The numbers, and their unit or None."""
    value = unwrapped(value)
    if (
        isinstance(value, int | float | type(None))
        or type(value) is np.ndarray
        or not hasattr(value, "to")
    ):
        return value, None
    unit = getattr(value, "unit", None) or getattr(value, "units", None)
    if unit is None:
        return value, None
    numbers = value.magnitude if hasattr(value, "magnitude") else value.value
    if hasattr(numbers, "unmasked"):  # Astropy's own masked array
        numbers = np.ma.masked_array(numbers.unmasked, numbers.mask)
    return numbers, unit


def factor(name: str, unit: Any, target: Any) -> float:
    """The number of `target` in a difference of one `unit`."""
    if target is None:
        raise ValueError(f"{name} is in {unit} and b has no unit; give both a unit, or neither")
    try:
        one, zero = (split(_quantity(size, unit).to(target))[0] for size in (1.0, 0.0))
    except (TypeError, ValueError, AttributeError):
        raise ValueError(
            f"{name} is in {unit} and must be in units of {target}; correct it"
        ) from None
    return float(one - zero)


def _quantity(size: float, unit: Any) -> Any:
    registry = getattr(unit, "_REGISTRY", None)  # Pint will not multiply by °C
    return size * unit if registry is None else registry.Quantity(size, unit)


def converted(name: str, value: Any, target: Any) -> Any:
    """Its numbers in the unit `target`. Plain numbers are taken to be in it already."""
    numbers, unit = split(value)
    if unit is None:
        return numbers
    factor(name, unit, target)
    return split(unwrapped(value).to(target))[0]
