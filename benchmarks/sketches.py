"""Whether the folded sketch is as good as the Gaussian."""

from collections.abc import Iterator

import numpy as np

import mtrsvd_fast as mt
from paper.experiment import problem
from report import Report, markdown

report = Report(__doc__, "mathematics.md")
NAMES = ("shaw", "gravity", "heat", "deriv2", "phillips", "baart", "foxgood", "i_laplace")
SEEDS = 1 if report.quick else 10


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
    ratios = []
    for _, A in sketched_matrices(2048):
        errors = []
        for sketch in ("gaussian", "auto"):
            factors = (
                mt.rsvd(A, 48, oversampling=0, sketch=sketch, rng=seed) for seed in range(4 * SEEDS)
            )
            errors.append([mt.theory.range_error(A, U) / s[0] for U, s, _ in factors])
        medians, worst = np.median(errors, axis=1), np.max(errors, axis=1)
        ratios.append((medians[1] / medians[0], worst[1] / worst[0]))
    spans = (f"{min(own):.2f} to {max(own):.2f}" for own in np.transpose(ratios))
    header = ["matrices", "seeds", "median over median", "worst over worst"]
    return markdown(header, [[len(ratios), 4 * SEEDS, *spans]])


report.run({}, {"sketches": sketches})
