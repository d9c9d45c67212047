"""A map of the sea floor around Baja California, from ships' soundings.

The path is data/baja-bathymetry.csv.xz from github.com/fatiando/verde (the Generic Mapping Tools
and Verde developers; BSD-3-Clause). On the rows that are left out here, GMT misses by 317 m.
"""

from pathlib import Path
from typing import Any

import numpy as np

import mtrsvd_fast as mt
from common import run

AXES = np.linspace(245, 255, 301), np.linspace(20, 30, 301)  # degrees east and north


def load(path: Path) -> list[tuple[np.ndarray, np.ndarray]]:
    """The points and the depths to fit, and a tenth that are left out in runs of 50."""
    table = mt.load(path, "*")
    left = (np.random.default_rng(0).random(len(table) // 50 + 1) < 0.1)[
        np.arange(len(table)) // 50
    ]
    return [(table[rows, :2], table[rows, 2]) for rows in (~left, left)]


def example(path: Path) -> tuple[dict[str, Any], Any]:
    (points, depths), (others, theirs) = load(path)
    A, L = mt.interpolation(points, AXES), mt.difference((301, 301))
    results = {}
    for rule in ("auto", "holdout"):
        solution = mt.solve(A, depths, L, rule=rule)
        missed = mt.interpolation(others, AXES) @ solution.x - theirs
        results[f"error by {rule}"] = np.sqrt(np.mean(missed**2))
    figure = solution.plot()
    for ax in figure.axes[:2]:
        ax.set(xlabel="degrees east", ylabel="degrees north")
    return results, figure


if __name__ == "__main__":
    run(example, __doc__)
