"""The pickle format: the name of a kind, a version, and a dictionary of plain or public values.

The only private name in a pickle is `mtrsvd_fast._unpickle`, so the internals can change. A change
to a dictionary needs a new version, a migration, and a stored sample in the tests.
"""

import threading
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy.sparse.linalg import LinearOperator

VERSION = 4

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
    return unpickler(), (kind, VERSION, fields)


class _Unpickler:
    """`mtrsvd_fast._unpickle`. It lives only as long as a pickle is being written or read.

    SciPy 1.18 raises on a `LinearOperator` that an earlier SciPy pickled, as a stored A may be.
    Pickle builds A after it has fetched this object and before it calls it. So for that time the
    missing state is supplied to SciPy's class. A state that SciPy can read passes through as it is.
    """

    __module__, __name__ = "mtrsvd_fast", "_unpickle"

    def __init__(self) -> None:
        if restore := vars(LinearOperator).get("__setstate__"):

            def completed(operator: Any, state: Any) -> None:
                older = isinstance(state, dict) and "_xp" not in state
                restore(operator, {"_xp": np.empty(0), "ndim": 2, **state} if older else state)

            LinearOperator.__setstate__ = completed
            weakref.finalize(self, setattr, LinearOperator, "__setstate__", restore)

    def __call__(self, kind: str, version: int, fields: dict[str, Any]) -> Any:
        if version > VERSION:
            raise ValueError(
                f"this pickle has format {version} and this release reads up to {VERSION}; "
                "upgrade mtrsvd-fast"
            )
        return _loaders[kind](**fields)

    def __reduce__(self) -> str:
        return self.__name__


_alive: weakref.WeakValueDictionary[None, _Unpickler] = weakref.WeakValueDictionary()
_lock = threading.Lock()


def unpickler() -> _Unpickler:
    with _lock:
        return _alive.get(None) or _alive.setdefault(None, _Unpickler())
