"""The lifetimes of Atto550 on DNA, from photon counts and an instrument of unknown delay.

The path is the folder with Atto550_DNA.txt and irf.txt, from github.com/fdsteffen/Lifefit (Fabio
Steffen; MIT licence).
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from scipy import signal

import mtrsvd_fast as mt
from common import run

CHANNEL, LIVE = 0.02743484, slice(210, 3880)
LIFETIMES, ROWS = np.geomspace(0.1, 20, 80), np.arange(4096)


def read(data: Path) -> tuple[np.ndarray, Callable[[float], np.ndarray]]:
    """The counts, and the instrument's response for a delay in ns."""
    counts, seen = (
        np.loadtxt(data / name, skiprows=10)[:, 1] for name in ("Atto550_DNA.txt", "irf.txt")
    )
    response = (seen - seen[250:800].mean()) * (np.abs(ROWS - 1150) <= 169)
    return counts, lambda delay: np.interp(ROWS - delay / CHANNEL, ROWS, response / response.sum())


def kernel(response: np.ndarray) -> np.ndarray:
    """A column for each lifetime, and one for the dark level."""
    decays = [signal.lfilter([1], [1, -np.exp(-CHANNEL / tau)], response) for tau in LIFETIMES]
    return np.transpose([*decays, np.ones(ROWS.size)])[LIVE]


def mean_lifetime(x: np.ndarray) -> Any:
    return x[..., :80] @ LIFETIMES**2 / (x[..., :80] @ LIFETIMES)


def example(data: Path) -> tuple[dict[str, Any], Any]:
    (counts, response), L = read(data), mt.difference(80, 2, free=1)
    solution = mt.fit(
        lambda p: kernel(response(p[0])),
        counts[LIVE],
        L,
        start=0,
        limits=(-0.5, 0.5),
        loss="poisson",
    )
    left, right = plt.subplots(1, 2, figsize=(9, 4.2), layout="constrained")[1]
    solution.plot_fit(left).set(yscale="log", ylabel="counts")
    lower, upper = solution.interval()
    right.fill_between(LIFETIMES, lower[:80], upper[:80], alpha=0.25)
    right.semilogx(LIFETIMES, solution.x[:80])
    right.set(xlabel="lifetime (ns)", ylabel="amplitude")
    found = {
        "delay": solution.parameters[0],
        "mean lifetime": mean_lifetime(solution.x),
        "its deviation": mean_lifetime(solution.sample(200)).std(),
        "dark level": solution.x[80],
    }
    return found, left.figure


if __name__ == "__main__":
    run(example, __doc__)
