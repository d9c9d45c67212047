"""The default rule: a penalised residual, under a ceiling set by the decay of the data.

1. A power law is fitted to the data's coefficients on the generalized singular vectors, as signal
   that decays into a floor of noise. That gives the noise's variance σ², and the number of
   components that can hold signal. The likelihood stays proper when no residual is left, which is
   where GCV and the Bayesian information criterion run away.
2. Among the solutions with no more components than that, the rule minimizes
   ‖A x - b‖² / σ² + Σ fⱼ (3 + 2 log(γⱼ₋₁ / γⱼ)), with filter factors f and gains γ. A component of
   noise lowers the first term by about 1, and the more it would be amplified the more it must earn.
"""

from __future__ import annotations

import numpy as np

from .._paths.family import Family
from .._support import blocks
from .._support.types import EPS, Array
from .choice import Choice, Noise

# The signal's size at gain γ is taken as γ to one of these powers; 1 is a white L x.
_POWERS = np.array([0.35, 0.5, 0.7, 1, 1.4, 2, 3])
_CROSSINGS = 80
# The lowest power can pass noise off as signal, unless this many rows show the noise on its own.
_SPARE_ROWS = 16
# The log-likelihood by which noise must explain exactly fitted data better than its absence does.
_EVIDENCE = 2


def noise_and_signal(family: Family, outside: Array) -> tuple[Array, Array]:
    """The noise's standard deviation, and the expected number of components of signal."""
    form, spare = family.basis.standard_form, len(family.b) - len(family.beta)
    size = np.maximum(blocks.norms(family.b), 1e-200)  # so that σ is never subnormal
    rest = np.maximum(outside / size, EPS) ** 2 * (spare > 0)
    log_gains = np.log(form.gains[form.nullity :])
    if not log_gains.size:
        return size * np.sqrt(rest / max(spare, 1) + EPS**2), np.full(family.width, form.nullity)
    coefficients = blocks.multiply(form.left[:, form.nullity :], family.beta, adjoint=True)

    # A model is a power, and the gain at which the signal crosses the noise. The last crossing is
    # so low that it stands for no noise at all.
    powers = _POWERS if spare >= _SPARE_ROWS else _POWERS[1:]
    crossings = np.linspace(log_gains[0] + 2, log_gains[-1] - 3, _CROSSINGS)
    above = log_gains - np.append(crossings, log_gains[-1] - 50)[:, None]
    signal = np.exp(np.minimum(2 * powers[:, None, None] * above, 600)).reshape(-1, log_gains.size)
    noise_share = 1 / (1 + signal)
    count = spare + log_gains.size
    variance = (blocks.multiply(noise_share, np.abs(coefficients / size) ** 2) + rest) / count
    variance = np.maximum(variance, 1e-300)
    likelihood = (np.log(noise_share).sum(axis=1)[:, None] - count * np.log(variance)) / 2
    likelihood -= likelihood.max(axis=0)

    noiseless = np.arange(len(signal)) % (_CROSSINGS + 1) == _CROSSINGS
    if not spare:
        unproven = likelihood[noiseless].max(axis=0) > -_EVIDENCE
        likelihood[np.outer(~noiseless, unproven)] = -np.inf
    posterior = np.exp(likelihood)
    posterior /= posterior.sum(axis=0)
    components = np.einsum("i,ir->r", (1 - noise_share).sum(axis=1), posterior)
    std = size * np.maximum(np.sqrt(blocks.dots(posterior, variance)), family.model.A.eps / 4)
    return std, form.nullity + components


def choose(family: Family, noise: Noise) -> Choice:
    std, components = noise_and_signal(family, noise.outside)
    # Algorithm 1 gives the residual's part inside the sketch exactly. Algorithm 2 does not.
    exact = not family.model.right
    residual = np.hypot(family.sketch_misfit, noise.outside) if exact else family.residual_norm

    finite = np.isfinite(family.decay)
    drops = np.zeros(finite.size)
    drops[np.flatnonzero(finite)[1:]] = -np.diff(np.log(family.decay[finite]))
    filters = family.filters(family.values)
    price = np.einsum("j,jk->k", 3 + 2 * np.minimum(drops, 3), filters)
    curve = (residual / std) ** 2 + price[:, None]

    # Nothing in the null space of L needs regularizing, so all of it that A sees is fitted.
    kept = filters.sum(axis=0)
    start = int(np.argmax(kept >= family.basis.standard_form.nullity))
    # The ceiling gives way while the residual is plainly more than noise.
    m = len(family.b)
    unexplained = residual > std * np.sqrt(1.2 * m + 5 * np.sqrt(2 * m))
    allowed = (kept[:, None] <= components + 0.01) | np.roll(unexplained, 1, axis=0)
    allowed[:start], allowed[start] = False, True
    index = np.argmin(np.where(allowed, curve, np.inf), axis=0)
    curve += 1 - curve.min(axis=0)
    first = (index == 0) | (kept[index] < 0.5)
    return Choice(family.values[index], curve, first, kept[index] > kept[-1] - 0.01)


def beyond_the_sketch(family: Family, outside: Array) -> Array:
    """The λ at which the signal meets the noise, if it goes on as at the end of the sketch."""
    steps = family.steps[np.isfinite(family.gains)]
    steps = steps[len(steps) // 2 :]
    std = outside / np.sqrt(len(family.b) - len(family.beta))
    return std / np.maximum(blocks.norms(steps) / np.sqrt(max(len(steps), 1)), 1e-300)
