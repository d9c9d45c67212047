"""The parameters with the most evidence: scans that close in as a haze clears, and a descent."""

from __future__ import annotations

from itertools import combinations
from operator import attrgetter
from typing import NamedTuple, Protocol

import numpy as np

from .._support.types import Array
from .evidence import Weighing

# The first haze. More leaves the parameters wide open, and less leaves ridges between the cells.
_HAZE = 0.004
# It thins by this factor at a time, which narrows a basin about threefold, down to rounding level.
_THINNING, _THINNEST = 35.0, 1e-9
# A haze this faint beside the residual stays unimportant even where a better p lowers that.
_FAINT = 0.03

# The cells of the first scans together, and the fewest along one parameter.
_CELLS, _FEWEST_CELLS = 12, 6
# Without limits, they go this factor to each side.
_REACH = 3
# A later scan has cells of half the last spacing, but this many at the least and at the most.
_LATER_CELLS = 3, 10
# A scan has so many closer looks, each at so many places. A cell is as many places wide.
_LOOKS, _MOST_LOOKED_AT = 2, 3
_CELL = 2**_LOOKS
# The share of its rise to a neighbour by which the values may fall beside a point. A dip of the
# first scan may hide a whole basin. A V hides half, and a parabola's flank less than a third.
_FIRST_DIP, _DIP, _FLANK = 1.0, 0.5, 0.25
# Values within this of the least may be the truth's, and those beyond the next are not: they are
# three and five deviations away.
_UNDECIDED, _EXCLUDED = 9.0, 25.0
# The error in a scan's values, from a λ that is only nearly the best.
_ROUGHNESS = 3.0
# A later scan goes outwards until so many points are excluded. One alone may be a ridge.
_WALL = 2

# The values of λ that may be tried at the start, whose A may be far off, at a point of a scan, and
# at one that others follow.
_FIRST_TRIES, _SCAN_TRIES, _TRIES = 2, 3, 4

_MOST_ROUNDS = 30
# Differences over less than this share of a parameter's scale would show the function's roughness.
_FINEST = 1e-3
# The first difference for a parameter of zero that has no limits, and so no scale.
_UNSCALED = 5e-3
# How many steps of the differences a round may go, and how many deviations a last step may span.
_TRUST = 4
# The steps shrink by the first factor if a round fails or the haze thins, and never by more than
# the second, so that they do not lose sight of the basin.
_RETREAT, _FASTEST = 2.5, 10
# A descent ends when it has less than this to gain, which is 0.7 deviations.
_LEAST_GAIN = 0.5


class Trial(NamedTuple):
    """The evidence at some parameters, for each group of columns."""

    p: Array
    haze: float
    parts: list[Weighing]

    @property
    def value(self) -> float:
        return sum(part.value for part in self.parts)

    @property
    def thickness(self) -> float:
        return max(part.thickness for part in self.parts)


class Function(Protocol):
    def __call__(
        self, p: Array, near: Trial, haze: float, tries: int, lead: Trial | None = None
    ) -> Trial:
        """The trial at p. The other arguments are as in `Evidence.at`."""


class Least(NamedTuple):
    p: Array
    hessian: Array
    #: The derivatives of each part of the solution, along a last axis.
    slopes: list[Array]
    steps: Array
    settled: bool


_value = attrgetter("value")


