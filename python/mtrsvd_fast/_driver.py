"""From a factorization and data to one solution: make the path, let the rule pick, check it."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from . import _diagnosis
from ._iterative.true_problem import solve_true_problem
from ._options import Options
from ._paths.family import Family
from ._paths.gsvd import Tgsvd, Tikhonov
from ._paths.inner_lsqr import LsqrSettings
from ._paths.model import Model
from ._paths.mtrsvd import Mtrsvd, MtrsvdByLsqr
from ._rules import RULES, Choice, Noise
from ._support import blocks, checks
from ._support.types import Array
from ._system import Request

# The sketch's residual stands for the true one where the two agree this well.
_AGREEMENT = 0.02


@dataclass(frozen=True)
class Outcome:
    """The solution for each column of the request's data, before the prior is added back."""

    family: Family
    choice: Choice | None
    parameter: Array
    x: Array
    residual_norm: Array
    seminorm: Array


def make_family(model: Model, data: Array, options: Options) -> Family:
    settings = LsqrSettings(
        options.tol or LsqrSettings.tol, options.maxiter, options.reorthogonalize
    )
    basis = model.basis(settings)
    if options.method != "mtrsvd":
        return (Tgsvd if options.method == "tgsvd" else Tikhonov)(model, basis, data)
    if options.inner == "lsqr" and model.L.factor is not None:
        return MtrsvdByLsqr(model, basis, data, settings)
    return Mtrsvd(model, basis, data)


def _residuals(family: Family, parameter: Array) -> tuple[Array, Array]:
    x = family.solutions(parameter)
    return x, family.b - family.model.A.dot(x)


def _checked_against_true_residuals(
    family: Family, choice: Choice, noise: Noise, residual: Array
) -> Choice:
    """The default rule starts from the sketch's residuals. Where those are wrong, it starts again."""
    model, true = family.model, blocks.norms(residual)
    row = np.argmax(family.values[:, None] == choice.parameter, axis=0)
    predicted = family.sketch_residual_norm[row, np.arange(family.width)]
    wrong = (np.abs(true - predicted) > _AGREEMENT * true) | model.right
    for _ in range(4 if wrong.any() else 0):
        # Signal outside the sketch passes for noise until a solution explains it.
        outside = blocks.norms(blocks.project_out(model.kept.U, residual))
        noise = Noise(
            noise.std, np.where(wrong, np.minimum(noise.outside, outside), noise.outside), wrong
        )
        previous, choice = choice, RULES["auto"](family, noise)
        if np.array_equal(previous.parameter, choice.parameter):
            break
        residual = family.residuals(choice.parameter)
    return choice


def run(model: Model, request: Request, std: float | None, may_grow: bool) -> Outcome | None:
    """The outcome on this sketch, or None if a larger one is allowed and could change it."""
    options = request.options
    may_grow = may_grow and not model.complete
    family = make_family(model, request.data, options)
    if may_grow and isinstance(family, MtrsvdByLsqr):
        # The direct solve settles the sketch's size at far less cost.
        direct = replace(request, options=replace(options, inner="auto"))
        if run(model, direct, std, may_grow) is None:
            return None
        may_grow = False

    choice, found = None, None
    if options.fixed is not None:
        if options.k is not None:
            checks.integer("k", options.k, 0, family.most, f" for a sketch of rank {model.rank}")
        parameter = np.full(family.width, options.fixed)
        if may_grow and options.lam and family.gains[-1] > 0.3 * options.lam:
            return None
    else:
        if isinstance(family, MtrsvdByLsqr):
            family.all_solutions()
        noise = Noise(std, family.outside)
        choice = RULES[options.rule](family, noise)
        if may_grow and _diagnosis.unsettled(family, choice).any():
            return None
        if options.rule == "auto" and not model.complete:
            first, found = choice, _residuals(family, choice.parameter)
            choice = _checked_against_true_residuals(family, choice, noise, found[1])
            if may_grow and _diagnosis.unsettled(family, choice).any():
                return None
            if not np.array_equal(first.parameter, choice.parameter):
                found = None
        parameter = choice.parameter

    if options.iterates and (options.bounds is not None or not model.complete):
        choice, parameter, x = solve_true_problem(family, request, choice, parameter, std)
        residual, seminorm = family.b - model.A.dot(x), blocks.norms(model.L.dot(x))
    else:
        x, residual = found or _residuals(family, parameter)
        seminorm = family.seminorm_at(parameter)
    return Outcome(family, choice, parameter, x, blocks.norms(residual), seminorm)
