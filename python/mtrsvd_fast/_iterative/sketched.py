"""A sketch as the guide: good where A's singular values fall, whatever the unknowns are."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._problem.penalties.factoring import factor_matrix
from .._problem.problem import Problem
from .._sketch.filtered import Filtered
from .._sketch.gsvd import Tikhonov
from .._support import _core
from .._support.blocks import Svd
from .._support.types import Array
from .guide import Guide


@dataclass
class SketchGuide(Guide):
    problem: Problem
    svd: Svd
    #: Its generalized singular values, falling, which are infinite in the null space of L.
    gains: Array
    blind: Array
    #: solve(b, lam) gives its own Tikhonov solutions.
    solve: Callable[[Array, Array], Array]
    #: Keeps the preconditioner for the next b.
    memo: dict[str, Any]
    complete: bool = False

    def __post_init__(self) -> None:
        self.size = self.svd.s[0]

    @staticmethod
    def of(candidates: Filtered) -> SketchGuide:
        sketch, problem = candidates.sketch, candidates.problem
        plain = Tikhonov(sketch, problem, candidates.options)
        parts = sketch.kept, plain.gains, sketch.shared_null_space, plain.solve, sketch.memo
        return SketchGuide(problem, *parts, sketch.complete)

    def start(self, b: Array, lam: Array) -> Array:
        return self.solve(b, lam)

    def freedom(self, lam: float) -> float:
        return float(np.sum(np.hypot(1, lam / self.gains) ** -2))

    def guess(self, b: Array) -> float:
        return float(self.gains[-1]) if np.isfinite(self.gains[-1]) else self.size

    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner | None:
        """The inverse of V Σ² Vᴴ + λ² LᵀL, where ‖L‖ I stands in for an L with no factor."""
        if not self.pays(lam):
            return None
        if (key := f"preconditioner for {dtype}") not in self.memo:
            L, W = self.problem.L, np.hstack([self.svd.V * self.svd.s, self.held])
            K = L.factor.K if L.factor else _core.ScaledFactor(_core.Factor(), [1 / (L.norm or 1)])
            null = L.factor.null if L.factor else np.zeros((len(W), 0))
            self.memo[key] = _core.sketch_preconditioner(
                np.asfortranarray(W, dtype), K, np.asfortranarray(null, dtype)
            )
        return self.memo[key]

    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner:
        L, index = self.problem.L, np.flatnonzero(free)
        matrix = L.tocsr()
        if matrix is None:
            matrix = L.norm * sp.eye_array(free.size, format="csr")
        # A trace of the identity spares the search for a null space.
        extra = np.sqrt(shift[index]) + 1e-8 * self.size
        stacked = sp.csr_array(sp.vstack([matrix[:, index], sp.diags_array(extra / lam)]))
        stacked.sort_indices()
        factor = factor_matrix(stacked, full_rank=True)
        assert factor is not None
        W = np.asfortranarray(self.svd.V[index] * self.svd.s)
        return _core.restricted(_core.sketch_preconditioner(W, factor.K, factor.null), index)

    def pays(self, lam: Array | float, rebuilt: bool = False) -> bool:
        """Whether the iterations that the preconditioner saves outweigh its cost in each.

        With bounds it is `rebuilt` for every active set, which only a large saving repays.
        """
        gain = self.gains[-1]
        finite = self.gains[np.isfinite(self.gains)]
        (_, n), s, lam = self.problem.A.shape, self.svd.s, float(np.min(lam))
        if not np.isfinite(gain):
            return True
        # Both are square roots of condition numbers. ‖L x‖ / ‖x‖ is about s / gain: at the sketch's
        # end for what A sees, at its start for the smoothest x. The weight on s₁ allows for CG
        # itself disposing of the few largest singular values in a few steps.
        from_data = max(0.4 * s[0], s[-1]) * gain / (lam * s[-1])
        plain = np.hypot(from_data, 0.5 * self.problem.L.norm * finite[0] / s[-finite.size])
        preconditioned = np.hypot(1, gain / lam)
        product = 2 * self.problem.A.cost + 50 * n + 3e5
        overhead = (2 * s.size + 150) * n + 5e5
        return bool(
            plain * product > preconditioned * (product + overhead) * (20 if rebuilt else 1)
        )
