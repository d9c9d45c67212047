"""Signal is not taken for noise, nor noise for signal in silence.

MTRSVD_SEED picks other draws.
"""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import interpolate, linalg
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, least_error, quiet, watched

FIRST = int(os.environ.get("MTRSVD_SEED", 0))
LAGS = np.arange(40)
# Impulse responses that are strongest on detail.
INSTRUMENTS = {
    "high pass": np.r_[1, -0.19 * 0.8**LAGS],
    "differential": np.array([1, 0, -0.9]),
    "ringing": np.sin(0.6 * (LAGS + 0.5)) * np.exp(-LAGS / 8),
    "coupled": np.exp(-LAGS / 2) / 2 - np.exp(-LAGS / 10) / 11,
}


def draws(count=3):
    return [np.random.default_rng([FIRST, seed]) for seed in range(count)]


def causal(response, n):
    return sp.diags_array(list(response), offsets=-np.arange(len(response)), shape=(n, n)).tocsr()


def measured(exact, level, rng):
    return exact + level * exact.std() * rng.standard_normal(exact.size)


@quiet
@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_slow_x_through_an_instrument_that_is_strongest_on_detail(name, order):
    t = np.linspace(0, 1, 200)
    A, x = causal(INSTRUMENTS[name], 200).toarray(), np.exp(-(((t - 0.5) / 0.12) ** 2))
    L, D = mt.difference(200, order) if order else None, differences(200, order)
    data = [measured(A @ x, 1e-3, rng) for rng in draws()]
    assert np.median([error(mt.solve(A, b, L).x, x) / least_error(A, b, D, x) for b in data]) < 5


@pytest.mark.parametrize("phase", [1, 1j])
def test_tones_through_a_high_pass(phase):
    t = np.linspace(0, 1, 400)
    x = phase * (np.sin(30 * np.pi * t) * np.sin(np.pi * t) + np.sin(46 * np.pi * t))
    A = linalg.toeplitz(np.r_[1, -0.2 * 0.8 ** np.arange(399)], np.zeros(400))
    for rng in draws():
        assert error(mt.solve(A, measured(A @ x, 0.01, rng)).x, x) < 0.04


@quiet
def test_spare_rows_give_the_noise_in_any_order():
    for rng in draws():
        U, V = (np.linalg.qr(rng.standard_normal((m, 30)))[0] for m in (36, 30))
        A, x = U * np.geomspace(1, 0.1, 30) @ V.T, V[:, -5:].sum(axis=1)
        assert error(mt.solve(A, measured(A @ x, 1e-4, rng)).x, x) < 0.01


@quiet
@pytest.mark.parametrize("name", ["high pass", "differential"])
@pytest.mark.parametrize("form", [sp.csr_array, sp.csr_array.toarray, aslinearoperator])
def test_every_route_finds_the_signal(name, form):
    t, A = np.linspace(0, 1, 1500), causal(INSTRUMENTS[name], 1500)
    x = np.sin(100 * t) * np.sin(np.pi * t) + np.sin(300 * t)
    assert error(mt.solve(form(A), measured(A @ x, 0.01, draws(1)[0])).x, x) < 0.02


@quiet
def test_a_narrow_blur_is_undone_on_the_banded_route_too():
    x = 0.2 + (np.linspace(0, 1, 100) > 0.4)
    A = mt.convolution([0.25, 0.5, 0.25], 100, mode="constant")
    found = [mt.solve(A, A @ x + rng.normal(0, 0.01, 100)) for rng in draws(7)]
    assert {solution.route for solution in found} == {"direct"}
    assert np.median([error(solution.x, x) for solution in found]) < 0.06


def test_an_overstated_level_is_obeyed():
    (A, exact, _), L = mt.problems.heat(300), mt.difference(300, 2)
    for rng in draws():
        b = exact + rng.normal(0, 1e-5, 300)
        (honest, _), (raised, _), (generous, said) = (
            watched(mt.solve, A, b, L, method="tikhonov", noise_std=s) for s in (1e-5, 1e-4, 1e-3)
        )
        assert honest.seminorm > raised.seminorm > generous.seminorm
        assert generous.seminorm < 0.85 * honest.seminorm
        assert "times less than noise_std" in said and generous.noise_model == "as given"


@pytest.mark.parametrize("n", [40, 300])
def test_noise_that_cannot_be_known_is_smoothed_little_and_warned_of(n):
    for rng in draws():
        A, x = np.eye(n) + 0.2 * rng.standard_normal((n, n)) / n**0.5, rng.standard_normal(n)
        solution, said = watched(mt.solve, A, b := measured(A @ x, 0.01, rng))
        assert "could not be estimated" in said and "noise_std" in said
        assert error(solution.x, x) < 0.03
        lower, upper = solution.interval()
        assert np.mean((lower <= x) & (x <= upper)) > 0.9
        assert error(mt.solve(A, b, noise_std=0.01).x, x) < 0.03


def test_glitches_in_a_smooth_record_are_still_outliers():
    x = np.sin(np.linspace(0, 9, 400))
    for rng in draws():
        b = measured(x, 0.02, rng) + 50 * np.isin(np.arange(400), [0, 90, 300])
        solution = watched(mt.solve, None, b, mt.difference(400, 2))[0]
        assert solution.noise_model != "white" and error(solution.x, x) < 0.03


def test_rounded_readings_are_named_unless_noise_dithers_them():
    t = np.linspace(0, 1, 5000)
    x, L = 12 * t + 5 * np.sin(7 * t), mt.difference(5000, 2)
    for rng in draws():
        noise = rng.standard_normal(5000)
        said = watched(mt.solve, None, np.round(x + 0.1 * noise) / 4, L)[1]
        assert "rounded to steps of 0.25" in said
        assert (mt.solve(None, np.round(x + 0.5 * noise), L).x - x).std() < 0.08


@pytest.mark.parametrize("degree", [0, 1, 3])
@pytest.mark.parametrize("blurred", [False, True])
def test_readings_that_are_held_or_interpolated_are_named(degree, blurred):
    rows, x = np.arange(601), np.sin(np.linspace(0, 7, 601))
    A = mt.convolution(np.hanning(9) / 4, 601) if blurred else sp.eye_array(601)
    for rng in draws():
        readings = measured(A @ x, 0.05, rng)[::6]
        b = interpolate.make_interp_spline(rows[::6], readings, degree)(rows)
        solution, said = watched(mt.solve, A, b, mt.difference(601, 2))
        assert "held, rounded or interpolated" in said or error(solution.x, x) < 0.03
