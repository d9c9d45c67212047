"""A netCDF variable's values, as the attribute conventions of netCDF and CF define them."""

from typing import Any

import numpy as np

from .._support.types import Array

_LABELS = (
    "scale_factor",
    "add_offset",
    "_FillValue",
    "missing_value",
    "valid_range",
    "valid_min",
    "valid_max",
    "_Unsigned",
)
# What the netCDF library leaves in entries that were never written. Bytes have no such value.
_UNWRITTEN = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "u8": 18446744073709551614,
}


def is_coded(variable: Any) -> bool:
    return any(label in variable.attrs for label in _LABELS)


def decoded(variable: Any, values: Array) -> Array:
    """Unpacked, with NaN where a value is missing."""
    attrs, stored = variable.attrs, values.dtype
    if stored.kind not in "iuf":
        return values
    flag = "".join(np.ravel(attrs.get("_Unsigned", "")).astype(str)).lower()
    if stored.kind in "iu" and flag in ("true", "false"):
        values = values.astype(f"{'u' if flag == 'true' else 'i'}{stored.itemsize}")

    def numbers(label: str, *default: float) -> Array:
        try:
            given = np.ravel(attrs[label]) if label in attrs else np.array(default)
            return given if given.dtype.kind in "iuf" else given.astype(float)
        except ValueError:
            raise ValueError(f"its attribute {label} is not a number; correct it") from None

    def as_stored(given: Array) -> Array:
        same = given.dtype.kind == stored.kind and (given.astype(stored) == given).all()
        return given.astype(values.dtype) if same or stored.kind == "f" else given

    missing = np.zeros(values.shape, bool)
    with np.errstate(over="ignore", invalid="ignore"):
        marks = [*as_stored(numbers("_FillValue")), *as_stored(numbers("missing_value"))]
        if "_FillValue" not in attrs and (code := stored.str[1:]) in _UNWRITTEN:
            by_netcdf = "_NCProperties" in variable.file.attrs or "DIMENSION_LIST" in attrs
            marks += [np.array(_UNWRITTEN[code], stored).astype(values.dtype)] * by_netcdf
        for mark in marks:
            missing |= values == mark
        ends = numbers("valid_range")
        if ends.size not in (0, 2):
            raise ValueError("its attribute valid_range must be two numbers; correct it")
        packed = "scale_factor" in attrs or "add_offset" in attrs
        scale, offset = (float(numbers(*pair)[0]) for pair in zip(_LABELS, (1, 0), strict=False))
        unpacked = (
            values.astype(np.result_type(values, float)) * scale + offset if packed else values
        )
        for end, label, beyond in (
            (ends[:1], "valid_min", np.less),
            (ends[1:], "valid_max", np.greater),
        ):
            if (end := end if end.size else numbers(label)).size:
                # A real limit on packed integers is one on what they stand for.
                real = packed and end.dtype.kind == "f" and stored.kind != "f"
                missing |= beyond(unpacked, end[0]) if real else beyond(values, as_stored(end)[0])
    return np.where(missing, np.nan, unpacked) if missing.any() else unpacked
