"""Whether a choice is settled, and the warnings for an answer that may be poor."""

from __future__ import annotations

import numpy as np

from ._paths.family import Family
from ._rules import Choice
from ._support import alerts
from ._support.types import Array


def _near_the_end(family: Family, choice: Choice, decay: float) -> Array:
    """Where the singular values that the choice leaves out fall by less than `decay`.

    Signal could then be hiding beyond the sketch, where the rule takes it for noise.
    """
    s = family.model.kept.s
    used = np.minimum(np.rint(family.filters(choice.parameter).sum(axis=0)).astype(int), s.size - 1)
    return (choice.last | (s[-1] > decay * s[used])) & family.b.any(axis=0)


def unsettled(family: Family, choice: Choice) -> Array:
    """The columns for which a larger sketch could change the choice."""
    used = family.filters(choice.parameter).sum(axis=0)
    return _near_the_end(family, choice, 0.5) | (used > 0.85 * family.model.rank)


def _ends(family: Family, choice: Choice, rule: str, automatic: bool) -> dict[str, Array]:
    model, name = family.model, family.name
    ends = {}
    if family.values.size > 1:
        ends[
            f"rule={rule!r} chose the most regularized solution, at the start of the range of "
            f"{name}: b is mostly noise, or the smoothest solution already explains it. Check "
            f"b and any noise_std, or fix {name}"
        ] = choice.first
    if not model.complete:
        remedy = (
            "the singular values decay too slowly for the largest automatic sketch. Use "
            "method='tikhonov' with the default rule, which iterates on the true A, or give a "
            "larger rank"
            if automatic
            else "the sketch is too small. Raise rank, or leave it out in solve"
        )
        short = choice.last if choice.final else _near_the_end(family, choice, 0.8)
        if choice.final:
            remedy = "the data show no noise to stop at. Fix lam, or give noise_std with rule='discrepancy'"
        ends[f"{name} is at or near the end of its range at rank {model.rank}: {remedy}"] = short
    elif rule != "auto":
        ends[
            f"rule={rule!r} chose the least regularized solution, at the end of the range of "
            f"{name}, which may be mostly noise. Use rule='auto', or fix {name}"
        ] = choice.last
    elif len(family.beta) == len(family.b) and model.kept.s[0] > 10 * model.kept.s[-1]:
        ends[
            f"{name} is at the end of its range: x fits b exactly, because the data show no sign "
            f"of noise. If b is noisy, give noise_std with rule='discrepancy', or fix {name}"
        ] = choice.last
    return ends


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
    for message, where in {**choice.doubts, **_ends(family, choice, rule, automatic)}.items():
        if (columns := np.flatnonzero(where & open_columns)).size:
            which = f" ({columns.size} of {family.width} columns, first {columns[0]})"
            alerts.warn(message + which * (family.width > 1))
            open_columns = open_columns & ~where
