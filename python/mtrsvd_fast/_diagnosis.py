"""Whether a choice is settled, and the warnings for an answer that may be poor."""

from __future__ import annotations

import numpy as np

from ._paths.family import Family
from ._rules import Choice
from ._support import alerts
from ._support.types import Array


def unsettled(family: Family, choice: Choice) -> Array:
    """The columns for which a larger sketch could change the choice."""
    used = family.filters(choice.parameter).sum(axis=0)
    return choice.near_the_end(family, 0.5) | (used > 0.85 * family.model.rank)


def _at_the_last(family: Family, choice: Choice, rule: str, automatic: bool) -> dict[str, Array]:
    model, name = family.model, family.name
    start = f"{name} is at or near the end of its range at rank {model.rank}"
    if choice.final:
        return {f"{start}: the data show no noise to stop at. Fix lam": choice.last}
    if not model.complete:
        cause = (
            "the singular values decay too slowly for the largest automatic sketch. Use "
            "method='tikhonov' with the default rule, which iterates on the true A, or give a "
            "larger rank"
            if automatic
            else "the sketch is too small. Raise rank, or leave it out in solve"
        )
        return {f"{start}: {cause}": choice.near_the_end(family, 0.8)}
    if rule != "auto":
        cause = f"rule={rule!r} chose the least regularized solution, which may be mostly noise"
        return {f"{start}: {cause}. Use rule='auto', or fix {name}": choice.last}
    if len(family.beta) == len(family.b) and model.kept.s[0] > 10 * model.kept.s[-1]:
        cause = "x fits b exactly, because the data show no sign of noise"
        remedy = f"If b is noisy, give noise_std with rule='discrepancy', or fix {name}"
        return {f"{start}: {cause}. {remedy}": choice.last}
    return {}


def _at_the_first(family: Family, choice: Choice, rule: str) -> dict[str, Array]:
    message = (
        f"rule={rule!r} chose the most regularized solution, at the end of the range of "
        f"{family.name}: b is mostly noise, or the smoothest solution already explains it. Check b "
        f"and any noise_std, or fix {family.name}"
    )
    return {message: choice.first} if family.values.size > 1 else {}


def warn(family: Family, choice: Choice | None, rule: str, automatic: bool) -> None:
    """`automatic` says that the sketch grew as far as it was going to."""
    if count := family.model.shared_null_space.shape[1]:
        alerts.warn(
            f"A and L share a null space of dimension {count}: neither the data nor the penalty "
            "fixes that part of x, and the solution leaves it out. Add rows to L that penalise it"
        )
    if choice is None:
        return
    # Each column gets its first reason only, and a zero b has the exact solution zero.
    open_columns = family.b.any(axis=0)
    ends = _at_the_last(family, choice, rule, automatic) | _at_the_first(family, choice, rule)
    for message, where in (choice.doubts | ends).items():
        if (columns := np.flatnonzero(where & open_columns)).size:
            which = f" ({columns.size} of {family.width} columns, first {columns[0]})"
            alerts.warn(message + which * (family.width > 1))
            open_columns = open_columns & ~where
