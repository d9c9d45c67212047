"""Plasma emission in the ISTTOK tokamak from 32 lines of sight, with its authors' own L.

The path is a copy of github.com/diogoff/isttok-tomography (Ferreira, Carvalho, Carvalho, Duarte and
Hachmeister, IPFN/IST; MIT licence). Their picture is one blob slightly above the centre.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import run


def load(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """A, one column of data for each time, the times, and L."""
    names = ("projections", "signals_data", "signals_time")
    projections, signals, times = (np.load(Path(path) / f"{name}.npy") for name in names)
    identity, (row, column) = np.eye(225), np.indices((15, 15)).reshape(2, -1)
    outside = (row - 7) ** 2 + (column - 7) ** 2 >= 49
    wrapped = [identity - np.roll(identity, step, axis=1) for step in (1, 15)]
    L = np.vstack([*wrapped, np.sqrt(10) * identity[outside]])
    return projections.reshape(32, 225), signals, times[0], L


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, signals, times, L = load(path)
    solution = mt.solve(A, signals, L, method="tikhonov", lam=np.sqrt(500))

    figure, axes = plt.subplots(1, 4, figsize=(8, 2.3), layout="constrained")
    for ax, time in zip(axes, (0.05, 0.15, 0.25, 0.32), strict=True):
        frame = np.argmin(np.abs(times - time))
        image = solution.x[:, frame].reshape(15, 15)
        ax.imshow(image, cmap="inferno")
        ax.set(title=f"{time:.2f} s", xticks=[], yticks=[])
    return {
        "peak at 0.32 s": divmod(int(image.argmax()), 15),
        "relative residual": solution.residual_norm[frame] / np.linalg.norm(signals[:, frame]),
    }, figure


if __name__ == "__main__":
    run(example, __doc__)
