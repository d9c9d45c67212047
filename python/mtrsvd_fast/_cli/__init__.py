"""The command line: `mtrsvd demo` and `mtrsvd solve`."""

from __future__ import annotations

import sys
from collections.abc import Sequence

from . import commands
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parser().parse_args(argv)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        (commands.demo if arguments.command == "demo" else commands.solve)(arguments)
    except (ValueError, TypeError, OSError, ImportError, MemoryError, RuntimeError) as error:
        print("mtrsvd: error:", *(str(error) or type(error).__name__).split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
