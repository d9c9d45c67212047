"""A, L and the noise: all of a problem that comes before b."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._support import _core, checks, quantities
from .._support.types import Array
from . import noise
from .kinds import as_operator
from .operator import Grid, Operator
from .penalties import Penalty, as_penalty, is_a_list

#: How many parts b has, and how many x has: two where they are complex.
Parts = tuple[int, int]


@dataclass(slots=True)
class Model:
    A: Operator
    L: Penalty
    real: bool
    #: At most one of these two is given.
    std: Array | None
    cov: Any
    #: Those that A and the noise came with, each of which may be None.
    units: tuple[Any, Any]
    _handles: dict[Parts, dict[str, Any]] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        """That of the unknowns, or () if neither A nor L knows one."""
        return self.L.grid or self.A.grids[1]

    def parts(self, complex_data: bool = False) -> Parts:
        """A real A x cannot come any nearer to the imaginary part of b, so that is left out."""
        own = self.A.is_complex or (self.cov is not None and self.cov.dtype.kind == "c")
        if self.real:
            return 1 + own, 1
        return (2, 2) if own or complex_data else (1, 1)

    def shaped(self, A: Operator, parts: Parts) -> _core.Operator:
        """The handle of this A, or of another in its place, for so many parts."""
        handle = A.for_solver(self.real)
        if parts[0] == 2 and not A.is_complex:
            handle = handle.for_complex()
        return handle.for_real_x() if parts == (2, 1) else handle

    def handles(self, parts: Parts) -> dict[str, Any]:
        """The same each time, so that the core sees that work on them still holds."""
        if parts not in self._handles:
            self._handles[parts] = {
                "A": self.shaped(self.A, parts),
                "L": self.L.for_parts(parts[1]),
                "noise_cov": None if self.cov is None else noise.covariance_handle(self.cov),
            }
        return self._handles[parts]

    def deviations(self, parts: Parts) -> Array | None:
        std = self.std
        return std if std is None or std.size == 1 or parts[0] == 1 else np.vstack([std, std])

    def with_noise_in(self, unit: Any) -> Model:
        of_a, own = self.units
        if own is None or (scale := quantities.factor("the noise", own, unit)) == 1:
            return self
        std = None if self.std is None else scale * self.std
        cov = None if self.cov is None else scale**2 * self.cov
        return replace(self, std=std, cov=cov, units=(of_a, unit), _handles={})

    def fields(self) -> dict[str, Any]:
        """The arguments of `model_of` that give it again."""
        return {
            "A": self.A.source,
            "L": self.L.source,
            "noise_std": self.std,
            "noise_cov": self.cov,
            "real": self.real,
            "units": self.units,
            "b_shape": (self.A.shape[0], 1 if self.std is None else self.std.shape[1]),
        }


def model_of(
    A: Any,
    L: Any,
    noise_std: Any = None,
    noise_cov: Any = None,
    real: bool = False,
    b_shape: Grid = (),
    units: tuple[Any, Any] | None = None,
) -> Model:
    """The shape of b, if there is one yet, gives the size of A=None and the noise's columns."""
    (A, of_a), (std, of_std), (cov, of_cov) = map(quantities.split, (A, noise_std, noise_cov))
    operator = _identity(L, b_shape) if A is None else as_operator(A)
    (m, n), units = operator.shape, units or (of_a, of_std if of_cov is None else of_cov**0.5)
    penalty, real = as_penalty(L, n, m), checks.flag("real", real)
    if cov is not None:
        checks.refuse("together with noise_cov; give one of them", noise_std=std)
        cov = noise.checked_cov(cov, m)
        if noise.is_diagonal(cov):
            std, cov = np.sqrt(cov.diagonal().real), None
    if std is not None:
        std = noise.checked_std(std, m, operator.grids[0], max(math.prod(b_shape) // m, 1))
    return Model(operator, penalty, real, std, cov, units)


def _identity(L: Any, b_shape: Grid) -> Operator:
    """On the grid of L, if the unknowns are its cells."""
    parts = [part for part in (L if is_a_list(L) else [L]) if part is not None]
    sizes = [*(np.shape(parts[0])[-1:] if parts else ()), *b_shape[:1], 0]
    if not (n := sizes[0]):
        raise ValueError("A=None needs L or b to say how many unknowns there are; give L")
    grid = as_penalty(L, n).grid
    grid = grid if grid and math.prod(grid) == n else (n,)
    return Operator(None, _core.identity(grid), (n, n), False, (grid, grid))
