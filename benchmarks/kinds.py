"""Kernels, truths and noises to combine. Those in `ASIDE` take no part in calibration."""

from collections.abc import Callable

import numpy as np
from scipy import ndimage, signal, special

Rng = np.random.Generator
Array = np.ndarray


def spread(rng: Rng, low: float, high: float) -> float:
    """A number whose logarithm is uniform."""
    return float(low * (high / low) ** rng.random())


def _gaps(m: int, n: int, rng: Rng) -> Array:
    """The distance of each reading from each cell, in widths of a kernel."""
    return np.subtract.outer(places(m), places(n)) / spread(rng, 1.2 / n, 0.08)


def places(size: int) -> Array:
    return np.linspace(0, 1, 2 * size + 1)[1::2]


def _tail(m: int, n: int, rng: Rng) -> Array:
    gaps = _gaps(m, n, rng)
    return np.where(gaps < 0, 0, np.exp(-np.abs(gaps) / 2))


def _integral(power: float) -> Callable[[int, int, Rng], Array]:
    def kernel(m: int, n: int, rng: Rng) -> Array:
        reach = np.subtract.outer(np.arange(1, m + 1) / m, np.arange(n + 1) / n).clip(0) ** power
        return -np.diff(reach, axis=1)

    return kernel


def _picks(m: int, n: int, rng: Rng) -> Array:
    return np.eye(n)[np.sort(rng.integers(n, size=m))] if m != n else np.eye(n)


def _dipolar(m: int, n: int, rng: Rng) -> Array:
    phase = 327 * np.outer(places(m) * rng.uniform(2, 5), (2 + 4 * places(n)) ** -3)
    sine, cosine = special.fresnel(z := np.sqrt(6 * phase / np.pi))
    return (np.cos(phase) * cosine + np.sin(phase) * sine) / z


def _fresnel(m: int, n: int, rng: Rng) -> Array:
    gaps = _gaps(m, n, rng)
    return np.exp((1j - 0.5) * gaps**2 / 4)


def _halo(m: int, n: int, rng: Rng) -> Array:
    """A narrow core in a wide halo of stray light."""
    gaps = _gaps(m, n, rng)
    return 1 / np.cosh(gaps.clip(-50, 50)) + rng.uniform(0.02, 0.2) * np.exp(-np.abs(gaps) / 8)


def _sounder(m: int, n: int, rng: Rng) -> Array:
    """A radiometer's channels, each of which sees one layer of the atmosphere best."""
    depth = np.exp(_gaps(m, n, rng).clip(-60, 20) / 2)
    return depth * np.exp(-depth)


def _scattering(m: int, n: int, rng: Rng) -> Array:
    """From the distances within a particle to its small-angle scattering."""
    return np.sinc(np.outer(places(m) * spread(rng, 6, 30), places(n)))


def _sorption(m: int, n: int, rng: Rng) -> Array:
    """Langmuir's isotherm, for sites with a range of energies."""
    return special.expit(np.subtract.outer(places(m), places(n)) * spread(rng, 10, 60))


def _compton(m: int, n: int, rng: Rng) -> Array:
    """A detector's peak, with a shelf at all the lower energies."""
    gaps = _gaps(m, n, rng)
    return np.exp(-(gaps**2) / 2) + spread(rng, 0.01, 0.2) * special.ndtr(-gaps)


def _echo(m: int, n: int, rng: Rng) -> Array:
    gaps = _gaps(m, n, rng)
    return np.exp(-(gaps**2)) + 0.6 * np.exp(-((gaps - 3) ** 2))


KERNELS: dict[str, Callable[[int, int, Rng], Array]] = {
    "bell": lambda m, n, rng: np.exp(-(_gaps(m, n, rng) ** 2) / 2),
    "tail": _tail,
    "slit": lambda m, n, rng: (1.5 - np.abs(_gaps(m, n, rng))).clip(0, 0.2),
    "integral": _integral(1),
    "decays": lambda m, n, rng: np.exp(
        -np.outer(places(m), np.geomspace(spread(rng, 50, 900), 1, n))
    ),
    "potential": lambda m, n, rng: 1 / np.hypot(3, _gaps(m, n, rng)) ** 3,
    "picks": _picks,
    "diffraction": lambda m, n, rng: np.sinc(_gaps(m, n, rng) / 2) ** 2,
    "half integral": _integral(0.5),
    "double integral": _integral(2),
    "widening": lambda m, n, rng: np.exp(-((_gaps(m, n, rng) / (0.5 + 2 * places(n))) ** 2)),
    "echo": _echo,
    "dipolar": _dipolar,
    "halo": _halo,
    "sounder": _sounder,
    "scattering": _scattering,
    "sorption": _sorption,
    "shelf": _compton,
    "triangle": lambda m, n, rng: (1 - np.abs(_gaps(m, n, rng)) / 3).clip(0),
    "Fresnel": _fresnel,
}


def _lines(t: Array, rng: Rng, profile: Callable[[Array], Array]) -> Array:
    count = rng.integers(1, 6)
    widths = [spread(rng, 0.015, 0.15) for _ in range(count)]
    return profile((t[:, None] - rng.uniform(0.1, 0.9, count)) / widths) @ rng.uniform(
        0.2, 1, count
    )


