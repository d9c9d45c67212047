"""A hollow fluorescent bead under a widefield microscope, with a PSF as large as the stack.

The path is the folder python/flowdec/datasets/bead-25pct from github.com/hammerlab/flowdec
(Apache-2.0).
"""

from pathlib import Path
from typing import Any

import numpy as np

import mtrsvd_fast as mt
from common import run


def load(path: Path) -> tuple[np.ndarray, np.ndarray]:
    """The PSF and the stack."""
    psf, stack = (mt.load(Path(path) / name).astype(float) for name in ("kernel.tif", "data.tif"))
    return psf / psf.sum(), stack


def example(path: Path) -> tuple[dict[str, Any], Any]:
    psf, stack = load(path)
    A = mt.convolution(psf, stack.shape, mode="wrap")
    solution = mt.solve(A, stack, mt.difference(stack.shape), bounds=(0, None))
    middle = solution.x[32]
    return {"centre over shell": middle[31:34, 31:34].mean() / middle.max()}, solution.plot()


if __name__ == "__main__":
    run(example, __doc__)
