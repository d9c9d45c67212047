"""Simulated microscope stacks, and Richardson–Lucy at its best."""

from collections.abc import Iterator

import numpy as np
import scipy.fft
from scipy import ndimage

SCENES = ("beads", "fibres", "cells", "balls", "tissue")
Shape = tuple[int, ...]


def hourglass(shape: Shape = (31, 31, 31)) -> np.ndarray:
    """A widefield PSF that leans, is oval, and spreads faster above the focus than below."""
    z, y, x = np.meshgrid(*[np.arange(n) - n // 2 for n in shape], indexing="ij")
    width = 1.3 * np.hypot(1, z / np.where(z > 0, 2.5, 4))
    psf = np.exp(-(((x - 0.1 * z) / width) ** 2 + (y / (1.15 * width)) ** 2) / 2) / width**2
    psf *= np.exp(-((z / (0.35 * shape[0])) ** 2))
    return psf / psf.sum()


def scene(kind: str, shape: Shape, seed: int = 0) -> np.ndarray:
    rng, x = np.random.default_rng(seed), np.zeros(shape)
    axes = np.meshgrid(*map(np.arange, shape), indexing="ij", sparse=True)
    if kind == "beads":
        x = ndimage.gaussian_filter((rng.random(shape) < 3e-4) * rng.uniform(0.3, 1, shape), 1.3)
    elif kind == "tissue":
        x = ndimage.gaussian_filter(rng.standard_normal(shape), 2.5).clip(0)
    elif kind == "fibres":
        for _ in range(max(4, int(x.size ** (2 / 3) / 400))):
            steps = ndimage.gaussian_filter1d(rng.standard_normal((300, 3)), 25, axis=0)
            steps /= 2 * np.linalg.norm(steps, axis=1, keepdims=True)
            cells = (rng.random(3) * shape + steps.cumsum(axis=0)).astype(int)
            np.add.at(x, tuple(cells[((cells >= 0) & (cells < shape)).all(axis=1)].T), 1)
        x = ndimage.gaussian_filter(x, 1)
    else:
        for _ in range(max(3, x.size // 30000)):
            r = np.sqrt(sum((a - c) ** 2 for a, c in zip(axes, rng.random(3) * shape, strict=True)))
            r -= rng.uniform(4, 12)
            body = r < 0 if kind == "balls" else np.exp(-(r**2) / 2) + 0.4 * (r < 0)
            x += rng.uniform(0.4, 1) * body
    return x / x.max()


class Lucy:
    """With cached float32 transforms on all cores. Each edge is reflected unless `periodic`."""

    def __init__(self, psf: np.ndarray, shape: Shape, periodic: bool = False) -> None:
        reaches = [0 if periodic else taps // 2 for taps in psf.shape]
        self._size = [
            scipy.fft.next_fast_len(n + 2 * r, True) for n, r in zip(shape, reaches, strict=True)
        ]
        sides = list(zip(shape, reaches, self._size, strict=True))
        self._pad = [(r, size - n - r) for n, r, size in sides]
        self._crop = tuple(slice(r, r + n) for n, r, _ in sides)
        kernel = np.zeros(self._size, np.float32)
        kernel[tuple(map(slice, psf.shape))] = psf
        kernel = np.roll(kernel, [-(taps // 2) for taps in psf.shape], range(psf.ndim))
        self._forward = scipy.fft.rfftn(kernel, workers=-1)
        self._back, self._periodic = self._forward.conj(), periodic

    def _blur(self, x: np.ndarray, spectrum: np.ndarray) -> np.ndarray:
        waves = scipy.fft.rfftn(
            x if self._periodic else np.pad(x, self._pad, "symmetric"), workers=-1
        )
        waves *= spectrum
        return scipy.fft.irfftn(waves, self._size, workers=-1, overwrite_x=True)[self._crop]

    def steps(self, b: np.ndarray, accelerated: bool = True) -> Iterator[np.ndarray]:
        """The acceleration is that of Biggs and Andrews (1997)."""
        b = b.clip(0).astype(np.float32)
        x = before = np.full(b.shape, b.mean())
        move, share = None, 0.0
        while True:
            y = np.maximum(x + share * (x - before), 0) if share else x
            ratio = b / np.maximum(self._blur(y, self._forward), 1e-6)
            before, x = x, y * self._blur(ratio, self._back)
            if accelerated:
                last, move = move, x - y
                if last is not None:
                    share = float(np.clip(np.vdot(move, last) / np.vdot(last, last), 0, 0.999))
            yield x

    def run(self, b: np.ndarray, count: int, accelerated: bool = True) -> np.ndarray:
        return next(x for step, x in enumerate(self.steps(b, accelerated), 1) if step == count)

    def best_step(self, b: np.ndarray, truth: np.ndarray) -> int:
        best = np.inf, 0
        for step, x in enumerate(self.steps(b), 1):
            best = min(best, (float(np.linalg.norm(x - truth)), step))
            if step > 1.2 * best[1] + 5:
                break
        return best[1]
