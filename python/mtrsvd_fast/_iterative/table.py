"""The curves of a ladder: tabulated on a lattice of λ, and interpolated between."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._problem.candidates import Curve, Curves, Spectrum
from .._problem.evidence import Evidence
from .._support.types import Array

#: The ratio of neighbouring rungs of the ladder of λ, and the lattice's points to each.
RUNG, POINTS = 3.0, 8


def lattice(high: float, low: float) -> Array:
    steps = round(POINTS * np.log(high / low) / np.log(RUNG))
    return high * (low / high) ** (np.arange(steps + 1) / steps)


def _over_a_rung(values: Array) -> Array:
    """A moving geometric mean. Derivatives of Galerkin's solutions ripple from rung to rung."""
    logs = np.pad(
        np.log(values + 1e-300), [(POINTS // 2,) * 2, (0, 0)], "reflect", reflect_type="odd"
    )
    return np.exp(np.lib.stride_tricks.sliding_window_view(logs, POINTS + 1, axis=0).mean(axis=2))


class Nodes(NamedTuple):
    """A few components that stand in for all, with a row for each right-hand side."""

    #: Infinite in the null space of L.
    gains: Array
    #: The squares of the coefficients, and ‖x‖² for a coefficient of 1.
    power: Array
    amplification: Array
    #: The square of the rest.
    outside: Array

    def left(self, lam: Array) -> Array:
        """The share of each that each λ leaves out."""
        return 1 / (1 + (self.gains / lam[:, None, None]) ** 2)


class Components(NamedTuple):
    """Those of some columns of the data, divided by `scale`, and those of white noise."""

    data: Nodes
    noise: Nodes
    scale: Array
    #: Gains above this are lumped together.
    top: float = np.inf

    def freedom(self, lam: Array) -> Array:
        return (1 - self.noise.left(lam)[:, 0]) @ self.noise.power[0]

    def spectra(self, idle: int) -> list[Spectrum]:
        """`idle` rows are no evidence."""
        (gains, counts, amplification, spare), found = (part[0] for part in self.noise), []
        finite = gains < 1e3 * self.top
        nullity, finite = counts[~finite].sum(), finite & (counts > 0)
        for own, power, in_x, outside, scale in zip(*self.data, self.scale, strict=True):
            kept = (own < 1e3 * self.top) & (power > 0)
            spectrum = Spectrum(
                np.concatenate([own[kept], gains[finite]]),
                np.concatenate([0 * power[kept], counts[finite]]),
                np.concatenate([in_x[kept], amplification[finite]]),
                scale * np.sqrt(np.concatenate([power[kept], 0 * counts[finite]]))[:, None],
                scale * np.sqrt([outside]),
                max(spare - idle, 0),
                nullity,
                {},
                self.top,
            )
            found.append(spectrum)
        return found

    def columns(self, lam: Array) -> dict[str, Array]:
        data, scale, left, white = self.data, self.scale, self.data.left(lam), self.noise.left(lam)
        penalty = left * (1 - left) * data.power
        coming = penalty * left * (1 - left)
        band = _over_a_rung(((white * (1 - white)) ** 2 * self.noise.power).sum(axis=2)) + 1e-30
        return {
            "residual": scale * np.sqrt(data.outside + (left**2 * data.power).sum(axis=2)),
            "seminorm": scale * np.sqrt(penalty.sum(axis=2)) / lam[:, None],
            "freedom": self.freedom(lam)[:, None] + 0 * scale,
            "shrinkage": 2 * (penalty * left).sum(axis=2) / (penalty.sum(axis=2) + 1e-300),
            # The root mean square of the coefficients that each λ is just letting in.
            "band in data": scale * np.sqrt(_over_a_rung(coming.sum(axis=2)) / band),
            "band in x": scale * np.sqrt(_over_a_rung((coming * data.amplification).sum(2)) / band),
        }


@dataclass(frozen=True)
class Table:
    """The fields of `Curves`, with a row for each λ and a column for each right-hand side."""

    lam: Array
    columns: dict[str, Array]

    @staticmethod
    def of(lam: Array, blocks: list[Components]) -> Table:
        parts = [block.columns(lam) for block in blocks]
        return Table(lam, {name: np.hstack([part[name] for part in parts]) for name in parts[0]})

    def at(self, name: str, lam: Array | None) -> Array:
        table = self.columns.get(name, self.columns.get("band in x"))
        assert table is not None
        if lam is None:
            return table.copy()
        span = np.log(self.lam[-1] / self.lam[0])
        place = (np.log(lam / self.lam[0]) / span).clip(0, 1) * (len(table) - 1)
        first = (place.astype(int) - 1).clip(0, len(table) - 4)
        t = place - first
        u, v, w = t - 1, t - 2, t - 3
        cubic = np.array([-u * v * w / 6, t * v * w / 2, -t * u * w / 2, t * u * v / 6])
        return (cubic * table[first + np.arange(4)[:, None], np.arange(t.size)]).sum(axis=0)


def curves_of(
    values: Array,
    table: Callable[[], Table],
    evidence: Evidence,
    residuals: Callable[[Array], Array],
    live: Array,
    **more: Any,
) -> Curves:
    """The table is asked for only when a curve is."""

    def curve(name: str) -> Curve:
        return lambda lam: table().at(name, lam)

    return Curves(
        "lam",
        values,
        evidence.size,
        evidence.noise,
        curve("residual"),
        curve("seminorm"),
        curve("freedom"),
        curve("change"),
        curve("shrinkage"),
        lambda lam: evidence.of(residuals(lam)),
        live,
        least_noise=evidence.least,
        **more,
    )
