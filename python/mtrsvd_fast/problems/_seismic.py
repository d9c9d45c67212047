"""Seismic travel-time tomography with Fresnel-zone kernels."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import _core, checks, memory
from .._support.types import Array
from ._common import Problem, half_up


def _phantom(N: int) -> Array:
    """Two tectonic plates, one sinking under the other."""
    top, unit, thickness, rise = (half_up(N / parts) for parts in (5, 13, 7, 20))
    r, c = np.ogrid[1 : N + 1, 1 : N + 1]
    height = top - r
    right_plate = (top <= r) & (r <= top + thickness) & (c >= 5 * unit)
    raised = (1 <= height) & (height <= (rise + 1) // 2) & (c >= 5 * unit + 2 * height - 1)
    left_plate = (top <= r) & (r <= 2 * top) & (c <= 5 * unit)
    level = r - ((c + 1) // 2 - 5 * unit // 2)
    slab = (top <= level) & (level <= 2 * top) & (5 * unit <= c) & (c <= 12 * unit)
    return np.where(left_plate | slab, 1.0, 0.75 * (right_plate | raised)).ravel(order="F")


def seismicwavetomo(
    N: int, sources: int | None = None, receivers: int | None = None, omega: float = 10.0
) -> Problem:
    """Seismic tomography of an N x N image; A is a sparse array.

    There are N `sources` and 2N `receivers` by default, and `omega` is the wave's frequency.
    x holds the image by columns: show it with ``x.reshape(N, N).T``.
    """
    N = checks.integer("N", N, 7)
    sources = checks.integer("sources", N if sources is None else sources, 1)
    receivers = checks.integer("receivers", 2 * N if receivers is None else receivers, 2)
    omega = checks.positive("omega", omega)
    memory.require(5 * sources * receivers * N * N, f"a problem with N = {N}", "use a smaller N")

    def side(count: int) -> Array:
        return (np.arange(count) + 0.5) * N / count - N / 2

    # Points are complex numbers: across, and up.
    pixels = (side(N)[:, None] - 1j * side(N)).ravel()
    left = receivers // 2
    stations = np.append(-N / 2 + 1j * side(left), side(receivers - left) + 1j * N / 2)
    to_receivers = np.abs(stations[:, None] - pixels)

    def rows(source: complex) -> Any:
        distance = np.abs(stations - source)
        detour = omega / N * (to_receivers + np.abs(pixels - source) - distance[:, None])
        row, column = np.nonzero(detour < 0.65)  # beyond, a weight is below 1e-18
        tau = detour[row, column]
        weight = np.cos(2 * np.pi * tau) * np.exp(-100 * tau * tau)
        weight *= distance[row] / np.bincount(row, weight)[row]
        kept = weight >= 1e-6
        where = row[kept].astype(np.int32), column[kept].astype(np.int32)
        return sp.csr_array((weight[kept], where), detour.shape)

    with ThreadPoolExecutor(_core.thread_count()) as pool:
        A = sp.csr_array(sp.vstack(list(pool.map(rows, N / 2 + 1j * side(sources))), format="csr"))
    x = _phantom(N)
    return Problem(A, A @ x, x)
