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


class _Trials:
    """Solutions and their true residuals, by parameter."""

    def __init__(self, family: Family) -> None:
        self._family = family
        self._known: dict[bytes, tuple[Array, Array]] = {}

    def add(self, parameters: list[Array]) -> None:
        family, new = self._family, {parameter.tobytes(): parameter for parameter in parameters}
        X = [family.solutions(parameter) for parameter in new.values()]
        fits = np.hsplit(family.model.A.dot(np.hstack(X)), len(X))
        self._known = {key: (x, family.b - fit) for key, x, fit in zip(new, X, fits, strict=True)}

    def __getitem__(self, parameter: Array) -> tuple[Array, Array]:
        if parameter.tobytes() not in self._known:
            self.add([parameter])
        return self._known[parameter.tobytes()]


def _default_rule(family: Family, choice: Choice, noise: Noise) -> tuple[Choice, Array, Array]:
    """Check the default rule's first choice against the true A; return the choice, x and b - A x.

    Signal outside the sketch passes for noise until a solution explains it, so the noise is
    measured again on the true residual.
    """
    model, tried = family.model, _Trials(family)
    if family.width == 1:
        # A pass over A costs the same for three vectors: add the choices that less noise gives.
        lower = (replace(noise, outside=share * noise.outside) for share in (0.75, 0.5))
        tried.add([choice.parameter, *(RULES["auto"](family, guess).parameter for guess in lower)])
    for _ in range(4):
        outside = blocks.norms(blocks.project_out(model.kept.U, tried[choice.parameter][1]))
        noise = replace(noise, outside=np.minimum(noise.outside, outside))
        previous, choice = choice, RULES["auto"](family, noise)
        if np.array_equal(previous.parameter, choice.parameter):
            break
    return choice, *tried[choice.parameter]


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

    choice: Choice | None = None
    found: list[Array] = []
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
            choice, *found = _default_rule(family, choice, noise)
            if may_grow and _diagnosis.unsettled(family, choice).any():
                return None
        parameter = choice.parameter

    if options.iterates and (options.bounds is not None or not model.complete):
        choice, parameter, x = solve_true_problem(family, request, choice, parameter, std)
        residual, seminorm = family.b - model.A.dot(x), blocks.norms(model.L.dot(x))
    else:
        x, residual = found or _Trials(family)[parameter]
        seminorm = family.seminorm_at(parameter)
    return Outcome(family, choice, parameter, x, blocks.norms(residual), seminorm)
