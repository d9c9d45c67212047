"""A matrix known by its products: a SciPy `LinearOperator` or a PyLops operator."""

from contextlib import suppress
from typing import Any

import numpy as np

from .._support import _core, arrays
from .._support.types import Array
from .operator import Adapter

# The entries in one call, which bounds the temporary arrays inside the user's operator.
_BATCH_ENTRIES = 1 << 22
# Loose enough for operators that are approximate inside, such as a non-uniform FFT.
_ADJOINT_TOLERANCE = 1e-4


class MatrixFreeAdapter(Adapter):
    dense = False
    #: Whether it is linear only over the reals, which is enough for a real x.
    _real_linear = False

    def __init__(self, A: Any, name: str = "A") -> None:
        super().__init__(A, tuple(A.shape), getattr(A, "dtype", float), name)
        self._name = name
        self._in_blocks: dict[bool, bool] = {}
        self._probes: dict[bool, tuple[Array, Array]] = {}
        self.cost = 100.0 * sum(self.shape)  # a guess: about an FFT

    def vector_product(self, adjoint: bool, x: Array) -> Array:
        x = x.real.copy() if self._real_linear and not adjoint else x
        y = (self.source.rmatvec if adjoint else self.source.matvec)(x)
        return self._checked(np.ravel(y), (self.shape[adjoint],))

    def _block_product(self, adjoint: bool, X: Array) -> Array:
        X = X.real if self._real_linear and not adjoint else X
        Y = (self.source.rmatmat if adjoint else self.source.matmat)(X.copy(order="F"))
        return self._checked(np.asarray(Y), (self.shape[adjoint], X.shape[1]))

    def _checked(self, result: Array, shape: tuple[int, ...]) -> Array:
        if result.shape != shape:
            raise ValueError(
                f"a product with {self._name} has shape {result.shape}, not {shape}; "
                f"correct the operator's shape {self.shape} or its products"
            )
        if result.dtype.kind == "c" and self.dtype.kind != "c":
            if np.abs(result.imag).max() > 1e3 * self.eps * np.abs(result.real).max():
                raise TypeError(
                    f"{self._name} has a real dtype but gives complex products; "
                    "give it a complex dtype"
                )
            return result.real
        return result

    def verify(self) -> None:
        if self._probes:
            return
        try:
            self._probes = self._dot_test()
        except (TypeError, ValueError):
            if self.dtype.kind != "c" or not self._passes_for_real_x():
                raise
            if not self.real_x:
                raise ValueError(
                    f"{self._name} fails the dot test except for a real x; give real=True"
                ) from None

    def _passes_for_real_x(self) -> bool:
        self._real_linear = True
        with suppress(TypeError, ValueError):
            probes = self._dot_test()
            self._probes = probes if self.real_x else {}
            self._real_linear = self.real_x
            return True
        self._real_linear = False
        return False

    def _dot_test(self) -> dict[bool, tuple[Array, Array]]:
        """yᴴ(A x) must equal (Aᴴ y)ᴴ x."""
        name, rng = self._name, np.random.default_rng(0)
        x, y = (rng.standard_normal((size, 1)).astype(self.dtype) for size in self.shape[::-1])
        if self.dtype.kind == "c":
            x, y = (v + 1j * rng.standard_normal(v.shape) for v in (x, y))
        x = x.real + 0 * x if self._real_linear else x
        Ax = self.vector_product(False, x[:, 0].copy())[:, None].astype(self.dtype)
        try:
            if not hasattr(self.source, "rmatvec"):
                raise NotImplementedError
            Ahy = self.vector_product(True, y[:, 0].copy())[:, None].astype(self.dtype)
        except (NotImplementedError, RecursionError) as error:
            raise TypeError(f"{name} has no adjoint; give the operator an rmatvec") from error
        if not (np.isfinite(Ax).all() and np.isfinite(Ahy).all()):
            raise ValueError(f"products with {name} contain NaN or infinity; check the operator")
        left, right = (y.conj() * Ax).sum(), (Ahy.conj() * x).sum()
        left, right = (left.real, right.real) if self._real_linear else (left, right)
        allowed = _ADJOINT_TOLERANCE * (arrays.norms(Ax)[0] + arrays.norms(Ahy)[0])
        if abs(left - right) > allowed:
            raise ValueError(
                f"{name} fails the dot test (<y, {name}x> = {left:.6g}, <{name}'y, x> = "
                f"{right:.6g}); its rmatvec must be the adjoint of its matvec"
            )
        return {False: (x, Ax), True: (y, Ahy)}

    def _takes_blocks(self, adjoint: bool) -> bool:
        """Tried once, when a block is wide enough to gain from it."""
        if adjoint not in self._in_blocks and self._probes:
            self._in_blocks[adjoint] = self._blocks_agree(adjoint, *self._probes[adjoint])
        return self._in_blocks.get(adjoint, False)

    def _blocks_agree(self, adjoint: bool, x: Array, expected: Array) -> bool:
        # SciPy's default matmat gives matvec an n x 1 array, which a function written for
        # vectors can reject or misread, and keeps each result, which a function that reuses its
        # output overwrites. Such an operator is applied a vector at a time.
        pair = np.array([1, -0.5])
        try:
            error = self._block_product(adjoint, x * pair) - expected * pair
        except (AttributeError, IndexError, MemoryError, TypeError, ValueError, AssertionError):
            return False
        return bool((arrays.norms(error) <= 1e3 * self.eps * arrays.norms(expected)).all())

    def apply(self, adjoint: bool, X: Array, out: Array) -> None:
        if self.on_trial:
            self.verify()
        wide = X.shape[1] > 2 and self._takes_blocks(adjoint)
        step = max(2, _BATCH_ENTRIES // max(self.shape)) if wide else 1
        for start in range(0, X.shape[1], step):
            batch = X[:, start : start + step]
            if step == 1:
                out[:, start] = self.vector_product(adjoint, batch[:, 0].copy())
            else:
                out[:, start : start + step] = self._block_product(adjoint, batch)
            _core.advance(batch.shape[1])
