"""Output files, which appear whole or not at all, and never in place of an input."""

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

from .._files.request import optional
from .._support.types import Array


def _write_tiff(file: IO[bytes], x: Array) -> None:
    kind = "rgb" if x.ndim == 3 and x.shape[2] == 3 else "minisblack"
    optional("tifffile", "images").imwrite(file, x.astype(np.float32), photometric=kind)


_ARRAY_WRITERS: dict[str, Callable[[IO[bytes], Array], None]] = {
    ".npy": np.save,
    ".mat": lambda file, x: scipy.io.savemat(file, {"x": x}, oned_as="column"),
    ".csv": lambda file, x: np.savetxt(file, x, _format(x), ","),
    ".txt": lambda file, x: np.savetxt(file, x, _format(x), " "),
    ".tif": _write_tiff,
    ".tiff": _write_tiff,
    ".png": lambda file, x: optional("PIL.Image", "images").fromarray(x).save(file, "png"),
}
_IMAGES = (".tif", ".tiff", ".png")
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
            raise ValueError(
                f"{flag} {path} is not in a folder that can be written to; make {folder}, "
                "or choose another"
            )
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


def write_table(path: Path, axes: dict[str, Array], blocks: dict[str, Array]) -> None:
    """The blocks side by side. With `axes`, each node's coordinates come first, and text has a
    header."""
    nodes = [places.ravel() for places in np.meshgrid(*axes.values(), indexing="ij")]
    table, suffix = np.column_stack([*nodes, *blocks.values()]), path.suffix.lower()
    if not axes or suffix not in (".csv", ".txt"):
        return write_array(path, table)
    names = [*axes]
    for name, block in blocks.items():
        count = block.shape[1]
        names += [f"{name}_{j + 1}" for j in range(count)] if count > 1 else [name]
    gap, mark = (",", "") if suffix == ".csv" else (" ", "# ")
    style: dict[str, Any] = {"delimiter": gap, "header": gap.join(names), "comments": mark}
    _write(path, lambda file: np.savetxt(file, table, _format(table), **style))


def check_fits(path: Path, b: Any, gridded: object) -> None:
    """Refuse, before the solve, a format that cannot hold x."""
    suffix = path.suffix.lower()
    if suffix in _IMAGES:
        optional("PIL.Image" if suffix == ".png" else "tifffile", "images")
        if not gridded or b.dtype.kind == "c":
            raise ValueError(
                f"--output {path} needs a real image; give --psf or --shape, or write .npy"
            )
    if b.ndim > 2 and (suffix in (".csv", ".txt") or (suffix == ".png" and b.shape[2:] != (3,))):
        raise ValueError(f"--output {path} cannot hold a stack of images; write .tif or .npy")


def write_solution(
    path: Path, x: Array, shape: tuple[int, ...] | None, stored_as: np.dtype[Any]
) -> None:
    """A PNG keeps the scale of data that were whole pixels, and is otherwise stretched to 16
    bits."""
    if path.suffix.lower() in _IMAGES and shape:
        x = x.reshape(*shape, *x.shape[1:])
    if path.suffix.lower() == ".png":
        kind = np.uint8 if stored_as == np.uint8 or x.ndim == 3 else np.uint16
        top = np.iinfo(kind).max
        x = x if stored_as == kind else (x - x.min()) * (top / (np.ptp(x) or 1))
        x = np.rint(x).clip(0, top).astype(kind)
    write_array(path, x)


def write_figure(path: Path, figure: Any) -> None:
    _write(path, lambda file: figure.savefig(file, format=path.suffix[1:].lower()))
