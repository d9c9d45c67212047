"""The error bounds of Jia and Yang's sections 2 and 3, and estimates to set beside them.

Q is the basis of a Gaussian sketch with k + q columns, and `s` holds singular values in decreasing
order. The bounds on ‖A - Q Qᵀ A‖ hold for q >= 4, except with probability 3 exp(-q).
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ._inputs.kinds import as_operator
from ._support import arrays, checks
from ._support.types import EPS, Array, Seed

__all__ = [
    "Decay",
    "classify",
    "halko_bound",
    "moderate_bound",
    "range_error",
    "severe_bound",
    "truncation_bound",
]


def _spectrum(s: ArrayLike, least: int, name: str = "s") -> Array:
    values = checks.finite(name, s, real=True)
    if values.ndim != 1 or values.size < least:
        raise ValueError(f"{name} must be a vector of {least} values or more, got {values.shape}")
    if (values < 0).any() or (np.diff(values) > 0).any():
        raise ValueError(f"{name} must be singular values: not negative, and in decreasing order")
    return values


def _checked(s: ArrayLike, k: int, q: int) -> Array:
    """The singular values after the k-th."""
    checks.integer("q", q, 4)
    return _spectrum(s, checks.integer("k", k, 1) + 1)[k:]


def _bound(leading: float, tail: float, k: int, q: int) -> float:
    """Halko's bound, given σₖ₊₁ and the norm of all the singular values from it on."""
    return float(
        (1 + 16 * math.sqrt(1 + k / (q + 1))) * leading + 8 * math.sqrt(k + q) / (q + 1) * tail
    )


def halko_bound(s: ArrayLike, k: int, q: int, *, form: str = "basic") -> float:
    """Halko, Martinsson and Tropp's bound on ‖A - Q Qᵀ A‖, from all of A's singular values.

    Parameters
    ----------
    form : {"basic", "basic-simplified", "log", "log-simplified"}
        "basic" falls as q grows. "log" has the factor sqrt(q log q), and fails with the smaller
        probability 3 q^-q. The simplified forms use only σₖ₊₁ and n; they are the pessimistic ones
        that the paper improves on.

    Examples
    --------
    >>> s = 2.0 ** -np.arange(1000)
    >>> round(float(mt.theory.halko_bound(s, 10, 10) / s[10]), 1)
    26.9
    """
    checks.one_of("form", form, ("basic", "basic-simplified", "log", "log-simplified"))
    rest = _checked(s, k, q)
    tail = arrays.norms(rest[:, None])[0]
    if form == "log":
        return float(
            (1 + 6 * math.sqrt((k + q) * q * math.log(q))) * rest[0] + 3 * math.sqrt(k + q) * tail
        )
    if form == "log-simplified":
        return float((1 + 9 * math.sqrt((k + q) * rest.size)) * rest[0])
    return _bound(rest[0], tail if form == "basic" else math.sqrt(rest.size) * rest[0], k, q)


def severe_bound(s: ArrayLike, k: int, q: int, rho: float) -> float:
    """The paper's bound for a severely ill-posed problem, with σⱼ proportional to rho^-j.

    Its factor 1 + O(rho^-2) is taken as the geometric sum (1 - rho^-2)^-½.
    """
    if checks.positive("rho", rho) <= 1:
        raise ValueError(f"rho must be above 1, got {rho}")
    leading = _checked(s, k, q)[0]
    return _bound(leading, leading / math.sqrt(1 - rho**-2), k, q)


def moderate_bound(s: ArrayLike, k: int, q: int, alpha: float) -> float:
    """The paper's bound for a moderately or mildly ill-posed problem, with σⱼ ~ j^-alpha."""
    if checks.positive("alpha", alpha) <= 0.5:
        raise ValueError(f"alpha must be above 1/2, got {alpha}")
    leading = _checked(s, k, q)[0]
    return _bound(leading, leading * math.sqrt(k / (2 * alpha - 1)) * (1 + 1 / k) ** alpha, k, q)


def truncation_bound(s: ArrayLike, k: int, error: float) -> float:
    """The bound σₖ₊₁ + error on ‖A - Ãₖ‖, where `error` is ‖A - Q Qᵀ A‖ or a bound on it.

    With A's singular values this is Halko's bound. With the sketch's own, which are never larger,
    it is Jia's sharper one.
    """
    leading = _spectrum(s, checks.integer("k", k, 1) + 1)[k]
    return float(leading + checks.positive("error", error, or_zero=True))


def range_error(A: Any, Q: ArrayLike, *, rng: Seed = None) -> float:
    """An estimate of ‖A - Q Qᴴ A‖₂ for orthonormal columns Q, such as the U of `rsvd`.

    It takes six passes over A, and is a lower bound that is usually within a few percent.
    """
    operator, basis = as_operator(A), checks.finite("Q", Q)
    if basis.ndim != 2 or len(basis) != operator.shape[0]:
        raise ValueError(f"Q must be a matrix with A's {operator.shape[0]} rows, got {basis.shape}")
    if not np.allclose(basis.conj().T @ basis, np.eye(basis.shape[1]), atol=1e-5):
        raise ValueError("Q must have orthonormal columns; take them from a QR factorization")
    operator.for_solver()
    X = checks.generator(rng).standard_normal((operator.shape[1], min(10, *operator.shape)))
    for _ in range(3):
        Y = checks.finite("A", operator.dot(X))
        Y = np.linalg.qr(Y - basis @ (basis.conj().T @ Y))[0]
        Y = operator.dot(Y - basis @ (basis.conj().T @ Y), adjoint=True)
        X, s, _ = np.linalg.svd(Y, full_matrices=False)
    return float(s[0])


class Decay(NamedTuple):
    """A class of ill-posedness, with `rho` if "severe" and `alpha` if "moderate" or "mild"."""

    kind: str
    rho: float | None
    alpha: float | None


def classify(s: ArrayLike) -> Decay:
    """Fit σⱼ ~ rho^-j and σⱼ ~ j^-alpha to the values above rounding level, and pick a class.

    It is severe only if the first fits much better. A decay between the two, like heat's, is not.

    Examples
    --------
    >>> mt.theory.classify(1 / np.arange(1, 50) ** 2).kind
    'moderate'
    """
    values = _spectrum(s, 4)
    logs = np.log(values[values > 100 * EPS * values[0]])
    if logs.size < 3:
        raise ValueError(
            "s has fewer than 3 values above rounding level, too few to show a decay; give more"
        )
    j = np.arange(1, logs.size + 1)
    (geometric, misfit), (algebraic, other) = (
        (fit[0][0], fit[1].sum())
        for fit in (np.polyfit(t, -logs, 1, full=True) for t in (j, np.log(j)))
    )
    if 4 * misfit < other and geometric > 1e-12:
        return Decay("severe", math.exp(geometric), None)
    return Decay("moderate" if algebraic > 1 + 1e-9 else "mild", None, float(algebraic))
