"""One of the paper's runs: a problem, L, a noise draw and a method, and the error for every k."""

from functools import lru_cache
from typing import Any

import numpy as np

import mtrsvd_fast as mt

ORDERS = {"L1": 1, "L2": 2, "L3": (1, 2)}


@lru_cache(maxsize=1)
def problem(name: str, size: int) -> mt.problems.Problem:
    return mt.problems.deriv2(size, 2) if name == "deriv2" else getattr(mt.problems, name)(size)


def penalty(p: mt.problems.Problem, L: str) -> Any:
    """Also for seismicwavetomo, the paper takes differences along the flattened image."""
    return mt.difference(p.x.size, ORDERS[L])


def sketch(
    p: mt.problems.Problem, L: str, width: int, algorithm: int, seed: int
) -> mt.Factorization:
    side = "left" if algorithm == 4 else "right"
    return mt.factorize(
        p.A, penalty(p, L), rank=width, oversampling=0, side=side, sketch="gaussian", rng=seed
    )


@lru_cache(maxsize=3)
def _exact(name: str, size: int, L: str) -> mt.Factorization:
    p = problem(name, size)
    return mt.factorize(p.A, penalty(p, L), exact=True)


def data(p: mt.problems.Problem, noise: float, seed: int) -> np.ndarray:
    return mt.problems.add_noise(p.b, noise, seed)


def errors(p: mt.problems.Problem, L: str, X: np.ndarray) -> np.ndarray:
    """The paper's measure, ‖L (x_k - x)‖ / ‖L x‖, for each column of X."""
    D = penalty(p, L)
    return np.linalg.norm(D @ (X - p.x[:, None]), axis=0) / np.linalg.norm(D @ p.x)


def curve(
    name: str, size: int, L: str, noise: float, method: str, width: int, algorithm: int, seed: int
) -> np.ndarray:
    """The errors for k = 1, 2, ..., with a sketch of `width` columns."""
    p = problem(name, size)
    b = data(p, noise, seed)
    if method == "tgsvd":
        X = _exact(name, size, L).path(b, method="tgsvd").x[:, : 2 * width]
    elif method == "xiangrgsvd":
        X = mt.baselines.xiangrgsvd(p.A, b, penalty(p, L), width, oversampling=0, rng=seed)
    else:
        ours = "tgsvd" if method == "weirgsvd" else "mtrsvd"
        X = sketch(p, L, width, algorithm, seed).path(b, method=ours).x
    return errors(p, L, X)
