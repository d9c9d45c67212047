"""The caller's A, L and noise, as the weighted real or complex problem that is solved."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from ._operators import Operator, as_operator
from ._operators.rows import Stacked, Weighted
from ._options import Options, check_options
from ._penalties import as_penalty
from ._support import checks
from ._support.types import Array


@dataclass(frozen=True)
class Request:
    """One call's data and options, checked."""

    #: A copy of b as it was given.
    b: Array
    options: Options
    #: The weighted b - A x0, with one column for each right-hand side.
    data: Array
    #: x0 in the shape of the solutions.
    prior: Array

    def shaped(self, values: Any) -> Any:
        """`values`, whose last axis runs over the right-hand sides, without it if b is a vector."""
        if values is None or self.b.ndim == 2:
            return values
        return values[0].item() if values.ndim == 1 else values[..., 0]


class System:
    def __init__(self, A: Any, L: Any, noise_std: Any, real: bool) -> None:
        self.A: Operator = as_operator(A)
        self._rows, n = self.A.shape
        self.L = as_penalty(L, n)
        self.real = checks.flag("real", real)
        self.noise_std: Array | None = None
        #: The standard deviation of the noise in each row of the weighted data, if it is known.
        self.noise: float | None = None
        if noise_std is not None:
            values = checks.finite("noise_std", noise_std, real=True)
            self.noise_std = checks.one_or_each("noise_std", values, self._rows, "row of A")
            if values.min() < 1e-150:
                raise ValueError(
                    f"noise_std must be positive, got {values.min()}; give exact rows a small value"
                )
            self.A, self.noise = Weighted(self.A, 1 / self.noise_std), 1.0
        self._stacked = self.real and self.A.dtype.kind == "c"
        if self._stacked:
            self.A, self.noise = Stacked(self.A), self.noise and np.sqrt(0.5)

    def check_data(self, b: Any) -> Array:
        data = checks.finite("b", b)
        if data.ndim not in (1, 2) or len(data) != self._rows:
            raise ValueError(
                f"b has shape {data.shape} and A has {self._rows} rows; b must be a vector of that "
                "length, or have one such column for each right-hand side"
            )
        if not data.size:
            raise ValueError(f"b is empty (shape {data.shape}); give it one column at least")
        checks.moderate_size("b", np.abs(data).max())
        return data

    def request(self, b: Any, **given: Any) -> Request:
        b, n = self.check_data(b), self.A.shape[1]
        options = check_options(n, self.L.factor is not None, self.noise is not None, **given)
        data = b.reshape(len(b), -1)
        if self.noise_std is not None:
            data = data / self.noise_std[:, None]
        if self._stacked:
            data = np.vstack([data.real, data.imag])
        elif self.real and data.dtype.kind == "c":
            raise ValueError("real=True with a real A cannot fit the imaginary part; pass b.real")

        x0, shape = options.x0, (n, data.shape[1])
        if x0 is not None:
            if x0.shape not in ((), (n,), shape) or (self.real and x0.dtype.kind == "c"):
                raise ValueError(
                    f"x0 must be a {'real ' * self.real}number or vector of length {n}, or have a "
                    f"column for each column of b; got {x0.dtype} of shape {x0.shape}"
                )
            x0 = x0 if x0.ndim == 2 else np.broadcast_to(x0, n)[:, None]
            data = data - self.A.dot(x0)
        if options.bounds is not None and "c" in (data.dtype.kind, self.A.dtype.kind):
            raise ValueError("bounds needs a real x, and the problem is complex; give real=True")
        prior = np.broadcast_to(0.0 if x0 is None else x0, shape)
        return Request(b, options, np.asfortranarray(data), prior)
