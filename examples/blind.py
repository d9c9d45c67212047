"""Finds the radius of a simulated defocus, and restores a photon-limited copy of the same picture.

The path is any PNG photograph. The gallery has camera.png from scikit-image's data folder (Lav
Varshney; CC0).
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import run


def defocus(radius: float) -> np.ndarray:
    """A disk whose edge is soft, so that it changes smoothly with the radius."""
    line = np.arange(-(reach := int(radius + 1)), reach + 1)
    psf = (radius + 0.5 - np.hypot(line[:, None], line)).clip(0, 1)
    return psf / psf.sum()


def streak(length: float, angle: float = 0.5) -> np.ndarray:
    line = np.arange(-(reach := int(length / 2 + 2)), reach + 1)
    turned = (line + 1j * line[:, None]) * np.exp(-1j * angle)
    psf = (length / 2 + 0.5 - np.abs(turned.real)).clip(0, 1) * (1 - np.abs(turned.imag)).clip(0)
    return psf / psf.sum()


def example(path: Path) -> tuple[dict[str, Any], Any]:
    scene = plt.imread(path).astype(float)
    scene = scene if scene.ndim == 2 else scene[..., :3].mean(axis=2)
    A, L = mt.convolution(defocus(4.3), scene.shape), mt.difference(scene.shape)
    clean = (A @ scene.ravel()).reshape(scene.shape)
    blurred = mt.problems.add_noise(clean.ravel(), 0.01).reshape(scene.shape)
    fitted = mt.fit(
        lambda p: mt.convolution(defocus(p[0]), scene.shape), blurred, L, start=2, limits=(1, 12)
    )

    counts = np.random.default_rng(0).poisson(100 * clean)
    lucy = [np.full(scene.size, counts.mean())]
    for _ in range(30):
        lucy.append(lucy[-1] * (A.T @ (counts.ravel() / (A @ lucy[-1]))))
    best = min(lucy, key=lambda x: np.linalg.norm(x - 100 * scene.ravel())).reshape(scene.shape)
    images = {
        "out of focus": blurred,
        f"restored, with a radius of {fitted.parameters[0]:.2f}": fitted.x,
        "the scene": scene,
        "up to 100 photons a pixel": counts / 100,
        'loss="poisson"': mt.solve(A, counts, L, loss="poisson").x / 100,
        "Richardson–Lucy at its best step": best / 100,
    }
    figure, axes = plt.subplots(2, 3, figsize=(9, 6.4), layout="constrained")
    for ax, (title, image) in zip(axes.flat, images.items(), strict=True):
        ax.imshow(image, cmap="gray", vmin=0, vmax=1)
        ax.set(title=title, xticks=[], yticks=[])
    errors = {
        title: np.linalg.norm(x - scene) / np.linalg.norm(scene) for title, x in images.items()
    }
    return {"radius": fitted.parameters[0], **errors}, figure


if __name__ == "__main__":
    run(example, __doc__)
