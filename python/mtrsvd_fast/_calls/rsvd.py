"""The randomized SVD on its own, to a rank or to a tolerance."""

from typing import Any

from .._inputs.kinds import as_operator
from .._inputs.options import sketch_options
from .._support import _core, alerts, checks, memory
from .._support.types import Array, Seed
from .triplets import triplets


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
    operator = as_operator(A)
    options = sketch_options(operator.shape, rank, oversampling, power, side, sketch, False, rng)
    bound = None if tol is None else checks.positive("tol", tol)
    _core.set_memory_total(memory.total())
    found, shortfall = _core.rsvd(operator.for_solver(), options, bound)
    if shortfall:
        alerts.warn(shortfall)
    return triplets(found, 1 + operator.is_complex)
