"""Undoes a simulated camera shake, with noise of 1% and the photograph's true surroundings.

The path is any PNG photograph. The gallery has camera.png from scikit-image's data folder (Lav
Varshney; CC0).
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal

import mtrsvd_fast as mt
from common import run

SHAKE = np.kron(np.eye(7), np.ones(2))[:, :13] / 13


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The blurred picture, and the slightly larger scene that it shows."""
    scene = plt.imread(path).astype(float)
    scene = scene if scene.ndim == 2 else scene[..., :3].mean(axis=2)
    blurred = scipy.signal.convolve(scene, SHAKE, "valid")
    return mt.problems.add_noise(blurred.ravel(), 0.01).reshape(blurred.shape), scene


def example(path: Path) -> tuple[dict[str, Any], Any]:
    blurred, scene = load(path)
    A = mt.convolution(SHAKE, scene.shape, mode="valid")
    solution = mt.solve(A, blurred, mt.difference(scene.shape))
    inside = slice(3, -3), slice(6, -6)
    images = {"blurred": blurred, "restored": solution.x[inside]}

    figure, axes = plt.subplots(1, 2, figsize=(8, 4.4), layout="constrained")
    for ax, (title, image) in zip(axes, images.items(), strict=True):
        ax.imshow(image, cmap="gray", vmin=0, vmax=1)
        ax.set(title=title, xticks=[], yticks=[])
    size = np.linalg.norm(scene[inside])
    return {
        f"{k} error": np.linalg.norm(v - scene[inside]) / size for k, v in images.items()
    }, figure


if __name__ == "__main__":
    run(example, __doc__)
