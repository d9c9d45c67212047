"""What the methods on a sketch share: each is a filter on a sequence of components."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._problem.candidates import (
    Answer,
    Candidates,
    Choice,
    Curve,
    Curves,
    Response,
    Rule,
    Spectrum,
)
from .._problem.evidence import Evidence, evidence
from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks
from .._support.types import Array
from .inner_lsqr import LsqrSettings
from .response import SketchResponse
from .sketch import Sketch

_FAINT_NULL_VECTOR = (
    "L has a null vector that A hardly sees, such as the zigzag that centred differences miss, and "
    "x holds much of it. Use an L that penalises it, such as difference(n)"
)
_MIXED_UNITS = (
    "the unknowns are in mixed units: the columns of A and L differ alike in size, which misleads "
    "this sketch. Divide them by their sizes, or call solve with no option of the sketch"
)


class Filtered(Candidates):
    """Component j has a gain γⱼ, which is infinite in the null space of L, and a coefficient βⱼ.

    Kept whole, it adds |βⱼ|/γⱼ to ‖L x‖.
    """

    name = "k"
    gains: Array
    coefficients: Array
    #: The falling sequence that orders the components, and sets how each amplifies noise.
    decay: Array

    def __init__(self, sketch: Sketch, problem: Problem, options: Options) -> None:
        super().__init__(problem, options)
        self.settings = LsqrSettings(
            options.tol or LsqrSettings.tol, options.maxiter, options.reorthogonalize
        )
        self.sketch, self.basis, self.most = sketch, sketch.basis(self.settings), sketch.rank
        self.rank = sketch.rank
        self.b, self.width = problem.data, problem.width
        self._aim = self.b if problem.drift is None else self.b - problem.drift
        self.beta = blocks.multiply(sketch.kept.U, self._aim, adjoint=True)
        self._live = problem.live
        self._memo = self.basis.memos[type(self).__name__]
        self._tried: dict[bytes, tuple[Array, Array]] = {}

    @abstractmethod
    def coordinates(self, parameter: Array, beta: Array) -> Array:
        """The solutions in the basis, for data with Uᴴ b = beta."""

    @abstractmethod
    def filters(self, parameter: Array) -> Array:
        """The share of each component (row) that each value (column) keeps."""

    @abstractmethod
    def _sketch_misfit(self) -> Array: ...

    @abstractmethod
    def _trace_correction(self, error: Array) -> Array:
        """What Uᴴ A B = Σ Vᴴ B + error adds to the trace of the influence matrix."""

    @cached_property
    def evidence(self) -> Evidence:
        U, s, _ = self.sketch.kept
        return evidence(
            self.problem, lambda: blocks.multiply(U, (s * np.cos(np.arange(s.size)))[:, None])[:, 0]
        )

    @property
    def _spare(self) -> int:
        return max(self.evidence.size - len(self.beta), 0)

    def _curve(
        self, at: Callable[[Array], Array], table: Callable[[], Array] | None = None
    ) -> Curve:
        whole = table or (lambda: self._tabulate(at))
        return lambda parameter: whole() if parameter is None else at(parameter)

    @cached_property
    def _nullity(self) -> int:
        return int(np.count_nonzero(self.gains == np.inf))

    def curves(self) -> Curves:
        curve = self._curve
        return Curves(
            name=self.name,
            values=self.values,
            rows=self.evidence.size,
            noise=self.evidence.noise,
            nullity=self._nullity,
            least_gain=self.gains[-1],
            residual=curve(self.residual_norm_at, lambda: self.residual_norm),
            seminorm=curve(self.seminorm_at, lambda: self.seminorm),
            freedom=curve(self._trace, lambda: self._trace(self.values)[:, None]),
            change=curve(self._change),
            shrinkage=curve(self._shrinkage),
            residual_vectors=lambda parameter: self.evidence.of(self.residuals(parameter)),
            live=self._live,
            told=self.problem.noise.known,
            data=self.evidence.of(self.b),
            least_noise=self.sketch.A.eps / 2 * self.problem.sizes + self.evidence.least,
            axes=self.problem.axes,
            spectra=self._spectra,
            nearest=self._nearest if self.name == "k" else None,
        )

    def choose(self, rule: Rule) -> Choice:
        """A rough sketch's own residuals serve, since the true ones take a pass for each k."""
        curves = self.curves()
        if not (self.sketch.rough and self.name == "k"):
            return rule(curves)
        table = np.hypot(self.sketch_misfit, self.outside)
        return rule(replace(curves, residual=self._curve(self.residual_norm_at, lambda: table)))

    def roughly(self, parameter: Array, near: Array) -> Array:
        return self.solutions(parameter)

    @cached_property
    def _standard(self) -> Array:
        """The data's coefficients in standard form."""
        return blocks.multiply(self.basis.standard_form.left, self.beta, adjoint=True)

    @cached_property
    def _unexplained(self) -> Array:
        return self.outside

    def _spectra(self) -> list[Spectrum]:
        basis, form = self.basis, self.basis.standard_form
        first = min(max(form.nullity, self.problem.noise.exact_rows), form.gains.size)
        gains, sizes = form.gains[first:], np.abs(self._standard[first:])
        parts = gains, np.ones(gains.size), basis.amplification[first:], sizes, self._unexplained
        return [Spectrum(*parts, self._spare, first, basis.memos["rule"])]

    def _nearest(self, lam: Array) -> Array:
        """The k whose solution is nearest to Tikhonov's."""
        form = self.basis.standard_form
        kept = self._standard / (1 + (lam / form.gains[:, None]) ** 2)
        distances = self._distances(blocks.multiply(form.right, kept))
        # Nothing in the null space of L needs regularizing, so all of it that A sees is fitted.
        least = min(max(self._nullity, self.problem.noise.exact_rows) - 1, len(distances) - 1)
        first = max(least, 0) if self.decay is not self.gains else 0
        return self.values[first + np.argmin(distances[first:], axis=0)]

    def _distances(self, y: Array) -> Array:
        """Those of every candidate from the solutions with these coordinates."""
        metric, beta = self.basis.metric, self.beta
        return self._tabulate(
            lambda k: blocks.norms(blocks.multiply(metric, self.coordinates(k, beta) - y))
        )

    def confirmed(self, choice: Choice, rule: Rule) -> Choice:
        """The default rule's choice, checked against the true A.

        Signal outside the sketch passes for noise until a solution explains it, so the noise is
        measured again on the true residual.
        """
        if self.sketch.A.dense and self.width == 1 and self.name == "k":
            # A pass over A costs the same for three vectors as for one.
            self.tried([np.minimum(choice.parameter + more, self.values[-1]) for more in range(3)])
        for _ in range(4):
            ((_, residual),) = self.tried([choice.parameter])
            outside = blocks.norms(blocks.project_out(self.sketch.kept.U, residual))
            if (outside > 0.99 * self._unexplained).all():
                break
            self._unexplained = np.minimum(self._unexplained, outside)
            choice = rule(self.curves())
        return choice

    def tried(self, parameters: list[Array]) -> list[tuple[Array, Array]]:
        """The solutions and their true residuals, from one pass over A or from the last such."""
        new = {parameter.tobytes(): parameter for parameter in parameters}
        if new.keys() - self._tried.keys():
            X = [self.solutions(parameter) for parameter in new.values()]
            times = self.sketch.times
            fits = np.hsplit(times(np.hstack(X)), len(X)) if len(X) > 1 else [times(X[0])]
            self._tried = {key: (x, self.b - f) for key, x, f in zip(new, X, fits, strict=True)}
        return [self._tried[parameter.tobytes()] for parameter in parameters]

    def answer(self, parameter: Array) -> Answer:
        ((x, residual),), self._tried = self.tried([parameter]), {}
        return Answer(x, residual, self.seminorm_at(parameter))

    def response(self, parameter: float, column: int, steps: Array) -> Response:
        rank, lam = len(self.beta), parameter if self.name == "lam" else None
        Y = self.coordinates(np.full(rank, parameter), np.eye(rank))
        filters, own = self.filters(np.array([parameter])), self.coefficients[:, column]
        return SketchResponse(self.sketch, self.basis, Y, filters, lam, own)

    def stored(self) -> dict[str, Any]:
        return {"sketch": self.sketch.stored}

    def near_the_end(self, parameter: Array, last: Array, decay: float) -> Array:
        """Where the singular values that `parameter` leaves out fall by less than `decay`.

        Signal could then be hiding beyond the sketch, where a rule takes it for noise.
        """
        s = self.sketch.kept.s
        used = np.minimum(np.rint(self.filters(parameter).sum(axis=0)), s.size - 1)
        flat = s[-1] > decay * s[used.astype(int)]
        return (last | flat | self._signal_goes_on) & self._live

    @property
    def _flat_end(self) -> bool:
        s = self.sketch.kept.s
        return bool(s[-1] > 0.55 * s[s.size // 2])

    @cached_property
    def _signal_goes_on(self) -> Array:
        """Where the sketch's end is flat, and the data are plainly stronger there than beyond."""
        tail, spare = self.beta[len(self.beta) // 2 :], self._spare
        if not (self._flat_end and spare):
            return np.zeros(self.width, bool)
        chance = 1 + 3 * np.sqrt(0.5 / len(tail) + 0.5 / spare)
        return blocks.norms(tail) / np.sqrt(len(tail)) > chance * self.outside / np.sqrt(spare)

    def short(self, choice: Choice) -> Array:
        """Where a larger sketch could change the solution, or a rule's mind."""
        if self.sketch.complete or self.options.k is not None:
            return self._live & False
        if self.options.lam is not None:
            return self._live & (self.gains[-1] > 0.3 * self.options.lam)
        crowded = self.filters(choice.parameter).sum(axis=0) > 0.85 * self.sketch.rank
        if choice.estimate and (louder := choice.estimate.factor > 1).any():
            crowded |= louder & (self.outside > 0.3 * self.problem.sizes)
        return (crowded & self._live) | self.near_the_end(choice.parameter, choice.last, 0.5)

    def holds(self, choice: Choice) -> bool:
        return not self.short(choice).any()

    def doubts(self, choice: Choice, answer: Answer, grown: bool) -> dict[str, Array]:
        followed = self.rough and self.options.rule in ("auto", "discrepancy")
        limits = {} if followed else self._limits(choice.parameter, choice.last, grown)
        return limits | self._flaws(choice.parameter, answer.step, answer.residual)

    def _limits(self, parameter: Array, last: Array, grown: bool) -> dict[str, Array]:
        """Why a choice at the end may be poor. `grown` says that the sketch's size is automatic."""
        sketch, name, rule = self.sketch, self.name, self.options.rule
        start = f"{name} is at or near the end of its range at rank {sketch.rank}"
        if not sketch.complete:
            cause = (
                "the singular values decay too slowly for the largest automatic sketch. Leave "
                "method out or use method='tikhonov', which iterates on the true A, or give a "
                "larger rank"
                if grown
                else "the sketch is too small. Raise rank, or leave rank and method out in solve"
            )
            return {
                f"{start}: {cause}": self.near_the_end(
                    parameter, last, 0.3 if self._flat_end else 0.5 if grown else 0.8
                )
            }
        if rule != "auto":
            cause = f"rule={rule!r} chose the least regularized solution, which may be mostly noise"
            return {f"{start}: {cause}. Use rule='auto', or fix {name}": last}
        return {}

    def _flaws(self, parameter: Array, x: Array, residual: Array) -> dict[str, Array]:
        """What in A and L themselves may have spoiled these solutions."""
        sketch, found = self.sketch, {}
        if (
            sketch.units is None
            and not sketch.units_are_mixed
            and (faintest := sketch.faintest_null_vector)
        ):
            gain, vector, zigzag = faintest
            # Unless it zigzags, it spoils x only by the noise that it lets in.
            stray = blocks.norms(residual) / (self.evidence.size**0.5 * gain)
            if zigzag:
                stray = np.maximum(stray, 5 * np.abs(blocks.multiply(vector, x, adjoint=True)[0]))
            if np.count_nonzero(spoils := stray > 0.1 * blocks.norms(x)):
                kept = np.rint(self.filters(parameter).sum(axis=0)).astype(int)
                faint = gain < 0.3 * sketch.kept.s[np.minimum(kept, len(self.beta) - 1)]
                faint |= zigzag and gain < 0.01 * sketch.kept.s[0]
                found[_FAINT_NULL_VECTOR] = faint & spoils
        if self.options.method == "mtrsvd" and sketch.units is None and sketch.units_are_mixed:
            found[_MIXED_UNITS] = np.ones(self.width, bool)
        return found

    @property
    def blind(self) -> int:
        return self.sketch.shared_null_space.shape[1]

    @property
    def iterations(self) -> Array | None:
        report = self.basis.report
        return None if report is None else np.repeat(report.iterations[:, None], self.width, 1)

    def warn(self, parameter: Array | None = None) -> None:
        if self.basis.report:
            self.basis.report.warn()

    def _tabulate(self, function: Callable[[Array], Array]) -> Array:
        return np.array([function(np.full(self.width, value)) for value in self.values])

    def solutions(self, parameter: Array) -> Array:
        return blocks.multiply(self.basis.vectors, self.coordinates(parameter, self.beta))

    def refit(
        self, data: Array, parameter: Array, start: Array | None, tol: float
    ) -> tuple[Array, Array]:
        """With no pass over A but the first."""
        Q, M = self.basis.image
        y = self.coordinates(parameter, blocks.multiply(self.sketch.kept.U, data, adjoint=True))
        return blocks.multiply(self.basis.vectors, y), blocks.multiply(Q, blocks.multiply(M, y))

    def all_solutions(self) -> Array:
        parameter, beta = np.repeat(self.values, self.width), np.tile(self.beta, self.values.size)
        X = blocks.multiply(self.basis.vectors, self.coordinates(parameter, beta))
        return X.reshape(-1, self.values.size, self.width)

    def residuals(self, parameter: Array) -> Array:
        """b - A x with the true A."""
        Q, M = self.basis.image
        return self.b - blocks.multiply(
            Q, blocks.multiply(M, self.coordinates(parameter, self.beta))
        )

    @cached_property
    def outside(self) -> Array:
        """The norm of the part of b that is outside the sketch."""
        return blocks.norms(self._aim - blocks.multiply(self.sketch.kept.U, self.beta))

    @cached_property
    def sketch_misfit(self) -> Array:
        """The curve of ‖Σ Vᴴ x - Uᴴ b‖, which needs no product with A."""
        return self._sketch_misfit()

    @cached_property
    def _split_data(self) -> tuple[Array, Array]:
        """Qᴴ b for the Q of the basis's image, and the norm of the rest of b."""
        Q = self.basis.image[0]
        inside = blocks.multiply(Q, self.b, adjoint=True)
        return inside, blocks.norms(self.b - blocks.multiply(Q, inside))

    def residual_norm_at(self, parameter: Array) -> Array:
        inside, outside = self._split_data
        fit = blocks.multiply(self.basis.image[1], self.coordinates(parameter, self.beta))
        return np.hypot(blocks.norms(fit - inside), outside)

    @cached_property
    def steps(self) -> Array:
        return np.abs(self.coefficients) / self.gains[:, None]

    def seminorm_at(self, parameter: Array) -> Array:
        return blocks.norms(self.filters(parameter) * self.steps)

    @cached_property
    def residual_norm(self) -> Array:
        if self.sketch.complete:
            return np.hypot(self.sketch_misfit, self.outside)
        return self._true_residual_norm()

    def _true_residual_norm(self) -> Array:
        return self._tabulate(self.residual_norm_at)

    @cached_property
    def seminorm(self) -> Array:
        return self._tabulate(self.seminorm_at)

    @cached_property
    def _trace_weights(self) -> Array:
        sketch = self.sketch
        if sketch.complete or not sketch.right:
            return np.ones(self.gains.size)
        Q, M = self.basis.image
        seen = blocks.multiply(blocks.multiply(sketch.kept.U, Q, adjoint=True), M)
        return 1 + self._trace_correction(seen - self.basis.sketched).real

    def _trace(self, parameter: Array) -> Array:
        return np.einsum("j,jr->r", self._trace_weights, self.filters(parameter))

    def _change(self, parameter: Array) -> Array:
        added = self.filters(parameter) - self.filters(parameter - 1)
        room = np.isfinite(self.gains[np.argmax(added, axis=0)])
        return np.where(room & added.any(axis=0), blocks.norms(added * self.steps), np.nan)

    def _shrinkage(self, parameter: Array) -> Array:
        kept = self.filters(parameter)
        eta = blocks.norms(parts := kept * self.steps)
        return 2 * (blocks.norms(np.sqrt(1 - kept) * parts) / np.where(eta > 0, eta, np.nan)) ** 2

    def picard(self) -> tuple[str, Array, Array]:
        if self.decay is not self.gains:
            return "σ", self.decay, self.beta
        finite = np.isfinite(self.gains)
        return "γ", self.gains[finite], self.coefficients[finite]
