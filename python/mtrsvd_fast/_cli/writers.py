"""Output files, which appear whole or not at all, and never in place of an input."""

from __future__ import annotations

import importlib.util
import os
import secrets
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.io

from .._support.types import Array

_ARRAY_WRITERS: dict[str, Callable[[IO[bytes], Array], None]] = {
    ".npy": np.save,
    ".mat": lambda file, x: scipy.io.savemat(file, {"x": x}, oned_as="column"),
    ".csv": lambda file, x: np.savetxt(file, x, _format(x), ","),
    ".txt": lambda file, x: np.savetxt(file, x, _format(x), " "),
}
_PICTURES = (".png", ".pdf", ".svg")


def _format(x: Array) -> list[str]:
    return ["%.17g%+.17gj" if x.dtype.kind == "c" else "%.17g"] * (x.size // len(x))


def print_warning(message: str) -> None:
    print("mtrsvd: warning:", message, file=sys.stderr)


def check_targets(output: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    """Refuse, before any work, what could not be written afterwards."""
    for flag, path, suffixes in (("--output", output, _ARRAY_WRITERS), ("--plot", plot, _PICTURES)):
        if path is None:
            continue
        if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
            raise ValueError(f"{flag} {path} is one of the inputs; choose another name")
        if path.suffix.lower() not in suffixes:
            raise ValueError(f"{flag} {path} must end in one of {', '.join(suffixes)}")
        folder = path.resolve().parent
        if not folder.is_dir() or not os.access(folder, os.W_OK):
            raise ValueError(f"{flag} {path} is not in a folder that can be written to")
        if path.exists() and not path.is_file():
            raise ValueError(f"{flag} {path} exists and is not a regular file; choose another name")
    if plot and importlib.util.find_spec("matplotlib") is None:
        raise ImportError("--plot needs matplotlib; install it, or this package's plot extra")


def _write(path: Path, fill: Callable[[IO[bytes]], None]) -> None:
    path = path.resolve()
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb") as file:
            fill(file)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            shutil.copymode(path, partial)
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def write_array(path: Path, x: Array) -> None:
    _write(path, lambda file: _ARRAY_WRITERS[path.suffix.lower()](file, x))


def new_figure() -> tuple[Any, Any]:
    """A figure with two axes that needs no display."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    return figure, figure.subplots(1, 2)


def write_figure(path: Path, figure: Any) -> None:
    _write(path, lambda file: figure.savefig(file, format=path.suffix[1:].lower()))
