"""Any array-like as a plain array and its mask, which `numpy.asarray` would drop."""

import numbers
from typing import Any

import numpy as np

from . import quantities
from .types import Array


def values_and_mask(name: str, value: Any) -> tuple[Array, Array | None]:
    """The entries without their unit, and where they are masked, or None if none is.

    Masked entries are zero in the result. A plain array is not copied, and its dtype is not
    checked. pandas' NA counts as masked, and NaN does not.
    """
    if type(value) is np.ndarray:
        return value, None
    try:
        array = _in_memory(quantities.split(value)[0])
    except ValueError as error:
        if not isinstance(value, list | tuple):
            raise
        raise ValueError(f"{name} is not a rectangular array; give its rows one length") from error
    if array.dtype.names or not np.ma.is_masked(array):
        return np.asarray(array), None
    return np.asarray(array.filled(0)), np.array(np.ma.getmaskarray(array))


def _in_memory(value: Any) -> Any:
    """As a NumPy array, masked or not."""
    if hasattr(value, "__dask_graph__"):
        value = quantities.split(value.compute())[0]
    elif hasattr(value, "getValue"):  # a netCDF variable applies its fill values when it is indexed
        value = value[...]
    if hasattr(value, "isna") and hasattr(value, "to_numpy"):
        return _from_pandas(value)
    if isinstance(value, list | tuple) and not all(
        issubclass(kind, numbers.Number) for kind in set(map(type, value))
    ):
        items = [_in_memory(quantities.split(item)[0]) for item in value]
        if any(map(np.ma.is_masked, items)):
            return np.ma.stack(items)
    if type(value).__name__ == "NAType":
        return np.ma.masked
    array = np.asanyarray(value)
    return array if np.ma.isMaskedArray(array) else np.asarray(array)


def _from_pandas(value: Any) -> Any:
    """Nullable columns have a mask, where NumPy's own types have NaN."""
    kinds = list(value.dtypes) if value.ndim == 2 else [value.dtype]
    nullable = [not isinstance(kind, np.dtype) and not hasattr(kind, "subtype") for kind in kinds]
    if not any(nullable) or any(kind.kind not in "biuf" for kind in kinds):
        return np.asarray(value)
    mask = np.asarray(value.isna()) & nullable
    if not mask.any() and (array := np.asarray(value)).dtype.kind != "O":
        return array
    return np.ma.masked_array(value.to_numpy(dtype=float, na_value=np.nan), mask)


def norms(X: Array) -> Array:
    """Those of the columns, whose squares may be out of range."""
    scale = np.maximum(np.abs(X).max(axis=0, initial=0), 1e-300)
    return scale * np.linalg.norm(X / scale, axis=0)
