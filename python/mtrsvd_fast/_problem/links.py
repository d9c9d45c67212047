"""The links g, for a penalty on L g(x). The unknowns are then u = g(x)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._support.types import Array


class Link(NamedTuple):
    #: g, and its inverse.
    of: Callable[[Array], Array]
    back: Callable[[Array], Array]
    #: The first and second derivative of x in u, given u and x.
    slopes: Callable[[Array, Array], tuple[Array, Array | float]]


def _log(x: Array) -> Array:
    with np.errstate(divide="ignore"):
        return np.log(np.maximum(x, 0))


LINKS = {
    "identity": Link(lambda x: x, lambda u: u, lambda u, x: (np.ones_like(u), 0.0)),
    "sqrt": Link(lambda x: np.sqrt(x.clip(0)), lambda u: u.clip(0) ** 2, lambda u, x: (2 * u, 2.0)),
    "log": Link(_log, lambda u: np.exp(u.clip(-700, 700)), lambda u, x: (x, x)),
}
