"""The solution for right-hand sides that pose different problems, as with different gaps."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._support import checks, stored
from .._support.types import Array
from .path import Path
from .solution import Solution


@stored.loader("columns")
class Columns(Solution):
    def __init__(self, groups: list[Array], solutions: list[Solution]) -> None:
        self._groups, self._solutions = groups, solutions
        self._order = np.argsort(np.concatenate(groups))
        for name in ("x", "k", "lam", "residual_norm", "seminorm"):
            setattr(self, name, self._gathered([getattr(one, name) for one in solutions]))
        first, self.rank = solutions[0], max(one.rank for one in solutions)
        self.method, self.rule, self.route = first.method, first.rule, first.route

    def _gathered(self, values: list[Any]) -> Any:
        if any(value is None for value in values):
            return None
        if isinstance(values[0], tuple):
            return tuple(self._gathered([*same]) for same in zip(*values, strict=True))
        return np.concatenate(values, axis=-1)[..., self._order]

    def _all(self) -> list[Solution]:
        return self._solutions

    def _owner(self, column: int) -> tuple[Solution, int]:
        place = self._order[checks.integer("column", column, 0, self._order.size - 1)]
        ends = np.cumsum([group.size for group in self._groups])
        number = int(np.searchsorted(ends, place, side="right"))
        return self._solutions[number], int(place - ends[number] + self._groups[number].size)

    @property
    def path(self) -> Path:  # type: ignore[override]
        raise ValueError(
            "the columns of b lack different rows, or have counts or a link, so they share no "
            "path; solve for one of them"
        )

    @property
    def residual(self) -> Array:
        return self._gathered([one.residual for one in self._solutions])

    @property
    def noise_std(self) -> Any:
        levels = [one.noise_std for one in self._solutions]
        if self._solutions[0]._candidates.problem.noise.known:
            return levels[0]
        if any(np.ndim(level) > 1 for level in levels):  # some have one for each row
            pairs = zip(levels, self._solutions, strict=True)
            levels = [np.broadcast_to(level, one.residual.shape) for level, one in pairs]
        return self._gathered(levels)

    def __repr__(self) -> str:
        return f"Solution(method={self.method!r}, rule={self.rule!r}, x.shape={self.x.shape})"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored.reduce("columns", groups=self._groups, solutions=self._solutions)
