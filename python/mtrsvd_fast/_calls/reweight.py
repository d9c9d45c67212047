"""The one outer loop: new weights or data for the rows, then a new fit and a new choice."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._problem.problem import Problem
from .._rules.checks import SHAPES
from .._rules.estimate import CONSTANTS
from .._support import blocks
from .search import Found

Solve = Callable[[Problem], Found]


class Reweighting:
    rounds = 3

    def revised(self, found: Found) -> Problem | None:
        """The problem to solve next, unless there is no more to learn."""
        return None

    def accepts(self, found: Found, trial: Found) -> bool:
        return True

    def finished(self, found: Found) -> Found:
        return found

    def run(self, problem: Problem, solve: Solve) -> Found:
        found = solve(problem)
        for _ in range(self.rounds):
            if (revised := self.revised(found)) is None:
                break
            trial, revised = solve(revised), None
            if not self.accepts(found, trial):
                break
            found = trial
        return self.finished(found)


class LearnedNoise(Reweighting):
    """Deviations for the rows, where the residual plainly shows that they differ."""

    def revised(self, found: Found) -> Problem | None:
        problem, evidence = found.candidates.problem, found.candidates.evidence
        assert found.choice.estimate
        if not found.findings.shape:
            return None
        if not found.candidates.rough and found.candidates.short(found.choice).any():
            return None  # the residual is the signal that a sketch has no room for
        shape, freedom = SHAPES[found.findings.shape], found.choice.estimate.freedom.max()
        spiked = shape == "with outliers"
        # Every component of a blur feels all rows alike, and weights would cost its diagonal form.
        useless = problem.width > 1 if spiked else found.candidates.route == "diagonal"
        if useless or freedom > CONSTANTS.close_fit * evidence.size:
            return None
        residual, learned = evidence.of(found.answer.residual[:, :1]), found.findings.deviations
        level = blocks.norms(residual / learned[:, None])[0] / np.sqrt(evidence.size - freedom)
        if not level * learned.min() > 1e3 * problem.A.eps * np.abs(problem.data[:, 0]).max():
            return None  # these are rounding errors
        deviations = np.full(len(problem.data), np.median(learned))
        deviations[slice(None) if evidence.rows is None else evidence.rows] = learned
        return problem.reweighted(level * deviations, shape)

    def accepts(self, found: Found, trial: Found) -> bool:
        """Edges and peaks can pass for noise, but leaving them out enlarges the residual. That is
        let pass only where A is weak on the change, so that x had amplified it, and where x still
        explains most of the data."""
        problem = trial.candidates.problem
        weights = [one.candidates.problem.deviations for one in (found, trial)]
        residuals = [
            w * one.answer.residual for w, one in zip(weights, (found, trial), strict=True)
        ]
        before, after = found.choice.estimate, trial.choice.estimate
        assert before and after
        spare = [problem.A.shape[0] - one.freedom for one in (before, after)]
        old, new = (
            blocks.norms(r) ** 2 / np.maximum(s, 1) for r, s in zip(residuals, spare, strict=True)
        )
        steps = found.answer.step, trial.answer.step
        gain = blocks.norms(weights[1] * problem.data) / np.maximum(*map(blocks.norms, steps))
        change = blocks.norms(steps[1] - steps[0])
        weak = blocks.norms(residuals[1] - residuals[0]) < CONSTANTS.weak * gain * change
        weak &= blocks.norms(trial.answer.residual) < CONSTANTS.most * problem.sizes
        # More noise in x is the price only of much more detail.
        quieter = after.noise_in_x <= CONSTANTS.noisier * before.noise_in_x
        quieter |= after.freedom > 1.5 * before.freedom
        return bool(np.mean(((new <= CONSTANTS.enlarged * old) | weak) & quieter) > 0.5)
