"""How good the rules are, and whether the folded sketch is as good as the Gaussian."""

import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

import mtrsvd_fast as mt
from paper.experiment import problem
from report import Report, markdown

report = Report(__doc__, "accuracy.md")
NAMES = ("shaw", "gravity", "heat", "deriv2", "phillips", "baart", "foxgood", "i_laplace")
RULES = ("auto", "gcv", "lcurve", "discrepancy", "quasiopt", "ncp")
N, SEEDS = (64, 1) if report.quick else (1024, 10)
LEVELS = (1e-1, 1e-2, 1e-3, 1e-4)


def over_the_best(x: np.ndarray, path: np.ndarray, truth: np.ndarray, order: int) -> list[float]:
    """The error in x and in L x, each over the least on the path."""
    ratios = []
    for d in (0, order):
        errors = np.linalg.norm(
            np.diff(np.column_stack([x, path]) - truth[:, None], d, axis=0), axis=0
        )
        ratios.append(errors[0] / errors[1:].min())
    return ratios


def summary(ratios: list[list[float]]) -> list[str]:
    return [
        " / ".join(f"{q:.3g}" for q in np.quantile(r, [0.5, 0.9, 1])) for r in np.transpose(ratios)
    ]


def default_rule() -> str:
    rows = []
    for label, names, order in (
        ("the paper's four, L₁ and L₂", NAMES[:4], (1, 2)),
        ("all eight, L = I", NAMES, (0,)),
        ("phillips and baart, L₂", NAMES[4:6], (2,)),
        ("i_laplace, L₂", NAMES[7:], (2,)),
    ):
        ratios = []
        for A, b, x in (problem(name, N) for name in names):
            for d, level, seed in ((d, e, s) for d in order for e in LEVELS for s in range(SEEDS)):
                solution = mt.solve(
                    A, mt.problems.add_noise(b, level, seed), mt.difference(N, d) if d else None
                )
                ratios.append(over_the_best(solution.x, solution.path.x, x, d))
        rows.append([label, len(ratios), *summary(ratios)])
    return markdown(["problems", "runs", "error in x", "error in Lx"], rows)


def rules() -> str:
    ratios = defaultdict(list)
    for A, b, x in (problem(name, N) for name in NAMES):
        for level in LEVELS:
            B = np.column_stack([mt.problems.add_noise(b, level, seed) for seed in range(SEEDS)])
            std = level * np.linalg.norm(b) / np.sqrt(N)
            f = mt.factorize(A, mt.difference(N), rank=min(N, 80), noise_std=std)
            for method in ("mtrsvd", "tgsvd", "tikhonov"):
                paths = f.path(B, method=method).x
                for rule in RULES:
                    X = f.solve(B, method=method, rule=rule, inner="direct").x
                    ratios[method, rule] += [
                        over_the_best(X[:, j], paths[..., j], x, 1) for j in range(SEEDS)
                    ]
    rows = [[*key, *summary(found)] for key, found in ratios.items()]
    return markdown(["method", "rule", "error in x", "error in Lx"], rows)


def sketched_matrices(n: int) -> Iterator[tuple[str, np.ndarray]]:
    yield from ((name, problem(name, n).A) for name in NAMES)
    yield "seismicwavetomo", problem("seismicwavetomo", 46).A.toarray()
    yield "blur", problem("blur", 46).A @ np.eye(46 * 46)
    s, index = 0.9 ** np.arange(128), np.arange(128)
    for label, columns in (
        ("adjacent", index),
        ("every 16th", 16 * index),
        ("scattered", np.random.default_rng(0).permutation(n)[:128]),
    ):
        A = np.zeros((128, n))
        A[index, columns] = s
        yield f"unit vectors, {label}", A


def sketches() -> str:
    rows = []
    for name, A in sketched_matrices(2048):
        errors = []
        for sketch in ("gaussian", "auto"):
            factors = (
                mt.rsvd(A, 48, oversampling=0, sketch=sketch, rng=seed) for seed in range(4 * SEEDS)
            )
            errors.append([mt.theory.range_error(A, U) / s[0] for U, s, _ in factors])
        (gaussian, folded), worst = np.median(errors, axis=1), np.max(errors, axis=1)
        rows.append(
            [name, f"{gaussian:.1e}", f"{folded / gaussian:.2f}", f"{worst[1] / worst[0]:.2f}"]
        )
    return markdown(
        ["A", "Gaussian, median", "fold over Gaussian, median", "worst over worst"], rows
    )


warnings.simplefilter("ignore", mt.RegularizationWarning)  # poor choices are what is measured
report.run({"default-rule": default_rule, "rules": rules, "sketches": sketches})
