"""x ≥ 0 on simulated spectroscopy: the choice of λ, and the time beside SciPy and NumPy."""

import warnings
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import nnls

import mtrsvd_fast as mt
from measure import error, take_turns
from pictures import spread
from report import Report, markdown

report = Report(__doc__, "comparisons.md")
positive, rng = partial(mt.solve, bounds=(0, None)), np.random.default_rng(2026)


def peaks(n: int, count: int) -> np.ndarray:
    centres, widths = rng.uniform(0.2, 0.8, count), rng.uniform(0.03, 0.09, count)
    return np.exp(-(((np.linspace(0, 1, n)[:, None] - centres) / widths) ** 2) / 2) @ rng.uniform(
        0.3, 1, count
    )


def deer() -> tuple[Any, np.ndarray, Any]:
    phase = 2 * np.pi * 52.04 * np.linspace(1e-6, 3.5, 250)[:, None] / np.linspace(2, 6.5, 120) ** 3
    sine, cosine = special.fresnel(z := np.sqrt(6 * phase / np.pi))
    return (np.cos(phase) * cosine + np.sin(phase) * sine) / z, peaks(120, 2), mt.difference(120, 2)


def decay(echoes: int = 48) -> tuple[Any, np.ndarray, Any]:
    return (
        np.exp(-np.linspace(10, 10 * echoes, echoes)[:, None] / np.geomspace(5, 3000, 60)),
        peaks(60, 2),
        None,
    )


def kernels(n: int) -> tuple[np.ndarray, np.ndarray]:
    T = np.geomspace(1, 3000, n)
    return 1 - 2 * np.exp(-np.geomspace(1, 1e4, 16)[:, None] / T), np.exp(
        -np.arange(1, 1025)[:, None] / T
    )


def relaxation_map(n: int = 32) -> tuple[Any, np.ndarray, Any]:
    return mt.kronecker(*kernels(n)), sum(np.kron(peaks(n, 1), peaks(n, 1)) for _ in range(2)), None


def choice() -> str:
    rows, warned = [], 0
    for name, make in (("DEER", deer), ("T₂", decay), ("T₁–T₂", relaxation_map)):
        ratios = []
        for level in (3e-2, 1e-2, 1e-3) * (2 if report.quick else 8):
            A, x, L = make()
            b = mt.problems.add_noise(A @ x, level, rng)
            with warnings.catch_warnings(record=True) as seen:
                warnings.simplefilter("always")
                chosen = positive(A, b, L)
            warned += bool(seen)
            least = min(
                error(positive(A, b, L, lam=chosen.lam * f).x, x)
                for f in np.geomspace(0.01, 100, 17)
            )
            ratios.append(error(chosen.x, x) / least)
        rows.append([name, len(ratios), spread(ratios), warned])
        warned = 0
    return markdown(["data", "runs", "error over the best λ's", "warned"], rows)


def loop_of_nnls(A: np.ndarray, B: np.ndarray, lam: np.ndarray) -> np.ndarray:
    n = A.shape[1]
    stack, data, found = np.vstack([A, np.eye(n)]), np.zeros(len(A) + n), []
    for b, value in zip(B.T, lam, strict=True):
        np.fill_diagonal(stack[len(A) :], value)
        data[: len(A)] = b
        found.append(nnls(stack, data)[0])
    return np.transpose(found)


def accelerated_gradient(
    A1: np.ndarray, A2: np.ndarray, B: np.ndarray, lam: float, steps: int
) -> np.ndarray:
    """Nesterov's method for a strongly convex function, on compressed data."""
    (U1, s1, V1), (U2, s2, V2) = (np.linalg.svd(A, full_matrices=False) for A in (A1, A2))
    k1, k2 = (np.sum(s * other[0] > 1e-3 * lam) for s, other in ((s1, s2), (s2, s1)))
    K1, K2, data = s1[:k1, None] * V1[:k1], s2[:k2, None] * V2[:k2], U1[:, :k1].T @ B @ U2[:, :k2]
    top = (s1[0] * s2[0]) ** 2 + lam**2
    momentum = (np.sqrt(top) - lam) / (np.sqrt(top) + lam)
    X = Y = np.zeros((A1.shape[1], A2.shape[1]))
    for _ in range(steps):
        latest = np.maximum(Y - (K1.T @ (K1 @ Y @ K2.T - data) @ K2 + lam**2 * Y) / top, 0)
        X, Y = latest, latest + momentum * (latest - X)
    return X


def times() -> str:
    warnings.simplefilter("ignore", mt.RegularizationWarning)
    A, rows = decay()[0], []

    def row(name: str, ours: Any, theirs: Any, repeats: int = 7) -> None:
        mine, peer = take_turns(ours, theirs, repeats=repeats)
        rows.append(
            [
                name,
                f"{mine.seconds:.3g}",
                f"**{mine.seconds / peer.seconds:.2f}**",
            ]
        )

    for count in (400, 2000 if report.quick else 100_000):
        B = mt.problems.add_noise(A @ np.transpose([peaks(60, 2) for _ in range(count)]), 1e-2)
        lam, repeats = positive(A, B).lam, 7 if count == 400 else 1
        row(
            f"{count:,} decays, λ chosen for each",
            partial(positive, A, B),
            partial(loop_of_nnls, A, B, lam),
            repeats,
        )
        lam = np.full(count, np.median(lam))
        row(
            f"{count:,} decays, λ given",
            partial(positive, A, B, lam=lam[0]),
            partial(loop_of_nnls, A, B, lam),
            repeats,
        )

    K, x, _ = relaxation_map(50)
    b = mt.problems.add_noise(K @ x, 1e-2)
    found = positive(K, b)

    def objective(y: np.ndarray) -> float:
        return np.sum((K @ y.ravel() - b) ** 2) + found.lam**2 * np.sum(y**2)

    peer = partial(accelerated_gradient, *kernels(50), b.reshape(16, -1), found.lam)
    steps = next(
        s
        for s in 100 * np.geomspace(1, 2048, 23).astype(int)
        if objective(peer(s)) <= (1 + 1e-6) * objective(found.x)
    )
    row(
        "a T₁–T₂ map, λ chosen",
        lambda: positive(mt.kronecker(*kernels(50)), b),
        partial(peer, steps),
    )
    return markdown(["job", "ours (s)", "ratio"], rows)


report.run({"bounded-choice": choice, "bounded-times": times})
