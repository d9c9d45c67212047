"""Warnings about counts: those that were not fitted as such, and those that are not counts."""

from collections.abc import Callable

import numpy as np

from .._problem.candidates import Answer, Candidates, Choice
from .._problem.links import LINKS
from .._problem.problem import data_columns
from .._support import _core
from .._support.types import Array

# Variance over mean, outside of which b is not plain counts.
_LEAST, _MOST = 0.55, 1.7


def doubts(
    candidates: Candidates, choice: Choice, answer: Answer, findings: Callable[[], _core.Findings]
) -> dict[str, Array]:
    problem, everywhere = candidates.problem, np.ones(candidates.problem.width, bool)
    if problem.counts:
        gain = _gain(candidates, choice, answer, findings)
        message = (
            f"b scatters as counts would that were multiplied by a gain of {gain:.2g}, which "
            "misleads loss='poisson'. Divide b and any background by the gain"
        )
        return {message: everywhere & (not _LEAST < gain < _MOST)}
    if not choice.estimate or problem.noise.known or problem.b.dtype.kind == "c":
        return {}
    learned = bool(problem.noise.learned)
    if not (learned or findings().shape) or problem.b.min() < 0 or (problem.b % 1).any():
        return {}
    spare = max(candidates.evidence.size - choice.estimate.freedom.mean(), 1) * problem.width
    scatter = np.sum((answer.residual * problem.deviations) ** 2) / spare / (problem.b.mean() or 1)
    dark = np.quantile(problem.b, 0.25) < 3
    suffers = dark or (not learned and findings().evidence > 0.25 * candidates.evidence.size)
    message = "b looks like counts, and x suffers where they are few. Use loss='poisson'"
    return {message: everywhere & bool(suffers and scatter < 5)}


def _gain(
    candidates: Candidates, choice: Choice, answer: Answer, findings: Callable[[], _core.Findings]
) -> float:
    """From the steps between the values of b, or else from their scatter about the fit."""
    problem = candidates.problem
    b = candidates.evidence.of(data_columns(problem, problem.b))[:, 0]
    levels = np.unique(b[:: 1 + b.size // 4096])
    if levels.size >= 8:
        step = np.diff(levels).min()
        steps = step > 1e-6 * levels[-1] and np.count_nonzero(np.diff(levels) < 1.5 * step) > 3
        # Integers can still be counts times a gain, rounded.
        if (
            steps
            and abs(step - 1) > 1e-6
            and np.allclose(levels / step, np.rint(levels / step), 0, 1e-3)
        ):
            return float(step)
    if not choice.estimate or (spare := 1 - choice.estimate.freedom[0] / b.size) < 0.3:
        return 1
    x = LINKS[problem.link].back(answer.step + problem.prior)
    means = problem.unweighted.dot(x) + (0 if problem.background is None else problem.background)
    means = candidates.evidence.of(means)[:, 0].clip(0)
    weights = 1 / (means + means.mean() + 1e-300)
    scatter = np.sum(weights * (b - means) ** 2) / (np.sum(weights * means) + 1e-300) / spare
    rows = np.sum(weights * means) ** 2 / (np.sum((weights * means) ** 2) + 1e-300) * spare
    plain = abs(np.log(scatter + 1e-300)) > 0.4 + 4 * np.sqrt(2 / max(rows, 1))
    return float(scatter) if plain and b.any() and findings().correlation < 0.3 else 1
