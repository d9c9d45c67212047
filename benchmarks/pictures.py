"""The imaging set: pictures that scikit-image bundles, under blurs, projections and masks."""

from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.sparse as sp
import skimage
from scipy import ndimage
from scipy.sparse.linalg import LinearOperator

import mtrsvd_fast as mt

# The rules' constants were chosen on other pictures.
PICTURES = ("astronaut", "brick", "chelsea", "page", "coffee", "hubble_deep_field")
_LINE, _SQUARE = np.arange(-8, 9), np.hypot(*np.mgrid[-4:5, -4:5])
PSFS = {
    name: psf / psf.sum()
    for name, psf in {
        "Gaussian": np.exp(-(_LINE[:, None] ** 2 + _LINE**2) / 8),
        "disk": 1.0 * (_SQUARE <= 4),
        "motion": np.kron(np.eye(5), np.ones(2))[:, :9],
    }.items()
}
VIEWS = {"full CT": 180, "sparse CT": 40, "limited-angle CT": np.arange(0, 120, 2)}
FAMILIES = {
    "blurs": [*PSFS],
    "blurs with unknown surroundings": ["Gaussian, true surroundings", "disk, true surroundings"],
    "scans": [*VIEWS],
    "filling gaps": ["inpainting"],
    "denoising": ["denoising"],
}


class Case(NamedTuple):
    A: Any
    b: np.ndarray
    x: np.ndarray


@cache
def picture(name: str, N: int) -> np.ndarray:
    image = skimage.img_as_float(getattr(skimage.data, name)())
    image = skimage.color.rgb2gray(image) if image.ndim == 3 else image
    side = min(image.shape)
    return skimage.transform.resize(image[:side, :side], (N, N), anti_aliasing=True)


@cache
def _operator(kind: str, N: int) -> Any:
    if kind in VIEWS:
        return mt.problems.tomography(N, VIEWS[kind]).A
    if kind in ("inpainting", "denoising"):
        kept = np.random.default_rng(0).random(N * N) < (0.5 if kind == "inpainting" else 1)
        return sp.eye_array(N * N, format="csr")[np.flatnonzero(kept)]
    return mt.convolution(PSFS[kind.split(",")[0]], (N, N))


def case(kind: str, name: str, N: int, level: float) -> Case:
    A, x = _operator(kind, N), picture(name, N)
    b = A @ x.ravel()
    if "surroundings" in kind:
        scene, inside = picture(name, N + 32), (slice(16, -16),) * 2
        x, b = scene[inside], ndimage.convolve(scene, PSFS[kind.split(",")[0]])[inside].ravel()
    return Case(A, mt.problems.add_noise(b, level), x.ravel())


def cases(family: str, N: int, quick: bool) -> Iterator[Case]:
    """Each picture at one level of noise, which differs from kind to kind."""
    kinds = [kind for own in FAMILIES.values() for kind in own]
    for kind in FAMILIES[family]:
        for i, name in enumerate(PICTURES[: 2 if quick else None]):
            yield case(kind, name, N, (1e-1, 1e-2, 1e-3)[(i + kinds.index(kind)) % 3])


def by_fft(psf: np.ndarray, N: int) -> LinearOperator:
    """The periodic blur, as a user would write it."""
    kernel = np.pad(psf, [(0, N - taps) for taps in psf.shape])
    spectrum = scipy.fft.rfft2(np.roll(kernel, [-(taps // 2) for taps in psf.shape], (0, 1)))

    def product(factor: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        return lambda v: scipy.fft.irfft2(
            factor * scipy.fft.rfft2(v.reshape(N, N), workers=-1), workers=-1
        ).ravel()

    return LinearOperator((N * N, N * N), product(spectrum), product(spectrum.conj()), dtype=float)


def best_weight(error_at: Callable[[float], float], start: float) -> tuple[float, float]:
    """The weight of least error, within a fifth, and that error."""
    at, seen = 0, cache(lambda step: error_at(start * 1.5**step))
    for stride in (2, 1, 0.5):
        while abs(at) < 16:
            better = min((at - stride, at + stride), key=seen)
            if seen(better) > 0.9995 * seen(at):
                break
            at = better
    return start * 1.5**at, seen(at)


def spread(ratios: Any) -> str:
    return " / ".join(f"{value:.3g}" for value in np.quantile(ratios, [0.5, 0.9, 1]))
