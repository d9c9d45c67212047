"""A progress bar that appears only on long work, and only where a person is watching."""

from __future__ import annotations

import itertools
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2.0

_outer: ContextVar[Bar | None] = ContextVar("bar", default=None)


class Bar:
    """It is told the stage of the work, how much of that is done, and its size or else zero."""

    def __init__(self) -> None:
        self._start, self._stage = time.monotonic(), ("", 0.0)
        self._shown: Any = None

    def __call__(self, label: str, done: float, size: float) -> None:
        if time.monotonic() - self._start < DELAY:
            return
        if self._shown is None or (label, size) != self._stage or int(done) < self._shown.n:
            from tqdm.auto import tqdm

            self.close()
            self._stage = label, size
            self._shown = tqdm(desc=label, total=size or None, initial=int(done), leave=False)
        self._shown.update(int(done) - self._shown.n)

    def close(self) -> None:
        if self._shown is not None:
            self._shown.close()


def _watched() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


def bar() -> Bar | None:
    """That for one call of the core, unless the call is part of a `counted` block."""
    return Bar() if _watched() and _outer.get() is None else None


@contextmanager
def counted(label: str) -> Iterator[Callable[[], None]]:
    """One bar for the whole block, which counts the calls of the function that this gives."""
    own, steps = bar(), itertools.count(1)
    token = _outer.set(own or _outer.get())
    try:
        yield lambda: own(label, next(steps), 0) if own else None
    finally:
        _outer.reset(token)
        if own:
            own.close()
