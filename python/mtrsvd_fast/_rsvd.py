"""The randomized SVD on its own, to a rank or to a tolerance."""

from __future__ import annotations

from typing import Any

import numpy as np

from ._operators import as_operator
from ._sketch import Sketcher, numerical_rank
from ._support import alerts, blocks, checks
from ._support.types import Array, Seed

_PROBES = 10


def rsvd(
    A: Any,
    rank: int | None = None,
    *,
    tol: float | None = None,
    oversampling: int | None = None,
    power: int | None = None,
    side: str = "auto",
    sketch: str = "auto",
    rng: Seed = None,
) -> tuple[Array, Array, Array]:
    """The randomized SVD of A: Algorithms 1 and 2 of Jia and Yang, truncated.

    Parameters
    ----------
    A : matrix or operator
        Anything that `solve` takes.
    rank : int, optional
        The number of singular triplets.
    tol : float, optional
        In place of `rank`: the sketch grows until ``‖A - U diag(s) Vt‖₂ <= tol``, an absolute
        bound that fails with probability about 1e-10. It cannot go below A's rounding errors.
    oversampling, power, side, sketch, rng
        As in `factorize`.

    Returns
    -------
    U, s, Vt : ndarray

    Examples
    --------
    >>> A = mt.problems.shaw(200).A
    >>> U, s, Vt = mt.rsvd(A, tol=1e-6)
    >>> bool(np.linalg.norm(A - U * s @ Vt, 2) <= 1e-6)
    True
    """
    if (rank is None) == (tol is None):
        raise ValueError(f"give exactly one of rank and tol, got rank={rank!r} and tol={tol!r}")
    random = checks.generator(rng)
    sketcher = Sketcher(
        as_operator(A), oversampling=oversampling, power=power, side=side, sketch=sketch, rng=random
    )
    if rank is None:
        rank, kept = _grow_to_tolerance(sketcher, checks.positive("tol", tol), random)
    else:
        rank = kept = sketcher.checked_rank(rank)
    result = sketcher.grow(rank).truncated(kept)
    return result.U, result.s, result.V.conj().T


def _grow_to_tolerance(sketcher: Sketcher, tol: float, rng: np.random.Generator) -> tuple[int, int]:
    """The adaptive range finder (Halko, Martinsson and Tropp, Algorithm 4.2), in blocks.

    Returns the sketch's rank, and the number of its triplets that meet the tolerance.
    """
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
