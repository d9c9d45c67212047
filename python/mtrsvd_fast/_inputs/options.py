"""The options, each checked alone. The core checks them against each other."""

from typing import Any

import numpy as np

from .._support import checks
from .._support.types import Array, Seed

METHODS = ("mtrsvd", "tgsvd", "tikhonov", "tv", "l1", "adaptive")
LOSSES = ("linear", "huber", "poisson")
RULES = ("auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp", "holdout")
LINKS = ("identity", "sqrt", "log")
_LARGEST = 1 << 62


def _count(name: str, value: object, least: int) -> int | None:
    return None if value is None else min(checks.integer(name, value, least), _LARGEST)


def seed_of(rng: Seed) -> int:
    return int(checks.generator(rng).integers(1 << 63))


def sketch_options(
    shape: tuple[int, int],
    rank: int | None,
    oversampling: int | None,
    power: int | None,
    side: str | None,
    sketch: str | None,
    exact: bool,
    rng: Seed,
) -> dict[str, Any]:
    if rank is not None:
        rank = checks.integer("rank", rank, 1, min(shape), " (the smaller side of A)")
    side = checks.one_of("side", "auto" if side is None else side, ("auto", "left", "right"))
    sketch = checks.one_of("sketch", "auto" if sketch is None else sketch, ("auto", "gaussian"))
    return {
        "rank": rank,
        "oversampling": _count("oversampling", oversampling, 0),
        "power": None if power is None else checks.integer("power", power, 0, 100),
        "right": side == "right",
        "gaussian": sketch == "gaussian",
        "exact": checks.flag("exact", exact),
        "seed": None if rng is None else seed_of(rng),
    }


def split_lam(lam: Any, members: int) -> tuple[Any, list[float] | None]:
    """A weight for each of a list of penalties, as one λ and their ratios."""
    if lam is None or (not isinstance(lam, tuple | list) and not np.ndim(lam)):
        return lam, None
    if not members or len(lam) != members:
        raise ValueError(
            f"lam has {len(lam)} values, which needs a list of as many penalties as L; give one "
            "number, or leave lam out to have it chosen for each right-hand side"
        )
    weights = [checks.positive("lam", value, or_zero=True) for value in lam]
    largest = checks.positive("lam", max(weights))
    return largest, [weight / largest for weight in weights]


def group_numbers(groups: Any, m: int, grid: tuple[int, ...]) -> Array:
    """Each row's label as a number. With one for each view of a scan, its rows share it."""
    labels = np.asarray(groups)
    if len(grid) > 1 and labels.shape == grid[:1]:
        labels = np.repeat(labels, m // grid[0])
    if labels.size != m or labels.shape not in ((m,), (m, 1), grid):
        raise ValueError(
            f"groups must have a label for each of the {m} rows of A, got shape {labels.shape}"
        )
    try:
        return np.unique(labels.ravel(), return_inverse=True)[1]
    except TypeError:
        raise TypeError(
            "groups must be all numbers or all text; fill in any that are missing"
        ) from None


def solve_options(
    method: str | None,
    k: int | None,
    lam: float | None,
    rule: str,
    inner: str,
    tol: float | None,
    maxiter: int | None,
    reorthogonalize: bool,
    loss: str = "linear",
    link: str | None = None,
) -> dict[str, Any]:
    return {
        "method": None if method is None else checks.one_of("method", method, METHODS),
        "k": _count("k", k, 0 if method == "tgsvd" else 1),
        "lam": None if lam is None else checks.positive("lam", lam),
        "rule": checks.one_of("rule", rule, RULES),
        "inner": checks.one_of("inner", inner, ("auto", "direct", "lsqr")),
        "tol": None if tol is None else checks.positive("tol", tol),
        "maxiter": None if maxiter is None else checks.integer("maxiter", maxiter, 1, _LARGEST),
        "reorthogonalize": checks.flag("reorthogonalize", reorthogonalize),
        "loss": checks.one_of("loss", loss, LOSSES),
        "link": None if link is None else checks.one_of("link", link, LINKS),
    }
