"""`solve`: the whole flow in one call."""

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
    """Recover x from noisy ``b = A x + e`` while keeping ``‖L x‖`` small.

    Parameters
    ----------
    A : matrix or operator of shape (m, n), or None
        Any that `factorize` takes. None is the identity, for smoothing and filling gaps; b may
        then have the shape of L's grid.
    L, oversampling, power, side, sketch, exact, noise_std, noise_cov, real, rng
        As in `factorize`. Noise that is not given is learned by the default rule. `noise_std` may
        also have the shape of b, with its own values for each column.
    b : array of shape (m,) or (m, r)
        Each column gets its own k or λ. For a `convolution` or `kronecker`, b may have the shape
        of the output grid in place of m, and x then has that of the input grid.
    rank : int, optional
        The largest k on offer. Left out, the sketch grows until the choice is settled.
    method : {"mtrsvd", "tgsvd", "tikhonov", "tv", "l1"}, optional
        Left out, it is "mtrsvd" where A's singular values fall fast. It is "tikhonov" elsewhere,
        and with `lam`, `bounds`, `constraints`, counts, a link or a list of penalties.
        "tv" and "l1" minimize ``‖A x - b‖**2 / 2 + lam * R(x)``, where R is the isotropic total
        variation on the grid of a `difference`, or the sum of ``abs(L x)``.
    k, lam : optional
        A fixed parameter in place of a rule. Tikhonov's penalty is ``lam**2 * ‖L x‖**2``, and
        TGSVD's k leaves out the null space of L. A list of penalties takes a tuple of weights.
    rule : {"auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"}
        "discrepancy" needs `noise_std`.
    inner : {"auto", "direct", "lsqr"}
        "lsqr" is the paper's inner iteration. "direct" never iterates, so its Tikhonov solution
        is that of the sketch. "auto" is direct wherever L has a factor, and finishes Tikhonov on
        the true A.
    tol : float, default 1e-10
        The tolerance of any iteration. The paper uses 1e-6. Where a rule chooses λ on the iterative
        route, the default is 3e-4. For "tv" and "l1" it is relative to the objective, and is 2e-7
        up to 2500 unknowns and 2e-3 beyond.
    maxiter : int, optional
        The limit of each run of LSQR (``max(4 n, 10000)``) or of conjugate gradients (20000).
    reorthogonalize : bool
        Full reorthogonalization in LSQR, as in the paper's experiments.
    x0 : array, optional
        A prior: the penalty is on ``L (x - x0)``.
    bounds : (lower, upper), optional
        Each is a number, a vector or None.
    constraints : scipy.optimize.LinearConstraint or a list of them, optional
        Equalities and inequalities on x.
    loss : {"linear", "huber", "poisson"}
        Huber's loss is linear beyond 1.345 standard deviations, so outliers do not drag the fit.
        With "poisson", b holds counts, the misfit is their deviance, and x is not negative.
    background : number or array like b, optional
        A known part of b's mean, which is ``A x + background``.
    link : {"identity", "sqrt", "log"}, optional
        The penalty is on this function of x. The default is "sqrt" for counts with a smoothing L,
        unless the method or `constraints` need x itself, and otherwise "identity".
    nan_policy : {"raise", "omit"}
        Whether to leave out the rows where b is not finite. Masked rows always are.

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
