"""At exit, daemon threads that are inside a solve are brought to rest in the core.

Python would otherwise end them wherever they are, and inside SciPy's FFT that aborts the process.
"""

import atexit
import sys
import time
import traceback

from . import _core

_PATIENCE = 5.0


def _unsafe() -> bool:
    """Whether a thread is in other code that this package has called."""
    for top in sys._current_frames().values():
        names = [str(frame.f_globals.get("__name__")) for frame, _ in traceback.walk_stack(top)]
        ours = [name.startswith("mtrsvd_fast") for name in names]
        if any(ours) and not ours[0] and names[0] != "functools":
            return True
    return False


class _Last:
    """`atexit` lets go of its arguments after every handler has run, which may still want the
    threads."""

    due = False

    def mark(self) -> None:
        self.due = True

    def __del__(self) -> None:
        if self.due:
            _core.close_to_other_threads()
            deadline = time.monotonic() + _PATIENCE
            while _unsafe() and time.monotonic() < deadline:
                time.sleep(1e-3)


def install() -> None:
    atexit.register(_Last().mark)
