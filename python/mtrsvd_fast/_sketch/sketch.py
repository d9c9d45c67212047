"""A's randomized SVD, with all that follows from it and L before b is known."""

from functools import cached_property
from typing import Any

import numpy as np

from .._problem.problem import Problem
from .._support import blocks, checks
from .._support.blocks import Svd
from .._support.types import Array
from .basis import Basis, direct_basis, lsqr_basis
from .inner_lsqr import LsqrSettings
from .sketcher import Sketcher, numerical_rank
from .units import mixed_units


class Sketch:
    #: The sizes by which the columns of A were divided for the sketch, if they were.
    units: Array | None = None
    #: Whether it is exactly A on its own solutions, though it may not be complete.
    faithful = False
    #: Whether it comes from one read of A.
    rough = False

    def __init__(self, problem: Problem, svd: Svd, complete: bool, right: bool) -> None:
        checks.size_of_a(svd.s[0])
        self.A, self.L, self.svd, self.rank = problem.A, problem.L, svd, svd.s.size
        #: The triplets above rounding level. Later ones are zero, and add nothing to any solution.
        self.kept = svd.truncated(numerical_rank(svd.s, self.A.eps))
        #: Whether the sketch is all of A, to rounding level.
        self.complete = complete
        #: Whether it came from Algorithm 2, for which Uᴴ A is not exactly Σ Vᴴ.
        self.right = right
        #: What later stages work out from the sketch alone, and want for the next b too.
        self.memo: dict[str, Any] = {}
        self._lsqr_basis: tuple[LsqrSettings, Basis] | None = None

    @cached_property
    def _direct_basis(self) -> Basis:
        return direct_basis(self.A, self.L, self.kept, self.complete or self.faithful)

    @property
    def stored(self) -> dict[str, Any]:
        return {**self.svd._asdict(), "complete": self.complete, "right": self.right}

    def times(self, X: Array) -> Array:
        """A X, for solutions on this sketch."""
        return self.A.dot(X)

    def prepare(self) -> None:
        """Do now the work on L that does not depend on the options of a solve."""
        if self.L.factor is not None:
            _ = self._direct_basis

    def basis(self, settings: LsqrSettings) -> Basis:
        if self.L.factor is not None:
            return self._direct_basis
        cached = self._lsqr_basis
        if cached is None or cached[0] != settings:
            basis = lsqr_basis(self.A, self.L, self.kept, self.complete, settings)
            cached = self._lsqr_basis = (settings, basis)
        return cached[1]

    @cached_property
    def units_are_mixed(self) -> bool:
        return mixed_units(self.A, self.L) is not None

    @cached_property
    def faintest_null_vector(self) -> tuple[float, Array, bool] | None:
        """Of those that the sketch sees, the null vector of L that A shrinks most: its gain,
        itself, and whether it zigzags."""
        if self.L.factor is None or not (seen := np.flatnonzero(self._direct_basis.seen)).size:
            return None
        _, s, W = blocks.svd(self._direct_basis.sketched[:, seen])
        vector = blocks.multiply(self._direct_basis.vectors[:, seen], W[:, -1:])
        return s[-1], vector, bool(blocks.norms(vector[1:] - vector[:-1])[0] > 1.6)

    @cached_property
    def shared_null_space(self) -> Array:
        """An orthonormal basis of what both A and L map to zero, where L has a factor."""
        if self.L.factor is None or self._direct_basis.seen.all():
            return np.zeros((self.A.shape[1], 0))
        basis = self._direct_basis
        unseen = basis.vectors[:, np.flatnonzero(~basis.seen)]
        limit = max(1e-9, 100 * self.A.eps) * self.svd.s[0]
        return blocks.annulled(unseen, self.A.dot(unseen), limit)


def sketch_at(
    problem: Problem,
    sketcher: Sketcher,
    rank: int,
    units: Array | None = None,
    oversampling: int | None = None,
) -> Sketch:
    """With `units`, the sketcher's A has its columns divided by them, and V is not orthonormal."""
    svd = sketcher.grow(rank, oversampling)
    if units is not None:
        svd = svd._replace(V=svd.V * units[:, None])
    exhausted = numerical_rank(svd.s, problem.A.eps) <= min(rank, svd.s.size - 1)
    complete = rank == min(problem.A.shape) or exhausted
    sketch = Sketch(problem, svd.truncated(rank), complete, sketcher.right)
    sketch.units = units
    return sketch
