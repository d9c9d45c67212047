"""The options of one solve, checked against each other before any work is done."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._support import checks
from .links import LINKS
from .penalties import as_penalty
from .penalties.difference import difference
from .penalties.grid import GridPenalty
from .problem import Problem

METHODS = ("mtrsvd", "tgsvd", "tikhonov", "tv", "l1")
LOSSES = ("linear", "huber", "poisson")
RULES = ("auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp")


@dataclass(frozen=True)
class Options:
    """How to solve a problem."""

    method: str
    k: int | None
    lam: float | None
    rule: str
    inner: str
    tol: float | None
    maxiter: int | None
    reorthogonalize: bool
    #: False if the caller left the method to us, and may read a k whichever we take.
    named: bool = True
    loss: str = "linear"

    @property
    def fixed(self) -> float | None:
        return self.lam if self.k is None else self.k

    @property
    def quadratic(self) -> bool:
        return self.method not in ("tv", "l1")

    @property
    def iterates(self) -> bool:
        """Whether the solution is Tikhonov's on the true A, not on the sketch."""
        return self.method == "tikhonov" and self.inner != "direct"


def _weighted(problem: Problem, lam: Any) -> tuple[Problem, float | None]:
    """A weight for each of a list of penalties, as their ratios and one λ."""
    if not isinstance(lam, tuple | list) and not np.ndim(lam):
        return problem, lam
    if problem.weights is None or len(lam) != len(problem.weights):
        raise ValueError(
            f"lam has {len(lam)} values, which needs a list of as many penalties as L; give one "
            "number, or leave lam out to have it chosen for each right-hand side"
        )
    weights = [checks.positive("lam", value, or_zero=True) for value in lam]
    largest = checks.positive("lam", max(weights))
    return problem.with_weights([weight / largest for weight in weights]), largest


def _on_a_grid(problem: Problem) -> Problem:
    if problem.L.source is None:
        n = problem.A.shape[1]
        return replace(problem, L=as_penalty(difference(problem.grid or n), n))
    if not isinstance(problem.L, GridPenalty):
        raise ValueError(
            "method='tv' needs L = difference(shape), which says what the grid is; "
            "for any other L use method='l1'"
        )
    return problem


def link_for(link: str | None, loss: str, method: str | None, constraints: Any) -> str:
    """Counts take the square root, unless something else needs x itself."""
    if link is not None:
        return checks.one_of("link", link, LINKS)
    free = method not in ("tv", "l1") and constraints is None
    return "sqrt" if checks.one_of("loss", loss, LOSSES) == "poisson" and free else "identity"


def check_options(
    problem: Problem,
    method: str | None,
    k: int | None,
    lam: Any,
    rule: str,
    inner: str,
    tol: float | None,
    maxiter: int | None,
    reorthogonalize: bool,
    loss: str,
    routed: bool = False,
) -> tuple[Problem, Options]:
    """The options, and the problem with the penalty that they ask for.

    `routed` says that the problem may yet go to the iterative route.
    """
    problem, lam = _weighted(_on_a_grid(problem) if method == "tv" else problem, lam)
    limits = {"bounds": problem.bounds, "constraints": problem.constraints}
    named = method is not None or lam is not None or problem.constrained or problem.curved
    named |= problem.weights is not None and k is None
    if method is None:
        method = "tikhonov" if named else "mtrsvd"
    checks.one_of("method", method, METHODS)
    checks.one_of("rule", rule, RULES)
    checks.one_of("inner", inner, ("auto", "direct", "lsqr"))
    checks.flag("reorthogonalize", reorthogonalize)
    if problem.curved:
        what = "loss='poisson'" if problem.counts else f"link={problem.link!r}"
        checks.refuse(
            f"with {what}, whose parameter is lam", k=k, inner=None if inner == "auto" else inner
        )
        if method in ("mtrsvd", "tgsvd") or loss == "huber":
            other = "loss='huber'" if loss == "huber" else f"method={method!r}"
            raise ValueError(f"{other} does not apply with {what}; leave it out")
        if method != "tikhonov" and problem.link != "identity":
            raise ValueError(f"method={method!r} penalises x itself; use link='identity'")
    if method in ("tv", "l1"):
        unused = {
            "inner": None if inner == "auto" else inner,
            "reorthogonalize": reorthogonalize or None,
        }
        checks.refuse(f"to method={method!r}", **unused)
        if rule == "lcurve":
            raise ValueError(f"rule='lcurve' does not apply to method={method!r}; leave rule out")
    if method not in ("mtrsvd", "tgsvd"):
        checks.refuse(f"to method={method!r}, whose parameter is lam", k=k)
    else:
        checks.refuse(f"to method={method!r}; use method='tikhonov'", lam=lam, **limits)
    if k is not None or lam is not None:
        checks.refuse(
            "to a fixed k or lam; give one of them", rule=None if rule == "auto" else rule
        )
    if rule == "discrepancy" and not problem.noise.known:
        raise ValueError(
            "rule='discrepancy' needs the noise level; give noise_std to solve or factorize"
        )
    if inner == "direct" and problem.L.factor is None:
        raise ValueError(
            "inner='direct' needs a factor of L, and this L is known only by its products or is "
            "too ill conditioned for one; pass L as a matrix, or use inner='lsqr'"
        )
    if inner == "direct":
        checks.refuse("with inner='direct', which does not iterate; leave inner out", **limits)
    if inner == "lsqr" and method != "mtrsvd" and problem.L.factor:
        raise ValueError(
            f"inner='lsqr' solves the inner problem of method='mtrsvd', not of {method!r}; "
            "leave inner out"
        )
    # Factoring a large L can take longer than the whole iterative route, so it is asked last.
    iterates = inner != "direct" and (
        method not in ("mtrsvd", "tgsvd") or loss == "huber" or (routed and not named)
    )
    tuned = reorthogonalize or (not iterates and (tol, maxiter) != (None, None))
    if tuned and inner != "lsqr" and problem.L.factor:
        reason = "to the direct solve; leave it out, or use inner='lsqr'"
        checks.refuse(reason, reorthogonalize=reorthogonalize or None)
        checks.refuse(reason, tol=tol, maxiter=maxiter)
    if tol is not None and checks.positive("tol", tol) >= 1:
        raise ValueError(f"tol is relative and must be below 1, got {tol!r}")
    return problem, Options(
        method=method,
        k=None if k is None else checks.integer("k", k, 0 if method == "tgsvd" else 1),
        lam=None if lam is None else checks.positive("lam", lam),
        rule=rule,
        inner=inner,
        tol=None if tol is None else float(tol),
        maxiter=None if maxiter is None else checks.integer("maxiter", maxiter, 1, 1 << 62),
        reorthogonalize=bool(reorthogonalize),
        named=named,
        loss=checks.one_of("loss", loss, LOSSES),
    )
