"""Type aliases."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None
Bounds: TypeAlias = Sequence[ArrayLike | None]

EPS = float(np.finfo(float).eps)
