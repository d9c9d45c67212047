"""The default rules where x is not linear in b.

The constants were chosen on simulated DEER, T₂ and T₁-T₂ data, and on seven pictures at 64 x 64.
"""

from dataclasses import replace

import numpy as np

from .._problem.candidates import Curves
from .._support import blocks
from .._support.types import Array
from .choice import Choice, minimize


def choose(curves: Curves) -> Choice:
    """Mallows' Cp, with the degrees of freedom of the unknowns that are off their constraints.

    Constraints keep those few however small λ is, so a smaller λ has a price of its own. The
    noise's variance is the least that any λ shows, raised to its value at long wavelengths if
    neighbouring rows are correlated.
    """
    m, freedom, columns = curves.rows, curves.freedom(None), np.arange(curves.live.size)
    spare = np.maximum(m - freedom, 0)
    levels = np.where(spare > 0.1 * m, curves.residual(None) / np.sqrt(spare + 1e-9), np.inf)
    least = np.argmin(levels, axis=0), columns
    assert curves.correlation is not None
    rho = np.clip(curves.correlation[least] + freedom[least] / m - 1.5 / np.sqrt(m), 0, 0.95)
    std = np.minimum(levels[least], curves.residual(None)[0]) * np.sqrt((1 + rho) / (1 - rho))
    per_freedom, per_fall = (np.log(m), 1) if curves.sparse else (2, 3)

    def function(lam: Array | None) -> Array:
        fall = np.log(curves.values[0] / (curves.values[:, None] if lam is None else lam))
        misfit = (curves.residual(lam) / np.maximum(std, 1e-300)) ** 2
        return misfit + per_freedom * curves.freedom(lam) + per_fall * fall

    choice = minimize(curves, curve := function(None), function, steps=5)
    # The noise shows only at a λ well below the best.
    return replace(
        choice, curve=curve + 1 - curve.min(axis=0), last=choice.parameter < 2 * curves.values[-1]
    )


def variation_weight(lam: Array, terms: Array, support: Array, floor: Array) -> Array:
    """The weight of an ℓ₁ penalty, from Tikhonov's λ and the `terms` of R at its solution.

    It pulls on the typical large term about as hard as Tikhonov's penalty did, unless that is more
    than the `support`, σ times the λ that predicts best, as when errors in A have raised λ. Where
    Tikhonov fitted all the data, the weight comes from the noise's `floor`.
    """
    total, size, count = np.maximum(terms.sum(axis=0), 1e-300), blocks.norms(terms), len(terms)
    pull = 1.4 * size * np.minimum(lam**2 * size, support * np.sqrt(count))
    return np.maximum(pull, 1.3 * count * floor**2) / total
