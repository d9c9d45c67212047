"""What can be said of a solution's errors, on either route."""

import numpy as np

from .._iterative.candidates import Iterated
from .._iterative.nonlinear.exact import ActiveSets
from .._iterative.response import GuidedResponse, SampledResponse
from .._problem.candidates import Candidates
from .._sketch import posterior
from .._sketch.filtered import Filtered
from .._sketch.response import SketchResponse
from .._support import blocks
from .._support.types import Array
from .nonlinear import Piloted
from .steps import solver_of


def response(candidates: Candidates, parameter: float) -> SketchResponse | SampledResponse:
    """The linear map from b to x, without any bounds."""
    if isinstance(candidates, Iterated):
        return SampledResponse(candidates.solver, parameter)
    assert isinstance(candidates, Filtered)
    sketched = SketchResponse(candidates, parameter)
    if (solver := solver_of(candidates)) and not solver.guide.complete:
        U = candidates.sketch.kept.U
        return GuidedResponse(solver, parameter, U, sketched.freedom(), sketched.variance())
    return sketched


def freedom(candidates: Candidates, parameter: float, column: int, steps: Array) -> float:
    if isinstance(candidates, Piloted):
        lam = np.full(candidates.problem.width, parameter)
        if candidates.table:
            return float(candidates.curves().freedom(lam)[column])
        return float(candidates.engine.sample(candidates.problem.data, lam, steps)[1][column])
    if isinstance(candidates, Iterated) and candidates.options.lam is None:
        return float(
            candidates.curves().freedom(np.full(candidates.problem.width, parameter))[column]
        )
    return response(candidates, parameter).freedom()


def posterior_std(
    candidates: Candidates, parameter: float, column: int, noise: float, steps: Array
) -> Array:
    """That of x, if the penalty is a Gaussian prior of the strength that the parameter implies."""
    if isinstance(candidates, Piloted):
        if isinstance(engine := candidates.engine, ActiveSets):
            return noise * np.sqrt(
                engine.posterior_variance(steps[:, column], column, parameter, noise)
            )
        # The plain problem's stands in: at this λ, or for an ℓ₁ penalty at the default rule's.
        plain, choice = candidates.pilot.at(
            parameter if candidates.options.quadratic else None, [column]
        )
        return posterior_std(plain, choice.parameter[0], 0, noise, steps)
    linear = response(candidates, parameter)
    if isinstance(linear, SampledResponse):
        return noise * np.sqrt(linear.posterior_variance())
    assert isinstance(candidates, Filtered)
    # Coloured noise is stronger where it matters, next to the last component, than in the residual.
    k = np.rint(candidates.filters(np.array([parameter])).sum(axis=0)).astype(int)
    beyond = np.abs(candidates.coefficients[:, [column]] / (noise or 1)) ** 2
    noise *= np.sqrt(max(1, blocks.mean_between(beyond, k, k + np.maximum(4, k // 2))[0]))
    return noise * np.sqrt(np.maximum(posterior.variance(candidates, parameter), linear.variance()))
