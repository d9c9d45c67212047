"""Constrained Tikhonov by active sets, where AᵀA fits in memory or has low rank."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

from ..._problem.candidates import Belief
from ..._problem.problem import Problem
from ..._support import _core, blocks, checks
from ..._support.blocks import Svd
from ..._support.types import Array
from ..cosine import signs
from .engine import Engine, box_of, limits_of

_PROBES = 48
# The rounds that take the bias out of samples, and the pairs of opposite draws in each.
_SHIFTS, _PAIRS = 4, 10
# Samples are shared among so many values of λ, which span up to this factor.
_RUNGS, _LOOSEST = 4, 100.0
# They span all of it once this share of x is within the second share of its range from a bound.
_PRESSED, _AT_BOUND = 0.15, 0.02
# A bound lets x mimic a fitted parameter to one side only, which biases it by up to so many
# deviations.
_SKEWED = 1.5


def _by_columns(n: int, rows: int, product: Callable[[Array], Array]) -> Array:
    step = max(1, (1 << 23) // max(rows, n))
    return np.asfortranarray(
        np.hstack([product(np.eye(n, min(step, n - j), -j)) for j in range(0, n, step)])
    )


class Gram:
    """G = AᵀA and K = LᵀL in full, and a W with W Wᵀ = G, at least on average."""

    def __init__(self, problem: Problem, svd: Svd | None = None) -> None:
        """`svd` is all of A that matters, if that is known."""
        self._A, self._L, self.svd = problem.A, problem.L, svd
        self._A.verify()
        checks.moderate_size("L", self._L.norm)

    @cached_property
    def G(self) -> Array:
        A, (m, n) = self._A, self._A.shape
        if self.svd:
            return blocks.multiply(self.W, self.W.T)
        if m * n <= 1 << 23:
            full = A.toarray()
            G = blocks.multiply(full, full, adjoint=True)
        else:
            G = _by_columns(n, m, lambda X: A.dot(A.dot(X), adjoint=True))
        checks.size_of_a(np.sqrt(G.diagonal().max()))
        return G

    @cached_property
    def K(self) -> Array:
        L, n = self._L, self._L.shape[1]
        if n <= 256 or (matrix := L.tocsr()) is None:
            return _by_columns(n, L.shape[0], L.normal)
        return (matrix.T @ matrix).toarray(order="F")

    @cached_property
    def L(self) -> Any:
        matrix, n = self._L.tocsr(), self._L.shape[1]
        return sp.csr_array(self._L.dot(np.eye(n))) if matrix is None else matrix

    @cached_property
    def W(self) -> Array:
        A, (m, n) = self._A, self._A.shape
        if self.svd:
            return np.asfortranarray(self.svd.V * self.svd.s)
        if n > 300:
            return A.dot(
                signs(m, _PROBES) / np.sqrt(_PROBES) if m > _PROBES else np.eye(m), adjoint=True
            )
        return _core.pivoted_cholesky(self.G)


class ActiveSets(Engine):
    def __init__(self, problem: Problem, gram: Gram) -> None:
        self._problem, self.gram, self._box = problem, gram, box_of(problem)
        self._latest: tuple[Array, Array] | None = None
        self._shifts: dict[tuple[int, float, Belief], Array] = {}

    def _minimize(
        self,
        data: Array,
        lam: Array,
        start: Array | None,
        counted: bool,
        pull: Any = 0,
        column: int | None = None,
    ) -> tuple[Array, Array, bool]:
        """`pull` is added to Aᵀ data. All take the limits of one `column`, if that is given."""
        problem, gram, n = self._problem, self.gram, self._problem.A.shape[1]
        for size in (lam.min(), lam.max()):
            checks.moderate_size("lam", size)
        if self._latest is None or self._latest[0] is not data:
            self._latest = data, problem.A.dot(data, adjoint=True)
        g, svd = self._latest[1] + pull, gram.svd
        own = slice(None) if column is None else [column % self._box[0].shape[1]]
        box = self._box[0][:, own], self._box[1][:, own]
        X = np.zeros_like(g) if start is None else np.array(start, order="F")
        if svd and problem.L.source is None and not problem.constraints and 3 * svd.s.size < n:
            # From far away Newton's method needs the nearer starts that a falling λ gives.
            stages = int(np.log10(max(svd.s[0] / lam.min(), 1))) if start is None else 0
            for power in range(stages, -1, -1):
                near = lam * 10.0**power
                rough = power > 0 or counted
                rank = max(1, int(np.sum(svd.s > 0.03 * rough * near.min())))
                W, beta = gram.W[:, :rank], blocks.multiply(svd.U[:, :rank], data, adjoint=True)
                rest = g - blocks.multiply(W, beta)
                found = _core.minimize_by_duals(W, beta, rest, near, *box, X)
            return X, *found
        matrices = gram.G, gram.K, gram.W if counted else np.zeros((n, 0)), g, lam
        if not problem.constraints:
            return X, *_core.minimize_in_box(*matrices, *box, start is None, X)
        bounded = np.flatnonzero(np.isfinite(self._box).any(axis=(0, 2)))
        C = sp.vstack([problem.constraints.C, sp.eye_array(n, format="csr")[bounded]], format="csr")
        limits = (
            np.vstack([rows[:, own], side[bounded]])
            for rows, side in zip(limits_of(problem), box, strict=True)
        )
        lower, upper = limits
        return X, *_core.minimize_subject_to(*matrices, C, lower, upper, X)

    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        X, _, settled = self._minimize(data, lam, start, False)
        self.settled &= settled
        return X

    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        return self._minimize(data, lam, start, True)[:2]

    def perturbed(
        self,
        step: Array,
        column: int,
        lam: float,
        belief: Belief,
        rng: np.random.Generator,
        moves: Array,
        deviates: Array,
    ) -> Array:
        """The minimizers for data and a prior with fresh noise, which sample the posterior.

        There is one for each column of `deviates`, whose aim is moved by `moves` times that.
        A bound lets noise push x one way only. That biases x, and these as much again, so their
        aim is moved until they lie to the other side.
        """
        problem, L = self._problem, self._problem.L

        def drawn(deviates: Array, shift: Array, rng: np.random.Generator, paired: bool) -> Array:
            count = deviates.shape[1]
            e, w = (belief.std * rng.standard_normal((count, M.shape[0])).T for M in (problem.A, L))
            e, w, deviates = (np.hstack([v, -v]) if paired else v for v in (e, w, deviates))
            shift = shift + moves @ deviates
            rough = np.sqrt(belief.prior) * lam * w + lam**2 * L.dot(shift)
            data = problem.data[:, [column]] + problem.A.dot(shift) + e
            start, each = np.repeat(step, e.shape[1], axis=1), np.full(e.shape[1], lam)
            return self._minimize(data, each, start, False, L.dot(rough, adjoint=True), column)[0]

        if (key := (column, lam, belief)) not in self._shifts:
            shift, target = 0 * step, None
            few = np.random.default_rng(1).standard_normal((len(deviates), _PAIRS))
            for _ in range(_SHIFTS):
                mean = drawn(few, shift, np.random.default_rng(0), True).mean(1, keepdims=True)
                target = step + 1.5 * (step - mean) if target is None else target
                shift = shift + 1.7 * (target - mean)
            self._shifts[key] = shift
        return drawn(deviates, self._shifts[key], rng, False)

    def plausible(
        self,
        step: Array,
        column: int,
        lam: float,
        belief: Belief,
        rng: np.random.Generator,
        moves: Array,
        deviates: Array,
    ) -> Array:
        """The `perturbed` minimizers, at this λ and at smaller ones.

        An x that lies on its bounds is sharper than the prior expects, and the bounds hold its
        noise down with far less smoothing. So the data leave open how much of it is due.
        """
        lower, upper = (side[:, [column % side.shape[1]]] for side in self._box)
        share = np.mean(np.minimum(step - lower, upper - step) <= _AT_BOUND * np.ptp(step))
        pressed = min(share / _PRESSED, 1)
        lams, moves = (
            lam / _LOOSEST ** np.linspace(0, pressed, _RUNGS),
            moves * np.hypot(1, _SKEWED * pressed),
        )
        own, data = rng.choice(lams, deviates.shape[1]), self._problem.data[:, [column]]
        found = np.empty((len(step), own.size))
        for value in np.unique(lams)[::-1]:
            step = self._minimize(data, np.array([value]), step, False, 0, column)[0]
            if (some := own == value).any():
                found[:, some] = self.perturbed(
                    step, column, value, belief, rng, moves, deviates[:, some]
                )
        return found

    def posterior(self, step: Array, column: int, lam: float, belief: Belief) -> Array:
        """At a bound, the variance is smaller the harder x is pressed to it."""
        problem, H = self._problem, self.gram.G + lam**2 * self.gram.K
        pressure = H @ step - problem.A.dot(problem.data[:, [column]], adjoint=True)[:, 0]
        H = H + np.diag((pressure / (belief.std or 1)) ** 2 * (problem.constraints is None))
        if problem.constraints:
            C, lower, upper = problem.constraints
            H = H + 1e4 * H.diagonal().sum() * (C[lower == upper].T @ C[lower == upper]).toarray()
        size = np.sqrt(np.maximum(H.diagonal(), 1e-300))
        values, vectors = np.linalg.eigh(H / size / size[:, None])
        root = vectors / np.sqrt(np.maximum(values, 1e-15)) / size[:, None]
        variance = (root**2).sum(axis=1)
        if belief.prior != 1:
            from_prior = lam**2 * blocks.norms(problem.L.dot(root @ root.T)) ** 2
            variance += (belief.prior - 1) * np.minimum(from_prior, variance)
        return belief.std**2 * variance
