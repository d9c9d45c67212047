"""Numba kernels for differences on a grid.

They are C functions that each write one range of the result. The core shares the ranges among its
own threads, from Python and from LSQR alike. Numba's thread pools are not used: none of them is
safe both after `fork` and from several threads on every platform.

The plan is an array: the number of blocks, then for each block the grid's shape seen as
(outer, length, inner) around the block's axis, the number of taps, and the taps.
"""

import pickle
from collections.abc import Callable
from typing import Any

import numba
from numba import carray, types

_POINTER = types.CPointer(types.float64)
_SIGNATURE = types.void(_POINTER, _POINTER, _POINTER, types.int64, types.int64)
_UNBOUNDED = 1 << 56


def _compile(function: Callable[..., None]) -> Any:
    try:
        return numba.cfunc(_SIGNATURE, cache=True)(function)
    except (RuntimeError, OSError, EOFError, pickle.UnpicklingError):  # no cache, or a broken one
        return numba.cfunc(_SIGNATURE)(function)


@_compile
def plain(plan: Any, source: Any, target: Any, begin: int, end: int) -> None:
    x, y = carray(source, _UNBOUNDED), carray(target, _UNBOUNDED)
    y[begin:end] = 0
    at, row = 1, 0
    for _ in range(int(plan[0])):
        outer, length, inner = int(plan[at]), int(plan[at + 1]), int(plan[at + 2])
        taps = int(plan[at + 3])
        run = (length - taps + 1) * inner
        for slab in range(max(0, (begin - row) // run), min(outer, (end - row - 1) // run + 1)):
            start = row + slab * run
            low, high = max(begin, start), min(end, start + run)
            out = y[low:high]
            for t in range(taps):
                weight = plan[at + 4 + t]
                shifted = x[(slab * length + t) * inner + low - start :]
                for i in range(high - low):
                    out[i] += weight * shifted[i]
        at, row = at + 4 + taps, row + outer * run


@_compile
def adjoint(plan: Any, source: Any, target: Any, begin: int, end: int) -> None:
    y, x = carray(source, _UNBOUNDED), carray(target, _UNBOUNDED)
    x[begin:end] = 0
    at, row = 1, 0
    for _ in range(int(plan[0])):
        outer, length, inner = int(plan[at]), int(plan[at + 1]), int(plan[at + 2])
        taps = int(plan[at + 3])
        run = (length - taps + 1) * inner
        for slab in range(begin // (length * inner), (end - 1) // (length * inner) + 1):
            for t in range(taps):
                weight = plan[at + 4 + t]
                start = (slab * length + t) * inner
                low, high = max(begin, start), min(end, start + run)
                out = x[low:high]
                shifted = y[row + slab * run + low - start :]
                for i in range(high - low):
                    out[i] += weight * shifted[i]
        at, row = at + 4 + taps, row + outer * run


@_compile
def normal(plan: Any, source: Any, target: Any, begin: int, end: int) -> None:
    """LᵀL x, without storing L x. The range's first entry goes to the start of the target."""
    x, y = carray(source, _UNBOUNDED), carray(target, _UNBOUNDED)
    y[: end - begin] = 0
    at = 1
    for _ in range(int(plan[0])):
        length, inner, taps = int(plan[at + 1]), int(plan[at + 2]), int(plan[at + 3])
        run = (length - taps + 1) * inner
        for slab in range(begin // (length * inner), (end - 1) // (length * inner) + 1):
            for t in range(taps):
                start = (slab * length + t) * inner
                low, high = max(begin, start), min(end, start + run)
                out = y[low - begin :]
                # A stencil's taps sum to zero, so each can act on a difference from the first cell.
                first = x[low - t * inner :]
                for u in range(1, taps):
                    weight, other = plan[at + 4 + t] * plan[at + 4 + u], first[u * inner :]
                    for i in range(high - low):
                        out[i] += weight * (other[i] - first[i])
        at += 4 + taps
