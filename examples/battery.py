"""The distribution of relaxation times of a lithium-ion battery, from its impedance spectrum.

The path is data/experimental/DRTtools_LIB_data.txt from github.com/jdhuang-csm/bayes-drt (measured
by the Ciucci group; MIT licence). Huang, Papac and O'Hayre (doi:10.1016/j.electacta.2020.137493)
find the main peak at 0.152 s.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import mtrsvd_fast as mt
from common import run

TAU = 1 / (2 * np.pi * np.geomspace(1e4, 1e-5, 181))  # s


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """A, whose last two columns are a resistance (ohm) and an inductance (microhenry), and Z."""
    frequency, real, imaginary = np.loadtxt(path, unpack=True)
    omega = 2 * np.pi * frequency[:, None]
    relaxations = np.log(TAU[1] / TAU[0]) / (1 + 1j * omega * TAU)
    return np.hstack([relaxations, np.ones_like(omega), 1e-6j * omega]), real + 1j * imaginary


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, Z = load(path)
    L = mt.difference(TAU.size, free=2)
    solution = mt.solve(A, Z, L, method="tikhonov", real=True)
    gamma, lower, upper = (values[:-2] for values in (solution.x, *solution.interval()))

    measured = (TAU > 1.6e-4) & (TAU < 32)
    figure, ax = plt.subplots(figsize=(6, 3.4), layout="constrained")
    ax.semilogx(TAU[measured], gamma[measured])
    ax.fill_between(TAU[measured], lower[measured], upper[measured], alpha=0.3)
    ax.set(xlabel="relaxation time (s)", ylabel="γ (ohm), with its 95% interval")
    return {
        "main peak": TAU[np.argmax(np.where(TAU < 3, gamma, 0))],
        "resistance": solution.x[-2],
        "inductance": solution.x[-1],
    }, figure


if __name__ == "__main__":
    run(example, __doc__)
