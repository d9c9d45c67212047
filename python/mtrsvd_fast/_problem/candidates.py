"""What a route offers: its candidate solutions, and the curves by which a rule picks one."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._support.types import Array
from .evidence import Evidence
from .options import Options
from .problem import Problem

#: Takes a parameter, which has one value for each column of b, and gives a number for each.
#: Given None, it gives a row of such numbers for every candidate.
Curve = Callable[[Array | None], Array]


class Spectrum(NamedTuple):
    """Some columns of the data in standard form, as cpp/rules/bands.hpp has it."""

    gains: Array
    counts: Array
    amplification: Array
    #: The sizes of the data's coefficients, and the norms of the rest.
    sizes: Array
    outside: Array
    spare: float
    nullity: float
    #: Keeps what the rule works out from the components alone, for the next b.
    memo: dict[str, Any]
    top: float = np.inf


class Estimate(NamedTuple):
    """Of noise and signal, with a number for each column. cpp/rules/estimate.hpp explains them."""

    lam: Array
    predictive: Array
    freedom: Array
    std: Array
    colour: Array
    spread: Array
    prior: Array
    noise_in_x: Array
    factor: Array
    rival: Array
    white: Array
    unknown: Array
    beyond: Array


@dataclass(frozen=True)
class Curves:
    """All that a rule sees."""

    #: "k" or "lam", and its values from the most regularized solution to the least.
    name: str
    values: Array
    #: The number of rows that are evidence, and their noise's standard deviation if known.
    rows: int
    noise: float | None
    #: ‖A x - b‖, ‖L x‖, and the trace of the matrix that takes b to A x.
    residual: Curve
    seminorm: Curve
    freedom: Curve
    #: How far the solution moves from one k to the next, or with log λ²; NaN where it cannot.
    change: Curve
    #: -d log ‖L x‖² / d log λ².
    shrinkage: Curve
    #: b - A x itself, in those rows.
    residual_vectors: Callable[[Array], Array]
    #: Where the data are not all zero.
    live: Array
    #: b itself, in those rows, and whether `noise` is the user's word.
    data: Array | None = None
    told: bool = False
    #: The degrees of freedom that no value regularizes, and the λ below which x stays the same.
    nullity: int = 0
    least_gain: float = 0.0
    #: The least that the noise's deviation can be, as from rounding errors.
    least_noise: Array | float = 0.0
    #: The number of axes of the data's grid.
    axes: int = 1
    #: Where x is linear in b: the spectra of the columns in turn, and the k whose x is nearest to
    #: that with these filter factors.
    spectra: Callable[[], list[Spectrum]] | None = None
    nearest: Callable[[Array], Array] | None = None
    #: Where it is not: the estimate for the plain problem, and whether the penalty is an ℓ₁ norm.
    pilot: Callable[[], Estimate] | None = None
    sparse: bool = False

    def tabulate(self, function: Callable[[Array], Array]) -> Array:
        return np.array([function(np.full(self.live.size, value)) for value in self.values])


class Choice(NamedTuple):
    #: One value for each column of b.
    parameter: Array
    #: Where the choice is the first or the last value that the rule could have taken.
    first: Array
    last: Array
    #: What the rule looked at, for each candidate and each column, if it has been worked out.
    curve: Array | None = None
    #: Other reasons to doubt the choice, and the columns that they apply to.
    doubts: tuple[tuple[str, Array], ...] = ()
    #: The default rule's.
    estimate: Estimate | None = None

    @staticmethod
    def fixed(parameter: Array) -> Choice:
        return Choice(parameter, *np.zeros((2, parameter.size), bool))

    @property
    def wants_less(self) -> Array:
        """Where less regularized solutions might change the rule's mind."""
        return np.any([self.last, *(where for _, where in self.doubts)], axis=0)


Rule = Callable[[Curves], Choice]


class Answer(NamedTuple):
    """The step from the prior, the weighted residual, and ‖L step‖."""

    step: Array
    residual: Array
    seminorm: Array


