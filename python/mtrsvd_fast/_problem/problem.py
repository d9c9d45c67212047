"""The caller's inputs, checked once, as the weighted real or complex problem that is solved."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from operator import mul
from typing import Any

import numpy as np

from .._support import arrays, blocks, checks, grids, quantities
from .._support.types import Array
from .constraints import Constraints, check_box, check_constraints
from .links import LINKS
from .noise import Noise, check_noise
from .operators import Operator, as_operator, rows
from .operators.identity import Identity
from .operators.matrix_free import MatrixFreeOperator
from .penalties import Penalty, as_penalty, is_a_list
from .penalties.stacked import StackedPenalty


def _no_data() -> Array:
    return np.zeros((0, 0))


@dataclass(frozen=True)
class Problem:
    """Find a step from the prior with A step ≈ data and a small ‖L step‖.

    `pose` makes one with no data, as `factorize` needs, and `with_data` completes it.
    """

    #: Weighted, and for `real` split into real and imaginary rows.
    A: Operator
    L: Penalty
    unweighted: Operator
    noise: Noise
    real: bool
    #: The length of the caller's b. A has twice as many rows if `real` splits complex ones.
    rows: int
    #: Those that A and the noise came with, each of which may be None.
    units: tuple[Any, Any]
    b: Array = field(default_factory=_no_data)
    x0: Array | None = None
    bounds: tuple[Array, Array] | None = None
    constraints: Constraints | None = None
    #: The weighted b - A x0, with one column for each right-hand side.
    data: Array = field(default_factory=_no_data)
    #: Whether b came in the shape of A's output grid, and whether with an axis of right-hand sides.
    gridded: bool = False
    many: bool = False
    #: What a robust loss has taken off `data`.
    outliers: Array | None = None
    #: What a rough sketch has been found to miss of A x, which its solutions allow for.
    drift: Array | None = None
    #: The known part of b's mean, as columns, whether b holds counts, and the penalty's link.
    background: Array | None = None
    counts: bool = False
    link: str = "identity"
    #: With counts or a link: the unknowns about which A and `data` are linearized, once they are.
    around: Array | None = None

    @property
    def curved(self) -> bool:
        """Whether the objective is far from quadratic. x0 and the bounds are then those of g(x)."""
        return self.counts or self.link != "identity"

    @property
    def unit_noise(self) -> float | None:
        """The standard deviation of the noise in each row of `data`, if it is known."""
        known = self.noise.known or self.counts or (self.noise.learned and self.width == 1)
        return (
            (0.5**0.5 if self.real and self.unweighted.dtype.kind == "c" else 1.0)
            if known
            else None
        )

    @property
    def posed(self) -> dict[str, Any]:
        """The arguments of `pose` that give this A and L again."""
        noise = {
            "noise_std": self.noise.std,
            "noise_cov": self.noise.cov,
            "trust": self.noise.trust,
            "learned": self.noise.learned,
            "rows": self.rows,
        }
        return {
            "A": self.A.source,
            "L": self.L.source,
            "real": self.real,
            "weights": self.weights,
            "units": self.units,
            **noise,
        }

    @property
    def weights(self) -> tuple[float, ...] | None:
        """Those of a list of penalties, relative to each other."""
        return self.L.weights if isinstance(self.L, StackedPenalty) else None

    @property
    def constrained(self) -> bool:
        return self.bounds is not None or self.constraints is not None

    def with_weights(self, weights: Sequence[float]) -> Problem:
        assert isinstance(self.L, StackedPenalty)
        return replace(self, L=StackedPenalty(self.L.parts, weights))

    def unconstrained(self, columns: Any = slice(None)) -> Problem:
        """The plain problem for the step from the prior, with only these right-hand sides."""
        data = np.asfortranarray(self.data[:, columns])
        return replace(
            self, data=data, x0=None, bounds=None, constraints=None, outliers=None, drift=None
        )

    @property
    def given(self) -> dict[str, Any]:
        """The arguments of `with_data`, besides b, that give these data again."""
        rows = self.constraints and tuple(self.constraints)
        names = "x0", "bounds", "outliers", "drift", "background", "counts", "link", "around"
        return {name: getattr(self, name) for name in names} | {"checked": rows}

    @property
    def grid(self) -> tuple[int, ...]:
        """That of the unknowns, or () if neither A nor L knows one."""
        return self.L.grid or _grids(self.A)[1]

    @property
    def width(self) -> int:
        return self.data.shape[1]

    @cached_property
    def sizes(self) -> Array:
        return blocks.norms(self.data)

    @property
    def live(self) -> Array:
        """Where the data are not all zero."""
        return self.sizes > 0

    @property
    def lags(self) -> list[int]:
        """The distances between rows that are neighbours on the data's grid, or near on a line."""
        lags = list(accumulate(_grids(self.A)[0][:0:-1], mul, initial=1))
        return lags if lags[1:] else [*range(1, 9)]

    @property
    def axes(self) -> int:
        return max(sum(length > 1 for length in self.grid), 1)

    @property
    def deviations(self) -> Array:
        """What each row of `data` has been divided by, as a column."""
        std = 1.0 if self.noise.std is None else self.noise.std
        return np.resize(std, len(self.data))[:, None]

    def reweighted(self, deviations: Array, shape: str) -> Problem:
        """With the rows of `data` divided by these, as noise of a learned `shape` asks."""
        own = np.sqrt(np.mean(deviations.reshape(-1, self.rows) ** 2, axis=0))
        shapes = dict.fromkeys([*filter(None, self.noise.learned.split(" and ")), shape])
        std = own * self.deviations[: self.rows, 0]
        problem = self.with_noise(replace(self.noise, std=std, learned=" and ".join(shapes)))
        data = self.data / np.resize(own, len(self.data))[:, None]
        return replace(problem, data=np.asfortranarray(data), drift=None)

    @property
    def prior(self) -> Array:
        """x0 in the shape of the solutions."""
        x0 = np.zeros(()) if self.x0 is None else self.x0
        return np.broadcast_to(x0[:, None] if x0.ndim == 1 else x0, (self.A.shape[1], self.width))

    def residual(self, step: Array) -> Array:
        """The weighted b - A x, for these steps from the prior."""
        return self.data - self.A.dot(step)

    def shaped(self, values: Any) -> Any:
        """`values`, whose last axis runs over the right-hand sides, without it if b is a vector."""
        if values is None or self.many:
            return values
        return values[0].item() if values.ndim == 1 else values[..., 0]

    def as_x(self, values: Array) -> Array:
        """`values`, whose first axis runs over the unknowns, on their grid if b was on its own."""
        both = self.A.grids if self.gridded else None
        return values.reshape(*both[1], *values.shape[1:]) if both else values

    def as_b(self, values: Array) -> Array:
        """A block of rows, in the shape that b came in."""
        return values.reshape(self.b.shape)

    def with_noise(self, noise: Noise) -> Problem:
        A = noise.weigh(self.unweighted)
        return replace(
            self, A=rows.stacked(A) if self.real and A.dtype.kind == "c" else A, noise=noise
        )

    def renewed(self, A: Operator) -> Problem:
        """The same data for this unweighted A, and not linearized."""
        given: dict[str, Any] = self.given | {
            "drift": None,
            "around": np.zeros(0) if self.curved else None,
        }
        return replace(self, unweighted=A).with_noise(self.noise).with_data(self.b, **given)

    def as_posed(self) -> Problem:
        """Without the noise and the outliers that were learned. Its data are to be made again."""
        noise = replace(self.noise, std=None, learned="") if self.noise.learned else self.noise
        return replace(self, noise=noise, outliers=None)

    def without(self, outliers: Array) -> Problem:
        """The problem whose data lack these outliers, in place of any earlier ones."""
        whole = self.data if self.outliers is None else self.data + self.outliers
        return replace(self, data=np.asfortranarray(whole - outliers), outliers=outliers)

    def with_data(
        self,
        b: Any,
        x0: Any = None,
        bounds: Any = None,
        constraints: Any = None,
        *,
        checked: Any = None,
        outliers: Array | None = None,
        drift: Array | None = None,
        background: Any = None,
        counts: bool = False,
        link: str = "identity",
        around: Array | None = None,
    ) -> Problem:
        """`checked` stands for constraints that have been through this before, and `around` for
        an x0 and bounds that are those of g(x) already."""
        b, n, (output, grid) = checks.finite("b", b, order="K"), self.A.shape[1], _grids(self.A)
        data = _check_shape(grids.flat(b, output, self.rows), self.rows, output)
        checks.moderate_size("b", np.abs(data).max())
        gridded, many = data.ndim != b.ndim, data.ndim == 2
        box = None if bounds is None else check_box(bounds, n, grid)
        data = data.reshape(len(data), -1)
        if background is not None:
            background = _background(self, background, data.shape)
        if curved := counts or link != "identity":
            _check_curved(self, data, background, counts, link, constraints)
        data = data if background is None else data - background
        if self.A.shape[0] > self.rows:
            data = self.noise.whiten(data)
            data = np.vstack([data.real, data.imag])
        else:  # a real A x cannot come any nearer to the imaginary part
            data = self.noise.whiten(data.real if self.real else data)
        if x0 is not None:
            x0 = grids.flat(checks.finite("x0", x0), grid, n)
            x0 = x0.reshape(n) if x0.shape in ((n, 1), (1, n)) else x0
            if x0.shape not in ((), (n,), (n, data.shape[1])) or (
                self.real and x0.dtype.kind == "c"
            ):
                raise ValueError(
                    f"x0 must be a {'real ' * self.real}number or vector of length {n}, or have a "
                    f"column for each column of b; got {x0.dtype} of shape {x0.shape}"
                )
            if not curved:
                data = data - self.A.dot(x0 if x0.ndim == 2 else np.broadcast_to(x0, n)[:, None])
        if curved and around is None:
            x0, box = _through(link, x0, box, n)
        limits = Constraints(*checked) if checked else check_constraints(constraints, n, box)
        if (box or limits) and "c" in (data.dtype.kind, self.A.dtype.kind):
            raise ValueError(
                f"{'bounds' if box else 'constraints'} needs a real x, and the problem is "
                "complex; give real=True"
            )
        data = np.asfortranarray(data if outliers is None else data - outliers)
        return replace(
            self,
            b=b,
            x0=x0,
            bounds=box,
            constraints=limits,
            data=data,
            gridded=gridded,
            many=many,
            outliers=outliers,
            drift=drift,
            background=background,
            counts=counts,
            link=link,
            around=around,
        )


