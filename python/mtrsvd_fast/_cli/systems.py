"""A and b from the command line: a matrix, or an instrument that a flag describes."""

import math
import os
from argparse import Namespace
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._inputs.convolution import convolution
from .._inputs.interpolation import interpolation
from .._inputs.projection import projection
from .._support import checks, grids, memory
from .._support.types import Array
from .readers import Reader

# An automatic grid of decay times runs from the first time to this many times the last.
_LONGEST_DECAY, _DECAY_TIMES = 3, 100
# That for scattered points has about two nodes for each, within these limits in all.
_FEWEST_NODES, _MOST_NODES = 400, 250_000


@dataclass
class System:
    A: Any
    b: Any
    grid: tuple[int, ...]
    #: The order of the differences and the lower bound, where no flag gives one.
    order: int | None = None
    lower: float | None = None
    #: The named positions of x along each axis, and those of b, where they are known.
    axes: dict[str, Array] = field(default_factory=dict)
    times: Array | None = None
    #: What the summary adds.
    assumed: dict[str, str] = field(default_factory=dict)


def _blurred(flags: Namespace, reader: Reader) -> System:
    """Colours stay on the last axis, as right-hand sides."""
    checks.refuse(
        "with --psf, which takes the image alone; leave it out",
        **{"a second file": flags.b, "--shape": flags.shape, "--rows": flags.rows},
    )
    image = reader.vector(flags.A, "image")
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
    return System(convolution(psf, grid, mode=flags.mode or "reflect"), image, grid, 1)


def _matrix(flags: Namespace, reader: Reader) -> System:
    if flags.A.lower() == "none" and not os.path.exists(flags.A):
        b = reader.vector(flags.b, "b")
        b = reader.choose_rows(b.T if flags.transpose else b)
        if flags.shape and np.prod(flags.shape) not in (len(b), b.size):
            raise ValueError(f"--shape {flags.shape} must hold b, which has shape {b.shape}")
        return System(None, b, flags.shape or (len(b),), 1 if flags.method == "tv" else 2)
    A = reader.read(flags.A, "A")
    if flags.transpose or flags.rows:
        A = sp.csr_array(A) if sp.issparse(A) else _in_memory(A)
        A = A.T if flags.transpose else A
    m, n = checks.matrix_shape("A", A.shape)
    b = reader.vector(flags.b, "b", m)
    if flags.shape and (np.prod(flags.shape) != n or min(flags.shape) < 1):
        raise ValueError(f"--shape {flags.shape} must hold A's {n} columns")
    if b.shape[0] == m:  # otherwise `solve` names the fault
        A, b = reader.choose_rows(A), reader.same_rows(b)
    return System(A, b, flags.shape or (n,))


def _in_memory(A: Any) -> Any:
    if not isinstance(A, np.ndarray):
        memory.require(8.0 * math.prod(A.shape), "A", "save it as --transpose or --rows would")
    return np.asarray(A)


def _table(flags: Namespace, reader: Reader, most: int) -> tuple[Array, Array]:
    """Up to `most` columns of positions, and b: from two files, or as the last column of one."""
    places = checks.numeric("the first file", reader.vector(flags.A, "table"))
    places = places.T if flags.transpose else places
    places = places.reshape(len(places), -1)
    if not 1 <= places.shape[1] - (flags.b is None) <= most:
        wanted = "the times" if most == 1 else "one to three coordinates"
        raise ValueError(
            f"{flags.A} has {places.shape[1]} columns, and must hold {wanted}"
            f"{', then the readings' * (flags.b is None)}; choose them as in FILE:1 FILE:3, or "
            "use --transpose"
        )
    places, b = (
        (places, reader.vector(flags.b, "b")) if flags.b else (places[:, :-1], places[:, -1])
    )
    if len(b) != len(places):
        raise ValueError(f"{flags.A} has {len(places)} rows and b has {len(b)}; they must match")
    places = reader.choose_rows(places)
    return checks.finite("the positions", places, real=True), reader.same_rows(b)


