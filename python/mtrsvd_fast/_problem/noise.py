"""What the caller says of the noise, and the weighting of the rows that makes it white."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp

from .._support import _core, checks, memory
from .._support.types import Array
from .operators import Operator, rows
from .operators.base import NativeOperator
from .operators.dense import DenseOperator
from .penalties.triangular import factor_definite


@dataclass(frozen=True)
class Noise:
    #: At most one of these two is given. An infinite `std` leaves its row out.
    std: Array | None = None
    cov: Any = None
    #: A further factor on each row: zero leaves it out, and one below 1 reins in an exact row.
    trust: Array | None = None
    #: The shape that the default rule found, if `std` came from it and not from the caller.
    learned: str = ""

    @property
    def known(self) -> bool:
        return (self.std is not None or self.cov is not None) and not self.learned

    @cached_property
    def exact_rows(self) -> int:
        trust = self.trust
        return 0 if trust is None else int(np.count_nonzero((trust > 0) & (trust < 1)))

    @cached_property
    def weights(self) -> Array | None:
        if self.std is None:
            return self.trust
        return (1 if self.trust is None else self.trust) / self.std

    @property
    def deviations(self) -> Array | None:
        """Each row's standard deviation, however it was given."""
        return self.std if self.cov is None else np.sqrt(self.cov.diagonal().real)

    @cached_property
    def _whitening(self) -> Operator | None:
        if self.cov is None:
            return None
        cov, size = self.cov, self.cov.shape[0]
        if self.trust is not None:  # the rows that are left out become independent of the others
            kept = sp.diags_array(1.0 * (self.trust > 0))
            cov = kept @ cov @ kept + sp.diags_array(1.0 * (self.trust == 0))
        # A singular covariance, as a histogram has, holds some sums of the data nearly exact.
        diagonal = cov.diagonal().real
        for extra in (0, 1e-7, 1e-5):
            raised = cov + sp.diags_array(extra * diagonal) if extra else cov
            if (found := _inverse_root(raised, diagonal, max(2 * extra, 1e-12))) is not None:
                whitening, exact = found
                if exact <= (0.95 * size if extra else 0):
                    return whitening
        raise ValueError(
            "noise_cov is not positive definite, or calls nearly all of the data exact; add the "
            "variance of the rounding errors or of the errors in A to its diagonal"
        )

    def weigh(self, A: Operator) -> Operator:
        A = A if self.weights is None else rows.Weighted(A, self.weights)
        return A if self._whitening is None else rows.product(self._whitening, A, A)

    def whiten(self, b: Array) -> Array:
        b = b if self.weights is None else b * self.weights[:, None]
        return b if self._whitening is None else self._whitening.dot(b)

    def level(self) -> Any:
        """The standard deviation: one number if all rows share it."""
        std = self.deviations
        assert std is not None
        return float(std[0]) if (std == std[0]).all() else np.array(std)


def _inverse_root(cov: Any, diagonal: Array, small: float) -> tuple[Operator, int] | None:
    """The whitening, and the number of its pivots that are about this `small` a share."""
    if sp.issparse(cov):
        if (found := factor_definite(cov)) is None:
            return None
        K, shares = found
        return NativeOperator(_core.whitening(K, len(shares)), cov.shape, float), int(
            np.sum(shares < 9 * small)
        )
    potrf, trtri = scipy.linalg.get_lapack_funcs(("potrf", "trtri"), [cov])
    triangle, failed = potrf(cov, lower=True)
    if failed:
        return None
    exact = int(np.sum(np.abs(triangle.diagonal()) ** 2 < 9 * small * diagonal))
    inverse, failed = trtri(triangle, lower=True, overwrite_c=True)
    return None if failed else (DenseOperator(inverse), exact)


def check_noise(std: Array | None, cov: Any, m: int) -> Noise:
    """`std` is numeric already."""
    if cov is not None:
        checks.refuse("together with noise_cov; give one of them", noise_std=std)
        cov = _covariance(cov, m)
        if (cov.count_nonzero() if sp.issparse(cov) else np.count_nonzero(cov)) > m:
            return Noise(cov=cov)
        std = np.sqrt(cov.diagonal().real)
    if std is None:
        return Noise()
    if std.dtype.kind == "c":
        raise TypeError(f"noise_std must be real, got dtype {std.dtype}")
    if np.isnan(std).any():
        raise ValueError("noise_std contains NaN; use infinity for a row to leave out")
    if std.min() < 1e-150:
        raise ValueError(
            f"noise_std must be positive, got {std.min()}; give exact rows a small value"
        )
    if np.isinf(std).all():
        raise ValueError("noise_std is infinite in every row, which leaves no data")
    return Noise(checks.one_or_each("noise_std", np.array(std, float), m, "row of A"))


def _covariance(cov: Any, m: int) -> Any:
    if sp.issparse(cov) and cov.dtype.kind != "c":
        cov = sp.csr_array(checks.compressed("noise_cov", cov), dtype=float, copy=True)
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
