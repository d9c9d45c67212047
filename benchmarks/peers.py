"""The same methods in plain NumPy and SciPy, and other packages at their best fair settings."""

import contextlib
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, lsqr


def _qr(X: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return scipy.linalg.qr(X, mode="economic", overwrite_a=True, check_finite=False)


def randomized_svd(
    A: Any, rank: int, oversampling: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Algorithm 1; returns U, s and V."""
    Q, _ = _qr(A @ np.random.default_rng(0).standard_normal((A.shape[1], rank + oversampling)))
    Bt = (Q.T @ A).T if isinstance(A, np.ndarray) else A.T @ Q
    V, s, Wt = scipy.linalg.svd(Bt, full_matrices=False, overwrite_a=True, check_finite=False)
    return Q @ Wt[:rank].T, s[:rank], np.asfortranarray(V[:, :rank])


def _by_information_criterion(residuals: np.ndarray, m: int) -> int:
    return 1 + int(
        np.argmin(2 * m * np.log(residuals) + np.arange(1, residuals.size + 1) * np.log(m))
    )


def papers_recipe(A: Any, b: np.ndarray, L: Any, rank: int, oversampling: int) -> np.ndarray:
    """The solutions for k = 1..rank, each by SciPy's LSQR at the paper's tolerance."""
    U, s, V = randomized_svd(A, rank, oversampling)
    c, Lt, X = U.T @ b / s, L.T.tocsr(), np.empty(V.shape)
    for k in range(1, rank + 1):

        def project(x: np.ndarray, Vk: np.ndarray = V[:, :k]) -> np.ndarray:
            return x - Vk @ (Vk.T @ x)

        M = LinearOperator(
            L.shape, lambda z: L @ project(z), lambda y: project(Lt @ y), dtype=float
        )
        start = V[:, :k] @ c[:k]
        X[:, k - 1] = start - lsqr(M, L @ start, atol=1e-6, btol=1e-6, iter_lim=4 * len(V))[0]
    return X


def direct_route(A: Any, b: np.ndarray, order: int, rank: int, oversampling: int) -> np.ndarray:
    """Our direct route for differences of one order, where a solve with K is a cumulative sum."""
    U, s, V = randomized_svd(A, rank, oversampling)
    N, _ = _qr(np.vander(np.linspace(-1, 1, len(V)), order))
    W = V.T.copy()
    for _ in range(order):
        np.cumsum(W, axis=1, out=W)
    Q, R = _qr(W.T)
    beta, C = U.T @ b, V.T @ N
    g, H = (scipy.linalg.solve_triangular(R, right, trans="T") for right in (beta / s, C))
    T, mu = np.zeros((rank, rank)), np.zeros((order, rank))
    for k in range(1, rank + 1):
        mu[:, k - 1] = np.linalg.lstsq(H[:k], g[:k], rcond=1e-10)[0]
        T[:k, k - 1] = g[:k] - H[:k] @ mu[:, k - 1]
    misfit = np.linalg.norm(s[:, None] * (R.T @ T + C @ mu) - beta[:, None], axis=0)
    k = _by_information_criterion(np.hypot(misfit, np.linalg.norm(b - U @ beta)), b.size)
    x = Q @ T[:, k - 1]
    for _ in range(order):
        x = np.cumsum(x[::-1])[::-1]
    x = x + N @ mu[:, k - 1]
    np.linalg.norm(A @ x - b)  # the true residual, which our solve also reports
    return x


def scikit_learn(A: np.ndarray, rank: int, oversampling: int) -> Callable[[], Any]:
    from sklearn.utils.extmath import randomized_svd

    options = {"n_iter": 0, "flip_sign": False, "transpose": False, "random_state": 0}
    return lambda: randomized_svd(A, rank, n_oversamples=oversampling, **options)


def pylops_until(
    A: np.ndarray, b: np.ndarray, accurate: Callable[[np.ndarray], bool]
) -> Callable[[], np.ndarray]:
    """PyLops with a good λ for free, stopped at the first iteration that is accurate enough."""
    import pylops
    from pylops.optimization.leastsquares import regularized_inversion

    operator, L = pylops.MatrixMult(A), pylops.FirstDerivative(A.shape[1], kind="forward")

    def run(iterations: int, **options: Any) -> np.ndarray:
        return regularized_inversion(
            operator, b, [L], epsRs=[0.03], engine="pylops", niter=iterations, tol=0, **options
        )[0]

    verdicts = []

    def watch(x: np.ndarray) -> None:
        verdicts.append(accurate(x))
        if verdicts[-1]:
            raise StopIteration

    with contextlib.suppress(StopIteration):
        run(2000, callback=watch)
    return lambda: run(len(verdicts))


def pytikhonov_gcv(A: np.ndarray, b: np.ndarray, L: sp.csr_array) -> Callable[[], np.ndarray]:
    import pytikhonov

    dense = L.toarray()
    return lambda: pytikhonov.gcvmin(pytikhonov.TikhonovFamily(A, dense, b))["x_lambdah"]
