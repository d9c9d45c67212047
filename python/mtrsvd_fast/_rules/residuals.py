"""Whether a residual is plainly not white noise. Each test takes its columns one by one."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._support import _core
from .._support.types import Array


class Findings(NamedTuple):
    correlated: Array
    uneven: Array
    #: The row of the worst outlier, or -1.
    outlier: Array
    #: Where a few outliers are most of the residual, or its quiet parts are misfitted or drowned.
    grave: Array

    def without(self, columns: Array) -> Findings:
        correlated, uneven, grave = (
            found & ~columns for found in (self.correlated, self.uneven, self.grave)
        )
        return Findings(correlated, uneven, np.where(columns, -1, self.outlier), grave)

    @property
    def any(self) -> Array:
        return self.correlated | self.uneven | (self.outlier >= 0)


def typical(sizes: Array) -> Array:
    """The standard deviation that Gaussian values would have if these were their median size."""
    middle = len(sizes) // 2
    return np.partition(sizes, middle, axis=0)[middle] / 0.6745


def examine(residual: Array, data: Array, units: Array | None, lags: list[int]) -> Findings:
    """The rows have been divided by `units`. `lags` are the distances between neighbours."""
    outlier, (correlated, uneven, grave) = _core.examine(
        np.asfortranarray(residual),
        np.asfortranarray(data, residual.dtype),
        np.empty(0) if units is None else units,
        lags,
    )
    return Findings(correlated, uneven, outlier, grave)


def describe(findings: Findings, column: int, rows: Array | None, robust: bool) -> str:
    """What was found and what mends it. `robust` says that the loss is Huber's already."""
    found, remedies = [], []
    if (row := findings.outlier[column]) >= 0 and not robust:
        found.append(f"has outliers (the worst is row {row if rows is None else rows[row]})")
        remedies.append("use loss='huber' or mask those rows of b")
    if findings.uneven[column]:
        found.append("is uneven in size")
        remedies.append("give noise_std for each row")
    if findings.correlated[column] or not found:
        found.append("is correlated")
        remedies.append("give noise_cov or check that A describes the data")
    remedy = "; ".join(remedies)
    return (
        f"the residual {', '.join(found)}: the noise is not white, and x may be poor. "
        + remedy[0].upper()
        + remedy[1:]
    )
