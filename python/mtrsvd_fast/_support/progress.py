"""A progress bar that appears only on long work, and only where a person is watching."""

from __future__ import annotations

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

DELAY = 2.0

_current: ContextVar[_Stage | None] = ContextVar("stage", default=None)


class _Stage:
    def __init__(self, label: str, total: float | None) -> None:
        self.label, self.total = label, total
        self.done = 0.0
        self.start = time.monotonic()
        self.bar: Any = None

    def advance(self, amount: float) -> None:
        self.done += amount
        if self.bar is not None:
            self.bar.update(int(self.done) - self.bar.n)
        elif time.monotonic() - self.start >= DELAY:
            from tqdm.auto import tqdm

            self.bar = tqdm(desc=self.label, total=self.total, initial=int(self.done), leave=False)


def _watched() -> bool:
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):
        return False


@contextmanager
def stage(label: str, total: float | None = None) -> Iterator[None]:
    """Collect the calls to `advance` in this block into one bar."""
    current = _Stage(label, total) if _watched() else None
    token = _current.set(current)
    try:
        advance(0)
        yield
    finally:
        _current.reset(token)
        if current and current.bar is not None:
            current.bar.close()


def advance(amount: float) -> None:
    if current := _current.get():
        current.advance(amount)
