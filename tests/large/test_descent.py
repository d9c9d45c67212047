"""Large pictures and volumes, shrunk so that exact solvers can check them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, optimize, signal

import mtrsvd_fast as mt
from dense import error, quiet
from mtrsvd_fast._support import _core

MODES = ("reflect", "constant", "wrap", "nearest", "mirror")


@pytest.fixture
def large():
    usual, _core.crossovers.large_step = _core.crossovers.large_step, 0
    yield
    _core.crossovers.large_step = usual


@pytest.mark.parametrize("name", _core.supported_kernels())
@settings(max_examples=25)
@given(st.lists(st.integers(3, 21), max_size=1), st.integers(8, 40), st.integers(16, 70), st.data())
def test_the_cores_ffts_convolve_as_scipy_does(name, planes, rows, columns, data):
    shape, rng = (*planes, rows, columns), np.random.default_rng(0)
    psf = rng.random([data.draw(st.integers(min(n, 11), n)) for n in shape])
    x, mode, usual = (
        rng.standard_normal(shape),
        data.draw(st.sampled_from([*MODES, "valid"])),
        _core.active_kernels(),
    )
    if mode == "valid":
        expected = signal.fftconvolve(x, psf, "valid")
    else:
        named = {"reflect": "symmetric", "mirror": "reflect", "nearest": "edge"}.get(mode, mode)
        padded = np.pad(x, [((taps - 1) // 2, taps // 2) for taps in psf.shape], named)
        expected = signal.fftconvolve(padded, psf, "valid")
    _core.use_kernels(name)
    try:
        A, y = mt.convolution(psf, shape, mode=mode), rng.standard_normal(expected.size)
        assert error(A @ x, expected) < 1e-12
        assert (A.T @ y) @ x.ravel() == pytest.approx(y @ expected.ravel(), abs=1e-8)
    finally:
        _core.use_kernels(usual)


@pytest.mark.parametrize("shape", [(40,), (30, 20), (12, 14, 17)])
def test_a_number_is_a_gaussians_deviation(shape, rng):
    x = rng.standard_normal(shape)
    assert error(mt.convolution(1.5, shape) @ x, ndimage.gaussian_filter(x, 1.5)) < 1e-12


@pytest.mark.parametrize("width", [0, -1, np.nan, 1j, 1e9])
def test_a_bad_deviation_is_named(width):
    with pytest.raises((ValueError, TypeError, MemoryError), match="psf"):
        mt.convolution(width, (900, 900, 900))


def blurred(rng, shape, mode="reflect"):
    """Bright patches in the dark, under a PSF that is neither symmetric nor separable."""
    x = 300 * ndimage.gaussian_filter(rng.standard_normal(shape), 2.5).clip(0)
    psf = ndimage.gaussian_filter(rng.random((7,) * len(shape)) ** 8, 0.8, mode="constant")
    A = mt.convolution(psf / psf.sum(), shape, mode=mode)
    return A, (A @ x).clip(0), x


def least(objective, start, lower=0, upper=np.inf):
    bounds, limits = optimize.Bounds(lower, upper), {"maxiter": 3000, "ftol": 1e-13, "gtol": 0}
    return optimize.minimize(
        objective, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options=limits
    ).x


@quiet
@pytest.mark.parametrize("shape", [(40, 50), (10, 12, 20)])
@pytest.mark.parametrize("mode", ["reflect", "constant", "wrap", "valid"])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_bounds_with_gaps_weights_and_a_prior(shape, mode, order, large, rng):
    A, exact, x = blurred(rng, shape, mode)
    b, L = exact + rng.normal(0, 0.5, exact.shape), mt.difference(shape, order) if order else None
    std = np.where(rng.random(b.shape) < 0.02, np.inf, rng.uniform(1, 2, b.shape))
    x0, upper = rng.random(x.size), 0.8 * x.max()
    found = mt.solve(A, b, L, lam=0.05, bounds=(0, upper), noise_std=std, x0=x0).x

    def objective(y):
        r, pull = (
            (A @ y - b.ravel()) / std.ravel(),
            0.0025 * (L.T @ (L @ (y - x0)) if L else y - x0),
        )
        return (r @ r + (y - x0) @ pull) / 2, A.T @ (r / std.ravel()) + pull

    assert (found.min(), found.max() <= upper) == (0, True)
    # Beyond the data's edge, only the penalty speaks.
    inside = (slice(3, -3) if mode == "valid" else slice(None),) * len(shape)
    assert error(found[inside], least(objective, found, 0, upper).reshape(shape)[inside]) < 0.03


@quiet
@pytest.mark.parametrize("shape", [(40, 50), (10, 12, 20)])
@pytest.mark.parametrize("link", ["sqrt", "identity"])
def test_counts(shape, link, large, rng):
    (A, exact, _), L = blurred(rng, shape), mt.difference(shape)
    b, lam, root = (
        rng.poisson(20 * exact + 2).ravel(),
        {"sqrt": 0.2, "identity": 0.01}[link],
        link == "sqrt",
    )
    found = mt.solve(A, b, L, lam=lam, loss="poisson", link=link, background=2).x

    def objective(u):
        mean, pull = A @ (u**2 if root else u) + 2, lam**2 * (L.T @ (L @ u))
        slope = A.T @ (1 - b / mean) * (2 * u if root else 1)
        return np.sum(mean - b * np.log(mean)) + u @ pull / 2, slope + pull

    assert error(found, least(objective, found**0.5 if root else found) ** (1 + root)) < 0.02


@quiet
@pytest.mark.parametrize("shape", [(30, 36), (8, 9, 18)])
@pytest.mark.parametrize(
    "options", [{}, {"bounds": (0, None)}, {"loss": "poisson", "background": 2}]
)
def test_total_variation(shape, options, large, rng):
    (A, exact, _), L = (
        blurred(rng, shape),
        mt.difference(shape, spacing=np.arange(1, len(shape) + 1)),
    )
    b = rng.poisson(exact + 2) if "loss" in options else exact + rng.normal(0, 1, shape)
    found, best = (
        mt.solve(A, b, L, method="tv", lam=0.05, tol=tol, **options) for tol in (None, 1e-5)
    )
    values = [one.residual_norm**2 / 2 + 0.05 * one.seminorm for one in (found, best)]
    assert values[0] == pytest.approx(values[1], rel=5e-3)


@quiet
@pytest.mark.parametrize("shape", [(100, 90), (20, 30, 32)])
@pytest.mark.parametrize("mode", ["reflect", "constant", "valid"])
@pytest.mark.parametrize("options", [{"bounds": (0, None)}, {"loss": "poisson"}, {"method": "tv"}])
def test_the_choice_is_about_as_good_as_the_best(shape, mode, options, large, rng):
    (A, exact, x), L = blurred(rng, shape, mode), mt.difference(shape)
    b = rng.poisson(10 * exact) if "loss" in options else 10 * exact + rng.normal(0, 3, exact.shape)
    found, inside = mt.solve(A, b, L, **options), (slice(4, -4),) * len(shape)
    others = (mt.solve(A, b, L, lam=factor * found.lam, **options).x for factor in (0.3, 3))
    errors = [error(y[inside], 10 * x[inside]) for y in (found.x, *others)]
    assert errors[0] < 1.25 * min(errors)


@quiet
@pytest.mark.parametrize("unit", [1e-40, 1e40])
def test_single_precision_does_not_limit_the_units(unit, large, rng):
    psf, shape = rng.random((5, 6)), (30, 40)
    b = blurred(rng, shape)[1] + rng.normal(0, 0.1, shape)
    plain = mt.solve(mt.convolution(psf, shape), b, bounds=(0, None))
    scaled = mt.solve(mt.convolution(unit**0.5 * psf, shape), unit * b, bounds=(0, None))
    assert error(scaled.x, unit**0.5 * plain.x) < 0.02


@quiet
@pytest.mark.parametrize("options", [{"bounds": (0, None)}, {"loss": "poisson"}, {"method": "tv"}])
def test_dark_and_level_frames_beside_a_bright_one(options, large, rng):
    A, exact, x = blurred(rng, (40, 40))
    b = np.stack([0 * exact, 0 * exact + 7, rng.poisson(30 * exact)], axis=-1)
    found = mt.solve(A, b, mt.difference((40, 40)), **options).x
    assert not found[..., 0].any() and np.allclose(found[..., 1], 7, 0.01)
    assert error(found[..., 2], 30 * x) < 0.2


@quiet
def test_it_says_when_it_is_cut_short(large, rng):
    A, exact, _ = blurred(rng, (40, 40))
    with pytest.warns(mt.ConvergenceWarning):
        mt.solve(A, exact, lam=1e-3, bounds=(0, None), maxiter=6)
