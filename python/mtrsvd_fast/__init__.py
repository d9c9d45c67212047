"""Fast general-form regularization of large ill-posed problems. Start with `solve`."""

from . import baselines, problems, theory
from ._calls.factorization import Factorization, factorize
from ._calls.fit import fit
from ._calls.path import Path
from ._calls.rsvd import rsvd
from ._calls.solution import Solution
from ._calls.solve import solve
from ._files.reader import load
from ._problem.penalties.difference import difference
from ._problem.structured.convolution import convolution
from ._problem.structured.kronecker import kronecker
from ._support.alerts import ConvergenceWarning, RegularizationWarning
from ._support.config import __version__, set_num_threads, show_config
from ._support.stored import unpickle as _unpickle  # noqa: F401

__all__ = [
    "ConvergenceWarning",
    "Factorization",
    "Path",
    "RegularizationWarning",
    "Solution",
    "__version__",
    "baselines",
    "convolution",
    "difference",
    "factorize",
    "fit",
    "kronecker",
    "load",
    "problems",
    "rsvd",
    "set_num_threads",
    "show_config",
    "solve",
    "theory",
]
