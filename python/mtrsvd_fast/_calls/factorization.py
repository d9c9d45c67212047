"""`factorize`, and the `Factorization` that it returns."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._inputs.frame import Frame, data_of
from .._inputs.model import Model, Parts, model_of
from .._inputs.options import sketch_options
from .._support import _core, checks, memory, stored
from .._support.types import Array, Bounds, Seed
from . import flow
from .path import Path
from .solution import Solution
from .triplets import paired, triplets


def _prepared(
    model: Model, parts: Parts, options: dict[str, Any], sketch: Any = None, open_: bool = False
) -> _core.Prepared:
    _core.set_memory_total(memory.total())
    options = options | {"noise_std": model.deviations(parts)}
    return _core.Prepared(model.handles(parts), options, sketch, open_)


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

    __slots__ = ("_model", "_older", "_own", "_paired")
    #: What a pickle of an earlier format held.
    _older: tuple[dict[str, Any], dict[str, Any]]

    def __init__(self, model: Model, prepared: _core.Prepared) -> None:
        self._model, self._own = model, prepared
        self._paired: _core.Prepared | None = None

    def _triplet(self, which: int) -> Array:
        found = triplets(self._own.fields(), self._model.parts()[1])[which]
        found.flags.writeable = False
        return found

    @property
    def U(self) -> Array:
        return self._triplet(0)

    @property
    def s(self) -> Array:
        return self._triplet(1)

    @property
    def Vt(self) -> Array:
        return self._triplet(2)

    @property
    def rank(self) -> int:
        return self._own.rank

    def _for(self, frame: Frame) -> _core.Prepared:
        """A real A's triplets serve a complex b in pairs."""
        if frame.parts == self._model.parts():
            return self._own
        if self._paired is None:
            sketch = paired(self._own.fields())
            self._paired = _prepared(self._model, frame.parts, {}, sketch, self._own.open)
        return self._paired

    @checks.names_its_options
    def solve(
        self,
        b: ArrayLike,
        *,
        method: str | None = None,
        k: int | None = None,
        lam: float | Sequence[float] | None = None,
        rule: str = "auto",
        groups: ArrayLike | None = None,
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
        frame, inputs, options = flow.posed(
            self._model,
            data_of(b),
            method=method,
            k=k,
            lam=lam,
            rule=rule,
            groups=groups,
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
        return Solution(frame, flow.run(inputs, options, self._for(frame)))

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
        frame, inputs, options = flow.posed(
            self._model,
            data_of(b),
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
            nan_policy=nan_policy,
        )
        return Path(frame, flow.run(inputs, options, self._for(frame), path_only=True))

    def __repr__(self) -> str:
        return f"Factorization(shape={self._model.A.shape}, rank={self.rank})"

    def __reduce__(self) -> tuple[Any, ...]:
        own = {"model": self._model.fields(), "sketch": self._own.fields(), "open": self._own.open}
        return stored.reduce("prepared", **own)


def restored_factorization(model: Model, sketch: dict[str, Any], open_: bool) -> Factorization:
    return Factorization(model, _prepared(model, model.parts(), {}, sketch, open_))


@stored.loader("prepared")
def _load(model: dict[str, Any], sketch: dict[str, Any], open: bool) -> Factorization:
    return restored_factorization(model_of(**model), sketch, open)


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
    model = model_of(A, L, noise_std, noise_cov, real)
    options = sketch_options(model.A.shape, rank, oversampling, power, side, sketch, exact, rng)
    return Factorization(model, _prepared(model, model.parts(), options))
