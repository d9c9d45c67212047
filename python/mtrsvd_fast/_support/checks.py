"""Checks that turn a caller's arguments into plain values, or say what to change."""

import numbers
from collections.abc import Callable, Collection
from functools import wraps
from inspect import signature
from typing import Any, Literal, ParamSpec, TypeVar

import numpy as np
import scipy.sparse as sp

from . import arrays
from .types import Array

_P = ParamSpec("_P")
_T = TypeVar("_T")


def integer(name: str, value: object, least: int, most: int | None = None, why: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    number = int(value)
    if number < least or (most is not None and number > most):
        allowed = f"at least {least}" if most is None else f"between {least} and {most}"
        raise ValueError(f"{name} must be {allowed}{why}, got {number}")
    return number


def integers(name: str, value: Any, most: int | None = None) -> tuple[int, ...]:
    """One positive integer or several."""
    values = value if isinstance(value, tuple | list) or np.ndim(value) == 1 else [value]
    if not len(values):
        raise ValueError(f"{name} is empty; give an integer or a tuple of integers")
    return tuple(integer(name, item, 1, most) for item in values)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    if isinstance(value, bool) or not isinstance(value, float | numbers.Real):
        raise TypeError(f"{name} must be a real number, got {value!r}")
    number = float(value)
    if not np.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        sign = "non-negative" if or_zero else "positive"
        raise ValueError(f"{name} must be finite and {sign}, got {value!r}")
    return number


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def refuse(reason: str, **options: object) -> None:
    """Refuse the first of `options` that was given. `reason` ends with the remedy."""
    for name, value in options.items():
        if value is not None:
            raise ValueError(f"{name} does not apply {reason}")


def numeric(name: str, value: object) -> Array:
    """`value` as an array of numbers, with no copy if it is one already."""
    if sp.issparse(value):
        raise TypeError(f"{name} must be dense, got a sparse matrix; pass {name}.toarray()")
    array, mask = arrays.values_and_mask(name, value)
    if mask is not None:
        raise ValueError(f"{name} has masked entries; fill them, or drop those rows or columns")
    check_dtype(name, array.dtype, value)
    return array


def check_dtype(name: str, dtype: np.dtype[Any], value: object) -> None:
    if dtype.kind not in "biufc":
        raise TypeError(
            f"{name} must be an array of numbers, got {type(value).__name__} of dtype {dtype}"
        )


def matrix_shape(name: str, shape: tuple[int, ...]) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"{name} must be two-dimensional, got shape {shape}; reshape it")
    if 0 in shape:
        raise ValueError(f"{name} is empty (shape {shape}); it needs a row and a column at least")
    return int(shape[0]), int(shape[1])


def finite(
    name: str, value: object, *, real: bool = False, order: Literal["F", "K"] = "F"
) -> Array:
    """A finite double-precision copy of `value`."""
    array = numeric(name, value)
    if real and array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got dtype {array.dtype}")
    array = np.array(array, dtype=complex if array.dtype.kind == "c" else float, order=order)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} contains NaN or infinity; replace or remove those entries")
    return array


def one_or_each(name: str, values: Array, count: int, item: str) -> Array:
    """`values` repeated to length `count`, unless it has that length, as a vector, row or
    column."""
    if values.shape in ((count, 1), (1, count)):
        values = values.reshape(count)
    if values.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number, or one for each {item} ({count}), got shape {values.shape}"
        )
    return np.broadcast_to(values, (count,))


def generator(rng: object) -> np.random.Generator:
    """A generator from a seed, where None is a fixed seed so that calls repeat."""
    if not isinstance(rng, np.random.Generator | np.random.SeedSequence | None):
        if not isinstance(rng, numbers.Integral):
            raise TypeError(f"rng must be an integer seed or a numpy Generator, got {rng!r}")
        rng = integer("rng", rng, 0)
    return np.random.default_rng(0 if rng is None else rng)


def compressed(name: str, matrix: Any) -> Any:
    """A sparse matrix as CSR or CSC whose indices are safe to follow; no copy if it is one."""
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.tocsr()
    major, minor = matrix.shape if matrix.format == "csr" else matrix.shape[::-1]
    starts, indices = matrix.indptr, matrix.indices
    if not (
        starts.size == major + 1
        and starts[0] == 0
        and starts[-1] <= min(indices.size, matrix.data.size)
        and (starts[1:] >= starts[:-1]).all()
        and (
            starts[-1] == 0
            or 0 <= indices[: starts[-1]].min() <= indices[: starts[-1]].max() < minor
        )
    ):
        raise ValueError(f"{name} is a sparse matrix with indices out of range; build it again")
    return matrix


def names_its_options(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """Refuse an unknown keyword with a list of the known ones."""
    known = [p.name for p in signature(function).parameters.values() if p.name != "self"]

    @wraps(function)
    def checked(*arguments: _P.args, **keywords: _P.kwargs) -> _T:
        for name in keywords.keys() - known:
            raise TypeError(
                f"unknown option {name!r}; {function.__qualname__} takes {', '.join(known)}"
            )
        return function(*arguments, **keywords)

    return checked
