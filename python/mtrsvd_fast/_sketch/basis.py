"""A basis that holds every regularized solution, for every b, method and parameter."""

from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np

from .._problem.operators import Operator
from .._problem.penalties import Penalty
from .._support import _core, blocks, progress
from .._support.blocks import Svd
from .._support.types import EPS, Array
from .inner_lsqr import LsqrReport, LsqrSettings, minimize_seminorm
from .standard_form import StandardForm


class Basis:
    """The columns B = [N, Z]: null vectors of L, then one vector for each k.

    `complete` says that the sketch is A itself on every solution.
    On the path, x = B y has ‖L x‖ = ‖weights * y‖. `reduction` is as in cpp/solve/direct.hpp.
    """

    def __init__(
        self,
        A: Operator,
        svd: Svd,
        complete: bool,
        vectors: Array,
        reduction: tuple[Array, Array, Array],
        lengths: Array,
        report: LsqrReport | None = None,
    ) -> None:
        self._A, self._svd, self._complete = A, svd, complete
        self.vectors, self._reduction, self.lengths = vectors, reduction, lengths
        self.report = report
        #: Which null vectors the sketch constrains. The others stay out of every solution.
        self.seen: Array = np.any(reduction[1], axis=0)
        self.weights = np.append(np.zeros(self.seen.size), lengths)
        #: For each method, what it works out from the basis alone and wants for the next b too.
        self.memos: defaultdict[str, dict[str, Any]] = defaultdict(dict)

    def sweep(self, dtype: np.dtype[Any]) -> _core.RealPath | _core.ComplexPath:
        if dtype.kind not in (sweeps := self.memos["mtrsvd"]):
            kind = _core.ComplexPath if dtype.kind == "c" else _core.RealPath
            sweeps[dtype.kind] = kind(*self._reduction)
        return sweeps[dtype.kind]

    @cached_property
    def sketched(self) -> Array:
        """Σ Vᴴ B."""
        Rh, C, F = self._reduction
        return self._svd.s[:, None] * np.hstack([C, Rh - blocks.multiply(C, F)])

    @cached_property
    def image(self) -> tuple[Array, Array]:
        """Orthonormal Q and small M with A B = Q M, which give the true residuals."""
        if self._complete:
            return self._svd.U, self.sketched
        with progress.stage("true residuals", self.vectors.shape[1]):
            AB = self._A.dot(self.vectors)
        if AB.shape[0] < AB.shape[1]:
            return np.eye(len(AB)), AB
        return AB, _core.orthonormalize(AB)

    @cached_property
    def metric(self) -> Array:
        """A small M with ‖M y‖ = ‖B y‖."""
        gram = blocks.multiply(self.vectors, self.vectors, adjoint=True)
        gram.flat[:: len(gram) + 1] = gram.diagonal().real * (1 + 1e-12) + 1e-300
        return _core.cholesky(gram) if gram.dtype.kind != "c" else np.linalg.cholesky(gram).conj().T

    @cached_property
    def amplification(self) -> Array:
        """‖x‖² for a coefficient of 1 on each component of the standard form."""
        return blocks.norms(blocks.multiply(self.metric, self.standard_form.right)) ** 2

    @cached_property
    def standard_form(self) -> StandardForm:
        null = np.append(self.seen, self.lengths == 0)
        return StandardForm(self.sketched, self.weights, null)


def direct_basis(A: Operator, L: Penalty, svd: Svd, complete: bool) -> Basis:
    factor, V, s = L.factor, svd.V, svd.s
    assert factor is not None
    (n, rank), d = V.shape, factor.null.shape[1]
    if L.source is None:
        trivial = (np.eye(rank), np.zeros((rank, 0)), np.zeros((0, rank)))
        return Basis(A, svd, complete, V, trivial, np.ones(rank))
    vectors = blocks.empty(n, d + rank, V.dtype)
    vectors[:, :d] = factor.null
    # Column j of V is accurate to about eps s₁/sⱼ, so less than that along a null vector is noise.
    tolerance = np.maximum(1e-10, min(100 * A.eps, 4e-7) * s[0] / s)
    return Basis(
        A, svd, complete, vectors, _core.reduce(V, factor.K, tolerance, vectors), np.ones(rank)
    )


def lsqr_basis(A: Operator, L: Penalty, svd: Svd, complete: bool, settings: LsqrSettings) -> Basis:
    """For an L with no factor: each k starts from the last, and LSQR finds only the step.

    The step x_k - x_{k-1} is a multiple of the p_k of least ‖L p‖ with V_kᴴ p = e_k. That does not
    depend on b, so one run of LSQR for each k serves every right-hand side and method.
    """
    V = svd.V
    rank = V.shape[1]
    P, report = minimize_seminorm(L, V, np.arange(1, rank + 1), V, settings)
    lengths = blocks.norms(L.dot(P))
    attainable = 2 * settings.tol * blocks.norms(L.dot(V)) + 100 * EPS * L.norm * blocks.norms(P)
    lengths[lengths <= attainable] = 0
    Rh = np.tril(blocks.multiply(V, P, adjoint=True))
    return Basis(
        A, svd, complete, P, (Rh, np.zeros((rank, 0)), np.zeros((0, rank))), lengths, report
    )
