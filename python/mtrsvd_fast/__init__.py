"""Fast general-form regularization of large ill-posed problems. Start with `solve`."""

from . import baselines, problems, theory
from ._config import __version__, set_num_threads, show_config
from ._factorization import Factorization, factorize, solve
from ._penalties.difference import difference
from ._rsvd import rsvd
from ._solution import Path, Solution
from ._support.alerts import ConvergenceWarning, RegularizationWarning
from ._support.stored import unpickle as _unpickle  # noqa: F401

__all__ = [
    "ConvergenceWarning",
    "Factorization",
    "Path",
    "RegularizationWarning",
    "Solution",
    "__version__",
    "baselines",
    "difference",
    "factorize",
    "problems",
    "rsvd",
    "set_num_threads",
    "show_config",
    "solve",
    "theory",
]
