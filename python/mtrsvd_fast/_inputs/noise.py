"""What the caller says of the noise."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._support import _core, arrays, checks, grids, memory
from .._support.types import Array
from .operator import Grid


def checked_std(noise_std: Any, m: int, grid: Grid, width: int) -> Array:
    """As a copy of shape (1, 1), (m, 1) or (m, width). A masked entry is infinite."""
    values, masked = arrays.values_and_mask("noise_std", noise_std)
    checks.check_dtype("noise_std", values.dtype, noise_std)
    if values.dtype.kind == "c":
        raise TypeError(f"noise_std must be real, got dtype {values.dtype}")
    std = np.array(values if masked is None else np.where(masked, np.inf, values), float)
    std = grids.flat(std, grid, m)
    if std.shape in ((), (m,), (m, 1), (1, m)):
        return std.reshape(-1, 1)
    if std.shape not in ((m, width), (1, width)):
        raise ValueError(
            f"noise_std must be one number, or one for each row of A ({m}), or in solve have the "
            f"shape of b; got shape {values.shape}"
        )
    return np.broadcast_to(std, (m, width))


def checked_cov(cov: Any, m: int) -> Any:
    if sp.issparse(cov) and cov.dtype.kind != "c":
        cov = sp.csr_array(checks.compressed("noise_cov", cov), dtype=float, copy=True)
        cov.sum_duplicates()
        checks.finite("noise_cov", cov.data)
    else:
        cov = cov.toarray() if sp.issparse(cov) else checks.numeric("noise_cov", cov)
        memory.require(32.0 * cov.size, "a dense noise_cov", "pass a sparse one")
        cov = checks.finite("noise_cov", cov)
    if cov.shape != (m, m):
        raise ValueError(
            f"noise_cov must be {m} x {m}, got shape {cov.shape}; for independent rows give "
            "noise_std, the square roots of their variances"
        )
    diagonal = cov.diagonal().real
    if diagonal.min() == 0 < diagonal.max():  # an empty bin is as sure as the surest other one
        cov = cov + sp.diags_array((diagonal == 0) * diagonal[diagonal > 0].min())
    if cov.diagonal().real.min() <= 0 or abs(cov - cov.conj().T).max() > 1e-6 * abs(cov).max():
        raise ValueError("noise_cov must be symmetric with a positive diagonal, as a covariance is")
    return cov


def is_diagonal(cov: Any) -> bool:
    return (cov.count_nonzero() if sp.issparse(cov) else np.count_nonzero(cov)) <= cov.shape[0]


def covariance_handle(cov: Any) -> _core.Covariance:
    if sp.issparse(cov):
        return _core.Covariance(None, cov, 1)
    if cov.dtype.kind != "c":
        return _core.Covariance(cov, None, 1)
    return _core.Covariance(np.block([[cov.real, -cov.imag], [cov.imag, cov.real]]), None, 2)
