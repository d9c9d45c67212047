"""Abel inversion of a photoelectron image of O2-, with all 1024 rows in one call.

The path is examples/data/O2-ANU1024.txt.bz2 from github.com/PyAbel/PyAbel (measured at the
Australian National University, doi:10.1063/1.3493349; MIT licence). PyAbel's rBasex puts the lines
beyond 200 pixels at 211, 240, 267, 291, 319, 340, 360, 379, 398 and 416.
"""

from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import scipy.signal

import mtrsvd_fast as mt
from common import run


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """A, and one column for each row of the image, folded about its axis."""
    image, offset = np.loadtxt(path), np.arange(512)
    rings = np.append(0, offset + 0.5)
    chords = 2 * np.sqrt(np.maximum(rings**2 - offset[:, None] ** 2, 0))
    return np.diff(chords), (image[:, 512 + offset] + image[:, 512 - offset]).T / 2


def example(path: Path) -> tuple[dict[str, Any], Any]:
    A, rows = load(path)
    density = mt.solve(A, rows, mt.difference(512, order=2)).x.T
    profile = density[512:514].mean(axis=0)
    peaks, found = scipy.signal.find_peaks(profile[200:], prominence=0, distance=8)
    lines = 200 + np.sort(peaks[np.argsort(found["prominences"])[-10:]])

    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.6), layout="constrained")
    left.imshow(np.hstack([density[:, ::-1], density]), vmin=0, vmax=4, extent=(-512, 512) * 2)
    right.plot(np.arange(200, 450), profile[200:450], "-", lines, profile[lines], "o")
    right.set(xlabel="radius (pixels)", ylabel="density at the equator")
    return {"lines": lines}, figure


if __name__ == "__main__":
    run(example, __doc__)
