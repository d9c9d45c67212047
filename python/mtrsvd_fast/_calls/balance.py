"""The relative weights of a list of penalties, by generalized cross-validation."""

from dataclasses import replace
from functools import cache

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .search import Search

# A weight moves by powers of this, up to the limit, from where the penalties have equal norms.
_STEP, _LIMIT = 3.0, 12


def balanced(problem: Problem, options: Options, search: Search) -> Problem:
    """Each trial has its overall λ from the default rule, and no constraints."""
    parts = problem.L.parts  # type: ignore[attr-defined]
    sizes = np.array([part.norm or 1 for part in parts])
    plain = replace(options, method="tikhonov", rule="auto", tol=1e-2, maxiter=None)

    def weights(powers: tuple[int, ...]) -> list[float]:
        relative = _STEP ** np.array(powers, float) / sizes
        return [*relative / relative.max()]

    @cache
    def score(powers: tuple[int, ...]) -> float:
        found = search(problem.unconstrained(slice(16)).with_weights(weights(powers)), plain)
        curves, choice = found.candidates.curves(), found.choice
        spare = np.maximum(curves.rows - 1.4 * curves.freedom(choice.parameter), 0.01 * curves.rows)
        return float(np.log(curves.residual(choice.parameter) / spare + 1e-300)[curves.live].sum())

    best = (0,) * len(parts)
    for stride in (2, 1):
        for i in range(1, len(parts)):
            while True:
                moves = [(*best[:i], best[i] + d, *best[i + 1 :]) for d in (-stride, stride)]
                trial = min((move for move in moves if abs(move[i]) <= _LIMIT), key=score)
                # A gain below a twentieth of a degree of freedom is none.
                if score(trial) > score(best) - 0.05 / len(problem.data):
                    break
                best = trial
    return problem.with_weights(weights(best))
