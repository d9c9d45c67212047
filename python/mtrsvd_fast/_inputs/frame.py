"""b and all that comes with it as the core's real columns, and the way back to their shapes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support import _core, arrays, checks, grids, quantities
from .._support.types import Array
from . import units
from .constraints import Constraints, check_box, check_constraints
from .model import Model, Parts, model_of
from .operator import Grid, stacked, unstacked


class Data(NamedTuple):
    values: Array
    mask: Array | None
    unit: Any


def data_of(b: Any) -> Data:
    b, unit = quantities.split(b)
    values, mask = arrays.values_and_mask("b", b)
    if values.dtype.kind not in "biufc":
        checks.numeric("b", b)
    return Data(values, mask, unit)


@dataclass(slots=True)
class Frame:
    """What a result needs besides the core's part of it."""

    model: Model
    parts: Parts
    #: That of the caller's b, and the count of its right-hand sides if it has an axis for them.
    shape: Grid
    columns: int | None
    constraints: Constraints | None = None
    #: The imaginary part of b, where a real A x leaves all of it.
    imaginary: Array | None = None

    def inputs(self) -> dict[str, Any]:
        rows = self.constraints and _core.Constraints(*self.constraints)
        return self.model.handles(self.parts) | {"constraints": rows}

    def each(self, values: Array) -> Any:
        """`values`, whose last axis runs over the right-hand sides, without it if b had none."""
        if self.columns is not None:
            return values
        return values[0].item() if values.ndim == 1 else values[..., 0]

    def whole_x(self, values: Array) -> Array:
        return values if self.parts[1] == 1 else unstacked(values)

    def on_grid(self, values: Array) -> Array:
        """`values`, whose first axis runs over the unknowns, on their grid if A knows it, unless b
        has a grid too and was not given on it."""
        of_b, grid = self.model.A.grids
        if not grid or (of_b and len(self.shape) - (self.columns is not None) == 1):
            return values
        return values.reshape(*grid, *values.shape[1:])

    def as_x(self, values: Array) -> Array:
        return self.on_grid(self.each(self.whole_x(values)))

    def whole_b(self, values: Array) -> Array:
        if self.imaginary is not None:
            return values + 1j * self.imaginary
        return values if self.parts[0] == 1 else unstacked(values)

    def fields(self) -> dict[str, Any]:
        """The arguments of `restored_frame`."""
        own = {name: getattr(self, name) for name in ("parts", "shape", "columns", "imaginary")}
        rows = self.constraints and tuple(self.constraints)
        return own | {"model": self.model.fields(), "constraints": rows}


def restored_frame(model: dict[str, Any], constraints: Any, **rest: Any) -> Frame:
    return Frame(model_of(**model), constraints=constraints and Constraints(*constraints), **rest)


def framed(
    model: Model,
    data: Data,
    nan_policy: str,
    x0: Any = None,
    bounds: Any = None,
    constraints: Any = None,
    background: Any = None,
) -> tuple[Frame, Array, dict[str, Any]]:
    """The frame, the core's b, and its options that are arrays."""
    omit = checks.one_of("nan_policy", nan_policy, ("raise", "omit")) == "omit"
    model, (m, n), output = model.with_noise_in(data.unit), model.A.shape, model.A.grids[0]
    b, missing = _columns(data.values, m, n, output), data.mask
    many, missing = b.ndim == 2, None if missing is None else missing.reshape(m, -1)
    b, unit = b.reshape(m, -1), units.of_x(data.unit, model.units[0])
    if background is not None:
        background, unknown = _background(background, data.unit, b.shape, output)
        missing = unknown if missing is None else missing if unknown is None else missing | unknown
    x0 = None if x0 is None else _prior(quantities.converted("x0", x0, unit), model, b.shape[1])
    box = None if bounds is None else check_box(units.bounds(bounds, unit), n, model.grid)
    if constraints is not None:
        constraints = check_constraints(units.constraints(constraints, unit), n, box)

    parts = model.parts("c" in {a.dtype.kind for a in (b, background, x0) if a is not None})
    frame = Frame(model, parts, data.values.shape, b.shape[1] if many else None, constraints)
    if missing is not None:
        unexcused = ~np.isfinite(b) & ~missing & (model.std is None or np.isfinite(model.std))
        b, omit = np.where(missing, np.nan, b), omit or not unexcused.any()
    if parts[0] == 2 or b.dtype.kind == "c":
        b = np.where(np.isfinite(b), b, complex(np.nan, np.nan))
    if parts[0] == 1 and "c" in (b.dtype.kind, background is not None and background.dtype.kind):
        frame.imaginary = np.imag(b if background is None else b - background).copy()
    given = {"noise_std": model.deviations(parts), "omit_nan": omit}
    given |= {"lower": box[0], "upper": box[1]} if box else {}
    for name, values, rows, count in (
        ("background", background, m, parts[0]),
        ("x0", x0, n, parts[1]),
    ):
        if values is not None:
            given[name] = values.real if count == 1 else stacked(values + np.zeros((rows, 1)))
    return frame, b.real if parts[0] == 1 else stacked(b), given


def _columns(values: Array, m: int, n: int, grid: Grid) -> Array:
    b = grids.flat(values, grid, m)
    if b.ndim not in (1, 2) or len(b) != m:
        turned = (
            "b"
            if b.shape[-1:] == (m,) or b.shape == grid[::-1] != ()
            else "A" * (b.shape[:1] == (n,) and not grid)
        )
        raise ValueError(
            f"b has shape {b.shape} and A has {m} rows; b must be a vector of that "
            f"length{f' or of shape {grid}' * (len(grid) > 1)}, or have one such column for each "
            "right-hand side"
            + f". It fits if {turned} is transposed: try {turned}.T"
            * bool(turned)
        )
    if not b.size:
        raise ValueError(f"b is empty (shape {b.shape}); give it one column at least")
    return b


def _background(given: Any, unit: Any, shape: Grid, grid: Grid) -> tuple[Array, Array | None]:
    """Its columns, and where it is masked."""
    given = quantities.converted("background", given, unit)
    values, mask = arrays.values_and_mask("background", given)
    columns = grids.flat(checks.finite("background", values, order="K"), grid, shape[0])
    columns = columns.reshape(-1, 1) if columns.ndim < 2 else columns
    if columns.shape not in (shape, (shape[0], 1), (1, 1)):
        raise ValueError(
            f"background must be a number, or have the shape of b or of one of its columns; got "
            f"shape {values.shape}"
        )
    return columns, None if mask is None else np.broadcast_to(mask.reshape(columns.shape), shape)


def _prior(given: Any, model: Model, width: int) -> Array:
    n = model.A.shape[1]
    x0 = grids.flat(checks.finite("x0", given), model.grid, n)
    x0 = x0.reshape(n) if x0.shape in ((n, 1), (1, n)) else x0
    if x0.shape not in ((), (n,), (n, width)) or (model.real and x0.dtype.kind == "c"):
        raise ValueError(
            f"x0 must be a {'real ' * model.real}number or vector of length {n}, or have a "
            f"column for each column of b; got {x0.dtype} of shape {x0.shape}"
        )
    return x0 if x0.ndim == 2 else x0.reshape(-1, 1)