def _walk(t: Array, rng: Rng) -> Array:
    x = rng.standard_normal(t.size)
    for _ in range(rng.integers(1, 3)):
        x = np.cumsum(x - x.mean())
    return x / x.std() + rng.standard_normal()


TRUTHS: dict[str, Callable[[Array, Rng], Array]] = {
    "lines": lambda t, rng: _lines(t, rng, lambda u: np.exp(-(u**2))),
    "layers": lambda t, rng: 0.2 + _lines(t, rng, lambda u: 1.0 * (np.abs(u) < 2)),
    "waves": lambda t, rng: np.sin(spread(rng, 3, 30) * t + rng.uniform(0, 6)) + rng.uniform(0, 2),
    "walk": _walk,
    "resonances": lambda t, rng: _lines(t, rng, lambda u: 1 / (1 + u**2)) + rng.uniform(0, 1) * t,
    "fronts": lambda t, rng: _lines(t, rng, special.expit),
    "relaxation": lambda t, rng: np.exp(-t * spread(rng, 2, 20)),
    "ringing": lambda t, rng: np.exp(-3 * t) * np.cos(spread(rng, 10, 60) * t),
    "skewed peaks": lambda t, rng: _lines(t, rng, lambda u: np.exp(-u - np.exp(-u.clip(-30)))),
    "domes": lambda t, rng: _lines(t, rng, lambda u: (1 - u**2 / 4).clip(0) ** 0.5),
    "dips": lambda t, rng: (1 + t) * np.exp(-_lines(t, rng, lambda u: np.exp(-np.abs(u)))),
    "beats": lambda t, rng: np.sin(spread(rng, 10, 40) * t) * np.cos(spread(rng, 2, 8) * t) + t,
    "power law": lambda t, rng: (t + spread(rng, 0.02, 0.3)) ** -rng.uniform(0.5, 2),
}


def _filtered(taps: Callable[[Rng], Array]) -> Callable[[Array, Rng], Array]:
    """Stationary noise with this impulse response, over a trace of white noise."""

    def covariance(b: Array, rng: Rng) -> Array:
        response = taps(rng)
        lags = np.correlate(response, response, "full")[response.size - 1 :]
        lags = np.pad(lags / lags[0], (0, b.size))
        return lags[np.abs(np.subtract.outer(*[np.arange(b.size)] * 2))] + 1e-3 * np.eye(b.size)

    return covariance


def _burst(b: Array, rng: Rng) -> Array:
    return 1 + 9.0 * (np.abs(places(b.size) - rng.uniform(0.1, 0.9)) < 0.06)


def _size(b: Array) -> Array:
    return np.abs(b) / np.abs(b).max()


# Each gives variances or a covariance, of any level.
NOISES: dict[str, Callable[[Array, Rng], Array]] = {
    "white": lambda b, rng: np.ones(b.size),
    "shot": lambda b, rng: _size(b) + spread(rng, 3e-4, 0.1),
    "fading": lambda b, rng: spread(rng, 10, 900) ** -places(b.size),
    "glitches": lambda b, rng: 1 + 600.0 * (rng.random(b.size) < 0.015),
    "lagged": _filtered(lambda rng: rng.uniform(0.4, 0.9) ** np.arange(80)),
    "blurred": _filtered(lambda rng: ndimage.gaussian_filter1d(np.eye(41)[20], rng.uniform(1, 3))),
    "relative": lambda b, rng: (_size(b) + spread(rng, 0.01, 0.1)) ** 2,
    "heavy tails": lambda b, rng: 3 / rng.chisquare(3, b.size),
    "burst": lambda b, rng: _burst(b, rng) ** 2,
    "averaged": _filtered(lambda rng: np.ones(rng.integers(2, 7))),
    "pink": _filtered(lambda rng: signal.lfilter([1, -0.6], [1, -0.9], np.eye(1, 80)[0])),
    "two ranges": lambda b, rng: np.where(_size(b) > rng.uniform(0.3, 0.7), spread(rng, 4, 50), 1),
    "loud ends": lambda b, rng: 1 + spread(rng, 5, 100) * (2 * places(b.size) - 1) ** 6,
    "uneven channels": lambda b, rng: rng.lognormal(0, rng.uniform(0.3, 1), b.size),
    "Laplace": lambda b, rng: rng.exponential(1, b.size) + 1e-3,
    "crosstalk": _filtered(lambda rng: np.array([1, rng.uniform(-0.6, 0.6), 0.2])),
    "hum": _filtered(lambda rng: np.eye(1, 40)[0] + 0.2 * np.sin(spread(rng, 0.5, 2) * np.r_[:40])),
}
#: Nobody could know these beforehand.
UNTOLD = ("glitches", "heavy tails", "Laplace")

#: A change that is prompted by one of these moves it out of here, and adds a new kind in its place.
ASIDE = {*[*KERNELS][13:], *[*TRUTHS][8:], *[*NOISES][11:]}
