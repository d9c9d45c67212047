"""What the commands do."""

from __future__ import annotations

import json
import time
import warnings
from argparse import Namespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from .. import _factorization, problems
from .._penalties.difference import difference
from .._solution import Solution
from .._support import checks
from . import writers
from .readers import Reader


def _timed_solve(A: Any, b: Any, L: Any, **options: Any) -> tuple[Solution, dict[str, Any]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        solution = _factorization.solve(A, b, L, **options)
        seconds = time.perf_counter() - start
    names = ("method", "rule", "k", "lam", "rank", "residual_norm", "seminorm")
    summary = {name: np.asarray(getattr(solution, name)).tolist() for name in names}
    messages = [str(warning.message) for warning in caught]
    return solution, {"shape": list(A.shape), **summary, "seconds": seconds, "warnings": messages}


def _report(summary: dict[str, Any], as_json: bool) -> None:
    for message in summary["warnings"]:
        writers.print_warning(message)
    if as_json:
        print(json.dumps(summary))
        return
    for name, value in summary.items():
        if name == "shape":
            value = "{} x {}".format(*value)
        if value is None or name == "warnings":
            continue
        if isinstance(value, list):
            value = f"{min(value):.5g} to {max(value):.5g} over {len(value)} columns"
        print(f"{name:<14} {value:.5g}" if isinstance(value, float) else f"{name:<14} {value}")


def demo(arguments: Namespace) -> None:
    writers.check_targets(None, arguments.plot, [])
    A, b, x = problems.heat(arguments.n)
    L = difference(arguments.n)
    solution, summary = _timed_solve(A, problems.add_noise(b, 1e-3), L)
    summary["error"] = float(np.linalg.norm(solution.x - x) / np.linalg.norm(x))
    summary["error_in_Lx"] = float(np.linalg.norm(L @ (solution.x - x)) / np.linalg.norm(L @ x))
    if arguments.plot:
        figure, axes = writers.new_figure()
        axes[0].plot(x, "k--", linewidth=1, label="true x", zorder=3)
        solution.plot(axes)
        writers.write_figure(arguments.plot, figure)
        summary["plot"] = str(arguments.plot)
    _report(summary, arguments.json)


def _vector(array: Any, rows: int | None = None) -> Any:
    """A row or a column as a vector. A row is left alone if the matrix has only that one."""
    array = array.toarray() if sp.issparse(array) and 1 in array.shape else array
    flat = array.ndim == 2 and (array.shape[1] == 1 or (len(array) == 1 and rows != 1))
    return array.reshape(-1) if flat else array


def solve(arguments: Namespace) -> None:
    reader = Reader(arguments.decimal, arguments.skip_rows)
    extras = {name: getattr(arguments, name) for name in ("noise_std", "x0", "lower", "upper")}
    sources = [arguments.A, arguments.b, arguments.L, *extras.values()]
    inputs = [reader.locate(source)[0] for source in sources if source is not None]
    writers.check_targets(arguments.output, arguments.plot, inputs)
    if arguments.L is not None:
        checks.refuse("when L is a file; give one of them", **{"--order": arguments.order})

    A = reader.read(arguments.A, "A")
    m, n = checks.matrix_shape("A", A.shape)
    b = _vector(reader.read(arguments.b, "b"), m)
    L = None if arguments.L is None else reader.read(arguments.L, "L")
    if arguments.shape and (np.prod(arguments.shape) != n or min(arguments.shape) < 1):
        raise ValueError(f"--shape {arguments.shape} must hold A's {n} columns")
    if arguments.order:
        L = difference(arguments.shape or n, arguments.order)
    for name, source in extras.items():
        if source is not None:
            try:
                extras[name] = float(source)
            except ValueError:
                extras[name] = _vector(reader.read(source, name))
    bounds = extras.pop("lower"), extras.pop("upper")
    if any(side is not None for side in bounds):
        extras["bounds"] = bounds
    names = ("method", "rule", "k", "lam", "rank", "exact", "real")
    options = {
        **extras,
        **{name: getattr(arguments, name) for name in names},
        "rng": arguments.seed,
    }
    given = {name: value for name, value in options.items() if value is not None}

    solution, summary = _timed_solve(A, b, L, **given)
    summary["warnings"] += reader.notes
    if arguments.output:
        writers.write_array(arguments.output, solution.x)
        summary["output"] = str(arguments.output)
    if arguments.plot:
        figure, axes = writers.new_figure()
        solution.plot(axes, shape=arguments.shape)
        writers.write_figure(arguments.plot, figure)
        summary["plot"] = str(arguments.plot)
    _report(summary, arguments.json)
