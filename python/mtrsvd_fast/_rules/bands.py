"""The default rule where the components are too many to list, as in images.

1. GCV finds the λ that best predicts the data. It leans to a small λ if x is smoother than L
   expects, and that is corrected.
2. GCV trusts the noise to be white. But the coefficients of a real x do not grow as A loses sight
   of them, while noise of any colour and errors in A do. So λ stops where they turn upwards.

The constants were chosen on blurs, projections and inpainting of eight pictures at 96 x 96.
"""

import numpy as np

from .._problem.candidates import Bands, Curves
from .._support import blocks
from .._support.types import Array
from .choice import Choice

# The rise in the coefficients' power at which λ stops, and one that no later fall would undo.
_RISE, _DECISIVE = 1.3, 3.0


def _nearest(values: Array, value: float) -> int:
    return int(np.argmin(np.abs(np.log(values / value))))


def _least(gcv: Array, freedom: Array, m: int) -> int:
    """GCV's first clear minimum. As x nears an exact fit, a faint one is only rounding."""
    climbed = np.flatnonzero(gcv > 1.3 * np.minimum.accumulate(gcv))
    index = int(np.argmin(gcv[: climbed.min(initial=gcv.size)]))
    faint = freedom[index] > 0.95 * m and gcv[-1] < 1.01 * gcv[index]
    return gcv.size - 1 if faint else index


def _predictive(curves: Curves, index: int, rho: Array, eta: Array, freedom: Array) -> int:
    m, lam = curves.rows, curves.values
    if not (1 < freedom[index] < 0.9 * m and rho[index] > 0):
        return index
    # This is 1 if L x is white, as Tikhonov's penalty assumes.
    mismatch = (lam * eta / rho.clip(1e-300))[index] ** 2 * (m / freedom[index] - 1)
    return _nearest(lam, lam[index] * np.clip(mismatch**0.1, 1, 2))


def noise_range(curves: Curves, column: int) -> tuple[float, float]:
    """Where x can fit nearly all the data, GCV cannot see the noise. The quieter rows can.

    Their level is a ceiling on its standard deviation. It is also a floor as far as it is the same
    in two bands, since texture weakens from one to the next.
    """
    freedom, bands, levels = curves.freedom(None)[:, column], curves.bands, []
    early, late = (int(np.argmax(freedom > share * curves.rows)) for share in (0.7, 0.93))
    if bands is None or late <= early:
        return 0.0, np.inf
    for index in (early, late):
        residual = curves.residual_vectors(np.full(curves.live.size, curves.values[index]))
        runs = residual[: len(residual) // 32 * 32, column].reshape(-1, 32)
        runs = runs / bands.noise_left[index, column]
        typical = np.median(np.abs(runs)) / (0.83 if runs.dtype.kind == "c" else 0.6745)
        quiet = np.quantile(blocks.norms(runs.T), 0.1) / np.sqrt(32) / 0.83
        levels.append(max(min(quiet, typical), 1e-300))
    flat = np.clip(8 - 7 * (levels[0] / levels[1]) ** 2, 0, 1)
    floor = min(curves.noise, levels[1]) if curves.noise else levels[1] * np.sqrt(flat)
    return float(floor), float(max(min(typical, 1.2 * (curves.noise or np.inf)), floor))


def _mallows(std: float, rho: Array, freedom: Array) -> int:
    return int(np.argmin((rho / rho[0]) ** 2 + 2 * (std / rho[0]) ** 2 * freedom))


def _turn(bands: Bands, column: int, end: int) -> tuple[int, int, float]:
    """Up to `end`: where the coefficients are least, where they have risen, and their last rise."""
    doubt = np.sqrt(1 + np.maximum(bands.count[: end + 1, column], 1e-9) ** -0.5)
    data = bands.in_data[: end + 1, column]
    size = (bands.in_x[:, column] * bands.gain[:, column] ** 0.15)[: end + 1]
    # Data that grow from band to band are signal, such as fringes.
    growing = (data > 1.25 * np.minimum.accumulate(data * doubt)) & (np.diff(data, prepend=0) > 0)
    start = int(np.flatnonzero(growing).max(initial=0))
    least = start + int(np.argmin((size * doubt)[start:]))
    rise = (size[least:] / max(size[least] * doubt[least], 1e-300)) ** 2
    risen = least + int(np.argmax(rise > _RISE)) - 1 if rise.max() > _RISE else end
    return least, risen, float(rise[-1])


def choose(curves: Curves) -> Choice:
    bands, width, bottom = curves.bands, curves.live.size, curves.values.size - 1
    assert bands
    rho, eta, freedom = curves.residual(None), curves.seminorm(None), curves.freedom(None)
    gcv = rho / np.maximum(curves.rows - freedom, 1e-9 * curves.rows)
    index, first, last = np.zeros(width, int), np.zeros(width, bool), np.zeros(width, bool)
    for j in np.flatnonzero(curves.live):
        best = _least(gcv[:, j], freedom[:, j], curves.rows)
        end = _predictive(curves, best, rho[:, j], eta[:, j], freedom[:, j])
        close = freedom[end, j] > 0.3 * curves.rows
        denoises = close and bands.gain[-1, j] > 0.7 * bands.gain[0, j]
        floor, ceiling = noise_range(curves, int(j)) if close else (0.0, np.inf)
        if denoises and ceiling < np.inf:
            end = max(end, _mallows(ceiling, rho[:, j], freedom[:, j]))
        if floor:
            end = min(end, _mallows(floor, rho[:, j], freedom[:, j]))
        least, index[j], rise = _turn(bands, int(j), end)
        first[j] = index[j] == 0 or (least == 0 and rise > 1)
        open_ended = best >= bottom - 1 and not bands.exhausted
        # Denoising goes on to where the noise's floor shows, which costs little.
        unseen = denoises and freedom[-1, j] < 0.94 * curves.rows and not bands.exhausted
        last[j] = (open_ended and rise < _DECISIVE) or unseen
    return Choice(curves.values[index], gcv**2, first, last)
