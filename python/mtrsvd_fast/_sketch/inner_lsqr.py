"""The paper's inner iteration: LSQR in the core, for real or complex vectors."""

from dataclasses import dataclass

import numpy as np

from .._problem.penalties import Penalty
from .._support import _core, alerts, blocks, checks, memory, progress
from .._support.types import Array


@dataclass(frozen=True)
class LsqrSettings:
    tol: float = 1e-10
    maxiter: int | None = None
    reorthogonalize: bool = False


@dataclass(frozen=True)
class LsqrReport:
    ks: Array
    iterations: Array
    converged: Array

    def warn(self, up_to: float = np.inf) -> None:
        failed = ~self.converged & (self.ks <= up_to)
        if failed.any():
            ks = np.unique(self.ks[failed])
            alerts.warn(
                f"LSQR stopped at its limit of {self.iterations[failed].max()} iterations for "
                f"{ks.size} value(s) of k from {ks[0]} to {ks[-1]}, so those solutions may be far "
                "off. Give L as a matrix and leave inner out for an exact solve, or raise maxiter",
                alerts.ConvergenceWarning,
            )


def _doubled(L: Penalty) -> _core.Penalty:
    """L acting on the real and the imaginary part of x, stacked."""

    def product(adjoint: bool, x: Array) -> Array:
        return L.dot(x.reshape(2, -1).T, adjoint=adjoint).ravel(order="F")

    return _core.PythonPenalty(2 * L.shape[0], 2 * L.shape[1], product)


def minimize_seminorm(
    L: Penalty, V: Array, ks: Array, start: Array, settings: LsqrSettings
) -> tuple[Array, LsqrReport]:
    """For each column of `start` and its k, the x of least ‖L x‖ with the same V_kᴴ x."""
    n, products, counts = len(V), L.products, ks
    if start.dtype.kind == "c":
        # Each complex constraint is two real ones.
        V = np.stack([np.vstack([V.real, V.imag]), np.vstack([-V.imag, V.real])], axis=2)
        V = np.asfortranarray(V.reshape(2 * n, -1))
        start, products, counts = np.vstack([start.real, start.imag]), _doubled(L), 2 * ks
    checks.moderate_size("L", L.norm)
    scale = blocks.scales(start)
    X = np.asfortranarray(start / scale)
    limit = settings.maxiter or max(4 * len(X), 10_000)
    if settings.reorthogonalize:
        memory.require(
            8.0 * min(limit, len(X)) * sum(L.shape) * _core.thread_count(),
            "reorthogonalize=True",
            "leave it out, or lower maxiter",
        )
    iterations, converged = np.zeros(ks.size, int), np.zeros(ks.size, bool)
    step = 32 * _core.thread_count()
    with progress.stage("LSQR", ks.size):
        for part in (slice(i, i + step) for i in range(0, ks.size, step)):
            iterations[part], converged[part] = _core.minimize_seminorm(
                products, V, counts[part], settings.tol, limit, settings.reorthogonalize, X[:, part]
            )
            progress.advance(counts[part].size)
    X *= scale
    return X if len(X) == n else X[:n] + 1j * X[n:], LsqrReport(ks, iterations, converged)
