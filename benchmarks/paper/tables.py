"""The paper's tables, with our spread over seeds beside each published value. Most are CSV."""

import numpy as np

import mtrsvd_fast as mt
from report import markdown

from . import experiment, published
from .published import CLASSES, COLUMNS, ONE_DIMENSION, Cell

_HEADER = "problem,n,method,L,noise,q,published,published_k,median,low,high,k"


def _spread(curves: list[np.ndarray]) -> tuple[float, float, float, int]:
    """The median and the range of the least errors, and the median of their k."""
    least, k = [curve.min() for curve in curves], [curve.argmin() + 1 for curve in curves]
    return float(np.median(least)), min(least), max(least), round(np.median(k))


def _row(case: tuple[object, ...], paper: Cell | None, curves: list[np.ndarray]) -> str:
    *errors, k = _spread(curves)
    return ",".join(map(str, (*case, *(paper or ("", "")), *(f"{e:.4f}" for e in errors), k)))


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
    rows = [_HEADER]
    for name in CLASSES:
        for n, method in columns:
            for L in experiment.ORDERS:
                for noise in (1e-2, 1e-3):
                    q, cells = ONE_DIMENSION[algorithm, "L1" if L == "L2" else L, noise, name]
                    case = (name, n, L, noise, method, cells[n, "mtrsvd"][1] + q, algorithm)
                    curves = [experiment.curve(*case, seed) for seed in range(seeds[n])]
                    paper = None if L == "L2" else cells.get((n, method))
                    rows.append(_row((name, n, method, L, noise, q), paper, curves))
    return "\n".join(rows)


def seismic(small_seeds: int, large_seeds: int) -> str:
    """The large problem has one sketch in each row, since the widest has 2200 columns."""
    name, rows = "seismicwavetomo", [_HEADER]
    for (L, noise), (q, cells) in published.SEISMIC_32.items():
        for method, paper in cells.items():
            case = (name, 32, L, noise, method, cells["mtrsvd"][1] + q, 4)
            curves = [experiment.curve(*case, seed) for seed in range(small_seeds)]
            rows.append(_row((name, 32**2, method, L, noise, q), paper, curves))
    for (L, noise, q), paper in published.SEISMIC_100.items() if large_seeds else ():
        f = experiment.sketch(p := experiment.problem(name, 100), L, paper[1] + q, 4, 0)
        paths = (f.path(experiment.data(p, noise, seed)).x for seed in range(large_seeds))
        curves = [experiment.errors(p, L, X) for X in paths]
        rows.append(_row((name, 100**2, "mtrsvd", L, noise, q), paper, curves))
    return "\n".join(rows)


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
            found = _spread([experiment.errors(p, "L3", path.x) for path in paths])
            rows[-1].append("{:.3f} [{:.3f}, {:.3f}] ({})".format(*found))
    return markdown(["problem", "direct", "tol = 1e-6", "tol = 1e-5", "tol = 1e-4"], rows)
