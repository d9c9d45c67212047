"""A path, from the fields of its pickle."""

from functools import partial
from typing import Any

from .._iterative.candidates import Iterated
from .._iterative.diagonal import diagonalizes
from .._iterative.table import Table
from .._problem.curved import Curved
from .._problem.options import Options
from .._problem.problem import Problem, pose
from .._sketch.sketch import Sketch
from .._sketch.sketcher import Sketching
from .._support import blocks, stored
from .._support.types import Array
from .nonlinear import Piloted
from .path import Path
from .search import on_sketch, search


def _with_data(posed: Problem, b: Array, options: dict[str, Any]) -> tuple[Problem, Options]:
    """A pickle's options hold the problem's own entries too."""
    problem = posed.with_data(
        b, **{name: options.pop(name) for name in options.keys() & posed.given}
    )
    if problem.around is not None:
        curved = Curved(problem)
        problem = curved.linearized(curved.at(problem.around))
    return problem, Options(**options)


def path_on(posed: Problem, sketch: Sketch, b: Array, options: dict[str, Any], **rest: Any) -> Path:
    problem, given = _with_data(posed, b, options)
    if problem.curved:
        sketch = Sketch(problem, sketch.svd, sketch.complete, sketch.right)
    return Path(on_sketch(sketch, problem, given), **rest)


@stored.loader("sketched path")
def _sketched(posed: dict[str, Any], sketch: dict[str, Any], **fields: Any) -> Path:
    problem, svd = pose(**posed), blocks.Svd(sketch["U"], sketch["s"], sketch["V"])
    return path_on(problem, Sketch(problem, svd, sketch["complete"], sketch["right"]), **fields)


@stored.loader("iterated path")
def _iterated(
    posed: dict[str, Any],
    b: Array,
    options: dict[str, Any],
    table: Any,
    centre: float | None = None,
    rank: int | None = None,
    solver: str | None = None,
    **rest: Any,
) -> Path:
    problem, given = _with_data(pose(**posed), b, options)
    if not given.quadratic or problem.constrained:
        piloted = Piloted(
            problem, given, partial(search, sketching=Sketching(problem.A, None)), rank
        )
        piloted.centre, piloted.table = centre, table and Table(**table)
        return Path(piloted, **rest)
    # Format 2 had no direct route.
    iterated = Iterated(
        problem, given, solver or ("diagonal" if diagonalizes(problem) else "iterative")
    )
    iterated.centre = centre or given.lam
    if table:
        iterated.table, iterated.values = Table(**table), table["lam"]
    return Path(iterated, **rest)
