"""From the command line's files and flags to the arguments of `solve`."""

import math
from argparse import Namespace
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

from .._inputs.difference import difference
from .._support import checks
from .readers import Reader
from .systems import System

_PASSED_ON = ("method", "rule", "k", "lam", "rank", "exact", "real", "loss", "link", "nan_policy")


def sources(flags: Namespace) -> list[str]:
    """All that may name a file."""
    single = (
        flags.A,
        flags.psf,
        flags.angles,
        flags.groups,
        flags.b,
        flags.L,
        flags.noise_cov,
        flags.noise_std,
        flags.x0,
        flags.background,
        flags.lower,
        flags.upper,
    )
    listed = [*flags.penalty, *(part for triple in flags.constraint for part in triple)]
    return [source for source in (*single, *listed) if source is not None]


def _penalty(flags: Namespace, reader: Reader, system: System) -> Any:
    grid = system.grid
    if flags.L is not None:
        checks.refuse("when L is a file; give one of them", **{"--order": flags.order})
    parts = [] if flags.L is None else [reader.read(flags.L, "L")]
    usual = 1 if flags.method == "tv" else system.order
    if flags.order or (usual and not parts):
        parts.append(difference(grid, flags.order or usual or 1))
    for source in flags.penalty:
        if source.isdecimal():
            parts.append(difference(grid, int(source)) if int(source) else None)
        else:
            parts.append(reader.read(source, "L"))
    return parts if parts[1:] else parts[0] if parts else None


def _constraints(flags: Namespace, reader: Reader, n: int) -> list[LinearConstraint]:
    found = []
    for source, *limits in flags.constraint:
        C = reader.read(source, "C")
        lower, upper = (
            default if text.lower() == "none" else reader.number_or_file(text, "constraint")
            for text, default in zip(limits, (-np.inf, np.inf), strict=True)
        )
        found.append(LinearConstraint(C.T if C.shape == (n, 1) else C, lower, upper))
    if flags.sum is not None:
        found.append(LinearConstraint(np.ones(n), flags.sum, flags.sum))
    if flags.monotone:
        checks.refuse(
            "with --monotone, which is for a line; leave it out", **{"--shape": flags.shape}
        )
        sign = 1 if flags.monotone == "increasing" else -1
        found.append(LinearConstraint(sign * difference(n).tocsr(), 0))
    return found


def options(flags: Namespace, reader: Reader, system: System) -> dict[str, Any]:
    noise_std, x0, lower, upper, background, groups = (
        reader.number_or_file(getattr(flags, name), name)
        for name in ("noise_std", "x0", "lower", "upper", "background", "groups")
    )
    cov = flags.noise_cov and reader.read(flags.noise_cov, "noise_cov")
    if (
        lower is None
        and flags.link is None
        and flags.method not in ("mtrsvd", "tgsvd")
        and flags.k is None
    ):
        lower = system.lower
    given = {
        **{name: getattr(flags, name) for name in _PASSED_ON},
        "L": _penalty(flags, reader, system),
        "noise_std": reader.same_rows(noise_std),
        "noise_cov": reader.same_rows(reader.same_rows(cov).T).T
        if flags.rows and flags.noise_cov
        else cov,
        "x0": x0,
        "background": reader.same_rows(background),
        "groups": reader.same_rows(groups),
        "bounds": None if lower is None and upper is None else (lower, upper),
        "constraints": _constraints(flags, reader, math.prod(system.grid)) or None,
        "rng": flags.seed,
    }
    reader.finish()
    return {name: value for name, value in given.items() if value is not None}
