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


def _is_nddata(value: Any) -> bool:
    """Whether it is one of Astropy's containers of data, a mask and a unit, such as `CCDData`."""
    return any(kind.__name__ == "NDData" for kind in type(value).__mro__)


def split(value: Any) -> tuple[Any, Any]:
    """The numbers, and their unit or None. Astropy's masks become NumPy's."""
    value, unit = unwrapped(value), None
    if isinstance(value, int | float | type(None)) or type(value) is np.ndarray:
        return value, None
    if _is_nddata(value):
        mask = False if value.mask is None else value.mask
        return np.ma.masked_array(split(value.data)[0], mask), value.unit
    if hasattr(value, "to"):
        unit = getattr(value, "unit", None) or getattr(value, "units", None)
    if unit is not None:
        value = value.magnitude if hasattr(value, "magnitude") else value.value
    if isinstance(value, np.ndarray) and hasattr(value, "unmasked"):
        masked: Any = value
        value = np.ma.masked_array(masked.unmasked, masked.mask)
    return value, unit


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


def _quantity(size: Any, unit: Any) -> Any:
    registry = getattr(unit, "_REGISTRY", None)  # Pint will not multiply by °C
    return size * unit if registry is None else registry.Quantity(size, unit)


def converted(name: str, value: Any, target: Any) -> Any:
    """Its numbers in the unit `target`. Plain numbers are taken to be in it already."""
    numbers, unit = split(value)
    if unit is None or (target is None and _is_nddata(value)):  # CCDData cannot be without a unit
        return numbers
    factor(name, unit, target)
    if np.ma.isMaskedArray(numbers):
        plain = converted(name, _quantity(numbers.data, unit), target)
        return np.ma.masked_array(plain, numbers.mask)
    return split(unwrapped(value).to(target))[0]
