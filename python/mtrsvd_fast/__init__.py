"""Fast general-form regularization of large ill-posed problems. Start with `solve`."""

from . import baselines, problems, theory
from ._calls import migration as _migration  # noqa: F401
from ._calls.factorization import Factorization, factorize
from ._calls.fit import fit
from ._calls.path import Path
from ._calls.rsvd import rsvd
from ._calls.solution import Solution
from ._calls.solve import solve
from ._files.reader import load
from ._inputs.convolution import convolution
from ._inputs.difference import difference
from ._inputs.interpolation import interpolation
from ._inputs.kronecker import kronecker
from ._inputs.projection import projection
from ._support import stored as _stored
from ._support.alerts import ConvergenceWarning, RegularizationWarning
from ._support.config import __version__, set_num_threads, show_config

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
    "interpolation",
    "kronecker",
    "load",
    "problems",
    "projection",
    "rsvd",
    "set_num_threads",
    "show_config",
    "solve",
    "theory",
]


def __getattr__(name: str) -> object:
    if name != "_unpickle":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _stored.unpickler()
