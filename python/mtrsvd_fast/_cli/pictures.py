"""The command line's figures, which need no display."""

from typing import Any

from .._calls.solution import Solution
from .._plots.axis import panels
from .._support.types import Array
from .systems import System


def _panels(count: int) -> Any:
    from matplotlib.figure import Figure

    return panels(Figure(), count)


def beside_the_truth(solution: Solution, truth: Array) -> Any:
    axes = _panels(2)
    axes[0].plot(truth, "k--", linewidth=1, label="true x", zorder=3)
    return solution.plot(axes)


def of_system(solution: Solution, system: System, shape: tuple[int, ...] | None) -> Any:
    """The answer and its fit. Between them are the data, if they make a picture."""
    drawing = solution._drawing(0, system.grid if shape else None)
    chosen = not drawing.has_picture and not system.axes and solution.method != "adaptive"
    first, *middle, last = _panels(2 + (drawing.has_picture or chosen))
    drawing.answer(first, [*system.axes.values()] or None)
    if "tau" in system.axes:
        first.set(xlabel="relaxation time", ylabel="amount")
    for ax in middle:
        (drawing.choice if chosen else drawing.data)(ax)
    last.set_title("what the fit leaves over" if drawing.has_picture else "the fit")
    drawing.fit(last, system.times)
    if "tau" in system.axes:
        last.child_axes[0].set_xlabel("time")
    if (count := solution._summary["x"].shape[1]) > 1:
        first.figure.figure.suptitle(f"the first of {count} colours, slices or series")
    return first.figure.figure
