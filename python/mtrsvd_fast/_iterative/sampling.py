"""The variance of each unknown, from few samples and with no n x n matrix."""

import math
from collections.abc import Callable

import numpy as np

from .._problem.problem import Problem
from .._support import blocks, grids, progress
from .._support.types import Array


def sampled_variance(problem: Problem, draw: Callable[[int], Array]) -> Array:
    """`draw(count)` gives that many samples with mean zero, as columns.

    On a grid, neighbours are pooled as far as two halves of the samples show them to be alike.
    """
    n, grid = problem.A.shape[1], problem.grid
    pooled = 1 < len(grid) <= 3 and math.prod(grid) == n
    batch = int(np.clip((1 << 21) // n, 1, 16))
    rounds = math.ceil(np.clip((1 << 22) / n, 32 if pooled else 256, 1024) / batch / 2)
    halves = np.zeros((n, 2), order="F")
    with progress.stage("sampling", 2 * rounds):
        for turn in range(2 * rounds):
            with progress.stage("solving"):
                samples = draw(batch).T
            halves[:, turn % 2] += blocks.dots(samples, samples) / (rounds * batch)
            progress.advance(1)
    raw = halves.mean(axis=1)
    if not pooled or not raw.all():
        return raw
    smooth = raw[:, None]
    for axis in range(len(grid)):
        box = grids.along(grid, axis, np.array([1, 2, 2, 2, 2, 2, 1]) / 12, "reflect")
        smooth = blocks.apply(box.apply, float, n, False, smooth)
    first, second = (halves / smooth - 1).T
    # Where one cell stands out by more than chance, as at an edge, it keeps more of its own value.
    own, chance = (first + second) / 2, np.mean((first - second) ** 2) / 4
    real = np.maximum(max(np.mean(first * second), 0), own**2 - 6 * chance)
    return smooth[:, 0] * (1 + own * real / (real + chance + 1e-300))
