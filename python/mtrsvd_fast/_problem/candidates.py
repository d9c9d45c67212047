"""What a route offers: its candidate solutions, and the curves by which a rule picks one."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support.types import Array
from .evidence import Evidence
from .options import Options
from .problem import Problem

#: Takes a parameter, which has one value for each column of b, and gives a number for each.
#: Given None, it gives a row of such numbers for every candidate.
Curve = Callable[[Array | None], Array]


@dataclass(frozen=True)
class Spectrum:
    """The data's leading components, for a route that knows them one by one."""

    #: The finite generalized singular values, and the data's coefficients on their vectors.
    gains: Array
    coefficients: Array
    #: The norms of the data, and of its part outside all the components.
    size: Array
    outside: Array
    #: The number of components in the null space of L, and of rows that no component covers.
    nullity: int
    spare: int
    #: The precision of the products with A.
    eps: float
    #: The falling sequence that orders the method's own components, and the share of each (row)
    #: that each candidate (column) keeps.
    decay: Array
    filters: Array
    #: What each of those adds to the fit, A's singular value at its place, and how many lead the
    #: sequence unregularized.
    own: Array
    singular: Array
    exempt: int
    #: The number of rows that are exact, whose components come first.
    exact: int
    #: Every candidate's residual, given the part outside. It costs no product where it can.
    residual: Callable[[Array], Array]
    #: For each parameter, the true residual's part outside; None if A has nothing there.
    unexplained: Callable[[list[Array]], list[Array]] | None
    #: Whether a product is a pass over A, which costs the same for one vector as for a few.
    by_passes: bool
    #: Keeps what a rule works out from the components alone, for the next b.
    memo: dict[str, Any]


@dataclass(frozen=True)
class Bands:
    """For a route with too many components to list: those that each λ is just letting in."""

    #: The root mean square of their coefficients in b, and in x: signal and noise together.
    in_data: Array
    in_x: Array
    #: The size of A on them, and about how many they are.
    gain: Array
    count: Array
    #: The root mean square of the residual that white noise of variance 1 would leave.
    noise_left: Array
    #: Whether no smaller λ could change the solution much.
    exhausted: bool


@dataclass(frozen=True)
class Curves:
    """All that a rule sees."""

    #: "k" or "lam", and its values from the most regularized solution to the least.
    name: str
    values: Array
    #: The number of rows that are evidence, and their noise's standard deviation if known.
    rows: int
    noise: float | None
    #: The degrees of freedom that no value regularizes.
    nullity: int
    #: Below this λ the solution no longer changes.
    least_gain: float
    #: ‖A x - b‖, ‖L x‖, and the trace of the matrix that takes b to A x.
    residual: Curve
    seminorm: Curve
    freedom: Curve
    #: How far L x moves from one k to the next, or with log λ²; NaN where it has no room to.
    #: With `bands`, it is how far x moves for each component that comes in.
    change: Curve
    #: -d log ‖L x‖² / d log λ².
    shrinkage: Curve
    #: b - A x itself, in those rows.
    residual_vectors: Callable[[Array], Array]
    #: Where the data are not all zero.
    live: Array
    spectrum: Callable[[], Spectrum] | None = None
    bands: Bands | None = None
    #: With neither of those, x is not linear in b. This says that its penalty is an ℓ₁ norm.
    sparse: bool = False
    #: And this is the correlation between neighbouring rows of each residual.
    correlation: Array | None = None

    def tabulate(self, function: Callable[[Array], Array]) -> Array:
        return np.array([function(np.full(self.live.size, value)) for value in self.values])


class Candidates(ABC):
    """One method's solutions for every value of its parameter, as steps from the prior."""

    route = "sketch"
    name: str
    values: Array
    #: The largest k on offer. It is above `values` if A's numerical rank is low.
    most: int
    #: The sketch's rank, or else the most degrees of freedom on offer.
    rank: int

    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options = problem, options

    @property
    @abstractmethod
    def evidence(self) -> Evidence: ...

    @abstractmethod
    def curves(self) -> Curves: ...

    @abstractmethod
    def answer(self, parameter: Array) -> tuple[Array, Array, Array]:
        """The solutions, their true residuals, and the norms of L x."""

    @abstractmethod
    def all_solutions(self) -> Array:
        """An array of n x len(values) x r."""

    @property
    @abstractmethod
    def blind(self) -> int:
        """The dimension of the null space that A and L are known to share."""

    @property
    def linear(self) -> bool:
        """Whether x is linear in b, at a fixed parameter."""
        return self.options.quadratic and not self.problem.constrained

    @property
    def iterations(self) -> Array | None:
        return None

    def components(self, parameter: Array) -> Array | None:
        """The k that goes with each value, if there is one to show."""
        return parameter if self.name == "k" else None

    def warn(self, parameter: Array | None = None) -> None:  # noqa: B027
        """Warn if the solutions at `parameter`, or anywhere, rest on unfinished iterations."""

    @abstractmethod
    def picard(self) -> tuple[str, Array, Array]:
        """The symbol of the singular values, those values, and the data's coefficients."""
