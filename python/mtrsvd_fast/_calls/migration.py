"""Formats 1 to 3 of the pickles, as the fields of today's.

They kept complex arrays as they are, and counted a complex number's two parts as one.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._inputs.constraints import Constraints
from .._inputs.frame import Frame
from .._inputs.model import Model, model_of
from .._inputs.operator import stacked
from .._support import _core, grids, stored
from .._support.types import Array
from .factorization import Factorization, restored_factorization
from .path import Path
from .solution import Solution
from .triplets import paired

_OPTIONS = (
    "method",
    "k",
    "lam",
    "rule",
    "inner",
    "tol",
    "maxiter",
    "reorthogonalize",
    "named",
    "loss",
)
_MEASURES = {"band in x": "change", "band in data": "coefficients"}
_ROOT_OF_TWO = 2**0.5


def _model(posed: dict[str, Any]) -> Model:
    std = None if posed.get("learned") else posed.get("noise_std")
    shape = (posed["rows"],) if posed.get("rows") else ()
    known = posed["A"], posed["L"], std, posed.get("noise_cov"), posed["real"]
    return model_of(*known, shape, posed.get("units"))


def _own(values: Any, parts: int, rows: int) -> Array | None:
    """As the core's columns."""
    if values is None:
        return None
    columns = np.reshape(values, (rows, -1)) if np.ndim(values) else np.full((rows, 1), values)
    return columns.real if parts == 1 else stacked(columns)


def _sketch(sketch: dict[str, Any], parts: int) -> dict[str, Any]:
    return sketch if parts == 1 else paired(sketch)


@stored.loader("factorization")
def _factorization(
    U: Array, s: Array, V: Array, complete: bool, right: bool, open: bool = False, **posed: Any
) -> Factorization:
    model, sketch = _model(posed), {"U": U, "s": s, "V": V, "complete": complete, "right": right}
    found = restored_factorization(model, _sketch(sketch, model.parts()[1]), open)
    found._older = posed, sketch
    return found


def _path(
    posed: dict[str, Any],
    b: Array,
    options: dict[str, Any],
    curve: Array | None = None,
    std: Array | None = None,
    **route: Any,
) -> Path:
    model, given = _model(posed), options.get
    (m, n), extras = model.A.shape, [b, given("x0"), given("background")]
    parts = model.parts(any(np.iscomplexobj(own) for own in extras if own is not None))
    columns = grids.flat(b, model.A.grids[0], m)
    frame = Frame(model, parts, b.shape, columns.shape[1] if columns.ndim == 2 else None)
    frame.constraints = given("checked") and Constraints(*given("checked", ()))
    if parts[0] == 1 and np.iscomplexobj(b):
        frame.imaginary = b.imag.reshape(m, -1)
    fields = {name: given(name) for name in ("counts", "link", "around")} | route
    fields |= {
        "options": {name: given(name) for name in _OPTIONS},
        "b": _own(b, parts[0], m),
        "background": _own(given("background"), parts[0], m),
        "x0": _own(given("x0"), parts[1], n),
        "columns": list(range(b.size // m)),
        "learned": posed.get("learned"),
        "weights": posed.get("weights"),
        "curve": curve,
        "curve_std": None if std is None else std / _ROOT_OF_TWO ** (parts[1] - 1),
    }
    fields["lower"], fields["upper"] = given("bounds") or (None, None)
    for name in ("noise_std", "trust"):
        if posed.get(name) is not None:
            fields[name] = np.tile(np.broadcast_to(posed[name], m), parts[0])
    for name in ("outliers", "drift"):
        if (values := given(name)) is not None:
            fields[name] = _own(values, parts[1], len(values))
    if sketch := route.get("sketch"):
        fields["sketch"], fields["known_rank"] = _sketch(sketch, parts[1]), sketch["s"].size
    if table := route.get("table"):
        own = {_MEASURES.get(name, name): values for name, values in table["columns"].items()}
        fields["table"] = own | {"lam": table["lam"], "freedom": parts[1] * own["freedom"]}
    path = Path(frame, _core.Result(frame.inputs(), [fields]))
    path._older = fields
    return path


@stored.loader("path")
def _path_on(factorization: Factorization, **fields: Any) -> Path:
    posed, sketch = factorization._older
    return _path(posed, sketch=sketch, **fields)


@stored.loader("iterated path")
def _iterated(rank: int | None = None, solver: str | None = None, **fields: Any) -> Path:
    centre = fields.pop("centre", None) or fields["options"]["lam"]
    return _path(solver=solver or "unnamed", known_rank=rank, centre=centre, **fields)


stored.loader("sketched path")(_path)


@stored.loader("solution")
def _solution(
    path: Path, x: Array, estimate: Any = None, fitted: Any = None, **numbers: Array
) -> Solution:
    frame, parts = path._frame, path._frame.parts[1]
    fields = path._older | numbers | {"x": _own(x, parts, len(x)), "lacks_components": True}
    if estimate:
        scales = dict.fromkeys(("std", "spread", "white"), _ROOT_OF_TWO ** (1 - parts))
        scales["freedom"] = parts
        fields["estimate"] = {name: scales.get(name, 1) * own for name, own in estimate.items()}
    if fitted:
        fields["moves"] = _own(fitted["moves"], parts, len(x))
        fitted = fitted["parameters"], fitted["covariance"]
    solution = Solution(frame, _core.Result(frame.inputs(), [fields]), fitted)
    solution._older = fields
    return solution


@stored.loader("columns")
def _columns(groups: list[Array], solutions: list[Solution]) -> Solution:
    first, width = solutions[0], sum(map(len, groups))
    frame = first._frame
    frame.shape, frame.columns = (*frame.shape[:-1], width), width
    if frame.imaginary is not None:
        order = np.argsort(np.concatenate(groups))
        frame.imaginary = np.column_stack([np.asarray(s._frame.imaginary) for s in solutions])[
            :, order
        ]
    fields = [
        own._older | {"columns": list(group)} for group, own in zip(groups, solutions, strict=True)
    ]
    return Solution(frame, _core.Result(frame.inputs(), fields), first._fitted)
