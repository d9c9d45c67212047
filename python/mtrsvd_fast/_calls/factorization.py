"""`factorize`, and the `Factorization` that it returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._problem import evidence
from .._problem.options import Options, check_options
from .._problem.problem import Problem, pose
from .._problem.units import in_units_of_b
from .._rules.checks import warn_if_blind
from .._sketch.sketch import Sketch, sketch_at
from .._sketch.sketcher import Sketcher, Sketching
from .._support import blocks, checks, stored
from .._support.types import Array, Bounds, Seed
from . import flow, pickles
from .path import Path
from .plan import Plan
from .search import Found, followed, on_sketch, settled
from .solution import Solution

# Without b, `factorize` grows the sketch until the singular values have fallen by this factor.
_DEFAULT_DECAY = 1e-6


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

    __slots__ = ("_open", "_problem", "_sketch")

    def __init__(self, problem: Problem, sketch: Sketch, open_: bool) -> None:
        """`open_` says that the caller left the sketch, and so the default method, to us."""
        self._problem, self._sketch, self._open = problem, sketch, open_

    @property
    def U(self) -> Array:
        return blocks.frozen(self._sketch.svd.U)

    @property
    def s(self) -> Array:
        return blocks.frozen(self._sketch.svd.s)

    @property
    def Vt(self) -> Array:
        return blocks.frozen(self._sketch.svd.V.T.conj())

    @property
    def rank(self) -> int:
        return self._sketch.rank

    @checks.names_its_options
    def solve(
        self,
        b: ArrayLike,
        *,
        method: str | None = None,
        k: int | None = None,
        lam: float | Sequence[float] | None = None,
        rule: str = "auto",
        inner: str = "auto",
        tol: float | None = None,
        maxiter: int | None = None,
        reorthogonalize: bool = False,
        x0: ArrayLike | None = None,
        bounds: Bounds | None = None,
        constraints: Any = None,
        loss: str = "linear",
        background: ArrayLike | None = None,
        link: str | None = None,
        nan_policy: str = "raise",
    ) -> Solution:
        """Solve for b. The options are those of `mtrsvd_fast.solve`."""
        return flow.solved(
            self._problem,
            b,
            self._search,
            self.rank,
            False,
            method=method,
            k=k,
            lam=lam,
            rule=rule,
            inner=inner,
            tol=tol,
            maxiter=maxiter,
            reorthogonalize=reorthogonalize,
            x0=x0,
            bounds=bounds,
            constraints=constraints,
            loss=loss,
            background=background,
            link=link,
            nan_policy=nan_policy,
        )

    def _sketch_for(self, problem: Problem) -> Sketch:
        """Data that lack rows or have exact ones need a sketch of their own."""
        if problem.A is self._problem.A:
            sketch = self._sketch
            same = problem.L is self._problem.L
            return sketch if same else Sketch(problem, sketch.svd, sketch.complete, sketch.right)
        return sketch_at(problem, Sketcher(problem.A), min(self.rank, *problem.A.shape))

    def _search(self, problem: Problem, options: Options) -> Found:
        open_ = self._open and not options.named and options.k is None and options.inner == "auto"
        found, holds = settled(self._sketch_for(problem), problem, options, Plan((), open=open_))
        return found if holds else followed(found)

    @checks.names_its_options
    def path(
        self,
        b: ArrayLike,
        *,
        method: str | None = None,
        k: int | None = None,
        lam: float | Sequence[float] | None = None,
        rule: str = "auto",
        inner: str = "auto",
        tol: float | None = None,
        maxiter: int | None = None,
        reorthogonalize: bool = False,
        x0: ArrayLike | None = None,
        bounds: Bounds | None = None,
        nan_policy: str = "raise",
    ) -> Path:
        """The solutions on the sketch for every k or λ, with the options of `solve`.

        `k`, `lam` and `bounds` do not apply. A `rule` only decides the path's `curve`.
        """
        posed, b, x0, bounds, *_ = in_units_of_b(self._problem, b, x0, bounds)
        part, *others = evidence.parts(posed, b, nan_policy)
        if others:
            raise ValueError(
                "the columns of b lack different rows, so they share no path; pass one"
            )
        problem = part.problem.with_data(part.b, x0, bounds)
        problem, options = check_options(
            problem, method, k, lam, rule, inner, tol, maxiter, reorthogonalize, "linear"
        )
        checks.refuse("to a whole path; use solve", k=k, lam=lam, bounds=bounds)
        if not options.quadratic:
            raise ValueError(f"method={method!r} has no path on a sketch; use solve, and its path")
        candidates = on_sketch(self._sketch_for(problem), problem, options)
        candidates.warn()
        warn_if_blind(candidates.blind)
        return Path(candidates)

    def __repr__(self) -> str:
        return f"Factorization(shape={self._problem.A.shape}, rank={self.rank})"

    def __reduce__(self) -> tuple[Any, ...]:
        fields = self._problem.posed | self._sketch.stored
        return stored.reduce("factorization", **fields, open=self._open)

    @staticmethod
    @stored.loader("factorization")
    def _load(
        U: Array, s: Array, V: Array, complete: bool, right: bool, open: bool = False, **posed: Any
    ) -> Factorization:
        problem = pose(**posed)
        return Factorization(problem, Sketch(problem, blocks.Svd(U, s, V), complete, right), open)

    @staticmethod
    @stored.loader("path")
    def _load_path(factorization: Factorization, **fields: Any) -> Path:
        """Formats 1 and 2 kept a path's sketch in a factorization."""
        return pickles.path_on(factorization._problem, factorization._sketch, **fields)


@checks.names_its_options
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
    noise_cov: Any = None,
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
        The penalty is ‖L x‖; see `difference`. The default is the identity. A list of them, with
        None for the identity, adds their squares.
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
        The data's standard deviation. Rows are weighted by its inverse. Infinity leaves a row out,
        and a row with a value far below the others' is held exactly.
    noise_cov : dense or sparse matrix, optional
        The data's covariance, in place of `noise_std`.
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
    problem = pose(A, L, noise_std, real, noise_cov)
    sketching = Sketching(problem.A, None, oversampling, power, side, sketch, exact, rng)
    sketcher = sketching.of(problem.A)
    for size in sketcher.ranks() if rank is None else [sketcher.checked_rank(rank)]:
        result = sketch_at(problem, sketcher, size)
        if result.svd.s[-1] <= _DEFAULT_DECAY * result.svd.s[0]:
            break
    result.prepare()
    return Factorization(problem, result, rank is None and not sketching.customised)
