"""`solve`: the whole flow in one call."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from numpy.typing import ArrayLike

from .._inputs.frame import data_of
from .._inputs.model import model_of
from .._inputs.options import sketch_options
from .._support import checks
from .._support.types import Bounds, Seed
from . import flow
from .solution import Solution


@checks.names_its_options
def solve(
    A: Any,
    b: ArrayLike,
    L: Any = None,
    *,
    method: str | None = None,
    bounds: Bounds | None = None,
    noise_std: ArrayLike | None = None,
    loss: str = "linear",
    lam: float | Sequence[float] | None = None,
    k: int | None = None,
    rule: str = "auto",
    groups: ArrayLike | None = None,
    background: ArrayLike | None = None,
    link: str | None = None,
    nan_policy: str = "raise",
    noise_cov: Any = None,
    x0: ArrayLike | None = None,
    constraints: Any = None,
    real: bool = False,
    tol: float | None = None,
    maxiter: int | None = None,
    rng: Seed = None,
    rank: int | None = None,
    oversampling: int | None = None,
    power: int | None = None,
    side: str = "auto",
    sketch: str = "auto",
    exact: bool = False,
    inner: str = "auto",
    reorthogonalize: bool = False,
) -> Solution:
    """Recover x from noisy readings ``b = A x + e``, and choose how much to smooth it.

    Most calls need only A, b, and either L or ``method="adaptive"``. The common options come first.

    Parameters
    ----------
    A : matrix or operator of shape (m, n), or None
        The instrument: column j is the reading for one unit of ``x[j]``. It may be an array, a
        sparse matrix, a `convolution`, `projection`, `interpolation` or `kronecker`, any SciPy or
        PyLops operator, a memory map, or an HDF5, Zarr or Dask array; real or complex. None is the
        identity, for smoothing and filling gaps.
    b : array of shape (m,) or (m, r)
        The readings. Each column is solved with its own smoothing. Where A knows their grid, as
        for a picture or a scan, b may have that shape in place of m, and x then has its own.
    L : real matrix or operator with n columns, optional
        What makes an x implausible: ``‖L x‖`` is kept small. Use ``difference(n, order=2)`` for a
        smooth line, and ``difference(shape)`` for an image. The default is the identity. A list of
        them, with None for the identity, adds their squares.
    method : {"adaptive", "tikhonov", "mtrsvd", "tgsvd", "tv", "l1"}, optional
        "adaptive" learns where x is smooth and where it is sharp, for up to 6000 unknowns on a
        line. It needs no L; a `difference` only gives it `points` and `free`. "tv" keeps edges and
        "l1" spikes. They minimize ``‖A x - b‖**2 / 2 + lam * R(x)``, where R is the total variation
        on the grid of a `difference`, or the sum of ``abs(L x)``. Left out, it is "mtrsvd" where
        A's singular values fall fast and no other option needs "tikhonov".
    bounds : (lower, upper), optional
        Each is a number, a vector or None. ``(0, None)`` says that x is not negative.
    noise_std : number or array, optional
        The standard deviation of the noise: one number, one for each row, or the shape of b. Left
        out, it is learned. Rows are weighted by its inverse. Infinity leaves a row out, and a row
        with a value far below the others' is held exactly.
    loss : {"linear", "huber", "poisson"}
        Huber's loss is linear beyond 1.345 standard deviations, so outliers do not drag the fit.
        With "poisson", b holds counts, the misfit is their deviance, and x is not negative.
    lam, k : optional
        A fixed amount of smoothing. Tikhonov's penalty is ``lam**2 * ‖L x‖**2``, and a list of
        penalties takes a tuple. k is the number of components that "mtrsvd" or "tgsvd" fits; the
        second leaves the null space of L out of that count.
    rule : {"auto", "holdout", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"}
        How the smoothing is chosen. "holdout" best predicts whole groups of rows from the others,
        for errors that run along tracks or views. "discrepancy" needs `noise_std`.
    groups : array, optional
        For "holdout": a label for each row, or for each view of a scan. The default is runs of up
        to 50 rows, or the views.
    background : number or array like b, optional
        A known part of b's mean, which is ``A x + background``.
    link : {"identity", "sqrt", "log"}, optional
        The penalty is on this function of x. The default is "sqrt" for counts with a smoothing L,
        unless the method or `constraints` need x itself, and otherwise "identity".
    nan_policy : {"raise", "omit"}
        Whether to leave out the rows where b is not finite. Masked rows always are.
    noise_cov : dense or sparse matrix, optional
        The covariance of the noise, in place of `noise_std`.
    x0 : array, optional
        A guess at x: the penalty is on ``L (x - x0)``.
    constraints : scipy.optimize.LinearConstraint or a list of them, optional
        Equalities and inequalities on x.
    real : bool
        Fit a real x to a complex A and b.
    tol : float, default 1e-10
        The tolerance of any iteration. Where a rule chooses λ by iteration, or the grid is large,
        the default is 3e-4 or looser, so that what is left is small beside the noise in x. For "tv"
        and "l1" it is relative to the objective, and is 2e-7 up to 2500 unknowns and 2e-3 beyond.
    maxiter : int, optional
        The limit of each run of LSQR (``max(4 n, 10000)``) or of conjugate gradients (20000).
    rng : int or numpy.random.Generator, optional
        The default is a fixed seed, so that a call repeats.
    rank, oversampling, power : int, optional
        For the sketch, which finds A's strongest components from random products: how many it
        offers (left out, it grows as needed), its spare columns (8), and its extra rounds (0).
    side : {"auto", "left", "right"}
        Jia and Yang's Algorithm 1 ("left", which "auto" takes) or Algorithm 2.
    sketch : {"auto", "gaussian"}
        "auto" first folds a long A into a few hundred columns, which saves most of a pass over it.
    exact : bool
        Use a full SVD in place of the sketch.
    inner : {"auto", "direct", "lsqr"}
        "lsqr" is Jia and Yang's inner iteration. "direct" never iterates, so its Tikhonov solution
        is that of the sketch. "auto" is direct wherever L has a factor, and finishes Tikhonov on
        the true A.
    reorthogonalize : bool
        Full reorthogonalization in LSQR.

    Returns
    -------
    Solution
        `x` is the answer, `interval()` its error band, and `plot()` and `plot_fit()` draw it.
        Print it for the smoothing, the noise, the fit and any warnings.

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
    data = data_of(b)
    model = model_of(A, L, noise_std, noise_cov, real, data.values.shape)
    sketching = sketch_options(model.A.shape, rank, oversampling, power, side, sketch, exact, rng)
    frame, inputs, options = flow.posed(
        model,
        data,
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
    return Solution(frame, flow.run(inputs, options | sketching))
