"""Time against size for each structure, which is how cliffs are found, and where the time goes."""

import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
from scipy import ndimage

import mtrsvd_fast as mt
from measure import in_new_process, load_numba, memory, reset_peak
from pictures import PSFS, picture
from report import Report, markdown

Call = Callable[[], Any]


def _call(A: Any, x: np.ndarray, L: Any, level: float = 1e-2, **options: Any) -> Call:
    b = mt.problems.add_noise(x.ravel() if A is None else A @ x.ravel(), level)
    return partial(mt.solve, A, b, L, **options)


def _curve(n: int) -> np.ndarray:
    t = np.linspace(0, 1, n)
    return np.sin(9 * t) ** 2 + np.exp(-(((t - 0.6) / 0.03) ** 2))


def fast_decay(n: int) -> Call:
    A, _, x = mt.problems.heat(n + n % 2)
    return _call(A, x, mt.difference(x.size), 1e-3)


def slow_decay(n: int) -> Call:
    x = ndimage.gaussian_filter1d(np.random.default_rng(0).standard_normal(n), 4)
    return _call(1 / (1 + np.subtract.outer(*[np.arange(n)] * 2) ** 2 / 4), x, mt.difference(n))


def smoothing(n: int) -> Call:
    return _call(None, _curve(n), mt.difference(n, 2), 0.1)


def short_filter(n: int) -> Call:
    return _call(
        sp.diags_array([0.2] * 5, offsets=range(5), shape=(n - 4, n)),
        _curve(n),
        mt.difference(n, 2),
    )


def _image(n: int, psf: np.ndarray, **options: Any) -> Call:
    x = picture("camera", round(n**0.5))
    return _call(mt.convolution(psf, x.shape), x, mt.difference(x.shape), **options)


def tomography(n: int) -> Call:
    A, _, x = mt.problems.tomography(side := round(n**0.5), side // 2)
    return _call(A, x, mt.difference((side, side)))


def positive_decays(n: int) -> Call:
    A = np.exp(-np.outer(np.linspace(0, 1, 2 * n), np.geomspace(300, 1, n)))
    return _call(A, _curve(n), mt.difference(n, 2), 1e-3, bounds=(0, None))


# Each with its least and its largest n.
STRUCTURES: dict[str, tuple[Callable[[int], Call], int, int]] = {
    "dense, fast decay": (fast_decay, 60, 8000),
    "dense, slow decay": (slow_decay, 60, 4000),
    "decays, x ≥ 0": (positive_decays, 60, 3000),
    "smoothing": (smoothing, 60, 2_000_000),
    "short filter": (short_filter, 60, 1_000_000),
    "symmetric blur": (partial(_image, psf=PSFS["Gaussian"]), 400, 1_000_000),
    "oblique blur": (partial(_image, psf=np.eye(5) / 5), 400, 300_000),
    "blur, x ≥ 0": (partial(_image, psf=PSFS["Gaussian"], bounds=(0, None)), 400, 300_000),
    "tomography": (tomography, 400, 60_000),
}


def seconds(call: Call) -> float:
    """The least of a few runs, since a cliff is the code's and noise only adds."""
    times = []
    while sum(times) < 0.1 or (len(times) < 3 and sum(times) < 0.5):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def sweep() -> Any:
    figure, ax = plt.subplots(figsize=(9, 5), layout="constrained")
    rows = []
    load_numba()
    for name, (make, least, most) in STRUCTURES.items():
        sizes = np.rint(least * 1.1 ** np.arange(np.log(most / least) / np.log(1.1))).astype(int)
        sizes = sizes[: 12 if report.quick else None]
        times = np.array([seconds(make(int(n))) for n in sizes])
        ax.loglog(sizes, times, ".-", markersize=3, label=name)
        steps = times[1:] / times[:-1]
        worst = np.argmax(np.abs(np.log(steps)))
        rows.append([name, f"{steps[worst]:.2f}", f"{sizes[worst + 1]:,}"])
    ax.set(xlabel="unknowns", ylabel="seconds for the default call")
    ax.legend(ncols=3, fontsize=9)
    ax.grid(alpha=0.3)
    steps = markdown(["structure", "largest change in one step", "at n"], rows)
    report.publish("steps", steps, in_docs=False)
    return figure


def _cost(n: int) -> tuple[float, float]:
    call, before = smoothing(n), reset_peak()
    call()
    return memory("VmHWM") - before, seconds(call)


def growth() -> str:
    sizes = (20_000, 200_000) if report.quick else (200_000, 2_000_000)
    costs = [in_new_process(_cost, n) for n in sizes]
    rows = [
        [f"{n:,}", f"{1e3 * t:.0f}", f"{peak / 1e6:.0f}"]
        for n, (peak, t) in zip(sizes, costs, strict=True)
    ]
    return markdown(["points smoothed", "ms", "peak MB"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "performance.md")
    warnings.simplefilter("ignore")
    report.run({"sizes.png": sweep}, {"growth": growth})
