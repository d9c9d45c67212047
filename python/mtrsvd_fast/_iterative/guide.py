"""A cheap picture of A, which gives the iterations their start and their preconditioner."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from .._problem.problem import Problem
from .._support import _core, blocks
from .._support.types import Array


class Guide(ABC):
    #: Whether it is all of A, so that its start is the solution.
    complete = False
    route = "iterative"
    #: Whether `restricted` is the exact inverse.
    exact_on_faces = False
    #: The probes of white noise that a ladder can afford beside the data.
    probes = 1
    #: ‖A‖₂, roughly.
    size: float
    #: An orthonormal basis of what both A and L map to zero.
    blind: Array

    def __init__(self, problem: Problem) -> None:  # noqa: B027
        """Those that the plan can name are made from the problem alone."""

    @property
    def held(self) -> Array:
        return self.size * self.blind

    def start(self, b: Array, lam: Array) -> Array | None:
        """Its own Tikhonov solutions, if it has any."""
        return None

    @abstractmethod
    def freedom(self, lam: float) -> float:
        """A rough count of the components that this λ keeps."""

    def log_volume(self, lam: float) -> tuple[float, float]:
        """As `Candidates.log_volume`."""
        raise NotImplementedError

    def guess(self, b: Array) -> float:
        """A λ to start the search from."""
        return self.size

    @abstractmethod
    def preconditioner(self, lam: Array, dtype: np.dtype) -> _core.Preconditioner | None: ...

    @abstractmethod
    def restricted(self, free: Array, shift: Array, lam: float) -> _core.Preconditioner | None:
        """One for the real Hessian plus diag(shift), on the `free` unknowns alone."""


def volume_of(a: Array, l: Array, lam: float) -> tuple[float, float]:
    """`Guide.log_volume`, from the diagonals of AᴴA and LᵀL in one basis."""
    total = a / lam**2 + l + 1e-300
    return float(np.log(total).sum()), float(total.size - (l / total).sum())


def volume_by(log_determinant: Callable[[float], float], n: int, lam: float) -> tuple[float, float]:
    """The same from that of AᴴA + λ² LᵀL, whose slope gives the freedom."""
    above, here = (log_determinant(value) - n * np.log(value**2) for value in (1.02 * lam, lam))
    return here, (here - above) / np.log(1.02**2)


def plainly_blind(problem: Problem, size: float) -> Array:
    """Those of L's plain null vectors that A maps to zero too."""
    N = problem.L.plain_null_vectors()
    if not N.size:
        return N
    return blocks.annulled(N, problem.A.dot(N), max(1e-9, 100 * problem.A.eps) * size)
