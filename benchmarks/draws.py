"""Random problems: any kernel, truth, noise and L, in each of several forms."""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy import ndimage
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from kinds import ASIDE, KERNELS, NOISES, TRUTHS, UNTOLD, places, spread

FORMS = ("line", "noise given", "x ≥ 0", "complex", "20 columns", "operator", "image", "large")


class Trial(NamedTuple):
    """`given` has the arguments of `solve`, and the rest is for the first column of b."""

    given: dict[str, Any]
    A: np.ndarray
    b: np.ndarray
    x: np.ndarray


class Outcome(NamedTuple):
    #: The error over that of the best λ without weights or bounds.
    ratio: float
    warned: bool
    cover: float
    #: The interval's median half-width over the root mean square error.
    width: float


def draw(seed: int, form: str, aside: bool) -> Trial:
    """With `aside`, the kernel, the truth and the noise are all of kinds that calibration omits."""
    rng = np.random.default_rng([seed, FORMS.index(form), aside])

    def pick(kinds: dict[str, Any], *never: str) -> str:
        names = [name for name in kinds if (name in ASIDE) == aside and name not in never]
        return names[rng.integers(len(names))]

    n = round(spread(rng, *{"large": (1250, 2500), "image": (16, 30)}.get(form, (50, 400))))
    m, order = round(n * rng.choice([0.6, 1, 1, 2])), int(rng.integers(3))
    A = KERNELS[pick(KERNELS, "Fresnel")](m, n, rng)
    x, shape = TRUTHS[pick(TRUTHS)](places(n), rng), (n,)
    if form == "complex":
        A = KERNELS["Fresnel"](m, n, rng) if aside else A * np.exp(3j * places(m))[:, None]
        x = x * np.exp(2j * places(n))
    if form == "image":
        field = ndimage.gaussian_filter(rng.standard_normal(shape := (n, n)), spread(rng, 1, 5))
        A, x = np.kron(A, A), (np.outer(x, x) + rng.random() * field / field.std()).ravel()
    x = np.maximum(x - np.quantile(x, 0.4 * rng.random()), 0) if form == "x ≥ 0" else x
    exact, told = A @ x, form == "noise given"
    noise = NOISES[pick(NOISES, *UNTOLD * told)](exact, rng)
    noise = noise * np.mean(np.abs(exact) ** 2) * spread(rng, 1e-8, 1e-2)
    root = np.linalg.cholesky(noise) if noise.ndim == 2 else np.diag(noise**0.5)
    e = rng.standard_normal((2, exact.size, 20 if form == "20 columns" else 1))
    b = exact[:, None] + root @ ((e[0] + 1j * e[1]) / 2**0.5 if form == "complex" else e[0])
    given = {
        "A": aslinearoperator(A) if form == "operator" or (form == "large" and seed % 2) else A,
        "b": b,
        "L": mt.difference(shape, order) if order else None,
        "bounds": (0, None) if form == "x ≥ 0" else None,
    }
    if told:
        given |= {"noise_cov": noise} if noise.ndim == 2 else {"noise_std": noise**0.5}
    return Trial(given, A, b[:, 0], x)


def least_error(trial: Trial) -> float:
    """From the GSVD of A and L, by a QR of the two and an SVD."""
    A, n, L = trial.A, trial.x.size, trial.given["L"]
    K = np.eye(n) if L is None else L.tocsr().toarray()
    Q, R = scipy.linalg.qr(np.vstack([A / (size := np.linalg.norm(A)), K]), mode="economic")
    U, c, Wh = scipy.linalg.svd(Q[: len(A)], full_matrices=False)
    s = np.linalg.norm(Q[len(A) :] @ Wh.conj().T, axis=0)
    lam = np.geomspace(1e-10, 1e6, 193)
    Y = (c * (trial.b @ U.conj()) / size)[:, None] / (c[:, None] ** 2 + np.outer(s, lam) ** 2)
    X = scipy.linalg.solve_triangular(R, Wh.conj().T @ Y)
    return float(np.linalg.norm(X.T - trial.x, axis=1).min())


def outcome(trial: Trial, least: float, **options: Any) -> Outcome:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solution = mt.solve(**trial.given, **options)
        warned = bool(caught)
        try:
            lower, upper = (end.real for end in solution.interval(column=0))
        except ValueError:  # a refusal covers nothing
            lower = upper = np.full(trial.x.size, np.nan)
    missed = solution.x[:, 0] - trial.x
    cover = np.mean((lower <= trial.x.real) & (trial.x.real <= upper))
    width = np.median(upper - lower) / 2 / np.sqrt(np.mean(missed.real**2))
    return Outcome(np.linalg.norm(missed) / least, warned, cover, width)


COLUMNS = ["runs", "median", "90th", "over 3", "over 10", "silent", "alarms", "cover", "width"]


def figures(outcomes: list[Outcome]) -> list[str]:
    """Silent runs are over 5 with no warning, and alarms are warnings on those under 1.5."""
    ratio, warned, cover, width = np.array(outcomes, float).T
    shares = ratio > 3, ratio > 10, (ratio > 5) & (warned == 0), warned[ratio < 1.5]
    return [
        str(ratio.size),
        *(f"{value:.2f}" for value in np.quantile(ratio, [0.5, 0.9])),
        *(f"{np.mean(share):.1%}" for share in shares),
        f"{cover.mean():.0%}",
        f"{np.nanmedian(width):.1f}",
    ]
