"""What the commands do."""

import json
import time
import warnings
from argparse import Namespace
from typing import Any

import numpy as np

from .. import problems
from .._calls.solution import Solution
from .._calls.solve import solve as solve_arrays
from .._files.reader import locate
from .._inputs.difference import difference
from . import inputs, writers
from .readers import Reader


def _timed_solve(A: Any, b: Any, L: Any = None, **options: Any) -> tuple[Solution, dict[str, Any]]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        start = time.perf_counter()
        solution = solve_arrays(A, b, L, **options)
        seconds = time.perf_counter() - start
    names = ("method", "route", "rule", "k", "lam", "rank", "residual_norm", "seminorm")
    summary = {name: np.asarray(getattr(solution, name)).tolist() for name in names}
    if isinstance(solution.lam, tuple):
        summary["penalties"] = len(solution.lam)
    messages = [str(warning.message) for warning in caught]
    shape = list(solution._frame.model.A.shape)
    return solution, {
        "shape": shape,
        **summary,
        "noise": solution.noise_model,
        "seconds": seconds,
        "warnings": messages,
    }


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
        if name == "lam" and summary.get("penalties"):
            value = ", ".join(f"{np.median(weight):.5g}" for weight in value)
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


def solve(arguments: Namespace) -> None:
    reader = Reader(arguments)
    files = [locate(source)[0] for source in inputs.sources(arguments)]
    writers.check_targets(arguments.output, arguments.plot, files)
    writers.check_targets(arguments.interval, None, files)
    ends, output = arguments.interval, arguments.output
    targets = [path.resolve() for path in (ends, output, arguments.plot) if path]
    if len(set(targets)) < len(targets):
        raise ValueError("two of --output, --interval and --plot are one file; give each its own")
    if ends:
        writers.check_fits(ends, np.zeros(1), None)

    given = inputs.arguments(arguments, reader)
    if output:
        writers.check_fits(output, given["b"], arguments.psf or arguments.shape)
    solution, summary = _timed_solve(**given)
    n = summary["shape"][1]
    summary["warnings"] += reader.notes
    if arguments.interval:
        writers.write_array(
            arguments.interval, np.column_stack([end.reshape(n, -1) for end in solution.interval()])
        )
    if arguments.output:
        writers.write_solution(output, solution.x, arguments.shape, given["b"].dtype)
        summary["output"] = str(arguments.output)
    if arguments.plot:
        figure, axes = writers.new_figure()
        solution.plot(axes, shape=arguments.shape)
        writers.write_figure(arguments.plot, figure)
        summary["plot"] = str(arguments.plot)
    _report(summary, arguments.json)
