"""The evidence for one A: how likely the data are, over every x that the penalty allows."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import scipy.linalg

from .._iterative.candidates import Iterated
from .._iterative.cosine import CosineGuide
from .._iterative.dense import DenseGuide
from .._problem.candidates import Candidates
from .._problem.evidence import evidence
from .._problem.operators import Operator
from .._problem.options import Options
from .._problem.penalties import Penalty
from .._problem.problem import Problem
from .._sketch.sketcher import FIRST_RANK, Sketching
from .._support import blocks
from .._support.types import Array
from . import plan
from .curved import Linearizing
from .flow import candidates_for
from .search import _sketches, chosen, on_sketch, search, taken_over

# A sketch must hold the solution at this share of λ, or what it leaves out shows in the volume.
_DEEPER = 0.3
# A sketch has this many columns for each degree of freedom, and grows by as much, so many times.
_ROOM, _MOST_SKETCHES = 1.35, 3
# The tolerance of an iterated x is this share of the relative residual, within these limits. With
# more, its error would show in the misfit.
_TOL, _TOLS = 1e-2, (1e-9, 1e-4)
# Counts and links are solved until a step gains less than this in the deviance, or this share of
# a squared residual of unknown level. The differences that matter are near 1.
_LEAST_GAIN, _LEAST_SHARE = 0.02, 1e-5
# The data's spread is this quantile of their distances from the median, which a few exact rows
# do not move and a narrow peak does. About so many rows stand for all.
_SPREAD, _SPREAD_ROWS = 0.95, 2048
# The fewest degrees of freedom for the signal and for the noise, so that both have a level.
_FEWEST = 0.1
# The share of the degrees of freedom that fade for each unit of log λ², as is typical of a blur.
_FADING = 0.2
_TINY = 1e-300
# The logs of factors on λ²: the most that one solution can vouch for, and the longest step.
_TRUSTED, _LONGEST = np.log(4), np.log(1e3)
# The shortest step that is worth another solution gains this much, but is within these limits.
# With the many degrees of freedom of a picture, a short step may be the first of many.
_WORTH, _SHORTEST = 50.0, (0.3, 1.0)
# How many of MacKay's steps one may stand for.
_MOST_STRIDE = 2.5
# Fewer degrees of freedom than this do not make the haze any thicker.
_FEW = 20

_volumes_of_l: WeakKeyDictionary[Penalty, float] = WeakKeyDictionary()


class Measures(NamedTuple):
    """What `measured` returns."""

    unknowns: Array
    misfit: Array
    seminorm: Array
    log_volume: float
    freedom: float
    rows: int
    nullity: int
    spread: Array


def measured(posed: Problem, A: Operator, lam: float, near: Measures | None = None) -> Measures:
    """Tikhonov's solution of a posed problem with another, unweighted A. `fit` needs no more.

    `near` is from an earlier call, and is a hint: an iteration starts from its unknowns,
    which it must not change, its misfit sets the tolerance, and its freedom the size of a sketch.

    Returns
    -------
    unknowns : n x r
        g(x) - g(x0) for the link g, within the bounds and constraints.
    misfit, seminorm : r
        The squared norm of the weighted residual, or the deviance of counts, and ‖L unknowns‖.
    log_volume
        log det(AᴴA / λ² + LᵀL) for the weighted A without constraints. With counts or a link, AᴴA
        is Newton's matrix at the solution. It may be off by a constant, which must be the same for
        every A, every λ and so every route.
    freedom
        The degrees of freedom, with the null space of L: minus the slope of that in log λ².
    rows, nullity
        The count of the rows that are evidence, and the dimension of the null space of L.
    spread : r
        The 95% quantile of the weighted data's distances from their median. With counts or a link,
        they are the data of the linear problem at the solution.
    """
    problem = posed.renewed(A)
    left = np.sqrt(near.misfit.sum() / (np.sum(problem.sizes**2) + _TINY)) if near else 1
    tol = float(np.clip(_TOL * left, *_TOLS))
    options = Options("tikhonov", None, lam, "auto", "auto", tol, None, False)
    plain = partial(search, sketching=Sketching(problem.A, None))
    choose = partial(candidates_for, search=plain, rank=None)
    start, likely = (near.unknowns, near.freedom) if near else (None, 0)
    if problem.curved:
        u = None if start is None else (start + problem.prior)[:, 0]
        loop = Linearizing(problem, options, choose, u)
        loop.minimize(lam, lambda value: _LEAST_GAIN if problem.counts else _LEAST_SHARE * value)
        unknowns, misfit = loop.point.u[:, None] - problem.prior, np.array([loop.point.misfit])
        newton = loop.curved.linearized(loop.point, newton=True)
        linear = _linear(newton.unconstrained(), options, likely)
        volume, freedom = _log_volume(linear, lam)
    else:
        linear = _linear(problem.unconstrained(), options, likely)
        volume, freedom = _log_volume(linear, lam)  # first, as it leaves the factor for λ behind
        solver = choose(problem, options).candidates if problem.constrained else linear
        unknowns, fit = solver.refit(problem.data, np.full(problem.width, lam), start, tol)
        misfit = blocks.norms(problem.data - fit) ** 2
    L = problem.L
    null = L.factor.null if problem.axes == 1 and L.factor else L.plain_null_vectors()
    seminorm, rows = blocks.norms(L.dot(unknowns)), evidence(problem).size
    spread = _spread(linear.problem.data[: len(problem.data)])
    return Measures(unknowns, misfit, seminorm, volume, freedom, rows, null.shape[1], spread)


def _linear(problem: Problem, options: Options, freedom: float) -> Candidates:
    """The plan's route. Before a Gram matrix come sketches that suit this likely freedom."""
    assert options.lam
    A, times = problem.A, plan.costs(problem, False)
    deeper, sketching = replace(options, lam=_DEEPER * options.lam), Sketching(A, None)
    if min(times, key=times.__getitem__) != "dense":
        return search(problem, deeper, sketching).candidates
    sizes = max(_ROOM * freedom, FIRST_RANK) * _ROOM ** np.arange(_MOST_SKETCHES)
    ranks = sorted({min(int(size), *A.shape) for size in sizes})
    ranks = [rank for rank in ranks if plan.sketch_cost(A, rank) < times["dense"]]
    for sketch in _sketches(problem, deeper, sketching, ranks if problem.L.factor else []):
        candidates = on_sketch(sketch, problem, deeper)
        if candidates.holds(chosen(candidates).choice):
            return candidates
        if plan.falls_slowly(sketch.svd.s):
            break
    return taken_over(None, problem, options, "dense").candidates


