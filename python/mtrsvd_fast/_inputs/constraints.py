"""Bounds and linear constraints, checked and found to be consistent."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._support import checks, grids
from .._support.types import Array


class Constraints(NamedTuple):
    """lower ≤ C x ≤ upper, where C is a CSR array whose rows have norm 1."""

    C: Any
    lower: Array
    upper: Array

    def violation(self, x: Array) -> Array:
        values = self.C @ x
        return np.maximum(np.maximum(self.lower - values, values - self.upper), 0)


def check_box(bounds: Any, n: int, grid: tuple[int, ...]) -> tuple[Array, Array]:
    if not isinstance(bounds, tuple | list) or len(bounds) != 2:
        raise TypeError(f"bounds must be a pair (lower, upper), such as (0, None); got {bounds!r}")
    sides = []
    for side, default in zip(bounds, (-np.inf, np.inf), strict=True):
        values = grids.flat(checks.numeric("bounds", default if side is None else side), grid, n)
        if values.dtype.kind == "c" or np.isnan(values).any() or (values == -default).any():
            raise ValueError("bounds must be real and not NaN; use None for a side with no bound")
        sides.append(checks.one_or_each("bounds", values, n, "unknown").astype(float))
    if (crossed := np.flatnonzero(sides[0] > sides[1])).size:
        raise ValueError(f"bounds has lower above upper at entry {crossed[0]}; give (lower, upper)")
    return sides[0], sides[1]


def _one(constraint: Any, name: str, n: int) -> Constraints:
    if not all(hasattr(constraint, part) for part in ("A", "lb", "ub")):
        raise TypeError(
            f"{name} must be a scipy.optimize.LinearConstraint(C, lower, upper), got "
            f"{type(constraint).__name__}"
        )
    C = constraint.A
    C = checks.compressed(name, C) if sp.issparse(C) else np.atleast_2d(checks.numeric(name, C))
    if C.ndim != 2 or C.shape[1] != n or C.dtype.kind == "c":
        raise ValueError(
            f"{name} needs a real matrix with a column for each of the {n} unknowns, "
            f"got shape {C.shape}"
        )
    C = sp.csr_array(C, dtype=float, copy=True)
    C.sum_duplicates()
    checks.finite(name, C.data)
    lower, upper = (
        checks.one_or_each(name, 1.0 * checks.numeric(name, side).squeeze(), C.shape[0], "row")
        for side in (constraint.lb, constraint.ub)
    )
    sizes = np.sqrt(C.power(2).sum(axis=1))
    impossible = (
        ~(lower <= upper)
        | (lower == np.inf)
        | (upper == -np.inf)
        | ((sizes == 0) & ((lower > 0) | (upper < 0)))
    )
    if impossible.any():
        row = np.argmax(impossible)
        raise ValueError(
            f"{name} cannot be met: row {row} has the limits {lower[row]} and {upper[row]}; "
            "correct it"
        )
    sizes[sizes == 0] = 1
    return Constraints(sp.diags_array(1 / sizes) @ C, lower / sizes, upper / sizes)


def check_constraints(given: Any, n: int, bounds: tuple[Array, Array] | None) -> Constraints | None:
    if given is None:
        return None
    listed = isinstance(given, list | tuple)
    names = [f"constraints[{i}]" for i in range(len(given))] if listed else ["constraints"]
    parts = [_one(*pair, n) for pair in zip(given if listed else [given], names, strict=True)]
    if not sum(part.lower.size for part in parts):
        return None
    matrices, lowers, uppers = zip(*parts, strict=True)
    whole = Constraints(
        sp.csr_array(sp.vstack(matrices)), np.concatenate(lowers), np.concatenate(uppers)
    )
    rows, bounded = _conflict(whole, bounds or (np.full(n, -np.inf), np.full(n, np.inf)))
    if rows.size:
        ends, culprits = np.cumsum([0, *map(len, lowers)]), []
        for name, start, end in zip(names, ends, ends[1:], strict=False):
            if (own := rows[(start <= rows) & (rows < end)] - start).size:
                shown = ", ".join(map(str, own[:6])) + f" and {own.size - 6} more" * (own.size > 6)
                culprits.append(f"{name} (row{'s' * (own.size > 1)} {shown})")
        raise ValueError(
            f"the constraints cannot be met: no x satisfies {' and '.join(culprits)}"
            f"{' within the bounds' * bounded}. Loosen or drop one of these"
        )
    return whole


def _conflict(constraints: Constraints, bounds: tuple[Array, Array]) -> tuple[Array, bool]:
    """Rows that cannot hold together, and whether the bounds are part of that.

    A linear program minimizes the largest violation, and its multipliers name the rows.
    """
    from scipy.optimize import linprog

    (C, lower, upper), none = constraints, np.zeros(0, int)
    if not constraints.violation(np.clip(0, *bounds)).any():
        return none, False
    if C.shape[0] == 1:
        ends = np.sort([C.data * side[C.indices] for side in bounds], axis=0)
        least, most = np.nansum(ends, axis=1)
        slack = 1e-12 * np.abs(ends[np.isfinite(ends)]).sum()
        return (
            none if least - slack <= upper[0] and lower[0] <= most + slack else np.zeros(1, int)
        ), True
    used = np.unique(C.indices)
    sides = np.concatenate([upper, -lower])
    rows = np.flatnonzero(np.isfinite(sides))
    box = np.column_stack([side[used] for side in bounds])
    unit = np.abs(sides[rows]).max() or np.abs(box[np.isfinite(box)]).max()
    matrix = sp.hstack([sp.vstack([C, -C], format="csr")[rows][:, used], -np.ones((rows.size, 1))])
    precise = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    cost, box = np.append(np.zeros(used.size), 1), np.vstack([box / unit, [0, np.inf]])
    found = linprog(cost, matrix, sides[rows] / unit, bounds=box, options=precise)
    if not found.success or found.fun < 1e-9:
        return none, False
    binding = np.abs(found.lower.marginals[:-1]) + np.abs(found.upper.marginals[:-1])
    return np.unique(rows[np.abs(found.ineqlin.marginals) > 1e-9] % lower.size), bool(
        (binding > 1e-9).any()
    )
