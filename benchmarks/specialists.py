"""Our time over that of the tool that a specialist would pick, structure by structure."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from celer import Lasso
from scipy import ndimage, optimize
from scipy.sparse.linalg import splu
from skimage.restoration import denoise_tv_chambolle
from sklearn.linear_model import LassoCV
from threadpoolctl import threadpool_limits
from whittaker_eilers import WhittakerSmoother

import mtrsvd_fast as mt
from measure import error, take_turns
from pictures import PSFS, picture
from report import Report, markdown

Call = Callable[[], Any]
Row = list[str]
rng = np.random.default_rng(0)


def versus(task: str, peer: str, ours: Call, theirs: Call, truth: Any, repeats: int = 5) -> Row:
    """Both calls return x. `truth` is what they are measured against, or a function of x."""
    timed = take_turns(ours, theirs, repeats=1 if report.quick else repeats)
    measure = truth if callable(truth) else lambda x: error(np.ravel(x), truth.ravel())
    ratio = timed[0].seconds / timed[1].seconds
    errors = ["" if np.size(one.result) < 2 else f"{measure(one.result):.4g}" for one in timed]
    milliseconds = f"{1e3 * timed[0].seconds:{'.3g' if timed[0].seconds < 1 else '.0f'}}"
    return [task, peer, milliseconds, f"**{ratio:.{2 + (ratio < 0.01)}f}**", *errors]


def x_of(*arguments: Any, **options: Any) -> Call:
    return lambda: mt.solve(*arguments, **options).x


def series(n: int) -> tuple[np.ndarray, np.ndarray]:
    t = np.linspace(0, 1, n)
    x = np.sin(60 * t) * t + np.exp(-(((t - 0.6) / 0.01) ** 2))
    return x, x + 0.1 * rng.standard_normal(n)


def whittaker(b: np.ndarray, lam: float) -> np.ndarray:
    bands = np.repeat(lam**2 * np.array([[1.0], [-4], [6]]), len(b), axis=1)
    bands[1, [1, -1]], bands[2, [0, 1, -2, -1]] = -2 * lam**2, lam**2 * np.array([1, 5, 5, 1])
    bands[2] += 1
    return scipy.linalg.solveh_banded(bands, b, overwrite_ab=True, check_finite=False)


def smoothing() -> Iterator[Row]:
    (x, b), L = series(n := 500_000), mt.difference(n, 2)
    lam = mt.solve(None, b, L).lam

    banded = partial(whittaker, b, lam)
    for how, options in (("given", {"lam": lam}), ("chosen", {})):
        task = f"smoothing 500,000 points, λ {how}"
        yield versus(task, "`solveh_banded`, λ given", x_of(None, b, L, **options), banded, x, 9)
    (x, short), values = series(1000), None
    values = short.tolist()

    def optimal() -> Any:
        return (
            WhittakerSmoother(1, 2, 1000).smooth_optimal(values, False).get_optimal().get_smoothed()
        )

    ours = x_of(None, short, mt.difference(1000, 2))
    yield versus("smoothing 1000 points, λ chosen", "whittaker-eilers", ours, optimal, x, 21)


def gravity(shape: tuple[int, int] = (30, 60), stations: int = 2900) -> tuple[Any, Any, Any]:
    """A thin sheet, seen from clusters of stations."""
    cells = np.stack(np.mgrid[: shape[0], : shape[1]], axis=-1).reshape(-1, 2)
    centres = rng.uniform(0, shape, (25, 2))
    places = centres[rng.integers(25, size=stations)] + 0.07 * shape[1] * rng.standard_normal(
        (stations, 2)
    )
    A = (1.5**2 + ((places[:, None] - cells) ** 2).sum(axis=2)) ** -1.5
    x = ndimage.gaussian_filter(rng.standard_normal(shape), 2).ravel()
    return A, mt.problems.add_noise(A @ x, 1e-2), x


def dense() -> Iterator[Row]:
    (A, b, x), L = gravity(), mt.difference((30, 60))
    K, lam = (L.tocsr().T @ L.tocsr()).tocoo(), mt.solve(A, b, L).lam

    def cholesky() -> np.ndarray:
        H = scipy.linalg.blas.dsyrk(1.0, A.T)
        H[K.row, K.col] += lam**2 * K.data
        factor = scipy.linalg.cho_factor(H, overwrite_a=True, check_finite=False)
        return scipy.linalg.cho_solve(factor, b @ A, check_finite=False)

    for how, options in (("given", {"lam": lam}), ("chosen", {})):
        task = f"gravity, 2900 × 1800, λ {how}"
        yield versus(task, "Cholesky, λ given", x_of(A, b, L, **options), cholesky, x, 7)
    spiked = b + 30 * b.std() * 1e-2 * (rng.random(b.size) < 0.02)
    yield versus(
        "the same with Huber's loss",
        "the same, without outliers",
        x_of(A, spiked, L, loss="huber"),
        cholesky,
        x,
        3,
    )


def spots(side: int, seed: int) -> tuple[Any, np.ndarray, np.ndarray]:
    own = np.random.default_rng(seed)
    points = (own.random((side, side)) < 0.004) * own.uniform(0.2, 1, (side, side))
    x, A = (
        ndimage.gaussian_filter(points, 1.2).ravel(),
        mt.convolution(PSFS["Gaussian"], points.shape),
    )
    return A, mt.problems.add_noise(A @ x, (0.1, 0.03, 0.01)[seed % 3], seed), x


def bounded() -> Iterator[Row]:
    L = mt.difference((128, 128))
    K, rows = L.tocsr().T @ L.tocsr(), []
    for seed in range(6):
        A, b, x = spots(128, seed)
        weight, size = mt.solve(A, b, L, bounds=(0, None)).lam ** 2, b.max()

        def objective(y: np.ndarray, A: Any = A, b: Any = b / size, weight: float = weight) -> Any:
            misfit, rough = A @ y - b, weight * (K @ y)
            return (misfit @ misfit + y @ rough) / 2, A.T @ misfit + rough

        def quasi_newton(f: Any = objective, size: float = size) -> np.ndarray:
            limits = optimize.Bounds(0, np.inf)
            with threadpool_limits(1):  # BLAS's threads slow it down
                return (
                    size
                    * optimize.minimize(
                        f, np.zeros(128**2), jac=True, bounds=limits, method="L-BFGS-B", tol=1e-7
                    ).x
                )

        task, ours = "128² spots, x ≥ 0, the worst of six", x_of(A, b, L, bounds=(0, None))
        rows.append(versus(task, "L-BFGS-B, λ given", ours, quasi_newton, x, 3))
    yield max(rows, key=lambda row: float(row[3].strip("*")))


def sparse() -> Iterator[Row]:
    A, x = np.asfortranarray(rng.standard_normal((400, 2000))), np.zeros(2000)
    x[rng.choice(2000, 25, replace=False)] = rng.standard_normal(25)
    b = A @ x + 0.1 * rng.standard_normal(400)
    lasso = Lasso(5 / 400, fit_intercept=False, tol=1e-6)
    ours = x_of(A, b, method="l1", lam=5)
    yield versus("ℓ₁, 400 × 2000, λ given", "celer", ours, lambda: lasso.fit(A, b).coef_, x, 9)

    def crossed() -> np.ndarray:
        with threadpool_limits(1):
            return LassoCV(fit_intercept=False, n_jobs=2).fit(A, b).coef_

    ours = x_of(A, b, method="l1")
    yield versus("the same, λ chosen", "`LassoCV`", ours, crossed, x, 3)


def factored() -> Iterator[Row]:
    x, L = picture("camera", 512).ravel(), mt.difference((512, 512))
    A = sp.eye_array(x.size, format="csr")[rng.random(x.size) < 0.3]
    b, K = mt.problems.add_noise(A @ x, 0.05), L.tocsr()
    H = sp.csc_array(A.T @ A + mt.solve(A, b, L).lam ** 2 * K.T @ K)

    def lu() -> np.ndarray:
        return splu(H, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True}).solve(A.T @ b)

    yield versus("filling 70% of 512², λ chosen", "`splu`, λ given", x_of(A, b, L), lu, x, 3)


def variation() -> Iterator[Row]:
    steps = np.repeat(rng.standard_normal(100), 1000)
    for name, x, lam in (("100,000 points", steps, 1.0), ("512²", picture("camera", 512), 0.1)):
        b, L = x + 0.1 * rng.standard_normal(x.shape), mt.difference(x.shape)

        def objective(y: np.ndarray, b: np.ndarray = b, lam: float = lam) -> float:
            ends = (np.diff(y, axis=a, append=y.take([-1], a)) for a in range(y.ndim))
            return float(np.sum((y - b) ** 2) / 2 + lam * np.sqrt(sum(d**2 for d in ends)).sum())

        # The peer takes the fewest steps, within a fifth, that come within 0.1% of ours.
        ours = x_of(None, b, L, method="tv", lam=lam)
        for count in np.geomspace(16, 4000, 6 if x.ndim == 1 else 31).astype(int):
            theirs = partial(denoise_tv_chambolle, b, lam, eps=0, max_num_iter=count)
            if objective(theirs()) <= 1.001 * objective(ours()):
                break
        task = f"total variation, {name}, λ given (objectives)"
        yield versus(task, "`denoise_tv_chambolle`", ours, theirs, objective, 3)


def small() -> Iterator[Row]:
    (A, b, x), L = mt.problems.shaw(100), mt.difference(100)
    b, f = mt.problems.add_noise(b, 1e-3), mt.factorize(A, L)

    def repeated(call: Call) -> Call:
        return lambda: [call() for _ in range(100)][-1]

    svd = repeated(lambda: np.linalg.svd(A)[1][0])
    yield versus(
        "shaw, n = 100, 100 solves", "`numpy.linalg.svd`", repeated(x_of(A, b, L)), svd, x, 21
    )
    yield versus("the same, 100 further b", "the same", repeated(lambda: f.solve(b).x), svd, x, 21)


def spectra() -> Iterator[Row]:
    t, L = np.linspace(0, 1, n := 1000)[:, None], mt.difference(n, 2)
    X = sum(np.exp(-(((t - rng.random(8000)) / width) ** 2)) for width in (0.02, 0.05, 0.2))
    B, task = X + 0.05 * rng.standard_normal(X.shape), "smoothing 8000 spectra of 1000 points, λ"
    ours, banded = x_of(None, B, L, lam=30), partial(whittaker, B, 30)
    yield versus(f"{task} given", "`solveh_banded`", ours, banded, X, 21)

    def by_gcv() -> np.ndarray:
        waves, V = np.linalg.eigh((L.tocsr().T @ L.tocsr()).toarray())
        weights, C = np.geomspace(1e-2, 1e8, 60), V.T @ B
        left = 1 - 1 / (1 + weights[:, None] * waves.clip(0))
        best = (left**2 @ C**2 / left.sum(axis=1, keepdims=True) ** 2).argmin(axis=0)
        return V @ (C * (1 - left[best].T))

    yield versus(f"{task} chosen for each", "`eigh` and GCV", x_of(None, B, L), by_gcv, X, 15)


def decays() -> Iterator[Row]:
    times, lifetimes = 10.0 * np.arange(1, 33), np.geomspace(8, 2000, 60)
    A, L = np.exp(-times[:, None] / lifetimes), mt.difference(60, 2)
    places = np.log(lifetimes)[:, None]
    X = sum(np.exp(-(((places - rng.normal(at, 0.1, 1000)) / 0.4) ** 2)) for at in (3.2, 4.8))
    std = 0.005 * np.sqrt(A @ X) * rng.uniform(1, 2, 1000)
    B, D = A @ X + std * rng.standard_normal(std.shape), L.tocsr().toarray()
    options = {"noise_std": std, "bounds": (0, None)}
    lams = mt.solve(A, B, L, **options).lam

    def loop() -> np.ndarray:
        pairs = (
            (np.vstack([A / s[:, None], lam * D]), np.append(b / s, np.zeros(len(D))))
            for b, s, lam in zip(B.T, std.T, lams, strict=True)
        )
        return np.column_stack([optimize.nnls(*pair)[0] for pair in pairs])

    task = "1000 decays of 32 × 60, x ≥ 0, own error bars, λ chosen"
    yield versus(task, "a loop of `nnls`, λ given", x_of(A, B, L, **options), loop, X)


def paper() -> Iterator[Row]:
    for n in (10_240,) if report.quick else (10_240, 32_768):
        (A, exact, x), L = mt.problems.heat(n), mt.difference(n)
        b, faint = (mt.problems.add_noise(exact, level) for level in (1e-3, 1e-4))
        calls = {f"heat, n = {n:,}": x_of(A, b, L)}
        if n == 10_240:
            calls["the same at noise 1e-4"] = x_of(A, faint, L)
            calls['the same, `rule="gcv"`'] = x_of(A, b, L, rule="gcv")
            calls["the same, `rank=40`"] = x_of(A, b, L, rank=40)
        for task, call in calls.items():
            yield versus(
                task, "one `A @ x`", call, lambda A=A, x=x: (A @ x)[0], x, 7 if n < 20_000 else 3
            )
        del A, calls, call


if __name__ == "__main__":
    report = Report(__doc__, "performance.md")
    warnings.simplefilter("ignore")
    header = ["task", "peer", "ours (ms)", "ratio", "our error", "its error"]
    parts = smoothing, dense, factored, bounded, sparse, variation, small, spectra, decays
    rows = (row for part in parts for row in part())
    report.run(
        {
            "specialists": lambda: markdown(header, rows),
            "paper": lambda: markdown(header[:-1], (row[:-1] for row in paper())),
        }
    )
