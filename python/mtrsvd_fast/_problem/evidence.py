"""Which rows of the data count: not those that are missing, muted, empty or repeated."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._support import arrays, blocks, checks
from .._support.types import Array
from .problem import Problem, data_columns

# Rows whose weights are this far above all others are exact. They are reined in to this multiple
# of the others' size: they then hold to its inverse square, and leave the others their digits.
_EXACT = 1e5


class Part(NamedTuple):
    """Right-hand sides that lack the same rows, and their problem, which has no data yet."""

    columns: Array
    problem: Problem
    b: Array


def parts(problem: Problem, b: Any, nan_policy: str, apart: bool = False) -> list[Part]:
    """With `apart`, no two columns share one."""
    checks.one_of("nan_policy", nan_policy, ("raise", "omit"))
    values, masked = arrays.values_and_mask("b", b)
    checks.numeric("b", b if values.dtype.kind == "O" else values)
    missing = masked
    if not np.isfinite(values).all():
        bad = ~np.isfinite(data_columns(problem, values))
        weights = problem.noise.weights
        if nan_policy == "raise" and (weights is None or bad[weights > 0].any()):
            raise ValueError(
                "b contains NaN or infinity; replace those entries, or leave them out with "
                "nan_policy='omit'"
            )
        missing = bad.reshape(values.shape) | (False if masked is None else masked)
        values = np.where(missing, 0, values)
    apart = apart and data_columns(problem, values).shape[1] > 1
    if missing is None and not apart:
        return [Part(np.zeros(0, int), _reined(problem, values), values)]
    patterns = data_columns(problem, np.zeros(values.shape, bool) if missing is None else missing)
    group: Any = np.arange(patterns.shape[1])
    if group.size > 1 and not apart:
        patterns, group = np.unique(patterns, axis=1, return_inverse=True)
    found = []
    for number, pattern in enumerate(patterns.T):
        columns = np.flatnonzero(np.ravel(group) == number)
        own = (
            problem.with_noise(replace(problem.noise, trust=1.0 * ~pattern))
            if pattern.any() or not apart
            else problem
        )
        if own.noise.weights is not None and not own.noise.weights.any():
            raise ValueError(f"b has no data left in column {columns[0]}; drop that column")
        chosen = values if patterns.shape[1] == 1 else values[..., columns]
        found.append(Part(columns, _reined(own, chosen), chosen))
    return found


def _muted(problem: Problem, b: Array) -> Array:
    """Rows of weight zero, and rows whose noise dwarfs both all of the data and others' noise."""
    weights = problem.noise.weights
    assert weights is not None
    faint = weights * np.abs(b).max(initial=0) < 1e-3
    return (weights == 0) | (faint & (weights < 1e-3 * weights.max()))


def _reined(problem: Problem, b: Array) -> Problem:
    weights = problem.noise.weights
    if weights is None or problem.noise.std is None or not b.size:
        return problem
    levels = np.unique(weights[~_muted(problem, b)])
    gaps = np.flatnonzero(levels[1:] > _EXACT * levels[:-1])
    if not gaps.size:
        return problem
    exact, A = weights > levels[gaps[0]], problem.unweighted
    A.verify()
    probes = np.random.default_rng(0).standard_normal((A.shape[1], 8))
    sizes = weights * blocks.norms(A.dot(probes).T)
    ceiling = _EXACT * blocks.norms(sizes[~exact, None])[0]
    if not ceiling > 0:
        return problem
    trust = np.where(exact, ceiling / np.maximum(sizes, ceiling), weights > 0)
    return problem.with_noise(replace(problem.noise, trust=trust))


class Evidence(NamedTuple):
    #: The rows of `data` that each say something new, or None if all do.
    rows: Array | None
    size: int
    #: The standard deviation of their noise, if known. A row that comes twice has it twice.
    noise: float | None
    #: The least that it can be. Rows that expect no counts are quieter, and must not lower it.
    least: float = 0.0

    def of(self, vectors: Array) -> Array:
        return vectors if self.rows is None else vectors[self.rows]


def evidence(problem: Problem, probe: Callable[[], Array] | None = None) -> Evidence:
    """`probe()` is a cheaper A times some vector. That is needed only if b has zeros or repeats."""
    m, noise = len(problem.data), problem.unit_noise
    kept = np.ones(m, bool)
    if problem.noise.weights is not None:
        kept = np.resize(~_muted(problem, problem.b), m)
    present = int(kept.sum())
    if problem.A.grids is None and problem.noise.cov is None and not problem.counts:
        b = (
            problem.data[:, 0] + 0.7 * problem.data[:, -1]
            if problem.width > 1
            else problem.data[:, 0]
        )
        key = b.real + 0.7 * b.imag if b.dtype.kind == "c" else b
        ordered = np.sort(key if present == m else key[kept])
        if key.any() and ((ordered[1:] == ordered[:-1]).any() or not ordered.all()):
            A, rng = problem.A, np.random.default_rng(0)
            image = probe() if probe else A.dot(rng.standard_normal((A.shape[1], 1)))[:, 0]
            image = image.real + 0.7 * image.imag
            tiny = 1e3 * problem.A.eps * np.abs(image).max()
            kept &= (key != 0) | (np.abs(image) > tiny)
            present, order = int(kept.sum()), np.lexsort((image, key, kept))
            same = (np.diff(key[order]) == 0) & (np.diff(image[order]) <= tiny) & kept[order[:-1]]
            # Coarsely rounded data can repeat by chance, in rows that A hardly sees or that were
            # measured twice. Copies leave few of their kind unequal.
            twins = np.count_nonzero(np.diff(np.sort(image[kept])) <= tiny)
            if same.sum() > 0.5 * twins:
                kept[order[1:][same & (np.abs(image[order[1:]]) > 1e3 * tiny)]] = False
    count = max(int(kept.sum()), 1)
    noise = noise and noise * (max(present, 1) / count) ** 0.5
    return Evidence(
        None if count == m else np.flatnonzero(kept), count, noise, 0.7 * problem.counts
    )
