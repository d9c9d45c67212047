"""The adaptive range finder (Halko, Martinsson and Tropp, Algorithm 4.2), in blocks."""

import numpy as np

from .._support import alerts, blocks
from .sketcher import Sketcher, numerical_rank

_PROBES = 10


def grow_to_tolerance(sketcher: Sketcher, tol: float, rng: np.random.Generator) -> tuple[int, int]:
    """The sketch's rank, and the number of its triplets that meet the tolerance."""
    A, right = sketcher.A, sketcher.right
    probes = None
    for rank in sketcher.ranks(first=16):
        sketch = sketcher.grow(rank)
        if probes is None:
            probes = A.dot(rng.standard_normal((A.shape[not right], _PROBES)), adjoint=right)
        missed = blocks.project_out(sketch.V if right else sketch.U, probes)
        # Their Lemma 4.1: this bounds what the sketch misses, except with probability 10^-probes.
        bound = 10 * np.sqrt(2 / np.pi) * blocks.norms(missed).max()
        if sketch.s.size == min(A.shape) or numerical_rank(sketch.s, A.eps) < rank:
            bound = 16 * A.eps * sketch.s[0]
            if tol < bound:
                alerts.warn(
                    f"tol = {tol:.3g} is below A's rounding errors; use {bound:.1g} or more"
                )
                return rank, rank
        # What truncation drops is orthogonal to what the sketch misses.
        errors = np.hypot(bound, np.append(sketch.s[1:], 0))
        if errors[-1] <= tol:
            return rank, 1 + int(np.argmax(errors <= tol))
    alerts.warn(
        f"the largest automatic sketch (rank {rank}) bounds the error only by {bound:.3g}, above "
        f"tol = {tol:.3g}; raise tol, or give a larger rank"
    )
    return rank, rank
