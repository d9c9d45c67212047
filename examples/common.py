"""What the examples share: their command line, and the lengths of rays in a grid."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp


def run(example: Callable[[Path], tuple[dict[str, Any], Any]], description: str | None) -> None:
    """Call example(path), print the figures that it returns and save its picture."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("path", type=Path, nargs="?", help="the data")
    parser.add_argument("--picture", default=Path(parser.prog).with_suffix(".png"))
    arguments = parser.parse_args()
    if arguments.path is None or not arguments.path.exists():
        parser.error(f"give the path of the data.\n\n{description}")
    results, figure = example(arguments.path)
    for name, value in results.items():
        print(f"{name}: {value:.5g}" if isinstance(value, float) else f"{name}: {value}")
    figure.savefig(arguments.picture, dpi=90)
    print(f"picture: {arguments.picture}")


def ray_lengths(starts: np.ndarray, ends: np.ndarray, *edges: np.ndarray) -> sp.csr_array:
    """The length of each straight ray in each cell of a C-ordered grid with the given edges."""
    spans = ends - starts
    with np.errstate(divide="ignore", invalid="ignore"):
        crossings = [(e - starts[:, [axis]]) / spans[:, [axis]] for axis, e in enumerate(edges)]
    t = np.hstack([np.tile([0.0, 1.0], (len(spans), 1)), *crossings])
    t = np.sort(np.nan_to_num(t).clip(0, 1), axis=1)
    lengths, middles = (
        np.diff(t) * np.linalg.norm(spans, axis=1)[:, None],
        (t[:, 1:] + t[:, :-1]) / 2,
    )
    shape = [len(e) - 1 for e in edges]
    cells = [
        np.searchsorted(e, starts[:, [axis]] + middles * spans[:, [axis]]) - 1
        for axis, e in enumerate(edges)
    ]
    inside = lengths > 1e-10
    for index, size in zip(cells, shape, strict=True):
        inside &= (index >= 0) & (index < size)
    where = np.nonzero(inside)[0], np.ravel_multi_index([index[inside] for index in cells], shape)
    return sp.csr_array((lengths[inside], where), (len(spans), np.prod(shape)))
