"""Parallel-beam X-ray tomography."""

import numbers
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._support import _core, checks, memory
from .._support.types import Array
from ._common import Problem

# Shepp and Logan's head with Toft's contrasts: value, half axes, centre and tilt in degrees.
_ELLIPSES = (
    (1.0, 0.69, 0.92, 0, 0, 0),
    (-0.8, 0.6624, 0.874, 0, -0.0184, 0),
    (-0.2, 0.11, 0.31, 0.22, 0, -18),
    (-0.2, 0.16, 0.41, -0.22, 0, 18),
    (0.1, 0.21, 0.25, 0, 0.35, 0),
    (0.1, 0.046, 0.046, 0, 0.1, 0),
    (0.1, 0.046, 0.046, 0, -0.1, 0),
    (0.1, 0.046, 0.023, -0.08, -0.605, 0),
    (0.1, 0.023, 0.023, 0, -0.606, 0),
    (0.1, 0.023, 0.046, 0.06, -0.605, 0),
)


def _head(N: int) -> Array:
    centres = (2 * np.arange(N) + 1) / N - 1
    points, image = centres - 1j * centres[:, None], np.zeros((N, N))
    for value, wide, high, across, up, tilt in _ELLIPSES:
        own = (points - complex(across, up)) * np.exp(-1j * np.radians(tilt))
        image += value * ((own.real / wide) ** 2 + (own.imag / high) ** 2 <= 1)
    return image.clip(0).ravel()


def _view(N: int, offsets: Array, angle: float) -> tuple[Array, Array, Array]:
    """The rays' lengths in the pixels, those pixels, and their number for each ray."""
    cos, sin = np.cos(angle).round(15), np.sin(angle).round(15)
    steep = abs(cos) >= abs(sin)
    # A steep ray crosses each row of pixels once, in at most two of them; a flat one each column.
    middles = np.arange(N) + 0.5 - N / 2
    if steep:
        slope, centre = abs(sin / cos), (offsets[:, None] + middles * sin) / cos + N / 2
    else:
        slope, centre = abs(cos / sin), (middles * cos - offsets[:, None]) / sin + N / 2
    span = max(slope, 1e-6)  # a ray along an edge is shared between its two sides
    low = np.floor(centre - span / 2)
    share = np.minimum((low + 1 - centre) / span + 0.5, 1)
    lengths = np.stack([share, 1 - share], axis=2) * np.hypot(1, slope)
    crossed = np.stack([low, low + 1], axis=2).astype(np.int32)
    kept = (lengths > 1e-9) & (crossed >= 0) & (crossed < N)
    line = np.arange(N, dtype=np.int32)[:, None]
    pixels = line * N + crossed if steep else crossed * N + line
    return lengths[kept], pixels[kept], kept.sum(axis=(1, 2))


def tomography(N: int, angles: int | ArrayLike = 180, rays: int | None = None) -> Problem:
    """Parallel-beam tomography of the N x N Shepp-Logan head; A is a sparse array.

    `angles` is the views' directions in degrees, or a number of views spread evenly over 180
    degrees. Each view has `rays` rays one pixel apart, by default enough to cover the diagonal.
    A holds the length of each ray in each pixel, view by view. x holds the image by rows.

    Examples
    --------
    >>> mt.problems.tomography(64, 30).A.shape
    (2760, 4096)
    """
    N = checks.integer("N", N, 2, 46_000)
    if rays is None:
        rays = N + 2 * int(np.ceil((np.sqrt(2) - 1) * N / 2))
    rays = checks.integer("rays", rays, 1)
    listed = (
        None if isinstance(angles, numbers.Integral) else checks.finite("angles", angles, real=True)
    )
    if listed is not None and (listed.ndim != 1 or not listed.size):
        raise ValueError(f"angles must be a count or a list of degrees, got shape {listed.shape}")
    count = checks.integer("angles", angles, 1) if listed is None else listed.size
    size = count * (32.0 * N * min(rays, N) + 24 * rays) + 200.0 * N * max(rays, N)
    memory.require(size, f"a problem with N = {N} and {count} angles", "use fewer of either")
    degrees = np.arange(count) * 180 / count if listed is None else listed
    offsets = np.arange(rays) - (rays - 1) / 2
    with ThreadPoolExecutor(_core.thread_count()) as pool:
        views = pool.map(lambda angle: _view(N, offsets, angle), np.radians(degrees))
        lengths, pixels, counts = map(np.concatenate, zip(*views, strict=True))
    starts = np.append(0, counts.cumsum()).astype(np.int32 if lengths.size < 2**31 else np.int64)
    A, x = sp.csr_array((lengths, pixels, starts), (count * rays, N * N)), _head(N)
    A.sort_indices()
    return Problem(A, A @ x, x)
