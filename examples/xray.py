"""X-ray tomography of a disc with holes from only 60 degrees of views.

The path is the folder test_data of github.com/TomographicImaging/CIL-HTC2022-Algo1 (Meaney, Silva
de Moura and Siltanen, Helsinki Tomography Challenge 2022, doi:10.5281/zenodo.6984868; CC BY 4.0).
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import run

PIXEL = 4 * 0.14832  # mm


def load(path: Path) -> tuple[Any, np.ndarray, np.ndarray]:
    """A and b for 128 x 128 pixels, and the segmented image from a full scan."""
    file = Path(path) / "htc2022_ta_sparse_example.mat"
    sinogram = mt.load(file, "CtDataLimited.sinogram").reshape(-1, 280, 2).mean(axis=2)
    angles = np.radians(mt.load(file, "CtDataLimited.parameters.angles"))
    fan = 410.66 / PIXEL, 143.08 / PIXEL
    A = mt.projection(128, angles, detectors=280, spacing=0.4 / PIXEL, fan=fan)
    reference = plt.imread(Path(path) / "htc2022_ta_full_recon_fbp_seg.png")
    return A, sinogram.ravel(), reference.reshape(128, 4, 128, 4).mean(axis=(1, 3))


def segmented(x: np.ndarray) -> np.ndarray:
    """Where x is above Otsu's threshold, which best parts its values in two."""
    levels = np.linspace(x.min(), x.max(), 256)[1:-1]
    return x > max(levels, key=lambda level: np.corrcoef(x > level, x)[0, 1])


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, b, reference = load(path)
    L = mt.difference((128, 128))
    automatic = mt.solve(A, b, L)
    positive = mt.solve(A, b, L, bounds=(0, None))
    edges = mt.solve(A, b, L, method="tv", bounds=(0, None))

    figure, axes = plt.subplots(1, 4, figsize=(10, 2.9), layout="constrained")
    images = {"default": automatic.x, "x ≥ 0": positive.x, "total variation, x ≥ 0": edges.x}
    for ax, (title, image) in zip(axes, {**images, "full scan": reference}.items(), strict=True):
        ax.imshow(image.reshape(128, 128), cmap="gray")
        ax.set(title=title, xticks=[], yticks=[])
    results, truth = {"lam": automatic.lam}, reference.ravel()
    for name, x in zip(("", " with x >= 0", " with total variation"), images.values(), strict=True):
        results[f"correlation{name}"] = np.corrcoef(x, truth)[0, 1]
        results[f"score{name}"] = np.corrcoef(segmented(x), truth > 0.5)[0, 1]
    return results, figure


if __name__ == "__main__":
    run(example, __doc__)
