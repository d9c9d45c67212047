"""A T₁-T₂ map from 16 x 1024 simulated echoes: python examples/relaxation_map.py."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt

T = np.geomspace(1, 3000, 50)  # ms
RECOVERY = 1 - 2 * np.exp(-np.geomspace(1, 1e4, 16)[:, None] / T)
DECAY = np.exp(-np.arange(1, 1025)[:, None] / T)


def simulate() -> tuple[np.ndarray, np.ndarray]:
    """The echoes with noise of 1%, and the map of two pores that gives them."""

    def peak(centre: float) -> np.ndarray:
        return np.exp(-(np.log(T / centre) ** 2) / 0.3)

    truth = np.outer(peak(60), peak(12)) + 0.6 * np.outer(peak(500), peak(200))
    echoes = RECOVERY @ truth @ DECAY.T
    return mt.problems.add_noise(echoes.ravel(), 0.01).reshape(echoes.shape), truth


def example() -> tuple[dict[str, Any], Any]:
    echoes, truth = simulate()
    solution = mt.solve(mt.kronecker(RECOVERY, DECAY), echoes, bounds=(0, None))
    figure, axes = plt.subplots(1, 2, figsize=(7, 3.4), sharey=True, layout="constrained")
    for ax, title, image in zip(axes, ("found", "true"), (solution.x, truth), strict=True):
        ax.pcolormesh(T, T, image, vmin=0, vmax=1)
        ax.set(title=title, xscale="log", yscale="log", xlabel="T₂ (ms)")
    axes[0].set_ylabel("T₁ (ms)")
    return {
        "lam": solution.lam,
        "error": np.linalg.norm(solution.x - truth) / np.linalg.norm(truth),
    }, figure


if __name__ == "__main__":
    results, picture = example()
    print(results)
    picture.savefig("relaxation_map.png", dpi=90)
