"""A=None: smoothing, denoising and filling gaps."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._support import _core, grids
from ..._support.types import Array
from .base import Eigenbasis, Operator


class Identity(Operator):
    dense, local, regular = False, True, True

    def __init__(self, grid: tuple[int, ...]) -> None:
        super().__init__(None, (math.prod(grid),) * 2, float)
        self.grids, self.cost = (grid, grid), float(self.shape[0])

    @cached_property
    def native(self) -> _core.Operator:
        return _core.identity(self.shape[0])

    def dot(self, X: Array, *, adjoint: bool = False) -> Array:
        return np.array(X, np.result_type(X, float), order="F")

    @cached_property
    def band(self) -> tuple[_core.Band, Array] | None:
        return _core.Band(self.shape[0], [1.0]), np.zeros(0)

    def tocsr(self) -> Any:
        return sp.eye_array(self.shape[0], format="csr")

    def has_eigenbasis(self, cosine: bool) -> bool:
        assert self.grids
        return grids.is_image(self.grids[0])

    def eigenbasis(self, cosine: bool) -> Eigenbasis | None:
        assert self.grids
        return Eigenbasis.of_cosines(np.ones(self.shape[0]), self.grids[0])
