"""The command line: `mtrsvd demo` and `mtrsvd solve`."""

import sys
from collections.abc import Sequence

from . import commands
from .arguments import parser
from .systems import INSTRUMENTS


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    flags = {word.split("=")[0] for word in words}
    arguments = parser(any(f"--{name}" in flags for name in INSTRUMENTS)).parse_args(words)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        (commands.demo if arguments.command == "demo" else commands.solve)(arguments)
    except (ValueError, TypeError, OSError, ImportError, MemoryError, RuntimeError) as error:
        message = (str(error) or type(error).__name__).replace("try A.T", "try --transpose")
        print("mtrsvd: error:", *message.split(), file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
