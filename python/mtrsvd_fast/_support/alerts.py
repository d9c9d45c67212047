"""The two warnings."""

import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class RegularizationWarning(UserWarning):
    """The answer may be poor. The message says why, and what to change."""

    __module__ = "mtrsvd_fast"


class ConvergenceWarning(UserWarning):
    """An iteration stopped at its limit."""

    __module__ = "mtrsvd_fast"


_held: ContextVar[list[tuple[str, type[Warning]]] | None] = ContextVar("held", default=None)


@contextmanager
def held() -> Iterator[list[tuple[str, type[Warning]]]]:
    """Collects this package's warnings in place of giving them, in this thread alone."""
    found: list[tuple[str, type[Warning]]] = []
    token = _held.set(found)
    try:
        yield found
    finally:
        _held.reset(token)


def warn(message: str, category: type[Warning] = RegularizationWarning) -> None:
    """Warn at the line that called into this package."""
    if (found := _held.get()) is not None:
        return found.append((message, category))
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and (
        frame.f_code.co_filename.startswith(_PACKAGE)
        or frame.f_globals.get("__name__") == "functools"
    ):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
