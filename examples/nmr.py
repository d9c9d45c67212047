"""The T2 distribution of a Bunter sandstone, from its NMR decay.

The path is example_data/geospec_txt/CPMG_bunter.txt from github.com/aris-mav/NMRInversions.jl
(Aristarchos Mavridis, doi:10.21105/joss.07745, MIT licence). The instrument's own inversion gives
a volume of 22.078 and a T2 log mean of 12.777 ms.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import run

T2 = np.geomspace(0.1, 10_000, 101)  # ms


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """A, and the phased decay in units of volume."""
    lines = Path(path).read_text(encoding="latin-1").splitlines()
    calibration = next(
        float(line.split("=")[1]) for line in lines if line.startswith("Calibration=")
    )
    t, _, real, imaginary = np.loadtxt(lines[lines.index("[Data]") + 2 :], unpack=True)
    z = real + 1j * imaginary
    return np.exp(-t[:, None] / T2), calibration * (z * np.exp(-1j * np.angle(z[:200].sum()))).real


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, b = load(path)
    L = mt.difference(T2.size, order=2)
    solutions = {
        "default": mt.solve(A, b, L),
        "non-negative": mt.solve(A, b, L, method="tikhonov", bounds=(0, None)),
    }
    figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    results = {}
    for name, solution in solutions.items():
        x = solution.x
        results[f"{name} volume"] = x.sum()
        results[f"{name} T2 log mean"] = np.exp(x @ np.log(T2) / x.sum())
        ax.semilogx(T2, x, label=name)
    ax.fill_between(T2, *solution.interval(), color="C1", alpha=0.25)
    ax.set(xlabel="T2 (ms)", ylabel="volume in each bin")
    ax.legend()
    return results, figure


if __name__ == "__main__":
    run(example, __doc__)
