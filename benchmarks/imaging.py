"""Images and tomography: the default call beside solvers that are handed the best λ."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pylops
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr
from skimage.restoration import richardson_lucy, unsupervised_wiener

import mtrsvd_fast as mt
from measure import error, in_new_process, load_numba, memory, reset_peak, take_turns
from pictures import FAMILIES, PSFS, Case, best_weight, by_fft, case, cases, picture, spread
from report import Report, markdown


def best_lam(problem: Case, L: Any, start: float) -> tuple[float, float]:
    A, b, x = problem
    return best_weight(lambda lam: error(mt.solve(A, b, L, lam=lam, tol=3e-3).x, x), start)


def stacked_lsqr(A: Any, b: np.ndarray, L: Any, lam: float) -> Callable[[], Any]:
    """The stacking is not timed."""
    m, D = len(b), lam * L.tocsr()
    if sp.issparse(A):
        system = sp.vstack([A, D], format="csr")
    else:
        system = LinearOperator(
            (m + D.shape[0], D.shape[1]),
            lambda v: np.concatenate([A.matvec(v), D @ v]),
            lambda u: A.rmatvec(u[:m]) + D.T @ u[m:],
            dtype=float,
        )
    return partial(lsqr, system, np.append(b, np.zeros(D.shape[0])), atol=1e-6, btol=1e-6)


def products_of_ours(A: Any, b: np.ndarray, L: Any) -> int:
    count, A = 0, aslinearoperator(A)

    def counted(product: Callable[[np.ndarray], np.ndarray], v: np.ndarray) -> np.ndarray:
        nonlocal count
        count += 1
        return product(v)

    products = partial(counted, A.matvec), partial(counted, A.rmatvec)
    mt.solve(LinearOperator(A.shape, *products, dtype=float), b, L)
    return count


def accuracy() -> str:
    N = 64 if report.quick else 128
    L, rows = mt.difference((N, N)), []
    for family in FAMILIES:
        found = []
        for problem in cases(family, N, report.quick):
            solution = mt.solve(problem.A, problem.b, L)
            lam, least = best_lam(problem, L, solution.lam)
            ours = products_of_ours(problem.A, problem.b, L)
            theirs = 2 * stacked_lsqr(problem.A, problem.b, L, lam)()[2] + 1
            found.append((error(solution.x, problem.x) / least, ours / theirs))
        rows.append([family, *map(spread, np.transpose(found))])
    return markdown(["problem", "error over the best λ's", "products over `lsqr`'s"], rows)


def times() -> str:
    def head(N: int, views: int) -> Case:
        A, b, x = mt.problems.tomography(N, views)
        return Case(A, mt.problems.add_noise(b, 1e-2), x)

    def periodic(N: int) -> Case:
        A, x = by_fft(PSFS["Gaussian"], N), picture("camera", N).ravel()
        return Case(A, mt.problems.add_noise(A @ x, 1e-2), x)

    def row(name: str, problem: Case, psf: str | None = None, mode: str = "wrap") -> list[Any]:
        (A, b, x), N = problem, int(np.sqrt(problem.x.size))
        L, peer = mt.difference((N, N)), problem
        if psf:  # the peer gets plain FFTs, and data that agree with them
            F = by_fft(PSFS[psf], N)
            peer = Case(F, mt.problems.add_noise(F @ x, 1e-2), x)
            A = mt.convolution(PSFS[psf], (N, N), mode=mode)
            b = mt.problems.add_noise(A @ x, 1e-2)
        lam, _ = best_lam(peer, L, mt.solve(A, b, L).lam)
        ours, theirs = take_turns(
            partial(mt.solve, A, b, L), stacked_lsqr(peer.A, peer.b, L, lam), repeats=3
        )
        errors = (f"{error(y, x):.3g}" for y in (ours.result.x, theirs.result[0]))
        ratio = f"**{ours.seconds / theirs.seconds:.2f}**"
        return [f"{name}, {N}²", f"{ours.seconds:.3g}", ratio, *errors]

    large = 256 if report.quick else 1024
    rows = [
        row("scan, 60 views", head(128, 60)),
        row("scan, 180 views", head(large // 2, 180)),
        row("Gaussian blur as a `LinearOperator`", periodic(256)),
        *(
            row(f'{psf} blur, `"{mode}"`', periodic(large), psf, mode)
            for psf, mode in (("Gaussian", "reflect"), ("Gaussian", "wrap"), ("motion", "reflect"))
        ),
    ]
    return markdown(["problem", "ours (s)", "ratio", "our error", "its error"], rows)


def packages() -> str:
    N, rows = 256, []
    L = mt.difference((N, N))
    for kind in ("Gaussian", "Gaussian, true surroundings", "motion"):
        (A, b, x), psf = (problem := case(kind, "astronaut", N, 1e-2)), PSFS[kind.split(",")[0]]
        lam, _ = best_lam(problem, L, 0.05)
        padded, inside = np.pad(b.reshape(N, N), 16, "symmetric"), (slice(16, -16),) * 2
        lucy = partial(richardson_lucy, padded.clip(1e-6), psf, clip=False)
        steps = min((10, 20, 40, 80), key=lambda count: error(lucy(count)[inside].ravel(), x))
        blur = pylops.signalprocessing.Convolve2D(padded.shape, psf, np.array(psf.shape) // 2)
        seen = pylops.Pad((N, N), [(16, 16)] * 2).H @ blur
        inversion = partial(
            pylops.optimization.leastsquares.regularized_inversion,
            seen,
            b,
            [pylops.Gradient(padded.shape, kind="forward")],
            epsRs=[lam],
            atol=1e-4,
            btol=1e-4,
        )
        calls = (
            partial(mt.solve, A, b, L),
            stacked_lsqr(A, b, L, lam),
            inversion,
            partial(unsupervised_wiener, padded, psf, clip=False, rng=0),
            partial(lucy, steps),
        )
        found = take_turns(*calls, repeats=1 if report.quick else 3)
        ours, plain, lops, wiener, rl = (timing.result for timing in found)
        images = [ours.x, plain[0]]
        images += [y.reshape(padded.shape)[inside].ravel() for y in (lops[0], wiener[0], rl)]
        pairs = zip(found, images, strict=True)
        rows.append([kind, *(f"{t.seconds:.3g} s, {error(y, x):.4f}" for t, y in pairs)])
    return markdown(
        ["blur", "ours", "`lsqr`", "PyLops", "`unsupervised_wiener`", "`richardson_lucy`"], rows
    )


def footprint(shape: tuple[int, ...], mode: str) -> list[str]:
    line = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    psf = np.prod(np.meshgrid(*[line / line.sum()] * len(shape)), axis=0)
    x = picture("camera", shape[-1])
    x = x if len(shape) == 2 else x * x[len(x) // 2, :, None, None]
    A, L = mt.convolution(psf, shape, mode=mode), mt.difference(shape)
    b = mt.problems.add_noise(A @ x.ravel(), 1e-2)
    load_numba()
    before = reset_peak()
    (timing,) = take_turns(partial(mt.solve, A, b, L), repeats=3)
    vectors = (memory("VmHWM") - before) / x.nbytes
    cells = f"{timing.seconds:.3g}", f"{vectors:.0f}", f"{error(timing.result.x, x.ravel()):.4f}"
    return [" × ".join(map(str, shape)), mode, timing.result.route, *cells]


def growth() -> str:
    shapes = [(200, 200)] if report.quick else [(648, 648), (2048, 2048), (128, 128, 128)]
    rows = [in_new_process(footprint, s, mode) for mode in ("reflect", "constant") for s in shapes]
    return markdown(["grid", "mode", "route", "time (s)", "memory (vectors)", "error"], rows)


if __name__ == "__main__":
    report = Report(__doc__, "comparisons.md")
    report.run({"accuracy": accuracy, "packages": packages}, {"times": times, "growth": growth})
