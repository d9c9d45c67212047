"""At exit, daemon threads that are inside a solve are brought to rest in the core.

Python would otherwise end them wherever they are, and inside SciPy's FFT that aborts the process.
"""

import atexit

from . import _core


class _Last:
    """`atexit` lets go of its arguments after every handler has run, which may still want the
    threads."""

    due = False

    def mark(self) -> None:
        self.due = True

    def __del__(self) -> None:
        if self.due:
            _core.close_to_other_threads()


def install() -> None:
    atexit.register(_Last().mark)
