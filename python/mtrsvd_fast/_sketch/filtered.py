"""What the methods on a sketch share: each is a filter on a sequence of components."""

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._problem.candidates import Candidates, Curve, Curves, Spectrum
from .._problem.evidence import Evidence, evidence
from .._problem.options import Options
from .._problem.problem import Problem
from .._support import blocks
from .._support.types import Array
from .inner_lsqr import LsqrSettings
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
        self.beta = blocks.multiply(sketch.kept.U, self.b, adjoint=True)
        self._size = blocks.norms(self.b)
        self._live = self._size > 0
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

    @property
    def _exact_rows(self) -> int:
        trust = self.problem.noise.trust
        return 0 if trust is None else int(np.count_nonzero((trust > 0) & (trust < 1)))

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
            spectrum=self._spectrum,
        )

    def _spectrum(self) -> Spectrum:
        form, sketch = self.basis.standard_form, self.sketch
        if "filters" not in self._memo:
            self._memo["filters"] = self.filters(self.values)

        def residual(outside: Array) -> Array:
            # Algorithm 1 gives the residual's part inside the sketch exactly. Algorithm 2 does not.
            return self.residual_norm if sketch.right else np.hypot(self.sketch_misfit, outside)

        def unexplained(parameters: list[Array]) -> list[Array]:
            residuals = (residual for _, residual in self.tried(parameters))
            return [blocks.norms(blocks.project_out(sketch.kept.U, r)) for r in residuals]

        return Spectrum(
            gains=form.gains[form.nullity :],
            coefficients=blocks.multiply(form.left[:, form.nullity :], self.beta, adjoint=True),
            size=self._size,
            outside=self.outside,
            nullity=form.nullity,
            spare=self._spare,
            eps=sketch.A.eps,
            decay=self.decay,
            filters=self._memo["filters"],
            own=self.coefficients,
            singular=sketch.kept.s,
            exempt=max(self._nullity, self._exact_rows),
            exact=self._exact_rows,
            by_passes=sketch.A.dense,
            memo=self._memo,
            residual=residual,
            unexplained=None if sketch.complete else unexplained,
        )

    def tried(self, parameters: list[Array]) -> list[tuple[Array, Array]]:
        """The solutions and their true residuals, from one pass over A or from the last such."""
        new = {parameter.tobytes(): parameter for parameter in parameters}
        if new.keys() - self._tried.keys():
            X = [self.solutions(parameter) for parameter in new.values()]
            times = self.sketch.times
            fits = np.hsplit(times(np.hstack(X)), len(X)) if len(X) > 1 else [times(X[0])]
            self._tried = {key: (x, self.b - f) for key, x, f in zip(new, X, fits, strict=True)}
        return [self._tried[parameter.tobytes()] for parameter in parameters]

    def answer(self, parameter: Array) -> tuple[Array, Array, Array]:
        ((x, residual),), self._tried = self.tried([parameter]), {}
        return x, residual, self.seminorm_at(parameter)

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

    def holds(self, parameter: Array, last: Array) -> bool:
        """Whether no larger sketch could change the solutions at `parameter`, or a rule's mind."""
        if self.sketch.complete or self.options.k is not None:
            return True
        if self.options.lam is not None:
            return bool(self.gains[-1] <= 0.3 * self.options.lam)
        crowded = self.filters(parameter).sum(axis=0) > 0.85 * self.sketch.rank
        return not (crowded | self.near_the_end(parameter, last, 0.5)).any()

    def limits(self, parameter: Array, last: Array, grown: bool) -> dict[str, Array]:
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
                    parameter, last, 0.5 if grown or self._flat_end else 0.8
                )
            }
        if rule != "auto":
            cause = f"rule={rule!r} chose the least regularized solution, which may be mostly noise"
            return {f"{start}: {cause}. Use rule='auto', or fix {name}": last}
        if not self._spare and sketch.kept.s[0] > 10 * sketch.kept.s[-1]:
            cause = "x fits b exactly, because the data show no sign of noise"
            remedy = f"If b is noisy, give noise_std with rule='discrepancy', or fix {name}"
            return {f"{start}: {cause}. {remedy}": last}
        return {}

    def flaws(self, parameter: Array, x: Array, residual: Array) -> dict[str, Array]:
        """What in A and L themselves may have spoiled these solutions."""
        sketch, found = self.sketch, {}
        if not (sketch.in_units or sketch.units_are_mixed) and (
            faintest := sketch.faintest_null_vector
        ):
            gain, vector, zigzag = faintest
            # Unless it zigzags, it spoils x only by the noise that it lets in.
            stray = blocks.norms(residual) / (self.evidence.size**0.5 * gain)
            if zigzag:
                stray = np.maximum(stray, 5 * np.abs(blocks.multiply(vector, x, adjoint=True)[0]))
            if np.count_nonzero(spoils := stray > 0.1 * blocks.norms(x)):
                kept = np.rint(self.filters(parameter).sum(axis=0)).astype(int)
                faint = gain < 0.3 * sketch.kept.s[np.minimum(kept, len(self.beta) - 1)]
                found[_FAINT_NULL_VECTOR] = faint & spoils
        if self.options.method == "mtrsvd" and not sketch.in_units and sketch.units_are_mixed:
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

    def refit(self, data: Array, parameter: Array) -> tuple[Array, Array]:
        """x and A x for other data, with no pass over A but the first."""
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
        return blocks.norms(self.b - blocks.multiply(self.sketch.kept.U, self.beta))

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
