"""From the command line's files and flags to the arguments of `solve`."""

import math
import os
from argparse import Namespace
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint

from .._inputs.convolution import convolution
from .._inputs.difference import difference
from .._support import checks, grids
from .readers import Reader

_PASSED_ON = ("method", "rule", "k", "lam", "rank", "exact", "real", "loss", "link", "nan_policy")


def sources(flags: Namespace) -> list[str]:
    """All that may name a file."""
    single = (
        flags.A,
        flags.psf,
        flags.b,
        flags.L,
        flags.noise_cov,
        flags.noise_std,
        flags.x0,
        flags.background,
        flags.lower,
        flags.upper,
    )
    listed = [*flags.penalty, *(part for triple in flags.constraint for part in triple)]
    return [source for source in (*single, *listed) if source is not None]


def _vector(array: Any, rows: int | None = None) -> Any:
    """A row or a column as a vector. A row is left alone if the matrix has only that one."""
    array = array.toarray() if sp.issparse(array) and 1 in array.shape else array
    flat = array.ndim == 2 and (array.shape[1] == 1 or (len(array) == 1 and rows != 1))
    return array.reshape(-1) if flat else array


def _number_or_file(reader: Reader, source: str | None, name: str) -> Any:
    try:
        return None if source is None else float(source)
    except ValueError:
        return _vector(reader.read(str(source), name))


def _penalty(flags: Namespace, reader: Reader, grid: tuple[int, ...], smooths: bool) -> Any:
    if flags.L is not None:
        checks.refuse("when L is a file; give one of them", **{"--order": flags.order})
    parts = [] if flags.L is None else [reader.read(flags.L, "L")]
    if flags.order or ((flags.method == "tv" or flags.psf or smooths) and not parts):
        parts.append(
            difference(grid, flags.order or (2 if smooths and flags.method != "tv" else 1))
        )
    for source in flags.penalty:
        if source.isdecimal():
            parts.append(difference(grid, int(source)) if int(source) else None)
        else:
            parts.append(reader.read(source, "L"))
    return parts if parts[1:] else parts[0] if parts else None


def _constraints(flags: Namespace, reader: Reader, n: int) -> list[LinearConstraint]:
    found = []
    for source, *limits in flags.constraint:
        C = reader.read(source, "C")
        lower, upper = (
            default if text.lower() == "none" else _number_or_file(reader, text, "constraint")
            for text, default in zip(limits, (-np.inf, np.inf), strict=True)
        )
        found.append(LinearConstraint(C.T if C.shape == (n, 1) else C, lower, upper))
    if flags.sum is not None:
        found.append(LinearConstraint(np.ones(n), flags.sum, flags.sum))
    if flags.monotone:
        checks.refuse("with --monotone, which is for a line", **{"--shape": flags.shape})
        sign = 1 if flags.monotone == "increasing" else -1
        found.append(LinearConstraint(sign * difference(n).tocsr(), 0))
    return found


def _blurred(flags: Namespace, reader: Reader) -> tuple[Any, Any, tuple[int, ...]]:
    """A, the image and the grid of x. Colours stay on the last axis, as right-hand sides."""
    checks.refuse(
        "with --psf, which takes the image alone",
        **{"a second file": flags.b, "--shape": flags.shape},
    )
    image = _vector(reader.read(flags.A, "image"))
    axes = image.ndim - (image.ndim == 3 and image.shape[2] <= 4)
    try:
        width = float(flags.psf)
    except ValueError:
        psf = checks.finite("psf", reader.read(flags.psf, "psf"))
        psf = psf.reshape(-1) if axes == 1 else psf.mean(axis=2) if psf.ndim > axes == 2 else psf
        psf = psf[None] if psf.ndim == 2 < axes else psf  # each frame of a stack on its own
        if abs(psf.sum()) > 1e-6 * np.abs(psf).sum():
            psf = psf / psf.sum()
    else:
        psf = grids.gaussian(checks.positive("--psf", width), image.shape[:axes])
    grid = image.shape[:axes]
    if flags.mode == "valid" and psf.ndim == axes:
        grid = tuple(np.add(grid, psf.shape) - 1)
    return convolution(psf, grid, mode=flags.mode or "reflect"), image, grid


def _system(flags: Namespace, reader: Reader) -> tuple[Any, Any, tuple[int, ...]]:
    checks.refuse("without --psf", **{"--mode": flags.mode})
    if flags.A.lower() == "none" and not os.path.exists(flags.A):
        b = _vector(reader.read(flags.b, "b"))
        if flags.shape and np.prod(flags.shape) not in (len(b), b.size):
            raise ValueError(f"--shape {flags.shape} must hold b, which has shape {b.shape}")
        return None, b, flags.shape or (len(b),)
    A = reader.read(flags.A, "A")
    m, n = checks.matrix_shape("A", A.shape)
    b = _vector(reader.read(flags.b, "b"), m)
    if flags.shape and (np.prod(flags.shape) != n or min(flags.shape) < 1):
        raise ValueError(f"--shape {flags.shape} must hold A's {n} columns")
    return A, b, flags.shape or (n,)


def arguments(flags: Namespace, reader: Reader) -> dict[str, Any]:
    A, b, grid = (_system if flags.psf is None else _blurred)(flags, reader)
    n = math.prod(grid)
    noise_std, x0, lower, upper, background = (
        _number_or_file(reader, getattr(flags, name), name)
        for name in ("noise_std", "x0", "lower", "upper", "background")
    )
    options = {
        **{name: getattr(flags, name) for name in _PASSED_ON},
        "L": _penalty(flags, reader, grid, A is None),
        "noise_std": noise_std,
        "noise_cov": flags.noise_cov and reader.read(flags.noise_cov, "noise_cov"),
        "x0": x0,
        "background": background,
        "bounds": None if lower is None and upper is None else (lower, upper),
        "constraints": _constraints(flags, reader, n) or None,
        "rng": flags.seed,
    }
    reader.finish()
    return {"A": A, "b": b, **{name: value for name, value in options.items() if value is not None}}
