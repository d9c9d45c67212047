"""The pickle format: the name of a kind, a version, and a dictionary of plain or public values.

The only private name in a pickle is `mtrsvd_fast._unpickle`, so the internals can change. A change
to a dictionary needs a new version, a migration in `unpickle`, and a stored sample in the tests.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

VERSION = 3

_Loader = TypeVar("_Loader", bound=Callable[..., Any])
_loaders: dict[str, Callable[..., Any]] = {}


def loader(kind: str) -> Callable[[_Loader], _Loader]:
    """Register the function that makes this kind of object from its fields."""

    def register(function: _Loader) -> _Loader:
        _loaders[kind] = function
        return function

    return register


def reduce(kind: str, **fields: Any) -> tuple[Any, ...]:
    """The result of a `__reduce__` method."""
    return unpickle, (kind, VERSION, fields)


def unpickle(kind: str, version: int, fields: dict[str, Any]) -> Any:
    if version > VERSION:
        raise ValueError(
            f"this pickle has format {version} and this release reads up to {VERSION}; "
            "upgrade mtrsvd-fast"
        )
    return _loaders[kind](**fields)


def _read_older_operators() -> None:
    """SciPy 1.18 raises on a `LinearOperator` that an earlier SciPy pickled, as a stored A may be.

    Pickle builds A after importing this package and before calling it, so the missing state can
    only be supplied to SciPy's class. A state that SciPy can read passes through as it is.
    """
    if restore := vars(LinearOperator).get("__setstate__"):

        def completed(self: Any, state: Any) -> None:
            older = isinstance(state, dict) and "_xp" not in state
            restore(self, {"_xp": np.empty(0), "ndim": 2, **state} if older else state)

        LinearOperator.__setstate__ = completed


_read_older_operators()
unpickle.__module__, unpickle.__qualname__ = "mtrsvd_fast", "_unpickle"