def pose(
    A: Any,
    L: Any,
    noise_std: Any = None,
    real: bool = False,
    noise_cov: Any = None,
    trust: Array | None = None,
    weights: Sequence[float] | None = None,
    units: tuple[Any, Any] | None = None,
    learned: str = "",
    rows: int | None = None,
) -> Problem:
    """`rows` is the length of b, for when neither A nor L is given."""
    (A, of_a), (noise_std, of_std), (noise_cov, of_cov) = map(
        quantities.split, (A, noise_std, noise_cov)
    )
    units = units or (of_a, of_std if of_cov is None else of_cov**0.5)
    operator = _identity(L, rows) if A is None else as_operator(A)
    m, n = operator.shape
    penalty, real = as_penalty(L, n, weights), checks.flag("real", real)
    if real and isinstance(operator, MatrixFreeOperator):
        operator.real_x = True
        operator.verify()
    if noise_std is not None:
        values, masked = arrays.values_and_mask("noise_std", noise_std)
        noise_std = noise_std if masked is None else np.where(masked, np.inf, values)
        noise_std = grids.flat(checks.numeric("noise_std", noise_std), _grids(operator)[0], m)
    noise = check_noise(noise_std, noise_cov, m)
    problem = Problem(operator, penalty, operator, noise, real, m, units)
    return problem.with_noise(replace(noise, trust=trust, learned=learned))


