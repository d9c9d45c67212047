"""A sketch from one read of A, and the second read that checks it and may correct it."""

from __future__ import annotations

import numpy as np

from .._problem.operators.combs import Comb
from .._problem.problem import Problem
from .._support import _core, blocks, progress
from .._support.blocks import Svd
from .._support.types import Array
from .sketch import Sketch
from .sketcher import numerical_rank

RANK = 64
# The singular values beyond the rank say how large the sketch's error should be.
_VALUES = 88


class Rough(Sketch):
    """The generalized Nyström sketch. Random probes ride on its first product with the true A.

    `tail` is its own singular values beyond its rank, and Z is Aᵀ Ψ.
    """

    rough, cut = True, False

    def __init__(
        self, problem: Problem, svd: Svd, tail: Array, psi: Comb, Z: Array, seed: int
    ) -> None:
        super().__init__(problem, svd, complete=False, right=False)
        self._problem, self._seed = problem, seed
        self._tail, self._psi, self._Z = tail, psi, Z
        self._missed: float | None = None

    def times(self, X: Array) -> Array:
        if self._missed is not None:
            return self.A.dot(X)
        self._Z = np.zeros((0, 0))  # a solution keeps its sketch, and this is most of it
        count = 2 if X.shape[1] == 1 else 4  # a product with three columns only waits for memory
        probes = np.random.default_rng(self._seed).standard_normal((count, len(X))).T
        with progress.stage("checking the sketch", X.shape[1] + count):
            product = self.A.dot(np.hstack([X, probes]))
        errors = blocks.norms(product[:, -count:] - self.kept.times(probes))
        self._missed = float(np.hypot.reduce(errors)) / count**0.5
        return product[:, :-count]

    def missed_nothing(self, used: int) -> bool:
        """Whether what the probes found of A outside the sketch is smaller than each of the `used`
        components, and is either what the sketch's tail accounts for or far smaller still."""
        assert self._missed is not None
        least = self.kept.s[min(used, self.rank) - 1]
        expected = 3.5 * np.hypot.reduce(self._tail, initial=0) + 1e-2 * least
        # A caller's lower rank leaves out more than that by design.
        return bool(self._missed <= (expected if self.cut else min(expected, least)))

    def likely_error(self, X: Array) -> Array:
        """What the sketch's error is likely to add to each coefficient of A x, with no new read.

        The coefficients are a least-squares fit to Ψᵀ A x, so they have that fit's standard error.
        """
        misfit = blocks.multiply(self._Z, X, adjoint=True) - self._psi.tocsr().T @ self.kept.times(
            X
        )
        return blocks.norms(misfit) * len(misfit) ** 0.5 / (len(misfit) - _VALUES)

    def error(self, missed: Array, used: int) -> Array:
        """What it does add to the first `used`, as a root mean square."""
        return (
            blocks.norms(blocks.multiply(self.kept.U[:, :used], missed, adjoint=True)) / used**0.5
        )

    def corrected(self, rank: int) -> Corrected:
        rank = min(rank, self.rank)
        basis, units = self._direct_basis, np.eye(self.rank, rank)
        weights = basis.sweep(units.dtype).coordinates(units, np.full(rank, rank))
        X = blocks.multiply(basis.vectors, weights)
        return Corrected(self._problem, X, self.times(X), self.kept.V[:, :rank])


class Corrected(Sketch):
    """(A X) Vᵀ, where X c has the least ‖L x‖ of all x with Vᵀ x = c.

    Every solution on it is a combination of the columns of X, so on those it is exactly A.
    """

    faithful = True

    def __init__(self, problem: Problem, X: Array, AX: Array, V: Array) -> None:
        U, s, W = blocks.svd(AX)
        super().__init__(problem, Svd(U, s, blocks.multiply(V, W)), complete=False, right=False)
        self._X, self._W = X, W

    def times(self, X: Array) -> Array:
        c = blocks.multiply(self._W, blocks.multiply(self.svd.V, X, adjoint=True))
        # A null vector of L that the sketch barely sees can take a solution outside.
        inside = blocks.norms(blocks.multiply(self._X, c) - X) <= 1e-10 * blocks.norms(X)
        return self.svd.times(X) if inside.all() else self.A.dot(X)


def read_once(problem: Problem, seed: int, most: int = RANK) -> Rough | None:
    """None if A cannot be read so, or its size is out of this sketch's range."""
    A, (m, n) = problem.A, problem.A.shape
    psi, omega = (Comb(*parts) for parts in _core.random_combs(m, n, seed))
    with progress.stage("reading A", 1), np.errstate(invalid="ignore", over="ignore"):
        if (sums := A.combed(psi, omega)) is None:
            return None
    U, V = blocks.empty(m, _VALUES), blocks.empty(n, _VALUES)
    s = _core.nystrom_svd(*blocks.stored(sums[0]), *blocks.stored(sums[1]), psi, 1e-14, most, U, V)
    if not s.size:
        return None
    rank = min(most, numerical_rank(s, max(A.eps, 1e-14)))
    rough = Rough(problem, Svd(U, s, V).truncated(rank), s[rank:], psi, sums[1], seed)
    rough.cut = most < RANK
    return rough
