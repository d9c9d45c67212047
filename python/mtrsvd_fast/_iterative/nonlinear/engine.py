"""What the solvers of such problems share."""

from abc import ABC, abstractmethod

import numpy as np

from ..._problem.options import Options
from ..._problem.penalties.grid import GridPenalty
from ..._problem.problem import Problem
from ..._support.types import Array


class Engine(ABC):
    #: False once a full solve has stopped at its limit.
    settled = True

    @abstractmethod
    def solve(self, data: Array, lam: Array, start: Array | None) -> Array:
        """The steps from the prior, with one λ for each column."""

    @abstractmethod
    def sample(self, data: Array, lam: Array, start: Array | None) -> tuple[Array, Array]:
        """The same, accurate enough for a rule, and their degrees of freedom."""

    def feasible(self, X: Array, column: int) -> Array:
        """Steps near these that meet one column's linear constraints, but for the bounds."""
        return X


def box_of(problem: Problem) -> tuple[Array, Array]:
    """The bounds on the step: one column, or one for each right-hand side if the priors differ."""
    n, x0 = problem.A.shape[1], problem.x0
    prior = problem.prior if x0 is not None and x0.ndim == 2 else problem.prior[:, :1]
    lower, upper = problem.bounds or (np.full(n, -np.inf), np.full(n, np.inf))
    return np.asfortranarray(lower[:, None] - prior), np.asfortranarray(upper[:, None] - prior)


def limits_of(problem: Problem) -> tuple[Array, Array]:
    """The same for C times the step."""
    assert problem.constraints
    C, lower, upper = problem.constraints
    values = C @ problem.prior[:, : box_of(problem)[0].shape[1]]
    return lower[:, None] - values, upper[:, None] - values


def groups_of(problem: Problem, options: Options) -> Array:
    """The rows of L whose norm is taken together, in columns; empty if each stands alone."""
    L = problem.L
    if options.method == "tv" and isinstance(L, GridPenalty) and len(L.grid) > 1:
        return L.groups
    return np.zeros((0, 0), np.int32)


def terms(problem: Problem, options: Options, X: Array) -> Array:
    """Those whose sum is R(x), for each column."""
    LX, groups = np.abs(problem.L.dot(X)), groups_of(problem, options)
    if not groups.size:
        return LX
    padded = np.vstack([LX**2, np.zeros(X.shape[1])])
    return np.sqrt(sum(padded[rows] for rows in groups))
