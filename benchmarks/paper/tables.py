"""The paper's tables, with our spread over seeds beside each published value."""

from collections import defaultdict

import numpy as np

import mtrsvd_fast as mt
from report import markdown

from . import experiment, published
from .published import CLASSES, COLUMNS, ONE_DIMENSION, Cell


def _cell(curves: list[np.ndarray], paper: Cell | None) -> str:
    least = [curve.min() for curve in curves]
    median, k = np.median(least), np.median([curve.argmin() + 1 for curve in curves])
    ours = f"{median:.3f} [{min(least):.3f}, {max(least):.3f}] ({k:.0f})"
    if paper is None:
        return ours
    differs = abs(float(median) / paper[0] - 1) > 0.1 and not min(least) <= paper[0] <= max(least)
    return f"{'**' * differs}{paper[0]:.4f} ({paper[1]}){'**' * differs}<br>{ours}"


def classes() -> str:
    rows = []
    for name, kind in CLASSES.items():
        fit = mt.theory.classify(mt.rsvd(experiment.problem(name, 1024).A, 200, power=1)[1])
        rate = f"ρ = {fit.rho:.2f}" if fit.rho else f"α = {fit.alpha:.2f}"
        rows.append([name, kind, f"{fit.kind}, {rate}"])
    return markdown(["problem", "paper", "`theory.classify`, n = 1024"], rows)


def one_dimension(algorithm: int, seeds: dict[int, int]) -> str:
    """`seeds` gives the number of seeds for each size."""
    columns = COLUMNS[algorithm] + [(10240, "weirgsvd")] * (algorithm == 4)
    columns = [column for column in columns if column[0] in seeds]
    rows = defaultdict(list)
    for name in CLASSES:
        for n, method in columns:
            for L in experiment.ORDERS:
                for noise in (1e-2, 1e-3):
                    q, cells = ONE_DIMENSION[algorithm, "L1" if L == "L2" else L, noise, name]
                    case = (name, n, L, noise, method, cells[n, "mtrsvd"][1] + q, algorithm)
                    curves = [experiment.curve(*case, seed) for seed in range(seeds[n])]
                    paper = None if L == "L2" else cells.get((n, method))
                    rows[L, noise, name, q].append(_cell(curves, paper))
    order = sorted(rows, key=lambda key: (key[0], -key[1]))
    header = ["L", "noise", "problem", "q", *(f"{method}, n = {n}" for n, method in columns)]
    return markdown(header, [[*key, *rows[key]] for key in order])


def seismic_32(seeds: int) -> str:
    rows = []
    for (L, noise), (q, cells) in published.SEISMIC_32.items():
        rows.append([L, noise, q])
        for method, paper in cells.items():
            case = ("seismicwavetomo", 32, L, noise, method, cells["mtrsvd"][1] + q, 4)
            rows[-1].append(_cell([experiment.curve(*case, seed) for seed in range(seeds)], paper))
    return markdown(["L", "noise", "q", *cells], rows)


def seismic_100(seeds: int) -> str:
    """One sketch in each row, since the widest has 2200 columns; the seeds are the noise's."""
    p, rows = experiment.problem("seismicwavetomo", 100), []
    for (L, noise, q), paper in published.SEISMIC_100.items():
        f = experiment.sketch(p, L, paper[1] + q, 4, 0)
        paths = (f.path(experiment.data(p, noise, seed)).x for seed in range(seeds))
        rows.append([L, noise, q, _cell([experiment.errors(p, L, X) for X in paths], paper)])
    return markdown(["L", "noise", "q", "mtrsvd"], rows)


def tolerances(seeds: int) -> str:
    rows = []
    for name in CLASSES:
        p, (q, cells) = experiment.problem(name, 1024), ONE_DIMENSION[4, "L3", 1e-3, name]
        sketches = [
            experiment.sketch(p, "L3", cells[1024, "mtrsvd"][1] + q, 4, s) for s in range(seeds)
        ]
        rows.append([name])
        for tol in (None, 1e-6, 1e-5, 1e-4):
            options = {"inner": "lsqr", "tol": tol} if tol else {}
            paths = (f.path(experiment.data(p, 1e-3, s), **options) for s, f in enumerate(sketches))
            rows[-1].append(_cell([experiment.errors(p, "L3", path.x) for path in paths], None))
    return markdown(["problem", "direct", "tol = 1e-6", "tol = 1e-5", "tol = 1e-4"], rows)
