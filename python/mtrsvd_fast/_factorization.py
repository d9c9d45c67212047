"""The entry points: `solve`, and `factorize` with its `Factorization`."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from . import _diagnosis, _driver
from ._paths.model import Model
from ._sketch import FIRST_RANK, Sketch, Sketcher, numerical_rank
from ._solution import Path, Solution
from ._support import blocks, checks, stored
from ._support.types import Array, Seed
from ._system import Request, System

# Without b, `factorize` grows the sketch until the singular values have fallen by this factor.
_DEFAULT_DECAY = 1e-6
# Tikhonov can finish on the true A, so its sketch stops early, unless the full SVD is this small.
_TIKHONOV_RANK, _SMALL_PROBLEM = 256, 1200


class Factorization:
    """All the work on A and L, ready for any b. `factorize` makes one.

    It is immutable, picklable, and safe to share between threads. It refers to A without copying
    it, so A must not change while it is in use.

    Attributes
    ----------
    U, s, Vt : ndarray
        The rank-`rank` SVD of A, whose rows are weighted if `noise_std` was given.
    rank : int
    """

    __slots__ = ("_model", "_system")

    def __init__(self, system: System, sketch: Sketch, complete: bool, right: bool) -> None:
        self._system = system
        self._model = Model(system.A, system.L, sketch, complete, right)

    @property
    def U(self) -> Array:
        return blocks.frozen(self._model.sketch.U)

    @property
    def s(self) -> Array:
        return blocks.frozen(self._model.sketch.s)

    @property
    def Vt(self) -> Array:
        return blocks.frozen(self._model.sketch.V.T.conj())

    @property
    def rank(self) -> int:
        return self._model.rank

    def solve(self, b: ArrayLike, **options: Any) -> Solution:
        """Solve for b, with the options of `mtrsvd_fast.solve` from `method` to `bounds`."""
        solution = self._attempt(self._system.request(b, **options), False, False)
        assert solution is not None
        return solution

    def path(self, b: ArrayLike, **options: Any) -> Path:
        """The solutions on the sketch for every k or λ, with the options of `solve`.

        `k`, `lam` and `bounds` do not apply. A `rule` only decides the path's `curve`.
        """
        request = self._system.request(b, **options)
        given = request.options
        checks.refuse("to a whole path; use solve", k=given.k, lam=given.lam, bounds=given.bounds)
        family = _driver.make_family(self._model, request.data, given)
        family.warn()
        _diagnosis.warn(family, None, given.rule, False)
        return Path(self, request, family)

    def _attempt(self, request: Request, may_grow: bool, automatic: bool) -> Solution | None:
        outcome = _driver.run(self._model, request, self._system.noise, may_grow)
        if outcome is None:
            return None
        outcome.family.warn(outcome.parameter)
        _diagnosis.warn(outcome.family, outcome.choice, request.options.rule, automatic)
        curve = outcome.choice.curve if outcome.choice else None
        x = outcome.x + request.prior
        if request.options.bounds is not None:
            x = x.clip(*(side[:, None] for side in request.options.bounds))  # x0's rounding errors
        path = Path(self, request, outcome.family, curve)
        return Solution(path, x, outcome.parameter, outcome.residual_norm, outcome.seminorm)

    def __repr__(self) -> str:
        m, n = self._model.A.shape
        return f"Factorization(shape=({m}, {n}), rank={self.rank})"

    def __reduce__(self) -> tuple[Any, ...]:
        system, model = self._system, self._model
        return stored.reduce(
            "factorization",
            A=system.A.source,
            L=system.L.source,
            noise_std=system.noise_std,
            real=system.real,
            U=model.sketch.U,
            s=model.sketch.s,
            V=model.sketch.V,
            complete=model.complete,
            right=model.right,
        )


@stored.loader("factorization")
def _load(
    A: Any,
    L: Any,
    noise_std: Any,
    real: bool,
    U: Array,
    s: Array,
    V: Array,
    complete: bool,
    right: bool,
) -> Factorization:
    return Factorization(System(A, L, noise_std, real), Sketch(U, s, V), complete, right)


def _at_rank(system: System, sketcher: Sketcher, rank: int) -> Factorization:
    sketch = sketcher.grow(rank)
    complete = rank == min(system.A.shape) or numerical_rank(sketch.s, system.A.eps) <= min(
        rank, sketch.s.size - 1
    )
    return Factorization(system, sketch.truncated(rank), complete, sketcher.right)


def factorize(
    A: Any,
    L: Any = None,
    *,
    rank: int | None = None,
    oversampling: int | None = None,
    power: int | None = None,
    side: str = "auto",
    sketch: str = "auto",
    exact: bool = False,
    noise_std: ArrayLike | None = None,
    real: bool = False,
    rng: Seed = None,
) -> Factorization:
    """Do all the work on A and L once, for any number of right-hand sides and methods.

    Parameters
    ----------
    A : matrix or operator of shape (m, n)
        An array, a SciPy sparse matrix or `LinearOperator`, a PyLops operator, a memory map, an
        HDF5 dataset, or a Zarr or Dask array; real or complex.
    L : real matrix or operator with n columns, optional
        The penalty is ‖L x‖; see `difference`. The default is the identity.
    rank : int, optional
        The largest k on offer. Left out, the sketch grows until the singular values have fallen
        by 1e6, or to the largest automatic size.
    oversampling : int, default 8
        The sketch has ``rank + oversampling`` columns.
    power : int, default 0
        Subspace iterations. Each costs two more passes over A.
    side : {"auto", "left", "right"}
        The paper's Algorithm 1 ("left", which "auto" takes) or Algorithm 2.
    sketch : {"auto", "gaussian"}
        "auto" first folds a long A into a few hundred columns, which saves most of a pass.
    exact : bool
        Use a full SVD in place of the sketch.
    noise_std : float or array of m, optional
        The data's standard deviation. Rows are weighted by its inverse.
    real : bool
        Fit a real x to a complex A and b.
    rng : int or numpy.random.Generator, optional
        The default is a fixed seed, so that a call repeats.

    Examples
    --------
    >>> A, b, x = mt.problems.shaw(400)
    >>> f = mt.factorize(A, mt.difference(400), rank=12)
    >>> f.solve(b, k=8).k, f.path(b).x.shape
    (8, (400, 12))
    """
    system = System(A, L, noise_std, real)
    sketcher = Sketcher(
        system.A,
        oversampling=oversampling,
        power=power,
        side=side,
        sketch=sketch,
        exact=exact,
        rng=rng,
    )
    for size in sketcher.ranks() if rank is None else [sketcher.checked_rank(rank)]:
        result = _at_rank(system, sketcher, size)
        if result.s[-1] <= _DEFAULT_DECAY * result.s[0]:
            break
    result._model.prepare()
    return result


def _ranks_to_try(
    system: System, sketcher: Sketcher, request: Request, rank: int | None
) -> list[int]:
    options, full = request.options, min(system.A.shape)
    largest = full if rank is None else sketcher.checked_rank(rank)
    if options.k is not None:
        why = " (the smaller side of A)" if rank is None else " (the rank)"
        checks.integer("k", options.k, 0 if options.method == "tgsvd" else 1, largest, why)
    if rank is not None:
        return [largest]
    if options.k is not None:
        needed = options.k + (system.L.factor.null.shape[1] if system.L.factor else 0)
        return [next(sketcher.ranks(max(FIRST_RANK, needed + max(10, needed // 4))))]
    if options.iterates and options.rule in ("auto", "discrepancy") and full > _SMALL_PROBLEM:
        return list(sketcher.ranks(most=_TIKHONOV_RANK))
    return list(sketcher.ranks())


def solve(
    A: Any,
    b: ArrayLike,
    L: Any = None,
    *,
    rank: int | None = None,
    oversampling: int | None = None,
    power: int | None = None,
    side: str = "auto",
    sketch: str = "auto",
    exact: bool = False,
    noise_std: ArrayLike | None = None,
    real: bool = False,
    rng: Seed = None,
    **options: Any,
) -> Solution:
    """Recover x from noisy ``b = A x + e`` while keeping ``‖L x‖`` small.

    Parameters
    ----------
    A, L, oversampling, power, side, sketch, exact, noise_std, real, rng
        As in `factorize`.
    b : array of shape (m,) or (m, r)
        Each column gets its own k or λ.
    rank : int, optional
        The largest k on offer. Left out, the sketch grows until the choice is settled.
    method : {"mtrsvd", "tgsvd", "tikhonov"}
    k, lam : optional
        A fixed parameter in place of a rule. Tikhonov's penalty is ``lam**2 * ‖L x‖**2``, and
        TGSVD's k leaves out the null space of L.
    rule : {"auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"}
        "discrepancy" needs `noise_std`.
    inner : {"auto", "direct", "lsqr"}
        "lsqr" is the paper's inner iteration. "direct" never iterates, so its Tikhonov solution
        is that of the sketch. "auto" is direct wherever L has a factor, and finishes Tikhonov on
        the true A.
    tol : float, default 1e-10
        The tolerance of any iteration. The paper uses 1e-6.
    maxiter : int, optional
        The limit of each run of LSQR (``max(4 n, 10000)``) or of conjugate gradients (20000).
    reorthogonalize : bool
        Full reorthogonalization in LSQR, as in the paper's experiments.
    x0 : array, optional
        A prior: the penalty is on ``L (x - x0)``.
    bounds : (lower, upper), optional
        For Tikhonov; each is a number, a vector or None.

    Warns
    -----
    RegularizationWarning
        If the answer may be poor.
    ConvergenceWarning
        If an iteration stopped at its limit.

    Examples
    --------
    >>> A, b, x = mt.problems.gravity(1000)
    >>> solution = mt.solve(A, mt.problems.add_noise(b, 1e-3), mt.difference(1000, order=2))
    >>> bool(np.linalg.norm(solution.x - x) < 0.02 * np.linalg.norm(x))
    True
    """
    system = System(A, L, noise_std, real)
    request = system.request(b, **options)
    sketcher = Sketcher(
        system.A,
        oversampling=oversampling,
        power=power,
        side=side,
        sketch=sketch,
        exact=exact,
        rng=rng,
    )
    ranks = _ranks_to_try(system, sketcher, request, rank)
    for size in ranks:
        solution = _at_rank(system, sketcher, size)._attempt(
            request, size < ranks[-1], rank is None
        )
        if solution is not None:
            break
    assert solution is not None
    return solution
