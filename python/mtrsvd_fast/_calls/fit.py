"""`fit`: x, and the unknown parameters of A."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._inputs.kinds import as_operator
from .._inputs.operator import Operator
from .._inputs.penalties import as_penalty
from .._support import _core, alerts, arrays, checks, grids, progress, quantities
from .._support.types import Array, Bounds
from .descent import Function, Least, Trial, descended, searched
from .evidence import Evidence, Measures
from .solution import Solution
from .solve import solve

_MOST = 12
# The options that say what the problem is, and not how to solve it.
_POSING = (
    "noise_std",
    "noise_cov",
    "real",
    "x0",
    "bounds",
    "constraints",
    "background",
    "nan_policy",
)


class _Model:
    """The caller's function, whose failures are reported with the parameters' values."""

    def __init__(self, model: Callable[[Array], Any]) -> None:
        if not callable(model) or hasattr(model, "shape"):
            raise TypeError(
                "model must be a function from the parameters to A; for a known A use solve"
            )
        self._model, self._shape = model, None
        self._latest: tuple[bytes, tuple[Any, Operator]] | None = None

    _shape: tuple[int, int] | None

    def __call__(self, p: Array) -> tuple[Any, Operator]:
        if self._latest is None or self._latest[0] != p.tobytes():
            self._latest = None  # one A in memory at a time
            self._latest = p.tobytes(), self._made(p)
        return self._latest[1]

    def _made(self, p: Array) -> tuple[Any, Operator]:
        try:
            operator = as_operator(quantities.split(A := self._model(p.copy()))[0])
            with np.errstate(all="ignore"):
                finite = np.isfinite(operator.dot(np.ones((operator.shape[1], 1)))).all()
        except Exception as error:
            raise self.failure(p, f"failed with {error!r}") from error
        if not finite:
            raise self.failure(p, "gave an A with NaN or infinity")
        self._shape = self._shape or operator.shape
        if operator.shape != self._shape:
            raise self.failure(p, f"gave an A of shape {operator.shape} after one of {self._shape}")
        return A, operator

    @staticmethod
    def failure(p: Array, what: str) -> ValueError:
        return ValueError(
            f"model {what} at p = {p.tolist()}; correct it, or keep p away with limits"
        )


def _limits(limits: Bounds | None, start: Array) -> tuple[Array, Array]:
    if limits is not None and (
        not isinstance(limits, tuple | list | np.ndarray) or len(limits) != 2
    ):
        raise TypeError(f"limits must be a pair (lower, upper), got {limits!r}")
    sides = []
    for side, none in zip(
        (None, None) if limits is None else limits, (-np.inf, np.inf), strict=True
    ):
        values = (
            [none if v is None else v for v in side] if isinstance(side, tuple | list) else side
        )
        values = checks.numeric("limits", none if side is None else values).astype(float)
        sides.append(checks.one_or_each("limits", values, start.size, "parameter"))
    lower, upper = sides
    if not ((lower < upper) & (lower <= start) & (start <= upper)).all():
        raise ValueError(
            f"limits must have lower < upper, with start between them; got {lower}, {upper} "
            f"and {start}"
        )
    return lower, upper


def fit(
    model: Callable[[Array], Any],
    b: ArrayLike,
    L: Any = None,
    *,
    start: ArrayLike,
    limits: Bounds | None = None,
    **options: Any,
) -> Solution:
    """Recover x where A depends on a few unknown parameters p, and find those too.

    It maximizes the evidence, which unlike the residual does not favour the narrowest blur. The
    result's `interval` and `sample` allow for the uncertainty in p.

    Parameters
    ----------
    model : callable
        ``model(p)`` takes a vector, and returns any A that `solve` takes, always of one shape.
    b, L, **options
        As in `solve`. All the columns of b share p.
    start : number or array
        A guess at p, of up to 12 numbers.
    limits : (lower, upper), optional
        For p: each is a number, a vector or None. They are scanned for the best basin. Without
        them, the scan goes a factor of three to each side of `start`.

    Returns
    -------
    Solution
        With p as `parameters`, and its covariance as `parameters_cov`.

    Examples
    --------
    >>> t = np.linspace(0, 1, 200)
    >>> def model(p):
    ...     return 1 / (1 + ((t[:, None] - t) / p[0]) ** 4)
    >>> x = np.random.default_rng(0).standard_normal(200).cumsum()
    >>> b = mt.problems.add_noise(model([0.03]) @ x, 1e-4)
    >>> mt.fit(model, b, mt.difference(200), start=0.06, limits=(0.01, 0.1)).parameters.round(3)
    array([0.03])
    """
    for name in options.keys() - signature(solve).parameters.keys() | options.keys() & {"A"}:
        raise TypeError(
            f"unknown option {name!r}; fit takes start, limits and the options of solve"
        )
    made, p = _Model(model), np.atleast_1d(checks.finite("start", start, real=True))
    if p.ndim > 1 or not 0 < p.size <= _MOST:
        raise ValueError(f"start must be one to {_MOST} numbers, got shape {p.shape}")
    (lower, upper), posing = _limits(limits, p), _posing(made(p)[1], L, options)
    with progress.counted("fitting the parameters") as step:
        with alerts.held():
            least = searched(*_posed(made, p, b, L, posing, step), lower, upper)
        with alerts.held() as warnings:
            solution = solve(made(least.p)[0], b, L, **options)
        # Weights, outliers and the balance of penalties show only once A is about right.
        noises = [part.noise() for part, _ in solution._result.parts()]
        if solution._frame.model.L.members or any(n["learned"] or n["outliers"] for n in noises):
            with alerts.held():
                f, first = _posed(made, least.p, b, L, posing, step, learns=True)
                least = descended(f, f(first.p, first, 0.0, 4), least.steps, lower, upper)
            with alerts.held() as warnings:
                solution = solve(made(least.p)[0], b, L, **options)
    with alerts.held() as own:
        _attach(solution, least, lower, upper, posing.get("link"))
    solution.warnings = tuple(dict(own + warnings))
    for warning in own + warnings:
        alerts.warn(*warning)
    return solution


def _posing(A: Operator, L: Any, options: dict[str, Any]) -> dict[str, Any]:
    """The options of the problem whose evidence is sought."""
    posing = {name: options[name] for name in (*_POSING, "loss", "link") if name in options}
    # Where x is mostly zeros, the square root has local minima that would pass for those in p.
    line = not grids.is_image(as_penalty(L, A.shape[1]).grid)
    if posing.get("link") is None and (line or options.get("method") in ("tv", "l1")):
        posing["link"] = "identity"
    return posing


def _even(A: Operator, L: Any) -> Any:
    """The λ, or one for each of a list of penalties, at which λ L is about as large as A."""
    x = np.random.default_rng(0).standard_normal((A.shape[1], 1))
    for adjoint in (False, True, False):
        x = A.dot(x / (arrays.norms(x) + 1e-300), adjoint=adjoint)
    size = float(arrays.norms(x)[0]) or 1
    penalty = as_penalty(L, A.shape[1])
    if penalty.members:
        return tuple(size / (member.handle.norm() or 1) for member in penalty.members)
    return size / (penalty.handle.norm() or 1)


def _measured(
    posed: Solution,
    part: _core.Result,
    learns: bool,
    A: Operator,
    lam: float,
    near: Measures | None,
) -> Measures:
    frame = posed._frame
    if A.is_complex and frame.parts[0] == 1:
        raise ValueError("A is complex, after one that was real; return a complex A every time")
    start, freedom = (near.unknowns, near.freedom) if near else (None, 0)
    return Measures(*part.marginal(frame.model.shaped(A, frame.parts), lam, learns, start, freedom))


def _posed(
    made: _Model,
    p: Array,
    b: Any,
    L: Any,
    posing: dict[str, Any],
    step: Callable[[], None],
    learns: bool = False,
) -> tuple[Function, Trial]:
    """The evidence, and its trial at p. A solve checks the input and poses the problem.

    Only if it `learns` the noise and the penalties' weights does it choose λ too.
    """
    A, operator = made(p)
    # With a wrong A, a rule may chase λ down to rounding level, which takes very long.
    effort = {"tol": 1e-2} if learns else {"lam": _even(operator, L), "tol": 0.1, "maxiter": 1}
    posed, parts = solve(A, b, L, method="tikhonov", **effort, **posing), []
    for part, _ in posed._result.parts():
        noise, lam = part.noise(), np.median(part.summary()["parameter"])
        if not learns and (noise["known"] or noise["counts"]):
            levels = part.noise_std()
            levels = levels[(levels > 0) & (levels < np.inf)]
            lam /= np.median(levels) if levels.size else 1
        measured = partial(_measured, posed, part, learns)
        parts.append(Evidence(measured, noise["counts"], operator, float(lam)))

    def f(p: Array, near: Trial, haze: float, tries: int, lead: Trial | None = None) -> Trial:
        A = made(p)[1]
        try:
            found = [
                part.at(A, near.parts[i], haze, tries, lead.parts[i] if lead else None)
                for i, part in enumerate(parts)
            ]
        except ValueError as error:
            raise made.failure(p, f"gave an A for which {error}; that was") from error
        step()
        return Trial(p, haze, found)

    return f, Trial(p, 0.0, [part.first for part in parts])


def _attach(solution: Solution, least: Least, lower: Array, upper: Array, link: str | None) -> None:
    """The evidence's curvature gives the covariance, which the limits keep finite.

    `link` is that which the evidence had.
    """
    p, parts = least.p, [part for part, _ in solution._result.parts()]
    widths = np.where(
        np.isfinite(upper - lower), upper - lower, 100 * np.maximum(np.abs(p), least.steps)
    )
    colours = [part.noise()["colour"] for part in parts]
    colour = np.mean([np.mean(own**2) if own.size else 1 for own in colours])
    values, vectors = np.linalg.eigh(least.hessian * np.outer(widths, widths) / 2 / max(colour, 1))
    root = widths[:, None] * vectors / np.sqrt(np.maximum(values, 0) + 12)
    deviations = np.linalg.norm(root, axis=1)
    solution._fitted = p, root @ root.T
    for part, slopes in zip(parts, least.slopes, strict=True):
        moves = slopes @ root
        if link == "identity" and part.noise()["link"] == "sqrt":
            x = part.summary()["x"][..., None]
            moves = (np.sqrt((x + moves).clip(0)) - np.sqrt((x - moves).clip(0))) / 2
        part.set_moves(moves.reshape(len(moves), -1))
    for i in range(p.size):
        at_limit = p[i] in (lower[i], upper[i])
        if deviations[i] > 0.15 * widths[i]:
            alerts.warn(
                f"the data cannot determine parameter {i}, which ended at {p[i]:.4g}; fix its "
                "value in model" + ", or widen limits, since that is a limit" * at_limit
            )
        elif at_limit:
            alerts.warn(
                f"parameter {i} ended at its limit of {p[i]:.4g}; widen limits, or fix its "
                "value in model"
            )
    if not least.settled:
        alerts.warn(
            f"the search for the parameters stopped at {p.tolist()}; give a nearer start, "
            "or limits",
            alerts.ConvergenceWarning,
        )
