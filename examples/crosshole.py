"""Radar velocity between two boreholes at Arrenæs, from 702 travel times.

The path is data/crosshole/AM13_data.eas from github.com/cultpenguin/sippi (Looms et al. 2010,
doi:10.1190/1.3496001; MIT licence). The published velocity is about 0.135 m/ns at 2 to 6 m and
0.155 m/ns at 9 to 11 m.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import ray_lengths, run

DEPTH, DISTANCE = np.linspace(1, 12, 45), np.linspace(0, 5, 21)  # cell centres, m


def load(path: Path) -> tuple[Any, np.ndarray]:
    table = np.loadtxt(path, skiprows=8)
    edges = (np.append(centres - 0.125, centres[-1] + 0.125) for centres in (DEPTH, DISTANCE))
    return ray_lengths(table[:, [1, 0]], table[:, [3, 2]], *edges), table[:, 4]


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, times = load(path)
    solution = mt.solve(A, times, mt.difference((45, 21)))
    velocity = 1 / solution.x.reshape(45, 21)

    figure, (left, right) = plt.subplots(1, 2, figsize=(6, 4), sharey=True, layout="constrained")
    figure.colorbar(left.pcolormesh(DISTANCE, DEPTH, velocity), label="velocity (m/ns)")
    left.set(xlabel="distance (m)", ylabel="depth (m)", ylim=(12, 1))
    right.plot(velocity.mean(axis=1), DEPTH)
    right.set(xlabel="mean velocity (m/ns)")
    return {
        "k": solution.k,
        "velocity at 2 to 6 m": velocity[(DEPTH >= 2) & (DEPTH <= 6)].mean(),
        "velocity at 9 to 11 m": velocity[(DEPTH >= 9) & (DEPTH <= 11)].mean(),
    }, figure


if __name__ == "__main__":
    run(example, __doc__)
