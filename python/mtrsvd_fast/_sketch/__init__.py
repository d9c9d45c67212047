"""The sketch route: the paper's algorithms, TGSVD, and Tikhonov's problem on the sketch."""

from .._problem.options import Options
from .._problem.problem import Problem
from .filtered import Filtered
from .gsvd import Tgsvd, Tikhonov
from .mtrsvd import Mtrsvd, MtrsvdByLsqr
from .sketch import Sketch


def candidates_on(sketch: Sketch, problem: Problem, options: Options) -> Filtered:
    if options.method != "mtrsvd":
        return (Tgsvd if options.method == "tgsvd" else Tikhonov)(sketch, problem, options)
    by_lsqr = options.inner == "lsqr" and problem.L.factor is not None
    return (MtrsvdByLsqr if by_lsqr else Mtrsvd)(sketch, problem, options)
