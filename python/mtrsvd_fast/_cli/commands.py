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
from . import inputs, pictures, systems, writers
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
        writers.write_figure(arguments.plot, pictures.beside_the_truth(solution, x))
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

    system = systems.system(arguments, reader)
    options, on_grid = inputs.options(arguments, reader, system), len(system.grid) > 1
    if output:
        writers.check_fits(output, system.b, arguments.psf or arguments.shape or on_grid)
    solution, summary = _timed_solve(system.A, system.b, **options)
    n = summary["shape"][1]
    summary["warnings"] += reader.notes
    summary |= system.assumed
    if ends:
        lower, upper = (end.reshape(n, -1) for end in solution.interval())
        writers.write_table(ends, system.axes, {"lower": lower, "upper": upper})
    if output:
        if system.axes and (not on_grid or output.suffix.lower() in (".csv", ".txt")):
            writers.write_table(output, system.axes, {"x": solution.x.reshape(n, -1)})
        else:
            shape = arguments.shape if solution.x.shape[: len(system.grid)] != system.grid else None
            writers.write_solution(
                output,
                solution.x,
                shape,
                system.b.dtype if arguments.angles is None else np.dtype(float),
            )
        summary["output"] = str(arguments.output)
    if arguments.plot:
        writers.write_figure(arguments.plot, pictures.of_system(solution, system, arguments.shape))
        summary["plot"] = str(arguments.plot)
    _report(summary, arguments.json)
