"""The options of one solve, checked against each other before any work is done."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from ._rules import RULES
from ._support import checks
from ._support.types import Array

METHODS = ("mtrsvd", "tgsvd", "tikhonov")


@dataclass(frozen=True)
class Options:
    method: str
    k: int | None
    lam: float | None
    rule: str
    inner: str
    tol: float | None
    maxiter: int | None
    reorthogonalize: bool
    x0: Array | None
    bounds: tuple[Array, Array] | None

    @property
    def fixed(self) -> float | None:
        return self.lam if self.k is None else self.k

    @property
    def iterates(self) -> bool:
        """Whether the solution is Tikhonov's on the true A, not on the sketch."""
        return self.method == "tikhonov" and self.inner != "direct"


def check_options(
    n: int,
    factored: bool,
    noise_known: bool,
    /,
    *,
    method: str = "mtrsvd",
    k: int | None = None,
    lam: float | None = None,
    rule: str = "auto",
    inner: str = "auto",
    tol: float | None = None,
    maxiter: int | None = None,
    reorthogonalize: bool = False,
    x0: Any = None,
    bounds: Any = None,
    **unknown: Any,
) -> Options:
    """`factored` says whether L has a factor, and `noise_known` whether noise_std was given."""
    for name in unknown:
        known = ", ".join(field.name for field in fields(Options))
        raise TypeError(
            f"unknown option {name!r}. The options of a solve are {known}; those of the "
            "factorization (see factorize) go to factorize or to mtrsvd_fast.solve"
        )
    checks.one_of("method", method, METHODS)
    checks.one_of("rule", rule, RULES)
    checks.one_of("inner", inner, ("auto", "direct", "lsqr"))
    checks.flag("reorthogonalize", reorthogonalize)
    if method == "tikhonov":
        checks.refuse("to method='tikhonov', whose parameter is lam", k=k)
    else:
        checks.refuse(f"to method={method!r}; use method='tikhonov'", lam=lam, bounds=bounds)
    if k is not None or lam is not None:
        checks.refuse(
            "to a fixed k or lam; give one of them", rule=None if rule == "auto" else rule
        )
    if rule == "discrepancy" and not noise_known:
        raise ValueError(
            "rule='discrepancy' needs the noise level; give noise_std to solve or factorize"
        )
    if inner == "direct" and not factored:
        raise ValueError(
            "inner='direct' needs a factor of L, and this L is known only by its products or is "
            "too ill conditioned for one; pass L as a matrix, or use inner='lsqr'"
        )
    if inner == "direct":
        checks.refuse("with inner='direct', which does not iterate; leave inner out", bounds=bounds)
    if inner == "lsqr" and factored and method != "mtrsvd":
        raise ValueError(
            f"inner='lsqr' solves the inner problem of method='mtrsvd', not of {method!r}; "
            "leave inner out"
        )
    if factored and inner != "lsqr":
        reason = "to the direct solve; leave it out, or use inner='lsqr'"
        checks.refuse(reason, reorthogonalize=reorthogonalize or None)
        if method != "tikhonov" or inner == "direct":
            checks.refuse(reason, tol=tol, maxiter=maxiter)
    if tol is not None and checks.positive("tol", tol) >= 1:
        raise ValueError(f"tol is relative and must be below 1, got {tol!r}")
    return Options(
        method=method,
        k=None if k is None else checks.integer("k", k, 0 if method == "tgsvd" else 1),
        lam=None if lam is None else checks.positive("lam", lam),
        rule=rule,
        inner=inner,
        tol=None if tol is None else float(tol),
        maxiter=None if maxiter is None else checks.integer("maxiter", maxiter, 1, 1 << 62),
        reorthogonalize=bool(reorthogonalize),
        x0=None if x0 is None else checks.finite("x0", x0),
        bounds=None if bounds is None else _box(bounds, n),
    )


def _box(bounds: Any, n: int) -> tuple[Array, Array]:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise TypeError(f"bounds must be a pair (lower, upper), such as (0, None); got {bounds!r}")
    sides = []
    for side, default in zip(bounds, (-np.inf, np.inf), strict=True):
        values = checks.numeric("bounds", default if side is None else side)
        if values.dtype.kind == "c" or np.isnan(values).any() or (values == -default).any():
            raise ValueError("bounds must be real and not NaN; use None for a side with no bound")
        sides.append(checks.one_or_each("bounds", values, n, "unknown").astype(float))
    if (crossed := np.flatnonzero(sides[0] > sides[1])).size:
        raise ValueError(f"bounds has lower above upper at entry {crossed[0]}; give (lower, upper)")
    return sides[0], sides[1]
