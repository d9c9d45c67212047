"""The paper's figures, for L3 at noise 1e-3, and its tables as a picture."""

import csv
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

from . import experiment
from .published import CLASSES, COLUMNS, ONE_DIMENSION, SEISMIC_32


def _errors(ax: Any, name: str, size: int, methods: list[str], width: int, algorithm: int) -> None:
    for method, style in zip(methods, ("-", "--", ":"), strict=False):
        curve = experiment.curve(name, size, "L3", 1e-3, method, width, algorithm, 0)[:width]
        ax.semilogy(np.arange(1, curve.size + 1), curve, style, label=method)
    ax.set(title=name, xlabel="k", ylim=(0.1, 100))


def _iterations(
    ax: Any, name: str, size: int, width: int, algorithm: int, tols: list[float], full: bool
) -> None:
    p = experiment.problem(name, size)
    f, b = experiment.sketch(p, "L3", width, algorithm, 0), experiment.data(p, 1e-3, 0)
    for tol in tols:
        path = f.path(b, tol=tol, inner="lsqr", reorthogonalize=full)
        ax.plot(path.k, path.iterations, label=f"tol = {tol:.0e}")
    ax.set(xlabel="k", ylim=(0, None))


def one_dimension(algorithm: int, n: int, full: bool = True) -> Any:
    """`full` is full reorthogonalization, as in the paper; it takes most of the time."""
    rows = 2 if n == 1024 else 1
    figure, axes = plt.subplots(
        rows, 4, figsize=(11, 2.7 * rows), layout="constrained", squeeze=False
    )
    methods = [method for size, method in COLUMNS[algorithm] if size == n]
    for column, name in zip(axes.T, CLASSES, strict=True):
        q, cells = ONE_DIMENSION[algorithm, "L3", 1e-3, name]
        width = cells[n, "mtrsvd"][1] + q
        _errors(column[0], name, n, methods, width, algorithm)
        if rows == 2:
            tols = [1e-6, 1e-5, 1e-4] if algorithm == 4 else [1e-6]
            _iterations(column[1], name, n, width, algorithm, tols, full)
    for row, label in zip(axes, ("error in Lx", "LSQR iterations"), strict=False):
        row[0].set(ylabel=label)
        row[-1].legend()
    return figure


def agreement(tables: dict[str, str]) -> Any:
    """Each published error against our median and range, with a panel for each titled CSV."""
    figure, axes = plt.subplots(1, len(tables), figsize=(12, 4.2), layout="constrained")
    for ax, (title, table) in zip(axes, tables.items(), strict=True):
        rows = [row for row in csv.DictReader(table.splitlines()) if row["published"]]
        for name in dict.fromkeys(row["problem"] for row in rows):
            paper, median, low, high = (
                np.array([float(row[key]) for row in rows if row["problem"] == name])
                for key in ("published", "median", "low", "high")
            )
            ax.errorbar(paper, median, (median - low, high - median), fmt="o", ms=3, label=name)
        ax.set(xscale="log", yscale="log", title=title, xlabel="published error")
        ends = ax.get_xlim()
        ax.plot(ends, ends, color="0.6", linewidth=1, zorder=0)
        ticks = [tick for tick in (0.2, 0.3, 0.4, 0.6, 1, 2, 3) if ends[0] < tick < ends[1]]
        for axis in (ax.xaxis, ax.yaxis):
            axis.set_ticks(ticks, map(str, ticks))
            axis.set_ticks([], minor=True)
        ax.legend()
    axes[0].set(ylabel="our median and range")
    return figure


def seismic(full: bool) -> Any:
    figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3), layout="constrained")
    q, cells = SEISMIC_32["L3", 1e-3]
    _errors(left, "seismicwavetomo", 32, list(cells), cells["mtrsvd"][1] + q, 4)
    _iterations(right, "seismicwavetomo", 32, cells["mtrsvd"][1] + q, 4, [1e-6], full)
    left.set(ylabel="error in Lx", yscale="linear", ylim=(0.2, 1.2))
    left.legend()
    right.set(ylabel="LSQR iterations")
    return figure
