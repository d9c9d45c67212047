"""L as finite differences on a line or a grid."""

import functools
import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, blocks, grids
from ..._support.types import Array
from .base import Factor, Penalty
from .factoring import factor_matrix
from .kronecker import LONGEST_DENSE_AXIS, kronecker_factor, needs_svd

# Above this many cells, a bound stands in for the power iteration that finds ‖L‖.
_LARGE = 1 << 14


class GridPenalty(Penalty):
    """The arguments are those of `difference`, checked."""

    grid: tuple[int, ...]

    def __init__(
        self,
        source: Any,
        grid: tuple[int, ...],
        orders: tuple[int, ...],
        spacing: Array,
        weights: Array,
        points: Array | None,
        mask: Array | None,
        free: int,
    ) -> None:
        self.source, self.grid, self.mask = source, grid, mask
        self._points, self._free = points, free
        #: The axis and the stencil of each stacked block.
        self._blocks = [
            (
                axis,
                tuple(float(c) * weights[axis] / spacing[axis] ** order for c in _stencil(order)),
            )
            for order in orders
            for axis, length in enumerate(grid)
            if length > order and weights[axis] > 0
        ]
        self._regular = points is None and mask is None
        self._cells = math.prod(grid) if mask is None else int(mask.sum())
        if mask is None:
            rows = sum(self._cells // grid[a] * (grid[a] - len(c) + 1) for a, c in self._blocks)
        else:
            rows = sum(int(self._kept_rows(*block).sum()) for block in self._blocks)
        self.shape = (rows, self._cells + free)
        if self._regular and not free and len(grid) == len(self._blocks) == 1 and orders == (1,):
            self.step = self._blocks[0][1][1]
        if math.prod(grid) > _LARGE and points is None:
            self.norm = math.hypot(*(sum(map(abs, stencil)) for _, stencil in self._blocks))

    def waves(self, grid: tuple[int, ...]) -> Array | None:
        if grid != self.grid or self._points is not None:
            return None
        parts = [np.zeros(length) for length in grid]
        for axis, stencil in self._blocks:
            first = 2 * np.sin(np.pi / 2 * np.arange(grid[axis]) / grid[axis])
            parts[axis] += (stencil[-1] * first ** (len(stencil) - 1)) ** 2
        return grids.outer_sum(parts)

    def in_cosines(self, grid: tuple[int, ...]) -> bool:
        first_order = all(len(stencil) == 2 for _, stencil in self._blocks)
        return grid == self.grid and first_order and self._regular and not self._free

    @functools.cached_property
    def bands(self) -> list[tuple[_core.Band, float]] | None:
        if grids.is_image(self.grid):
            return None
        if not self._regular or self._free or len(self._blocks) > _core.MOST_BANDS:
            return super().bands
        return [(_core.Band(self._cells, stencil), 1.0) for _, stencil in self._blocks]

    @functools.cached_property
    def groups(self) -> Array:
        """For each order and cell, the rows that start there along each axis, or -1."""
        orders = sorted({len(stencil) for _, stencil in self._blocks})
        table, start = np.full((len(orders), *self.grid, len(self.grid)), -1, np.int32), 0
        for axis, stencil in self._blocks:
            own = table[orders.index(len(stencil)), ..., axis]
            own = own[(*[slice(None)] * axis, slice(1 - len(stencil)))]
            kept = np.zeros(own.size, bool)
            kept[self._kept_rows(axis, stencil)] = True
            own[...] = np.where(kept, start + kept.cumsum() - 1, -1).reshape(own.shape)
            start += int(kept.sum())
        table = table.reshape(-1, len(self.grid))
        return (table if self.mask is None else table[(table >= 0).any(axis=1)]).T

    def diagonal(self) -> Array | None:
        return None if self._points is None and not self._free else super().diagonal()

    def plain_null_vectors(self) -> Array:
        """Polynomials on a full grid, or a level for each of a mask's smallest islands."""
        if self._points is not None:
            return super().plain_null_vectors()
        if self.mask is None:
            bases = []
            for axis, length in enumerate(self.grid):
                count = min((len(c) - 1 for a, c in self._blocks if a == axis), default=1)
                bases.append(blocks.orthonormal(np.vander(np.linspace(-1, 1, length), count)))
            N = functools.reduce(np.kron, bases)
        else:
            from scipy.ndimage import label

            islands = label(self.mask)[0][self.mask] - 1
            sizes = np.bincount(islands)
            smallest = np.argsort(sizes)[:16]
            N = (islands[:, None] == smallest) / np.sqrt(sizes[smallest])
        return np.pad(N, [(0, self._free), (0, 0)]) if self._free else N

    def _windows(self, array: Array, axis: int, taps: int) -> Array:
        """The entries of a grid-shaped array under each row's stencil."""
        return np.lib.stride_tricks.sliding_window_view(array, taps, axis).reshape(-1, taps)

    def _kept_rows(self, axis: int, stencil: tuple[float, ...]) -> Any:
        if self.mask is None:
            return slice(None)
        return self._windows(self.mask, axis, len(stencil)).all(axis=1)

    def _entries(self, axis: int, stencil: tuple[float, ...], rows: int) -> Array:
        if self._points is None:
            return np.tile(stencil, (rows, 1))
        # order! times the divided difference, which for even spacing h is the stencil / h^order.
        t = self._windows(self._points, axis, len(stencil))[self._kept_rows(axis, stencil)]
        gaps = t[:, :, None] - t[:, None, :] + np.eye(len(stencil))
        return stencil[-1] * math.factorial(len(stencil) - 1) / gaps.prod(axis=2)

    def tocsr(self) -> Any:
        numbers = np.arange(self._cells) if self.mask is None else self.mask.cumsum() - 1
        parts = []
        for axis, stencil in self._blocks:
            columns = self._windows(numbers.reshape(self.grid), axis, len(stencil))
            columns = np.array(columns[self._kept_rows(axis, stencil)])
            entries = self._entries(axis, stencil, len(columns))
            starts = np.arange(0, columns.size + 1, len(stencil))
            shape = (len(columns), self.shape[1])
            parts.append(sp.csr_array((entries.ravel(), columns.ravel(), starts), shape))
        return parts[0] if len(parts) == 1 else sp.csr_array(sp.vstack(parts, format="csr"))

    def _make_products(self) -> _core.Penalty:
        if not self._regular or self._free:
            return _core.SparsePenalty(self.tocsr())
        if len(self.grid) == 1:
            return _core.StencilPenalty(self._cells, [stencil for _, stencil in self._blocks])
        import numba

        if numba.config.DISABLE_JIT:
            return _core.SparsePenalty(self.tocsr())
        from . import grid_kernels

        plan: list[float] = [len(self._blocks)]
        for axis, stencil in self._blocks:
            outer, inner = math.prod(self.grid[:axis]), math.prod(self.grid[axis + 1 :])
            plan += [outer, self.grid[axis], inner, len(stencil), *stencil]
        return _core.CompiledPenalty(
            *self.shape,
            grid_kernels.plain.address,
            grid_kernels.adjoint.address,
            grid_kernels.normal.address,
            plan,
        )

    def _make_factor(self) -> Factor | None:
        stencils = [tuple(c for a, c in self._blocks if a == i) for i in range(len(self.grid))]
        separable = self._regular and all(
            length == 1 or (own and (length <= LONGEST_DENSE_AXIS or not needs_svd(own)))
            for length, own in zip(self.grid, stencils, strict=True)
        )
        if not separable or max(self.grid) == self._cells:
            return factor_matrix(self.tocsr())
        return kronecker_factor(self.grid, stencils, self._free)


def _stencil(order: int) -> list[int]:
    return [(-1) ** (order - t) * math.comb(order, t) for t in range(order + 1)]