def _background(problem: Problem, background: Any, shape: tuple[int, ...]) -> Array:
    values = checks.finite("background", background, order="K")
    values = grids.flat(values, _grids(problem.A)[0], shape[0])
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim and values.shape not in (shape, (shape[0], 1), (1, 1)):
        raise ValueError(
            f"background must be a number, or have the shape of b or of one of its columns; got "
            f"shape {np.shape(background)}"
        )
    return np.broadcast_to(values, shape)


def masked_by_background(problem: Problem, b: Any, background: Any) -> tuple[Any, Array]:
    """b, masked wherever the background is, and the background with no mask."""
    known, unknown = arrays.values_and_mask("background", background)
    if unknown is None:
        return b, checks.numeric("background", known)
    values, masked = arrays.values_and_mask("b", b)
    unknown = _background(problem, unknown, data_columns(problem, values).shape) != 0
    unknown = unknown.reshape(values.shape)
    return np.ma.masked_array(values, unknown if masked is None else unknown | masked), known


def _check_curved(
    problem: Problem, b: Array, background: Array | None, counts: bool, link: str, constraints: Any
) -> None:
    what = "loss='poisson'" if counts else f"link={link!r}"
    kinds = problem.unweighted.dtype.kind, b.dtype.kind, np.asarray(background).dtype.kind
    if "c" in kinds and (counts or not problem.real):
        raise ValueError(f"{what} needs a real {'A and b' if counts else 'x; give real=True'}")
    if link != "identity":
        checks.refuse(f"with link={link!r}; use link='identity'", constraints=constraints)
    if not counts:
        return
    if problem.noise.known:
        raise ValueError(
            f"counts set their own noise; with {what}, leave out noise_std and noise_cov"
        )
    if b.min() < 0:
        raise ValueError(
            f"{what} needs counts, and b is negative in row {np.argmin(b) // b.shape[1]}; pass the "
            "counts before anything is subtracted, and give that as background"
        )
    if background is not None and background.min() < 0:
        raise ValueError(f"background must not be negative with {what}")


