"""The warnings for an answer that may be poor. Each names the one change that helps."""

import numpy as np

from .._problem.candidates import Answer, Candidates, Choice, Estimate
from .._problem.problem import data_columns
from .._support import _core, alerts, blocks
from .._support.types import Array
from .estimate import CONSTANTS

#: What `_core.Findings.shape` stands for.
SHAPES = ("white", "with outliers", "growing with the signal", "varying along the rows")
_UNKNOWN = (
    "the noise could not be estimated, since no part of b is plainly free of signal. x is smoothed "
    "little, and may hold noise. Give noise_std"
)


def warn_if_blind(count: int) -> None:
    if count:
        alerts.warn(
            f"A and L share a null space of dimension {count}: neither the data nor the penalty "
            "fixes that part of x, and the solution leaves it out. Add rows to L that penalise it"
        )


def of_the_noise(
    candidates: Candidates, found: Estimate, answer: Answer, findings: _core.Findings
) -> dict[str, Array]:
    """The reasons that the estimate and the residual give to doubt a choice."""
    problem, evidence, noise = candidates.problem, candidates.evidence, candidates.problem.noise
    given = "noise_std" if noise.cov is None else "noise_cov"
    understated = (
        f"the data scatter {found.factor.max():.2g} times more than {given} says, and the answer "
        f"goes by the data. Correct {given}, or check that A describes the data"
    )
    overstated = (
        f"the data scatter {1 / found.factor.min():.2g} times less than {given} says. The answer "
        f"goes by {given}, and may be too smooth: lower it, unless it allows for errors in A"
    )
    check = "heck that A describes the data"
    colour = f"C{check}" if noise.cov is not None else f"Give noise_cov, or c{check}"
    row = findings.worst if evidence.rows is None else evidence.rows[findings.worst]
    # The residual of a close fit is mostly the edges of x, or rounding errors.
    sound = blocks.norms(answer.residual) > 1e3 * problem.A.eps * problem.sizes
    loose = sound & (found.freedom < 0.3 * evidence.size)
    spiked = SHAPES[findings.shape] == "with outliers" and candidates.options.loss == "linear"
    correlated = findings.correlation > max(0.5, 4.5 / np.sqrt(evidence.size))
    share = found.noise_in_x / np.maximum(blocks.norms(answer.step), 1e-300)
    return {
        f"the noise is correlated, and stronger than {given} says where it matters. {colour}": (
            noise.known & (found.colour > 1.3)
        ),
        understated: noise.known & (found.factor > 1),
        overstated: noise.known & (found.factor < 1),
        **_in_runs(candidates, found, answer),
        f"the residual has outliers (the worst is row {row % problem.rows}), and x may be poor. "
        "Use loss='huber'": loose & (spiked and findings.evidence > 0.25 * evidence.size),
        f"x may hold correlated noise, which the data cannot tell from detail. {colour}": (
            _ambiguous(candidates, found)
        ),
        f"the residual is correlated, so x may lack detail or hold noise. {colour}": (
            correlated
            & np.where(
                loose,
                (found.colour == 1) | (found.unknown > 0),
                (found.freedom < 0.9 * evidence.size) & (share > 0.04),
            )
        ),
        _UNKNOWN: (found.unknown > 0) & (share > CONSTANTS.unsure),
    } | swamped(candidates, found, answer)


def _in_runs(candidates: Candidates, found: Estimate, answer: Answer) -> dict[str, Array]:
    """Where the values of b show that runs of rows share their noise, and x may follow it."""
    problem, of = candidates.problem, candidates.evidence.of
    if problem.counts or problem.noise.cov is not None:
        return {}
    b = data_columns(problem, problem.b).real
    b = of(b) if len(b) == len(problem.data) else b
    held, step = runs = _core.runs_in(b)
    if not np.count_nonzero(runs):
        return {}
    # Rounding errors go through a period with each level that b passes.
    levels = np.ptp(b, axis=0) / np.where(step > 0, step, np.inf)
    std = blocks.norms(of(answer.residual * problem.deviations)) / np.sqrt(len(b))
    rounded = (std < CONSTANTS.rounded * step) & (found.freedom > levels)
    follows = (found.colour == 1) | (found.freedom > CONSTANTS.close_fit * held)
    return {
        f"b is rounded to steps of {step.max():.3g}, so its errors are correlated over runs of "
        "rows, and x may follow the steps. Average those runs, or give a larger lam": rounded,
        "b is held, rounded or interpolated over runs of rows, so its noise is correlated, and x "
        "may follow it. Keep one row for each reading, or give noise_cov": ((held > 0) & follows),
    }


def swamped(candidates: Candidates, found: Estimate, answer: Answer) -> dict[str, Array]:
    share = found.noise_in_x / np.maximum(blocks.norms(answer.step), 1e-300)
    in_data = found.spread * np.sqrt(found.freedom) / np.maximum(candidates.problem.sizes, 1e-300)
    message = (
        "much of x rests on components that barely clear the noise, and may be noise. Compare "
        f"with a {'smaller k' if candidates.name == 'k' else 'larger lam'}"
    )
    return {message: (share > CONSTANTS.swamped) & (share > 3 * in_data)}


def _ambiguous(candidates: Candidates, found: Estimate) -> Array:
    """Where coloured noise would give a far smoother x, and what it takes out is spread as evenly
    over the rows as noise is."""
    problem = candidates.problem
    doubted = (found.rival > 10 * found.lam) & (
        candidates.name == "lam" and problem.axes == 1 and not problem.unit_noise
    )
    for j in np.flatnonzero(doubted)[:4]:
        b = np.asfortranarray(problem.data[:, [j]])
        rest = b - candidates.refit(b, found.rival[[j]], None, 1e-2)[1]
        doubted[j] = not _core.examine(rest, b.astype(rest.dtype), [1], CONSTANTS).shape
    return doubted


def of_the_choice(candidates: Candidates, choice: Choice, answer: Answer) -> dict[str, Array]:
    rule, name, first = candidates.options.rule, candidates.name, choice.first
    if rule == "auto" and first.any():
        first = first & (blocks.norms(answer.residual) > 0.3 * candidates.problem.sizes)
    message = (
        f"rule={rule!r} chose the most regularized solution, at the end of the range of {name}: "
        f"b is mostly noise, or the smoothest solution already explains it. Check b, or "
        f"give noise_std or {name}"
    )
    return {message: first & (first.any() and candidates.values.size > 1)}


def warn_of(doubts: dict[str, Array], live: Array) -> None:
    """Each column gets its first reason only. A zero b has the exact solution zero."""
    for message, where in doubts.items():
        if np.count_nonzero(where) and (columns := np.flatnonzero(where & live)).size:
            which = f" ({columns.size} of {live.size} columns, first {columns[0]})"
            alerts.warn(message + which * (live.size > 1))
            live = live & ~where
