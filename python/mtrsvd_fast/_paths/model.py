"""A, L and the sketch together, with all that follows from them before b is known."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from .._operators import Operator
from .._penalties import Penalty
from .._sketch import Sketch, numerical_rank
from .._support import blocks, checks
from .._support.types import Array
from .basis import Basis, direct_basis, lsqr_basis
from .inner_lsqr import LsqrSettings


class Model:
    def __init__(
        self, A: Operator, L: Penalty, sketch: Sketch, complete: bool, right: bool
    ) -> None:
        if sketch.s[0] == 0:
            raise ValueError("A is zero, so b says nothing about x; check how A was built")
        checks.moderate_size("A", sketch.s[0])
        self.A, self.L, self.sketch = A, L, sketch
        self.rank = sketch.s.size
        #: The triplets above rounding level. Later ones are zero, and add nothing to any solution.
        self.kept = sketch.truncated(numerical_rank(sketch.s, A.eps))
        #: Whether the sketch is all of A, to rounding level.
        self.complete = complete
        #: Whether it came from Algorithm 2, for which Uᴴ A is not exactly Σ Vᴴ.
        self.right = right
        #: A place for the iterative solvers to keep their preconditioner.
        self.preconditioner: Any = None
        self._lsqr_basis: tuple[LsqrSettings, Basis] | None = None

    @cached_property
    def _direct_basis(self) -> Basis:
        return direct_basis(self)

    def prepare(self) -> None:
        """Do now the work on L that does not depend on the options of a solve."""
        if self.L.factor is not None:
            _ = self._direct_basis

    def basis(self, settings: LsqrSettings) -> Basis:
        if self.L.factor is not None:
            return self._direct_basis
        cached = self._lsqr_basis
        if cached is None or cached[0] != settings:
            cached = self._lsqr_basis = (settings, lsqr_basis(self, settings))
        return cached[1]

    @cached_property
    def shared_null_space(self) -> Array:
        """An orthonormal basis of what both A and L map to zero, where L has a factor."""
        if self.L.factor is None:
            return np.zeros((self.A.shape[1], 0))
        basis = self._direct_basis
        unseen = basis.vectors[:, np.flatnonzero(~basis.seen)]
        if not unseen.size:
            return unseen
        d = unseen.shape[1]
        _, s, W = blocks.svd(np.vstack([self.A.dot(unseen), np.zeros((d, d))]))
        return blocks.multiply(unseen, W[:, s <= max(1e-9, 100 * self.A.eps) * self.sketch.s[0]])
