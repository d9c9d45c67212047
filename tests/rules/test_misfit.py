"""A model that cannot fit is named, and one that can is left in peace."""

import warnings

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import mtrsvd_fast as mt
from dense import error, watched

TIMES, L = np.geomspace(0.02, 900, 300), mt.difference(60, 2)
DECAY = 0.4 * np.exp(-TIMES / 2) + 0.6 * np.exp(-TIMES / 70)
POSITIVE = {"bounds": (0, None)}
WAYS = {
    "bounds": POSITIVE,
    "told": POSITIVE | {"noise_std": 0.002},
    "constraints": {"constraints": LinearConstraint(np.eye(60), 0)},
    "huber": POSITIVE | {"loss": "huber"},
    "l1": POSITIVE | {"method": "l1"},
    "a named rule": POSITIVE | {"rule": "gcv"},
    "link": {"link": "sqrt"},
}


def kernel(longest=2000):
    return np.exp(-TIMES[:, None] / np.geomspace(0.1, longest, 60))


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("mistake", ["none", "short grid", "baseline", "sign"])
def test_a_decay(rng, way, mistake):
    b = DECAY + 0.002 * rng.standard_normal(300)
    b = {"baseline": b - 0.04, "sign": -b}.get(mistake, b)
    said = watched(mt.solve, kernel(15 if mistake == "short grid" else 2000), b, L, **WAYS[way])[1]
    assert ("cannot fit" in said) == (mistake != "none")
    assert "stopped" not in said or mistake != "sign"  # x = 0 is plain to see
    assert mistake == "none" or all(
        cause in said for cause in ("range", "baseline", "units", "sign")
    )


@pytest.mark.parametrize("link", [None, "identity"])
@pytest.mark.parametrize("longest", [15, 2000])
def test_a_decay_of_counts(rng, link, longest):
    b = rng.poisson(1e4 * DECAY + 2)
    said = watched(mt.solve, kernel(longest), b, L, loss="poisson", link=link, background=2)[1]
    assert ("cannot fit" in said) == (longest == 15)


def test_many_columns_give_one_warning_that_names_them(rng):
    B = DECAY[:, None] + 0.002 * rng.standard_normal((300, 12))
    B[:, [2, 9]] *= -1
    for std in (0.002, np.full(B.shape, 0.002) + 1e-6 * np.arange(12)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            mt.solve(kernel(), B, L, noise_std=std, **POSITIVE)
        (message,) = (str(one.message) for one in caught)
        assert "cannot fit" in message and "2 of 12 columns: 2, 9" in message


@pytest.mark.parametrize("rows", [30, 60, 400])
@pytest.mark.parametrize("link", [None, "log"])
def test_counts_that_scatter_more_than_poissons(rows, link):
    x = 300 + 9000 * np.exp(-(np.linspace(-2, 2, 4 * rows) ** 2))
    A, options = np.kron(np.eye(rows), np.ones(4)), {"loss": "poisson", "link": link}
    silent, alarms = 0, 0
    for rng in map(np.random.default_rng, range(8)):
        for extra in (0, 0.2):
            b = rng.poisson(A @ x * np.exp(extra * rng.standard_normal(rows)))
            found, said = watched(mt.solve, A, b, mt.difference(x.size, 2), **options)
            silent += not said and error(found.x, x) > 0.12
            alarms += bool(said) and not extra
    assert silent <= 1 and alarms <= 1
