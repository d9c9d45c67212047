"""`projection`, against exact line integrals and dense solutions."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mtrsvd_fast as mt
from dense import differences, error, quiet, tikhonov, watched
from mtrsvd_fast._support import _core


def places(shape):
    return np.meshgrid(
        np.arange(shape[1]) - (shape[1] - 1) / 2, (shape[0] - 1) / 2 - np.arange(shape[0])
    )


def distances(point, t, detectors, spacing=1, centre=None, fan=None):
    """From a point to each ray."""
    s = spacing * (np.arange(detectors) - ((detectors - 1) / 2 if centre is None else centre))
    cos, sin = np.cos(t)[:, None], np.sin(t)[:, None]
    if fan is None:
        return point[0] * cos + point[1] * sin - s
    X, Y = fan[0] * sin, -fan[0] * cos
    right, up = -fan[1] * sin + s * cos - X, fan[1] * cos + s * sin - Y
    return ((point[0] - X) * up - (point[1] - Y) * right) / np.hypot(right, up)


def discs(n, t, listed, **geometry):
    """An image of discs, given as (X, Y, radius, value) in units of n, and its exact scan."""
    X, Y = places((4 * n, 4 * n))
    x = sum(v * (np.hypot(X / 4 / n - p, Y / 4 / n - q) < r) for p, q, r, v in listed)
    geometry = {"detectors": n} | geometry
    b = sum(
        2 * v * np.sqrt(((n * r) ** 2 - distances((n * p, n * q), t, **geometry) ** 2).clip(0))
        for p, q, r, v in listed
    )
    return x.reshape(n, 4, n, 4).mean(axis=(1, 3)), b


BODY = [(0, 0, 0.42, 1), (0.15, 0.1, 0.12, 1), (-0.18, -0.1, 0.1, -0.7), (0, -0.25, 0.05, 0.8)]
GEOMETRIES = st.fixed_dictionaries(
    {
        "detectors": st.integers(1, 150),
        "spacing": st.sampled_from([0.3, 0.8, 1, 1.4, 2, 5]),
        "centre": st.none() | st.floats(-5, 60),
        "fan": st.none() | st.tuples(st.floats(35, 500), st.floats(0, 300)),
    }
)


@pytest.fixture(params=_core.supported_kernels())
def kernels(request):
    usual = _core.active_kernels()
    _core.use_kernels(request.param)
    yield
    _core.use_kernels(usual)


@given(GEOMETRIES, st.integers(50, 68), st.integers(50, 68), st.integers(0, 99))
def test_it_gives_the_line_integrals_of_a_gaussian(kernels, geometry, rows, columns, seed):
    t = np.append(np.random.default_rng(seed).uniform(-7, 7, 6), np.pi / 4 * np.arange(8))
    X, Y = places((rows, columns))
    found = mt.projection((rows, columns), t, **geometry) @ np.exp(
        -((X - 4) ** 2 + (Y + 3) ** 2) / 50
    )
    exact = np.sqrt(50 * np.pi) * np.exp(-(distances((4, -3), t, **geometry) ** 2) / 50)
    # A ray that is far narrower than a pixel sees the steps between pixels.
    allowed = 0.02 if geometry["spacing"] in (1, 1.4) and not geometry["fan"] else 0.065
    assert np.abs(found - exact).max() < allowed * np.sqrt(50 * np.pi)
    assert np.abs(found - exact).mean() < 0.012 * np.sqrt(50 * np.pi)


@given(GEOMETRIES, st.integers(1, 40), st.integers(1, 70), st.integers(0, 99))
def test_the_adjoint_is_the_transpose(kernels, geometry, rows, columns, seed):
    rng = np.random.default_rng(seed)
    A = mt.projection((rows, columns), np.append(rng.uniform(0, 7, 4), [0, np.pi / 2]), **geometry)
    X, Y = rng.standard_normal((A.shape[1], 3)), rng.standard_normal((A.shape[0], 3))
    np.testing.assert_allclose(
        Y.T @ (A @ X), (A.T @ Y).T @ X, atol=1e-9 * np.sqrt(A.shape[0] * A.shape[1])
    )
    assert (A @ np.abs(X)).min() > -1e-9


@pytest.mark.parametrize("fan", [None, (60, 20)])
def test_tikhonovs_solution_for_many_slices(fan, rng):
    A = mt.projection((14, 17), np.linspace(0, 6, 11), detectors=25, fan=fan)
    M, b = A @ np.eye(238), rng.standard_normal((11, 25, 3))
    x = quietly(A, b, mt.difference((14, 17)), lam=0.7).x
    assert x.shape == (14, 17, 3)
    assert (
        error(x[..., 2].ravel(), tikhonov(M, b[..., 2].ravel(), differences((14, 17), 1), 0.7))
        < 1e-7
    )


def quietly(*arguments, **options):
    return watched(mt.solve, *arguments, **options)[0]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "mtrsvd"},
        {"method": "tgsvd"},
        {"method": "tv"},
        {"method": "l1"},
        {"bounds": (0, 10)},
        {"loss": "huber"},
        {"loss": "poisson"},
        {"loss": "poisson", "method": "tv"},
    ],
)
def test_every_method_and_loss_finds_the_discs(options, rng):
    t = np.linspace(0, np.pi, 30, endpoint=False)
    x, A = discs(24, t, BODY)[0], mt.projection(24, t)
    found = quietly(A, rng.poisson(5 * (A @ x).clip(0)), mt.difference((24, 24)), **options)
    assert error(found.x, 5 * x) < 0.25


@pytest.mark.parametrize("fan", [None, (400, 0)])
def test_a_large_scan_is_as_good_as_the_exact_solution_and_better_by_total_variation(fan, rng):
    t, L = (
        np.linspace(0, 2 * np.pi if fan else np.pi, 45, endpoint=False),
        mt.difference((300, 300)),
    )
    (x, b), A = discs(300, t, BODY, fan=fan), mt.projection(300, t, fan=fan)
    b += 0.01 * b.max() * rng.standard_normal(b.shape)
    found = mt.solve(A, b, L)
    weights = found.noise_std if np.ndim(found.noise_std) else None
    exact = mt.solve(A, b, L, lam=found.lam, noise_std=weights, tol=3e-3).x
    assert error(found.x, exact) < 0.2 * error(exact, x) < 0.04
    assert error(mt.solve(A, b, method="tv").x, x) < 0.7 * error(exact, x)
    lower, upper = found.interval()
    assert np.mean((lower < x) & (x < upper)) > 0.85


@quiet
def test_fit_finds_the_axis(rng):
    t = np.linspace(0, np.pi, 40, endpoint=False)
    b = discs(40, t, [(p, q, 0.8 * r, v) for p, q, r, v in BODY], centre=21.8)[1]
    found = mt.fit(
        lambda p: mt.projection(40, t, centre=p[0]),
        b + 0.2 * rng.standard_normal(b.shape),
        mt.difference((40, 40)),
        start=19.5,
        limits=(15, 24),
    )
    assert found.parameters[0] == pytest.approx(21.8, abs=0.1)


@pytest.mark.parametrize("detectors", [48, 80])
@pytest.mark.parametrize("options", [{}, {"method": "tv"}, {"bounds": (0, None)}])
def test_a_wide_sample_gets_a_warning_which_a_larger_grid_ends(detectors, options, rng):
    t = np.linspace(0, np.pi, 50, endpoint=False)
    b = discs(72, t, BODY, detectors=detectors)[1]
    b += 0.005 * b.max() * rng.standard_normal(b.shape)
    for n in (48, 80):
        A = mt.projection(n, t, detectors=detectors)
        assert (
            "Enlarge the grid" in watched(mt.solve, A, b, mt.difference((n, n)), **options)[1]
        ) == (n == 48)


def test_a_sample_that_just_fills_the_grid_gets_none(rng):
    X, Y = places((40, 40))
    A = mt.projection(40, np.linspace(0, np.pi, 50, endpoint=False), detectors=58)
    b = A @ (2 + np.sin(X / 5) * np.cos(Y / 7))
    mt.solve(A, b + 0.3 * rng.standard_normal(b.shape), mt.difference((40, 40)))


def test_a_solution_pickles(rng):
    A = mt.projection((9, 8), [0.1, 1, 2], detectors=12, spacing=0.9, centre=5, fan=(30, 4))
    found = quietly(A, rng.random((3, 12)), lam=1)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(found)).residual, found.residual)


def test_degrees_get_a_warning_and_quantities_are_converted():
    assert "np.radians" in watched(mt.projection, 8, np.linspace(0, 180, 181, endpoint=False))[1]
    assert not watched(mt.projection, 8, np.pi * (3 - 5**0.5) * np.arange(50))[1]
    degrees, x = np.array([10, 80]) * pytest.importorskip("astropy.units").deg, np.arange(64)
    np.testing.assert_allclose(
        mt.projection(8, degrees) @ x, mt.projection(8, np.radians([10, 80])) @ x
    )


@pytest.mark.parametrize(
    "wrong",
    [
        {"shape": (4, 4, 4)},
        {"shape": 0},
        {"shape": 900_000},
        {"angles": []},
        {"angles": [[0, 1]]},
        {"angles": [np.nan]},
        {"detectors": 2.5},
        {"spacing": 0},
        {"centre": np.inf},
        {"fan": 100},
        {"fan": (3, 10)},
        {"fan": (30, -1)},
    ],
    ids=str,
)
def test_bad_input_is_named(wrong):
    with pytest.raises((ValueError, TypeError, MemoryError), match=next(iter(wrong))):
        mt.projection(**{"shape": 8, "angles": [0, 1]} | wrong)


@pytest.mark.parametrize("own", [False, True])
def test_white_noise_is_not_called_correlated_after_a_close_fit(own, rng):
    head = mt.problems.tomography(96, 1).x
    A = mt.projection(96, np.linspace(0, np.pi, 36, endpoint=False))
    b = A @ head + rng.normal(0, 0.15, A.shape[0])
    found = mt.solve(1.0 * A if own else A, b, mt.difference((96, 96)))
    assert found.noise_model == "white" and not found.warnings
