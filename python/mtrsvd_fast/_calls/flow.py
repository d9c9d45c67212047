"""One call of the core's solver."""

from typing import Any

from .._inputs.frame import Data, Frame, framed
from .._inputs.model import Model
from .._inputs.options import group_numbers, solve_options, split_lam
from .._support import _core, alerts, memory


def posed(
    model: Model,
    data: Data,
    *,
    lam: Any,
    nan_policy: str,
    x0: Any,
    bounds: Any,
    constraints: Any = None,
    background: Any = None,
    groups: Any = None,
    **options: Any,
) -> tuple[Frame, dict[str, Any], dict[str, Any]]:
    """The frame, and the core's inputs and options."""
    lam, weights = split_lam(lam, len(model.L.members))
    options = solve_options(lam=lam, **options)
    frame, b, given = framed(model, data, nan_policy, x0, bounds, constraints, background)
    if options["loss"] == "poisson" and (frame.parts[0] == 2 or frame.imaginary is not None):
        raise ValueError("loss='poisson' needs a real A and b; leave loss out for complex data")
    if groups is not None:
        given["groups"] = group_numbers(groups, model.A.shape[0], model.A.grids[0])
    inputs = frame.inputs() | {"b": b}
    if weights:
        inputs["L"] = model.L.for_parts(frame.parts[1], weights)
    return frame, inputs, options | given


def run(
    inputs: dict[str, Any],
    options: dict[str, Any],
    prepared: _core.Prepared | None = None,
    path_only: bool = False,
) -> _core.Result:
    _core.set_memory_total(memory.total())
    result = _core.solve(inputs, options, prepared, path_only)
    for message, unsettled in result.warnings():
        alerts.warn(
            message, alerts.ConvergenceWarning if unsettled else alerts.RegularizationWarning
        )
    return result