def searched(f: Function, first: Trial, lower: Array, upper: Array) -> Least:
    """Scans along each parameter in turn. While the haze is louder than the noise, it thins, and
    what it has left undecided is scanned again."""
    best, count = f(first.p, first, _HAZE, _FIRST_TRIES), first.p.size
    near = np.sort([first.p / _REACH, first.p * _REACH], axis=0)
    ends = np.where(np.isfinite([lower, upper]), [lower, upper], near).T
    cells = max(_CELLS // count, _FEWEST_CELLS)
    windows = {i: _Window(low, high, cells) for i, (low, high) in enumerate(ends) if low < high}
    steps, haze, scan = np.full(count, _UNSCALED), _HAZE, None
    while windows:
        for i, window in windows.items():
            scan = _Scan(f, best, haze, i, window)
            best, steps[i], windows[i] = scan.best, scan.spacing / 2, scan.undecided()
        if best.thickness < 1 or haze < _THINNEST:
            break
        haze /= _THINNING
    if scan is None:
        return descended(f, best, steps, lower, upper)
    if count == 1:  # the scan has done the work of a first round
        best = _cleared(f, scan.vertex(), best)
    return _widened(descended(f, best, steps, lower, upper), [*scan.seen.values()])


class _Window(NamedTuple):
    low: float
    high: float
    cells: int


class _Scan:
    """Along one parameter: the middle of each cell, and closer looks where the least may hide.

    A first scan is in the haze of its start, and a later one is in a thinner haze.
    """

    def __init__(self, f: Function, start: Trial, haze: float, axis: int, window: _Window) -> None:
        self._f, self._start, self._haze, self._axis = f, start, haze, axis
        self._first = haze == _HAZE
        spaced = np.geomspace if window.low > 0 else np.linspace
        self._points = spaced(window.low, window.high, window.cells * _CELL + 1)
        #: The trials by their places among the points, and the places between the nearest two.
        self.seen: dict[int, Trial] = {}
        self._stride = _CELL
        origin = int(np.abs(self._points - start.p[axis]).argmin())
        middles = range(_CELL // 2, self._points.size, _CELL)
        for place in sorted(middles, key=lambda place: abs(place - origin)):
            if self._first or not self._walled(place):
                self._visit(place)
        if start.haze == haze and start.value < self.best.value:
            self.seen[origin] = start
        elif not self._first and not self._walled(origin):
            self._visit(origin)  # what a thicker haze favoured may be a basin between two middles
        for look in range(_LOOKS):
            promising = self._promising()
            if look and len(promising) == 1:
                break
            self._stride //= 2
            for place in promising[:_MOST_LOOKED_AT]:
                self._visit(place - self._stride)
                self._visit(place + self._stride)

    @property
    def _lowest(self) -> int:
        return min(self.seen, key=lambda place: self.seen[place].value)

    @property
    def best(self) -> Trial:
        return self.seen[self._lowest]

    @property
    def spacing(self) -> float:
        """That of the trials around the best."""
        place = max(self._lowest, 1)
        return float(self._stride * (self._points[place] - self._points[place - 1]))

    def _visit(self, place: int) -> None:
        if place in self.seen or not 0 <= place < self._points.size:
            return
        p = self._start.p.copy()
        p[self._axis] = self._points[place]
        if not self.seen:
            self.seen[place] = self._f(p, self._start, self._haze, 1 if self._first else _TRIES)
            return
        # Far apart, each A has a λ of its own. Nearby, a smaller one only hides that A is wrong.
        nearest = min(self.seen, key=lambda other: abs(other - place))
        near = self.seen[nearest] if self._first else self.best
        self.seen[place] = self._f(p, near, self._haze, _SCAN_TRIES, self.best)

    def _walled(self, place: int) -> bool:
        """Whether the values have plainly risen between the best trial and this place."""
        if not self.seen:
            return False
        lowest, wall = self._lowest, self.best.value + _EXCLUDED
        between = [one for at, one in self.seen.items() if (at - lowest) * (place - at) > 0]
        return sum(one.value > wall for one in between) >= _WALL

    def _promising(self) -> list[int]:
        """The places beside which the values may fall below the least, from the lowest up."""
        places = sorted(self.seen)
        values = np.array([self.seen[place].value for place in places])
        padded = np.pad(values, 1, mode="edge")
        rises = np.array([padded[:-2], padded[2:]]) - values
        steepest, dips = rises.max(axis=0), (rises >= 0).all(axis=0)
        if self._first:
            falls = steepest * np.where(dips, _FIRST_DIP, _FLANK)
        else:  # among ridges, two points may straddle the basin by chance
            falls = _DIP * dips * np.maximum(steepest, np.abs(rises).mean())
        return [places[i] for i in np.argsort(values) if values[i] - falls[i] <= values.min()]

    def undecided(self) -> _Window:
        """What this haze cannot rule out, up to the next trial on each side."""
        places, bar = sorted(self.seen), self.best.value + _UNDECIDED
        open_ = [place for place in places if self.seen[place].value <= bar]
        open_ += [] if self._first else self._promising()
        first = max((place for place in places if place < min(open_)), default=0)
        last = min((place for place in places if place > max(open_)), default=self._points.size - 1)
        cells = np.clip(np.ceil(2 * (last - first) / max(self._stride, 2)), *_LATER_CELLS)
        return _Window(self._points[first], self._points[last], int(cells))

    def vertex(self) -> Array:
        """The least point of the parabola through the best trial and its neighbours."""
        places, p = sorted(self.seen), self.best.p.copy()
        if 0 < (i := places.index(self._lowest)) < len(places) - 1:
            sides = self.seen[places[i - 1]], self.seen[places[i + 1]]
            runs = np.array([side.p[self._axis] - p[self._axis] for side in sides])
            left, right = [side.value - self.best.value for side in sides] / runs
            if left < right:
                p[self._axis] += (left * runs[1] - right * runs[0]) / (left - right) / 2
        return p


def _widened(least: Least, trials: list[Trial]) -> Least:
    """With less curvature, if that would rule out trials which their values do not."""
    offsets = np.array([trial.p - least.p for trial in trials])
    foretold = np.einsum("ti,ij,tj->t", offsets, least.hessian, offsets) / 2
    values = np.array([trial.value for trial in trials])
    rises = values - values.min() + max(foretold[values.argmin()], 0)
    # What is left of the haze flattens the values, which also have errors of a few units.
    ratios = foretold / (1 + min(trials, key=_value).thickness) / (rises + _ROUGHNESS)
    return least._replace(hessian=least.hessian / ratios[rises < _EXCLUDED].max(initial=1))


class _Stencil:
    """The quadratic through the values at steps h about a trial, all at its λ and in its haze."""

    def __init__(self, f: Function, here: Trial, h: Array, lower: Array, upper: Array) -> None:
        self._h, self._lower, self._upper = h, lower, upper
        self._centre = centre = np.clip(here.p, lower + h, upper - h)

        def at(steps: Array) -> Trial:
            return f(np.clip(centre + h * steps, lower, upper), here, here.haze, 0)

        axes = np.eye(h.size)
        middle = (here if (centre == here.p).all() else at(0 * h)).value
        self.above, self.below = ([at(sign * axis) for axis in axes] for sign in (1, -1))
        up, down = (np.array([one.value for one in side]) for side in (self.above, self.below))
        self._gradient, self._bend = (up - down) / 2, np.diag(up + down - 2 * middle)
        for i, j in combinations(range(h.size), 2):
            twist = at(axes[i] + axes[j]).value - up[i] - up[j] + middle
            self._bend[i, j] = self._bend[j, i] = twist

    def value(self, p: Array) -> float:
        s = (p - self._centre) / self._h
        return float(s @ (self._gradient + self._bend @ s / 2))

    def aim(self) -> Array:
        """Its least point within the limits, and within reach."""
        from scipy.optimize import minimize

        h, lower, upper = self._h, self._lower, self._upper
        box = ((np.array([lower, upper]) - self._centre) / h).clip(-_TRUST, _TRUST).T
        size = np.abs(self._bend).max() + np.abs(self._gradient).max() or 1
        g, H = self._gradient / size, self._bend / size

        def scaled(s: Array) -> tuple[float, Array]:
            return s @ (g + H @ s / 2), g + H @ s

        step = minimize(scaled, 0 * h, jac=True, bounds=box, method="SLSQP", tol=1e-14).x
        aim, close = self._centre + h * step, 1e-6 * h
        return np.where(aim - lower < close, lower, np.where(upper - aim < close, upper, aim))

    @property
    def deviations(self) -> Array:
        """Each parameter's, with the others held."""
        return self._h * np.sqrt(2 / np.maximum(self._bend.diagonal(), 1e-9))

    def least(self, p: Array, settled: bool) -> Least:
        slopes = [
            np.stack(
                [
                    (up.parts[i].measures.unknowns - down.parts[i].measures.unknowns) / (2 * h)
                    for up, down, h in zip(self.above, self.below, self._h, strict=True)
                ],
                axis=-1,
            )
            for i in range(len(self.above[0].parts))
        ]
        return Least(p, self._bend / np.outer(self._h, self._h), slopes, self._h, settled)


def _cleared(f: Function, p: Array, near: Trial) -> Trial:
    """In a thinner haze, or in none once it is faint."""
    if near.thickness > _FAINT and near.haze > _THINNEST:
        near = f(p, near, near.haze / _THINNING, _TRIES)
        if near.thickness > _FAINT:
            return near
    return f(p, near, 0.0, _TRIES)


def descended(f: Function, here: Trial, h: Array, lower: Array, upper: Array) -> Least:
    """Newton's method on differences, whose steps h shrink to the parameters' deviations.

    Any haze thins whenever the least point lies among the differences.
    """
    first = h
    if here.haze and here.thickness < 1:
        here = _cleared(f, here.p, here)
    for _ in range(_MOST_ROUNDS):
        h = np.minimum(h, (upper - lower) / 4)
        stencil = _Stencil(f, here, h, lower, upper)
        aim, finest = stencil.aim(), _FINEST * np.maximum(np.abs(here.p), first)
        gain, move = stencil.value(here.p) - stencil.value(aim), np.abs(aim - here.p)
        deviations = np.maximum(stencil.deviations, finest)
        arrived = gain < _LEAST_GAIN or (move < finest / 2).all()
        wanted = np.maximum(move / 2, deviations)
        if here.haze and (arrived or (move <= h).all()):
            here, h = _cleared(f, aim, here), np.clip(wanted, h / _RETREAT, h)
            continue
        if arrived and (h <= _TRUST * deviations).all():
            # Where the values are level, the aim is rounding error.
            return stencil.least(aim if gain > 1e-3 else here.p, True)
        reached = f(aim, here, here.haze, _TRIES)
        best = min(here, *stencil.above, *stencil.below, key=_value)
        if reached.value < best.value:
            here, h = reached, np.clip(wanted, h / _FASTEST, 2 * h)
        elif best is not here:
            here = best
        elif here.haze:
            here, h = _cleared(f, here.p, here), h / _RETREAT
        elif (h < finest).all():
            return stencil.least(here.p, True)
        else:
            h = h / _RETREAT
    return stencil.least(here.p, False)
