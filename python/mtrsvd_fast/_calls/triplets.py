"""Complex singular triplets, which the core holds as pairs of real ones."""

from typing import Any

import numpy as np

from .._inputs.operator import stacked, unstacked
from .._support.types import Array


def triplets(sketch: dict[str, Any], parts: int) -> tuple[Array, Array, Array]:
    """U, s and Vt from the fields of a sketch."""
    U, s, V = sketch["U"], sketch["s"].ravel(), sketch["V"]
    if parts == 1:
        return U, s, V.T
    return unstacked(U[:, ::2]), s[::2], unstacked(V[:, ::2]).T.conj()


def paired(sketch: dict[str, Any]) -> dict[str, Any]:
    """The fields for a complex x, from U, s and V as they are."""

    def pairs(Q: Array) -> Array:
        return np.stack([stacked(Q), stacked(1j * Q)], axis=-1).reshape(2 * len(Q), -1)

    return sketch | {"U": pairs(sketch["U"]), "s": sketch["s"].repeat(2), "V": pairs(sketch["V"])}
