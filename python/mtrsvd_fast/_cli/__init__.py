"""The command line: `mtrsvd demo` and `mtrsvd solve`."""

import sys
from collections.abc import Sequence

from . import commands
from .arguments import parser


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    arguments = parser(any(word.split("=")[0] == "--psf" for word in words)).parse_args(words)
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
