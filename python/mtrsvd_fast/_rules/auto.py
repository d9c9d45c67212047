"""The default rule: each method's parameter, from the one estimate of noise and signal."""

import numpy as np

from .._problem.candidates import Choice, Curves, Estimate
from .._support import blocks
from .._support.types import Array
from .choice import minimize
from .estimate import CLOSEST, CONSTANTS, estimate, hides_noise


def choose(curves: Curves) -> Choice:
    if curves.spectra is None:
        assert curves.pilot
        plain = curves.pilot()
        return (
            _sparse(curves, plain)
            if curves.sparse
            else constrained(plain, curves.freedom(plain.lam))
        )
    spectra = curves.spectra()
    found = estimate(curves, spectra)
    first = found.freedom < spectra[0].nullity + 0.5
    beyond = found.beyond > 0
    if curves.nearest:
        k = curves.nearest(CONSTANTS.whole * found.lam)
        return Choice(k, first, beyond | (k == curves.values[-1]), estimate=found)
    # A ladder goes on to where the quieter rows show the noise, which costs little.
    if (last := hides_noise(curves, spectra[0], found)).any():
        last &= curves.freedom(None)[-1] < (1 - 0.9 * CLOSEST) * curves.rows
    last |= beyond | (found.lam <= curves.values[-1])
    lam = found.lam.clip(curves.values[-1], curves.values[0])
    # Where every component is signal, the system is simply solved.
    if curves.least_gain < np.inf:
        lam = np.where(lam < 0.02 * curves.least_gain, 1e-6 * curves.least_gain, lam)
    return Choice(lam, first, last, estimate=found)


def curve(curves: Curves, std: Array) -> Array:
    """Mallows' Cp, as the estimate has it, with 1 as its least value."""
    freedom = np.maximum(curves.freedom(None) - curves.nullity, 0)
    misfit = (curves.residual(None) / np.maximum(std, 1e-150)) ** 2
    values = misfit + 2 * freedom + CONSTANTS.caution * np.sqrt(freedom)
    return values + 1 - values.min(axis=0)


def constrained(plain: Estimate, freedom: Array) -> Choice:
    """Constraints leave only this `freedom` at the plain problem's λ, to hold the same signal."""
    lam = plain.lam * np.sqrt(np.clip(freedom / np.maximum(plain.freedom, 1e-9), 0.01, 1))
    return Choice.fixed(lam)._replace(estimate=tamed(plain, freedom=freedom))


def tamed(plain: Estimate, **changes: Array) -> Estimate:
    """Constraints, sparsity or a link may hold back the noise that the plain problem amplifies."""
    return plain._replace(rival=0 * plain.lam, noise_in_x=0 * plain.lam, **changes)


def _sparse(curves: Curves, plain: Estimate) -> Choice:
    """Cp with the price of Schwarz's criterion, and one for a smaller λ as such.

    The plain problem gives the noise's colour, and its level too if that was told. Otherwise the
    level is the least that any λ shows, since edges and spikes let x fit more of the signal.
    """
    m = curves.rows
    spare = np.maximum(m - curves.freedom(None), 0)
    levels = np.where(spare > 0.1 * m, curves.residual(None) / np.sqrt(spare + 1e-9), np.inf)
    std = np.minimum(levels.min(axis=0), curves.residual(None)[0]) * plain.colour.clip(1)
    std = np.maximum(std, plain.std if curves.noise else 1e-300)

    def function(lam: Array | None) -> Array:
        fall = np.log(curves.values[0] / (curves.values[:, None] if lam is None else lam))
        misfit = (curves.residual(lam) / std) ** 2
        return misfit + np.log(m) * curves.freedom(lam) + fall

    choice = minimize(curves, values := function(None), function, steps=5)
    return choice._replace(
        curve=values + 1 - values.min(axis=0),
        # The noise shows only at a λ well below the best.
        last=choice.parameter < 2 * curves.values[-1],
        estimate=tamed(plain, std=std, spread=std, freedom=curves.freedom(choice.parameter)),
    )


def variation_weight(plain: Estimate, terms: Array) -> Array:
    """The weight of an ℓ₁ penalty, from the `terms` of R at Tikhonov's solution.

    It pulls on the typical large term about as hard as Tikhonov's penalty did, unless that is more
    than the noise supports, as when errors in A have raised λ.
    """
    total, size = np.maximum(terms.sum(axis=0), 1e-300), blocks.norms(terms)
    support = plain.std / plain.colour * plain.predictive.clip(plain.lam / 2, plain.lam)
    weight = 1.4 * size * np.minimum(plain.lam**2 * size, support * np.sqrt(len(terms))) / total
    return np.where(weight > 0, weight, weight.max() or 1)
