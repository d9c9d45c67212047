"""The curves of the iterative route: tabulated on a lattice of λ, and interpolated between."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._problem.candidates import Bands, Curve, Curves
from .._problem.evidence import Evidence
from .._problem.problem import Problem
from .._support.types import Array

#: The ratio of neighbouring rungs of the ladder of λ, and the lattice's points to each.
RUNG, POINTS = 3.0, 8


def lattice(high: float, low: float) -> Array:
    return np.geomspace(high, low, 1 + round(POINTS * np.log(high / low) / np.log(RUNG)))


def _over_a_rung(values: Array) -> Array:
    """A moving geometric mean. Derivatives of Galerkin's solutions ripple from rung to rung."""
    logs = np.pad(
        np.log(values + 1e-300), [(POINTS // 2,) * 2, (0, 0)], "reflect", reflect_type="odd"
    )
    return np.exp(np.lib.stride_tricks.sliding_window_view(logs, POINTS + 1, axis=0).mean(axis=2))


@dataclass(frozen=True)
class Components:
    """Small problems that stand in for the large ones: one row for each right-hand side.

    The solution's coordinates are beta / (c + λ² s), and its squared seminorm weights them by s.
    """

    c: Array
    s: Array
    beta: Array
    #: The Gram matrix of the coordinates' vectors, or its diagonal.
    metric: Array
    #: One λ, and the squared residual there. Other residuals follow with no cancellation.
    anchor: float
    misfit: Array

    @staticmethod
    def diagonal(gains: Array, power: Array, outside: Array, in_x: Array) -> Components:
        """For components that hold this much `power` of the data, and `in_x` once inverted."""
        ones = np.ones(power.shape)
        metric = in_x / np.where(power > 0, power, 1)
        return Components(ones, ones / gains**2, np.sqrt(power), metric, 0.0, outside)

    def at(self, lam: Array) -> dict[str, Array]:
        """Squared norms, with a row for each λ."""
        w, w0 = lam[:, None, None] ** 2, self.anchor**2
        d, d0 = self.c + w * self.s, self.c + w0 * self.s
        y, left = self.beta / d, w * self.s / d
        rise = np.abs(self.beta) ** 2 * self.s * (w - w0) * (left + w0 * self.s / d0) / (d * d0)
        parts, move = np.abs(y) ** 2 * self.s, y * left
        if self.metric.ndim == 2:
            in_x = (np.abs(move) ** 2 * self.metric).sum(axis=2)
        else:
            in_x = np.einsum("pri,rij,prj->pr", move.conj(), self.metric, move).real
        return {
            "residual": np.maximum(self.misfit + rise.sum(axis=2), 0),
            "seminorm": parts.sum(axis=2),
            "shrinking": (parts * left).sum(axis=2),
            "move in x": np.maximum(in_x, 0),
            "move in Ax": (np.abs(move) ** 2 * self.c).sum(axis=2),
        }


@dataclass(frozen=True)
class Table:
    """The fields of `Curves`, with a row for each λ and a column for each right-hand side."""

    lam: Array
    columns: dict[str, Array]

    @staticmethod
    def of(lam: Array, data: Components, noise: Components, rows: int, scale: Array) -> Table:
        """`noise` is for white noise of variance 1, and `data` for b divided by `scale`."""
        own, white = data.at(lam), noise.at(lam)
        # The least value of Tikhonov's functional for white noise is the trace of I - influence.
        spare = white["residual"] + lam[:, None] ** 2 * white["seminorm"]
        band = np.maximum(_over_a_rung(white["move in Ax"]), 1e-30)
        return Table(
            lam,
            {
                "residual": scale * np.sqrt(own["residual"]),
                "seminorm": scale * np.sqrt(own["seminorm"]),
                "freedom": np.maximum(rows - spare, 0) + 0 * scale,
                "shrinkage": 2 * own["shrinking"] / np.maximum(own["seminorm"], 1e-300),
                "band in data": scale * np.sqrt(_over_a_rung(own["move in Ax"]) / band),
                "band in x": scale * np.sqrt(_over_a_rung(own["move in x"]) / band),
                "band gain": np.sqrt(band / np.maximum(_over_a_rung(white["move in x"]), 1e-300))
                + 0 * scale,
                "band noise left": np.sqrt(white["residual"] / rows) + 0 * scale,
                "band count": 16 * band + 0 * scale,
            },
        )

    def curve(self, name: str) -> Curve:
        table = self.columns[name]

        def at(lam: Array | None) -> Array:
            if lam is None:
                return table.copy()
            span = np.log(self.lam[-1] / self.lam[0])
            place = (np.log(lam / self.lam[0]) / span).clip(0, 1) * (len(table) - 1)
            first = (place.astype(int) - 1).clip(0, len(table) - 4)
            t = place - first
            u, v, w = t - 1, t - 2, t - 3
            cubic = np.array([-u * v * w / 6, t * v * w / 2, -t * u * w / 2, t * u * v / 6])
            return (cubic * table[first + np.arange(4)[:, None], np.arange(t.size)]).sum(axis=0)

        return at

    def exhausted(self, m: int, n: int) -> bool:
        """Whether the last λ leaves out little, beside what A cannot see at all."""
        before, freedom = self.columns["freedom"][[-1 - POINTS, -1], 0]
        return bool(
            m - freedom < 0.03 * (n - freedom) + 1e-5 * m or freedom - before < 1e-4 * freedom
        )

    def curves(
        self, problem: Problem, evidence: Evidence, live: Array, residuals: Callable[[Array], Array]
    ) -> Curves:
        bands = None
        if "band in x" in self.columns:
            names = ("in data", "in x", "gain", "count", "noise left")
            in_data, in_x, gain, count, left = (self.columns[f"band {name}"] for name in names)
            exhausted = self.exhausted(evidence.size, problem.A.shape[1])
            bands = Bands(in_data, in_x, gain, count, left, exhausted)
        return Curves(
            name="lam",
            values=self.lam,
            rows=evidence.size,
            noise=evidence.noise,
            nullity=0,
            least_gain=0.0,
            residual=self.curve("residual"),
            seminorm=self.curve("seminorm"),
            freedom=self.curve("freedom"),
            change=self.curve("band in x" if bands else "change"),
            shrinkage=self.curve("shrinkage"),
            residual_vectors=lambda lam: evidence.of(residuals(lam)),
            live=live,
            bands=bands,
            correlation=self.columns.get("correlation"),
        )
