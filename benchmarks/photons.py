"""Counts: loss="poisson" beside Richardson–Lucy, which is handed its best number of steps."""

from collections.abc import Iterator
from functools import partial, reduce
from typing import Any

import numpy as np
from scipy import ndimage
from skimage.restoration import richardson_lucy

import mtrsvd_fast as mt
from measure import error, in_new_process, load_numba, memory, reset_peak, take_turns
from pictures import PICTURES, PSFS, picture, spread
from report import Report, markdown


def scene(name: str, N: int) -> np.ndarray:
    if not name.startswith("spots"):
        return picture(name, N)
    rng = np.random.default_rng(seed := int(name[5:]))
    points = (rng.random((N, N)) < (0.002, 0.01)[seed % 2]) * rng.uniform(0.2, 1, (N, N))
    x = ndimage.gaussian_filter(points, (1.2, 1.8, 0.9)[seed % 3])
    return x / x.max() + 0.002


def photographs(names: tuple[str, ...], N: int = 128) -> Iterator[tuple[str, Any, Any, Any]]:
    """Each scene under each blur, with the peak counts taken in turn."""
    for i, name in enumerate(names):
        for j, (blur, psf) in enumerate(PSFS.items()):
            A, peak = mt.convolution(psf, (N, N)), (20, 300, 5000)[(i + j) % 3]
            x = peak * scene(name, N).ravel()
            yield f"{name}, {blur}, {peak}", A, np.random.default_rng(i).poisson((A @ x).clip(0)), x


def best_lucy(A: Any, b: np.ndarray, x: np.ndarray) -> float:
    """The least error of any step, on the same A."""
    y, reach, least, step = np.full(x.size, b.mean()), A.T @ np.ones(b.size), (np.inf, 0), 0
    while (step := step + 1) < min(2 * least[1] + 10, 3000):
        y *= A.T @ (b / np.maximum(A @ y, 1e-300)) / reach
        least = min(least, (error(y, x), step))
    return least[0]


def accuracy() -> str:
    rows, L = [], mt.difference((128, 128))
    for kind, names in (("pictures", PICTURES), ("spots", ("spots10", "spots11", "spots12"))):
        cases = photographs(names[: 1 if report.quick else None])
        ratios = [
            error(mt.solve(A, b, L, loss="poisson").x, x) / best_lucy(A, b, x)
            for _, A, b, x in cases
        ]
        rows.append([kind, len(ratios), spread(ratios)])
    return markdown(["scenes", "runs", "error over Richardson–Lucy's best"], rows)


def footprint(shape: tuple[int, ...]) -> list[str]:
    line = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    psf = reduce(np.multiply.outer, [line / line.sum()] * len(shape))
    x = 200 * picture("camera", shape[0])
    x = x if len(shape) == 2 else x[..., None] * picture("coins", shape[2])[shape[2] // 2]
    A, L = mt.convolution(psf, shape), mt.difference(shape)
    b = np.random.default_rng(0).poisson(A @ x.ravel()).reshape(shape).astype(float)
    load_numba()
    before, call = reset_peak(), partial(mt.solve, A, b, L, loss="poisson")
    call()
    vectors = (memory("VmHWM") - before) / x.nbytes
    ours, theirs = take_turns(call, partial(richardson_lucy, b, psf, 50, clip=False), repeats=3)
    times = (
        f"{ours.seconds:.3g}",
        f"{theirs.seconds:.3g}",
        f"**{ours.seconds / theirs.seconds:.2f}**",
    )
    return [" × ".join(map(str, shape)), *times, f"{vectors:.0f}"]


def times() -> str:
    shapes = [(128, 128)] if report.quick else [(512, 512), (128, 128, 64)]
    rows = [in_new_process(footprint, shape) for shape in shapes]
    return markdown(["grid", "ours (s)", "50 steps (s)", "ratio", "memory (vectors)"], rows)


def spectrum() -> str:
    t, found = np.linspace(0, 1, 80), []
    A = np.exp(-(((t[:, None] - t) / 0.02) ** 2) / 2)
    A, x = A / A.sum(axis=0), 1e5 * (1e-4**t + 0.01 * np.exp(-(((t - 0.5) / 0.05) ** 2)))
    for seed in range(5 if report.quick else 50):
        b = np.random.default_rng(seed).poisson(A @ x)
        solution = mt.solve(A, b, mt.difference(80, 2), loss="poisson", link="log")
        lower, upper = solution.interval()
        found.append((np.mean((solution.x / x - 1) ** 2), np.mean((lower <= x) & (x <= upper))))
    squares, cover = np.mean(found, axis=0)
    return markdown(
        ["relative error in a bin (rms)", "cover"], [[f"{squares**0.5:.3f}", f"{cover:.0%}"]]
    )


if __name__ == "__main__":
    report = Report(__doc__, "comparisons.md")
    report.run({"photons": accuracy}, {"photon-times": times, "spectrum": spectrum})