@dataclass(frozen=True)
class Belief:
    """What an interval assumes of one column: the penalty is read as a Gaussian prior."""

    std: float
    #: From the default rule: Tikhonov's λ, and the factor on the prior's variance.
    lam: float | None = None
    prior: float = 1.0


class Response(ABC):
    """How the solution at one value of the parameter answers to noise and to the true x."""

    @abstractmethod
    def freedom(self) -> float: ...

    @abstractmethod
    def posterior(self, belief: Belief) -> Array:
        """The variance of each entry of x."""

    @abstractmethod
    def draws(self, belief: Belief, rng: np.random.Generator, count: int) -> Array:
        """Columns from that distribution, less the solution."""

    def variance(self) -> Array:
        """That of each entry of x, from noise of variance 1 alone."""
        raise _not_linear()

    def row(self, index: int) -> Array:
        """The conjugate of one row of the map from the weighted b to x, as a column."""
        raise _not_linear()


def _not_linear() -> ValueError:
    return ValueError(
        "with bounds, constraints or a penalty that is not quadratic, x is not linear in b and has "
        "no std or resolution; use interval"
    )


class Candidates(ABC):
    """One method's solutions for every value of its parameter, as steps from the prior."""

    route = "sketch"
    name: str
    values: Array
    #: The largest k on offer. It is above `values` if A's numerical rank is low.
    most: int
    #: The sketch's rank, or else the most degrees of freedom on offer.
    rank: int
    #: Whether `answer` goes beyond the curves, whose residuals are then only near its own.
    rough = False

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options

    @property
    @abstractmethod
    def evidence(self) -> Evidence: ...

    @abstractmethod
    def curves(self) -> Curves: ...

    def choose(self, rule: Rule) -> Choice:
        """The rule's choice, for which more candidates may be found."""
        return rule(self.curves())

    @abstractmethod
    def answer(self, parameter: Array) -> Answer: ...

    @abstractmethod
    def refit(
        self, data: Array, parameter: Array, start: Array | None, tol: float
    ) -> tuple[Array, Array]:
        """The steps for other data, and their products with A."""

    def log_volume(self, lam: float) -> tuple[float, float]:
        """log det(AᴴA / λ² + LᵀL), up to a constant of L's, and the degrees of freedom."""
        raise NotImplementedError

    def roughly(self, parameter: Array, near: Array) -> Array:
        """The steps at another value of the parameter, given some that are `near`."""
        return self.refit(self.problem.data, parameter, near, 1e-3)[0]

    @abstractmethod
    def response(self, parameter: float, column: int, steps: Array) -> Response: ...

    @abstractmethod
    def all_solutions(self) -> Array:
        """An array of n x len(values) x r."""

    @property
    @abstractmethod
    def blind(self) -> int:
        """The dimension of the null space that A and L are known to share."""

    @abstractmethod
    def stored(self) -> dict[str, Any]:
        """What a pickle needs, besides the problem and the options, to give these again."""

    @property
    def iterations(self) -> Array | None:
        return None

    def short(self, choice: Choice) -> Array:
        """Where the curves stop too soon for this choice."""
        return np.zeros(self.problem.width, bool)

    def components(self, parameter: Array) -> Array | None:
        """The k that goes with each value, if there is one to show."""
        return parameter if self.name == "k" else None

    def doubts(self, choice: Choice, answer: Answer, grown: bool) -> dict[str, Array]:
        """What in the candidates may have spoiled a choice. `grown` says that no rank was given."""
        message = (
            "lam is at or near the end of its range: the data show no noise to stop at. Fix lam"
        )
        return {message: choice.last}

    def warn(self, parameter: Array | None = None) -> None:  # noqa: B027
        """Warn if the solutions at `parameter`, or anywhere, rest on unfinished iterations."""

    @abstractmethod
    def picard(self) -> tuple[str, Array, Array]:
        """The symbol of the singular values, those values, and the data's coefficients."""