def _through(link: str, x0: Array | None, box: Any, n: int) -> tuple[Array | None, Any]:
    """x0 and the bounds for g(x), where x is not negative."""
    if x0 is not None and link != "identity" and not (x0 > 0 if link == "log" else x0 >= 0).all():
        raise ValueError(f"x0 must be positive with link={link!r}")
    lower, upper = box or (np.zeros(1), np.full(1, np.inf))
    if not (upper > 0 if link == "log" else upper >= 0).all():
        raise ValueError(
            "bounds must allow a positive x with counts or a link; raise the upper one"
        )
    of = LINKS[link].of
    sides = np.broadcast_to(of(lower.clip(0)), n), np.broadcast_to(of(upper), n)
    return None if x0 is None else of(x0), None if link == "log" and not box else sides


def _identity(L: Any, rows: int | None) -> Operator:
    """On the grid of L, if the unknowns are its cells."""
    sizes = [np.shape(part)[-1:] for part in (L if is_a_list(L) else [L]) if part is not None]
    if not (n := sizes[0][0] if sizes and sizes[0] else rows):
        raise ValueError("A=None needs L or b to say how many unknowns there are; give L")
    grid = as_penalty(L, n).grid or ()
    return Identity(grid if math.prod(grid) == n and grid else (n,))


def data_columns(problem: Problem, values: Array) -> Array:
    """An array in any shape that b may have, with a column for each right-hand side."""
    grid = _grids(problem.A)[0]
    return _check_shape(grids.flat(values, grid, problem.rows), problem.rows, grid).reshape(
        problem.rows, -1
    )


def _grids(A: Operator) -> tuple[tuple[int, ...], tuple[int, ...]]:
    return A.grids or ((), ())


def _check_shape(data: Array, m: int, grid: tuple[int, ...]) -> Array:
    if data.ndim not in (1, 2) or len(data) != m:
        raise ValueError(
            f"b has shape {data.shape} and A has {m} rows; b must be a vector of that "
            f"length{f' or of shape {grid}' * (len(grid) > 1)}, or have one such column for each "
            "right-hand side"
        )
    if not data.size:
        raise ValueError(f"b is empty (shape {data.shape}); give it one column at least")
    return data
