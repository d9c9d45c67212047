"""The one estimate of noise and signal, which cpp/rules/estimate.hpp makes from a spectrum."""

import numpy as np

from .._problem.candidates import Curves, Estimate, Spectrum
from .._support import _core, blocks
from .._support.types import EPS, Array

CONSTANTS = _core.Constants()
# With fewer rows, the quietest runs of them say little.
_FEWEST_ROWS = 1000
#: The share of the rows that the closest fit which they need leaves spare.
CLOSEST = 0.07


def estimate(curves: Curves, spectra: list[Spectrum]) -> Estimate:
    """The rows get a say where the spectrum alone can mistake signal for noise."""

    def within(limits: Array) -> Estimate:
        parts, start = [], 0
        for spectrum in spectra:
            own = slice(start, start := start + spectrum.outside.size)
            parts.append(_numbers(curves, spectrum, limits[:, own], own))
        return Estimate(*(np.hstack(parts) if parts[1:] else parts[0]))

    limits = np.zeros((3, curves.live.size))
    limits[0] = curves.least_noise
    found = within(limits)
    if hides_noise(curves, spectra[0], found).any():
        limits[:2] = np.maximum(limits[:2], _levels(curves, spectra[0]))
        found = within(limits)
    # The spectrum lumps what A cannot reach, and so misses that a loose fit leaves it white.
    if (loud := (found.colour != 1) & (found.std > CONSTANTS.mild * found.white)).any():
        limits[2, loud] = -1
        white = within(limits)
        loud &= looks_white(curves.rows, white, _residuals(curves, white))
        loud &= white.noise_in_x < CONSTANTS.mild**2 * found.noise_in_x
        limits[2, ~loud] = 0
        found = Estimate(*np.where(loud, white, found))
    for _ in range(4):
        if curves.noise:
            doubted = (found.std > 1.05 * curves.noise) & (limits[2] <= 0)
        else:
            # Under a mere ceiling on the noise, x leaves out lone weak components on purpose.
            most = np.where(found.unknown, 0.95, 0.99) * curves.rows
            close = (found.freedom > 0.3 * curves.rows) & (found.freedom < most)
            doubted = close & (found.colour == 1) & (curves.axes == 1)
        if not doubted.any():
            break
        alike = _alike(_residuals(curves, found))
        if not (smooth := doubted & (alike > CONSTANTS.smooth)).any():
            break
        limits[2, smooth] = 1
        if not curves.noise:
            limits[1, smooth] = (found.std * np.abs(1 - alike))[smooth]
        found = within(limits)
    return found


def _residuals(curves: Curves, found: Estimate) -> Array:
    return curves.residual_vectors(curves.nearest(found.lam) if curves.nearest else found.lam)


def _alike(residuals: Array) -> Array:
    """The correlation of neighbouring rows."""
    r = residuals / blocks.scales(residuals)
    return blocks.dots(r[1:], r[:-1]) / (blocks.dots(r, r) + 1e-300)


def looks_white(rows: int, found: Estimate, residuals: Array) -> Array:
    return (found.freedom < 0.3 * rows) & (_alike(residuals) < CONSTANTS.white)


def uncoloured(rows: int, found: Estimate, residuals: Array) -> Estimate:
    """A mild colour that the residual lacks has only left out a component that is there by chance.
    Its λ stands."""
    white = looks_white(rows, found, residuals) & (found.colour != 1)
    return found._replace(
        std=np.where(white, found.white, found.std), colour=np.where(white, 1, found.colour)
    )


def _numbers(curves: Curves, s: Spectrum, limits: Array, columns: slice) -> Array:
    if not s.gains.size:  # the null space of L fits all that can be fitted
        ones = np.ones(s.outside.size)
        std = curves.noise or s.outside / np.sqrt(max(s.spare, EPS))
        return ones * np.array(
            np.broadcast_arrays(1, 1, s.nullity, std, 1, std, 1, 0, 1, 0 * ones, std, 0, 0)
        )
    key = s.spare, s.nullity, curves.axes
    if (known := s.memo.get("estimator")) is None or known[0] != key:
        made = _core.Estimator(s.gains, s.counts, s.amplification, *key, s.top, CONSTANTS)
        known = s.memo["estimator"] = key, made
    assert curves.data is not None
    level = curves.noise or 0, curves.told, limits
    return known[1].estimate(s.sizes, s.outside, *level, curves.data[:, columns])


def hides_noise(curves: Curves, spectrum: Spectrum, found: Estimate) -> Array:
    """Where A is about as strong on every component and x fits much of the data, as in denoising.

    The spectrum may then never reach a floor.
    """
    close = found.freedom > 0.3 * curves.rows
    if not close.any() or curves.noise or curves.nearest or curves.rows < _FEWEST_ROWS:
        return close & False
    shares = np.cumsum(spectrum.counts[order := np.argsort(-spectrum.gains)]) / curves.rows
    places = np.searchsorted(shares, [0.1, 0.9]).clip(0, shares.size - 1)
    strong, weak = spectrum.amplification[order][places]
    return close & (weak < 2 * strong) & (shares[-1] > 0.6)


def _levels(curves: Curves, spectrum: Spectrum) -> Array:
    """The least and the most that the noise's deviation can be, from the quieter rows.

    Their level is a ceiling. It is also a floor as far as it is the same for two close fits, since
    texture weakens from one to the next.
    """
    left = np.hypot(1, spectrum.gains / curves.values[:, None]) ** -2
    spare, power = (spectrum.spare + part @ spectrum.counts for part in (left, left**2))
    early, late = (int(np.argmax(spare < share * curves.rows)) for share in (0.3, CLOSEST))
    if late <= early:
        return np.zeros((2, 1))
    levels = []
    for index in (early, late):
        residual = curves.residual_vectors(np.full(curves.live.size, curves.values[index]))
        pairs = [_core.quiet_levels(column[:, None]) for column in np.asfortranarray(residual).T]
        typical, quiet = np.sqrt(curves.rows / power[index]) * np.transpose(pairs)
        levels.append(np.minimum(quiet, typical) + 1e-300)
    floor = levels[1] * np.sqrt(np.clip(8 - 7 * np.minimum(levels[0] / levels[1], 2) ** 2, 0, 1))
    floor *= _alike(residual) < CONSTANTS.smooth  # or it is what L has shrunk of the signal
    # Between those, cross-validation decides: it never takes a falling spectrum for a floor.
    rho = curves.residual(None)
    best = np.argmin(rho / spare[:, None], axis=0)
    seen = rho[best, np.arange(best.size)] / np.sqrt(spare[best])
    return np.array([floor, np.maximum(np.minimum(typical, seen), floor)])