def _relaxation(flags: Namespace, reader: Reader) -> System:
    checks.refuse("with --kernel; use --grid", **{"--shape": flags.shape})
    places, b = _table(flags, reader, 1)
    times = places[:, 0]
    if times.min() < 0 or not times.max() > 0:
        raise ValueError(
            "the times must start at zero or later, and go beyond it; leave out those before the "
            "start with --rows"
        )
    automatic = times[times > 0].min(), _LONGEST_DECAY * times.max(), _DECAY_TIMES
    (low, high, count), *others = flags.grid or [automatic]
    if others or low <= 0:
        raise ValueError("--kernel takes one --grid, whose times are above zero")
    memory.require(24.0 * times.size * count, "A", "give --grid a smaller count")
    tau = np.geomspace(low, high, count)
    A, formula = np.exp(-times[:, None] / tau), "exp(-t/tau)"
    if flags.kernel == "recovery":
        early, late = (np.nansum(b.real[rows]) for rows in times.argsort()[[0, -1]])
        inverted = early < -0.2 * abs(late)
        A, formula = 1 - (1 + inverted) * A, f"1 - {'2 ' * bool(inverted)}{formula}"
    return System(A, b, (count,), 2, 0, {"tau": tau}, times, {"kernel": formula})


def _scattered(flags: Namespace, reader: Reader) -> System:
    points, b = _table(flags, reader, 3)
    d = points.shape[1]
    count = round(np.clip(2 * len(b), _FEWEST_NODES, _MOST_NODES) ** (1 / d))
    if flags.grid:
        checks.refuse("together with --grid; give one of them", **{"--shape": flags.shape})
    if len(flags.grid or flags.shape or points.T) != d or min(flags.shape or [2]) < 2:
        raise ValueError(
            f"the points have {d} coordinates; give a --grid for each, or as many numbers above 1 "
            "as --shape"
        )
    if not flags.grid and not np.ptp(points, axis=0).all():
        raise ValueError("one coordinate is the same for all the points; leave that column out")
    spans = flags.grid or [
        *zip(points.min(0), points.max(0), flags.shape or [count] * d, strict=True)
    ]
    memory.require(16.0 * math.prod(span[2] for span in spans), "the grid", "use fewer nodes")
    axes = {f"coordinate_{i}": np.linspace(*span) for i, span in enumerate(spans, 1)}
    grid, times = tuple(map(len, axes.values())), points[:, 0] if d == 1 else None
    return System(interpolation(points, [*axes.values()]), b, grid, 1 + (d == 1), None, axes, times)


def _scan(flags: Namespace, reader: Reader) -> System:
    checks.refuse(
        "with --angles, which takes the scan alone; leave it out", **{"a second file": flags.b}
    )
    b = checks.numeric("the scan", reader.read(flags.A, "image"))
    if b.ndim not in (2, 3):
        raise ValueError(f"the scan must have a row for each view, got shape {b.shape}")
    b = b.swapaxes(0, 1) if flags.transpose else b
    angles = checks.finite("--angles", reader.number_or_file(flags.angles, "angles"), real=True)
    unit = "degrees" if not angles.ndim or np.abs(angles).max() > 6.5 else "radians"
    angles = angles if angles.ndim else np.linspace(0, angles, len(b), endpoint=False)
    if angles.shape != b.shape[:1]:
        raise ValueError(
            f"--angles has shape {angles.shape}, and the scan has {len(b)} views; give one for "
            "each, or use --transpose if the views are its columns"
        )
    angles = reader.choose_rows(np.radians(angles) if unit == "degrees" else angles)
    grid = flags.shape or b.shape[1:2]
    grid = 2 * grid if len(grid) == 1 else grid
    A = projection(grid, angles, detectors=b.shape[1], centre=flags.centre)
    return System(A, reader.same_rows(b), grid, 1, assumed={"angles": unit})


_BY_FLAG = {"psf": _blurred, "kernel": _relaxation, "points": _scattered, "angles": _scan}
#: The flags that describe A, so that the first file holds the data.
INSTRUMENTS = tuple(_BY_FLAG)
_OWNERS = {"mode": ["psf"], "centre": ["angles"], "grid": ["kernel", "points"]}


def system(flags: Namespace, reader: Reader) -> System:
    named = [name for name in INSTRUMENTS if getattr(flags, name) is not None]
    if named[1:]:
        raise ValueError(f"--{named[0]} and --{named[1]} each describe A; give one of them")
    for name, owners in _OWNERS.items():
        if not set(owners) & set(named):
            checks.refuse(
                f"without --{' or --'.join(owners)}; leave it out",
                **{f"--{name}": getattr(flags, name)},
            )
    if named == ["psf"]:
        checks.refuse("with --psf; leave it out", **{"--transpose": flags.transpose or None})
    return (_BY_FLAG[named[0]] if named else _matrix)(flags, reader)
