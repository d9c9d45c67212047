"""Morozov's discrepancy principle."""

from collections.abc import Callable

import numpy as np

from .._problem.candidates import Choice, Curves
from .._support.types import Array

UNREACHED = (
    "no solution reaches the noise level: the noise that was given is too small for these data, A "
    "does not describe them, or the rank is too low"
)


def choose(curves: Curves) -> Choice:
    """The most regularized solution whose residual is no larger than the noise."""
    assert curves.noise
    curve = curves.residual(None) / (curves.noise * np.sqrt(curves.rows))
    reached: Array = np.asarray((curve <= 1).any(axis=0))
    index = np.where(reached, np.argmax(curve <= 1, axis=0), np.argmin(curve, axis=0))
    first, last = reached & (index == 0), ~reached | (index == len(curve) - 1)
    choice = Choice(curves.values[index], first, last, curve, ((UNREACHED, ~reached),))
    if curves.name == "k":
        return choice
    return refined(curves, choice, curves.residual, reached & ~first, 1e-12)


def refined(
    curves: Curves, choice: Choice, residual: Callable[[Array], Array], open_: Array, tol: float
) -> Choice:
    """The λ at which `residual` meets the noise, by secant steps that stay within what is known."""
    assert curves.noise
    target, at = curves.noise * np.sqrt(curves.rows), np.log(choice.parameter)
    low, high, step, before = at - 22, at + 22, 0 * at, 0 * at
    slope = (curves.residual(np.exp(at + 0.01)) - curves.residual(np.exp(at - 0.01))) / 0.02
    reached = np.zeros(at.size, bool)
    for _ in range(40 if open_.any() else 0):
        misfit = residual(np.exp(at)) - target
        reached |= misfit < tol * target
        slope = np.where(step != 0, (misfit - before) / np.where(step != 0, step, 1), slope)
        low, high = np.where(misfit < 0, at, low), np.where(misfit < 0, high, at)
        stalled = ~reached & (step < -1) & (slope < 1e-3 * misfit)
        open_ = open_ & (np.abs(misfit) > tol * target) & (high - low > tol) & ~stalled
        if not open_.any():
            break
        aim = at - (misfit / np.maximum(slope, np.abs(misfit) / 1.5 + 1e-300))
        step = open_ * (np.where((low < aim) & (aim < high), aim, (low + high) / 2) - at)
        at, before = at + step, misfit
    missed = choice.doubts[0][1] & ~reached
    return choice._replace(parameter=np.exp(at), last=missed, doubts=((UNREACHED, missed),))