def _spread(data: Array) -> Array:
    some = np.sort(data[:: 1 + 2 * (len(data) // _SPREAD_ROWS)], axis=0)
    return np.sort(np.abs(some - some[len(some) // 2]), axis=0)[int(_SPREAD * len(some))]


def _log_volume(linear: Candidates, lam: float) -> tuple[float, float]:
    """A sketch leaves out the determinant of LᵀL, so the routes that may follow one must too."""
    if not isinstance(linear, Iterated):
        return linear.log_volume(lam)
    guide, problem = linear.solver.guide, linear.problem
    if isinstance(guide, DenseGuide):
        volume, freedom = guide.log_volume(lam)
        return volume - _log_volume_of(problem.L), freedom
    if guide.complete:
        return guide.log_volume(lam)
    picture = guide if isinstance(guide, CosineGuide) else CosineGuide(problem)
    volume, freedom = picture.log_volume(lam)
    share = min(problem.A.shape) / picture.l.size
    return volume - share * np.log(picture.l[picture.l > 0]).sum(), freedom


def _log_volume_of(L: Penalty) -> float:
    """The log of the product of the eigenvalues of LᵀL that are not zero."""
    if L.factor is None:  # no sketch is tried
        return 0.0
    if L not in _volumes_of_l:
        inverse = np.eye(L.shape[1], order="F")
        L.factor.K.solve(False, inverse)
        lu = scipy.linalg.lu_factor(inverse, overwrite_a=True)
        pinned = scipy.linalg.lu_solve(lu, L.factor.null)
        whole = -2 * np.log(np.abs(lu[0].diagonal())).sum()
        _volumes_of_l[L] = whole - np.linalg.slogdet(pinned.T @ pinned)[1]
    return _volumes_of_l[L]


class Weighing(NamedTuple):
    """The evidence for one A, from its solution at one λ."""

    measures: Measures
    lam: float
    #: Minus twice the log evidence, less what a better λ nearby would take off.
    value: float
    #: MacKay's step in log λ² towards the best, or zero if this λ is good enough.
    step: float
    #: The added noise's variance over that of what x leaves of the data.
    thickness: float


class Evidence:
    """For right-hand sides that share a problem. It is the default rule's model of a white L x.

    The noise's level is fitted even where it was given, so that a wrong one does not bend A.

    Quiet data show every zero in the spectrum of A, and each that falls in the wrong place makes a
    ridge in the evidence. So a search starts in a haze: it takes the data as they would be, on
    average, with more white noise. That widens the true basin without moving it. The haze is that
    noise's deviation as a share of the signal in a typical component.
    """

    def __init__(self, posed: Problem, A: Operator, lam: float) -> None:
        self._posed, self._counts = posed, posed.counts
        # A complex row counts as two.
        self._copies = 2 if posed.data.dtype.kind == "c" else 1
        first = measured(posed, A, lam)
        self._spread = first.spread * np.sqrt(first.rows / max(first.freedom, _FEW))
        #: That for this A and λ.
        self.first = self._weighed(first, lam, 0)

    def at(
        self, A: Operator, near: Weighing, haze: float, tries: int, lead: Weighing | None
    ) -> Weighing:
        """At the λ of `near` with no tries, or else at up to that many that seek the best one.

        They end early if no λ is likely to beat the `lead`.
        """
        if not tries:
            return self._weighed(self._solved(A, near.lam, near), near.lam, haze)
        here, stride = self._weighed(near.measures, near.lam, haze), 1.0
        for count in range(tries):
            before, step = here, np.clip(stride * here.step, -_LONGEST, _LONGEST)
            lam = here.lam * np.exp(step / 2)
            here = self._weighed(self._solved(A, lam, here), lam, haze)
            at_stake = self._copies * len(self._spread) * here.measures.freedom * abs(here.step)
            if not here.step or (lead and here.value - at_stake > lead.value):
                break
            if count:  # the steps fall short, so the secant through two for this A lengthens them
                stride = 1 / np.clip((before.step - here.step) / step, 1 / _MOST_STRIDE, 1)
        return here

    def _solved(self, A: Operator, lam: float, near: Weighing) -> Measures:
        return measured(self._posed, A, lam, near.measures)

    def _weighed(self, found: Measures, lam: float, haze: float) -> Weighing:
        rows = max(found.rows - found.nullity, 1)
        freedom = np.clip(found.freedom - found.nullity, _FEWEST, rows - _FEWEST)
        added, spare = (haze * self._spread) ** 2, rows - freedom
        own = 1 if self._counts else found.misfit / spare + _TINY
        misfit, penalty = found.misfit + spare * added + _TINY, (lam * found.seminorm) ** 2
        # A larger λ also fits less of the added noise, which offsets part of what it saves.
        freedom *= 1 - _FADING * np.mean(added / (own + added))
        # MacKay's step in log λ², and the gain that it makes with x held.
        step = np.log(freedom) - np.log(np.mean(penalty / (own + added)) + _TINY)
        trusted = np.clip(step, -_TRUSTED, _TRUSTED)
        objective = misfit + np.exp(trusted) * penalty
        fitted = objective / (1 + added) if self._counts else rows * np.log(objective)
        volume = found.log_volume + 2 * found.nullity * np.log(lam) - freedom * trusted
        value = self._copies * float(np.sum(fitted + volume))
        # Beyond a λ that leaves no freedom, no other A could show that it is better.
        step = min(step, max(np.log(freedom / _FEWEST), 0))
        shortest = np.clip(np.sqrt(2 * _WORTH / freedom), *_SHORTEST)
        return Weighing(
            found, lam, value, step * (abs(step) > shortest), float(np.max(added / own))
        )
