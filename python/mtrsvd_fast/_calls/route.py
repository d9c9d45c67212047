"""Which route a problem takes: a sketch wherever a cheap one can hold the solution."""

import numpy as np

from .._problem.options import Options
from .._problem.problem import Problem
from .._sketch.sketcher import Sketching
from .._support import blocks
from .._support.types import Array

#: With a side no longer than this, even the full SVD is cheap.
SMALL = 1200
# A sketch needs several times as many columns as A has large singular values.
_MOST_LARGE = 100


def is_free(problem: Problem, sketching: Sketching) -> bool:
    return sketching.rank is None and not sketching.customised and min(problem.A.shape) > SMALL


def allows_iterating(options: Options) -> bool:
    return options.inner == "auto" and options.k is None and (options.iterates or not options.named)


def plainly_slow(problem: Problem) -> bool:
    """Whether two products show that no sketch will do. A dense A is cheaper to judge by a sketch.

    For white u, ‖A u‖⁴ / ‖Aᴴ A u‖² is about (Σ σ²)² / Σ σ⁴, the number of large singular values.
    """
    A = problem.A
    if A.dense:
        return False
    if A.local:
        return True
    A.verify()
    rng = np.random.default_rng(0)
    for count in (1, 8):  # more probes only for a close call
        image = A.dot(rng.standard_normal((A.shape[1], count)))
        if not 0 < (size := np.linalg.norm(blocks.norms(image))) < np.inf:
            return False
        back = np.linalg.norm(blocks.norms(A.dot(image / size, adjoint=True)))
        large = (size / back) ** 2 / count
        if not 0.4 * _MOST_LARGE < large < 2.5 * _MOST_LARGE:
            break
    return bool(large > _MOST_LARGE)


def falls_slowly(s: Array) -> bool:
    """Whether a sketch's singular values say that growing it further is in vain."""
    return s.size >= 128 and bool(s[-1] > max(0.55 ** (s.size / 128), 0.3) * s[s.size // 2])
