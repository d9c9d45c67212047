"""X-ray tomography of a tooth from every sixth view, judged on the other views.

The path is source/tomopy/data/tooth.h5 from github.com/tomopy/tomopy (UChicago Argonne;
BSD-3-Clause). Filtered back-projection misses those views by 0.050.
"""

from pathlib import Path
from typing import Any

import numpy as np

import mtrsvd_fast as mt
from common import run

CENTRE = 199.9  # the detector at the axis


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The angles, and one slice's absorption at the 400 detectors that see the tooth."""
    light, white, dark = (
        np.asarray(mt.load(path, f"exchange/data{kind}"), float)[:, 0, 96:496]
        for kind in ("", "_white", "_dark")
    )
    white, dark = white.mean(axis=0), dark.mean(axis=0)
    return np.radians(mt.load(path, "exchange/theta")), -np.log((light - dark) / (white - dark))


def example(path: Path) -> tuple[dict[str, Any], Any]:
    (angles, scan), results = load(path), {}
    used = np.arange(angles.size) % 6 == 0
    A, others = (mt.projection(400, angles[views], centre=CENTRE) for views in (used, ~used))
    for method in ("tikhonov", "tv"):
        solution = mt.solve(A, scan[used], mt.difference((400, 400)), method=method)
        results[f"error by {method}"] = np.sqrt(np.mean((others @ solution.x - scan[~used]) ** 2))
    return results, solution.plot()


if __name__ == "__main__":
    run(example, __doc__)
