"""The quasi-optimality criterion (Tikhonov and Glasko, 1965)."""

from __future__ import annotations

import numpy as np

from .._paths.family import Family
from .._support import blocks
from .._support.types import Array
from .choice import Choice, Noise, minimize


def choose(family: Family, noise: Noise) -> Choice:
    """Stop where L x changes least: from one k to the next, or with log λ."""

    def function(parameter: Array) -> Array:
        kept = family.filters(parameter)
        if family.name == "k":
            return blocks.norms((kept - family.filters(parameter - 1)) * family.steps)
        return blocks.norms(kept * (1 - kept) * family.steps)

    curve = family.curve(function)
    # x stands still for want of components, not because it has settled, in the null space of L
    # and outside the range of the gains.
    finite = family.gains[np.isfinite(family.gains)]
    if family.name == "k":
        curve[np.isinf(family.gains[-len(curve) :])] = np.nan
    elif finite.size:
        curve[(family.values > finite[0]) | (family.values < finite[-1])] = np.nan
    return minimize(family, curve, function)
