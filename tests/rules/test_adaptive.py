"""The adaptive method, against the best of Tikhonov's solutions and the truth."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, least_error, quiet, watched
from mtrsvd_fast._cli import main

T = np.linspace(0, 1, 150)


def spectrum(t, centre=0.3):
    """A narrow line beside a broad one, which no single amount of smoothing suits."""
    return np.exp(-(((t - centre) / 0.02) ** 2)) + 0.6 * np.exp(-(((t - 0.7) / 0.15) ** 2))


def blur(s=T, t=T):
    return np.exp(-(((s[:, None] - t) / 0.025) ** 2)) * np.gradient(t) / 0.0443


A, X = blur(), spectrum(T)


def adaptive(A, b, L=None, **options):
    return mt.solve(A, b, L, method="adaptive", **options)


@quiet
@settings(max_examples=8)
@given(st.integers(0, 1000), st.sampled_from([{}, {"noise_std": 0.003}, {"bounds": (0, None)}]))
def test_it_beats_the_best_lam_of_any_order_and_its_band_holds(seed, options):
    rng, ratios, covers = np.random.default_rng(seed), [], []
    for _ in range(6):
        x = spectrum(T, rng.uniform(0.15, 0.45))
        b = A @ x + rng.normal(0, 0.003, T.size)
        found = adaptive(A, b, **options)
        best = min(least_error(A, b, differences(T.size, order), x) for order in (0, 1, 2))
        lower, upper = found.interval()
        ratios.append(error(found.x, x) / best), covers.append((lower <= x) & (x <= upper))
    assert np.median(ratios) < 0.7 and np.mean(covers) > 0.9
    plain = mt.solve(A, b, mt.difference(T.size, 2), **options).interval()
    assert np.mean(upper - lower) < np.mean(plain[1] - plain[0])


def test_it_is_the_posterior_mean_of_a_prior(rng):
    """Then x = P Aᵀ r for the residual r, so that x ⋅ Aᵀ r is a square."""
    b = A @ X + rng.normal(0, 0.003, T.size)
    found = adaptive(A, b)
    assert found.x @ A.T @ found.residual > 0
    assert found.noise_std == pytest.approx(0.003, rel=0.25)
    assert (found.method, found.lam, found.k, found.route) == ("adaptive", None, None, "direct")


@pytest.mark.parametrize("rows", [40, 150, 700])
def test_every_kind_of_a_and_any_units_give_the_same_x(rows, rng):
    M = blur(np.linspace(0, 1, rows))
    b = M @ X + rng.normal(0, 0.003, rows)
    x = watched(adaptive, M, b)[0].x
    assert error(watched(adaptive, aslinearoperator(M), b)[0].x, x) < 0.02
    assert error(watched(adaptive, 1e-30 * M, 1e20 * b)[0].x, 1e50 * x) < 0.02
    assert error(x, X) < 0.1


@pytest.mark.parametrize("kind", ["random", "geometric", "falling", "masked"])
def test_uneven_points(kind, rng):
    t = {"random": np.sort(rng.random(400)), "geometric": np.geomspace(0.01, 1, 400)}.get(
        kind, np.linspace(1, 0, 400)
    )
    kept = (t < 0.5) | (t > 0.55) | (kind != "masked")
    L = mt.difference(400, mask=kept) if kind == "masked" else mt.difference(400, points=t)
    x = spectrum(t[kept])
    b = x + rng.normal(0, 0.03, x.size)
    assert error(adaptive(None, b, L).x, x) < 0.45 * error(b, x)


def test_free_offsets_a_prior_gaps_and_many_columns(rng):
    M, x = np.c_[A, (T > 0.5) * (-1) ** np.arange(T.size)], np.append(X, 40)
    B = (M @ x)[:, None] * [1, 2, 0] + rng.normal(0, 0.003, (T.size, 3)) * [1, 1, 0]
    B[::9, 1] = np.nan
    found = adaptive(M, B, mt.difference(T.size, free=1), nan_policy="omit")
    assert found.x[-1] == pytest.approx([40, 80, 0], abs=0.01)
    assert error(found.x[:-1], X[:, None] * [1, 2, 0]) < 0.03
    ripple = np.sin(90 * T)
    assert (
        error(adaptive(A, A @ (X + ripple) + rng.normal(0, 0.003, T.size), x0=ripple).x - ripple, X)
        < 0.03
    )


@quiet
def test_bounds_hold_in_x_and_in_the_samples(rng):
    x = np.clip(1.6 * X - 0.2, 0, 0.7)
    lower, upper = np.zeros(T.size), np.full(T.size, 0.7)
    lower[80] = upper[80] = x[80]
    found = adaptive(A, A @ x + rng.normal(0, 0.003, T.size), bounds=(lower, upper))
    for y in (found.x, *found.sample(20)):
        assert (lower <= y).all() and (y <= upper).all() and error(y, x) < 0.15
    assert error(found.x, x) < 0.05 and np.std(found.residual) < 0.004


def test_samples_have_the_bands_width(rng):
    found = adaptive(A, A @ X + rng.normal(0, 0.003, T.size))
    lower, upper = found.interval()
    np.testing.assert_allclose(found.sample(3000).std(axis=0), (upper - lower) / 3.92, rtol=0.1)


def test_hubers_loss(rng):
    b = A @ X + rng.normal(0, 0.003, T.size)
    b[[20, 46, 100]] += [0.5, -0.3, 1]
    assert error(adaptive(A, b, loss="huber").x, X) < 0.04


def test_counts(rng):
    b = rng.poisson(A @ (2000 * X) + 3)
    found, plain = (
        mt.solve(A, b, mt.difference(T.size, 2), loss="poisson", background=3, method=m)
        for m in ("adaptive", None)
    )
    assert found.x.min() >= 0 and error(found.x, 2000 * X) < min(error(plain.x, 2000 * X), 0.07)
    assert found.noise_model == "Poisson" and not adaptive(A, 0 * b, loss="poisson").x.any()


@quiet
@pytest.mark.parametrize("noise", [0, 1e-10, 1e-6])
@pytest.mark.parametrize("M", [A, np.tri(T.size), np.eye(T.size)], ids=["blur", "sum", "identity"])
def test_data_with_next_to_no_noise(noise, M, rng):
    assert error(adaptive(M, M @ X + noise * rng.standard_normal(T.size)).x, X) < 2e-3


def test_five_thousand_unknowns(rng):
    x = spectrum(np.linspace(0, 1, 5000))
    blurred = mt.convolution(80, 5000)
    assert error(adaptive(blurred, blurred @ x + rng.normal(0, 0.01, 5000)).x, x) < 0.02


@pytest.mark.parametrize(
    "options", [{}, {"bounds": (0, None)}, {"loss": "poisson"}, {"loss": "huber"}]
)
def test_a_pickle_keeps_the_prior_and_the_result_plots(options, rng):
    found = watched(adaptive, A, rng.poisson(A @ (500 * X) + 1), **options)[0]
    again = pickle.loads(pickle.dumps(found))
    np.testing.assert_allclose(again.interval(), found.interval(), atol=1e-3)
    assert again.path.x.shape[0] == T.size and again.plot().axes and again.plot_fit()
    assert "adaptive" in repr(again)


def test_a_model_that_cannot_fit_is_named(rng):
    assert (
        "cannot fit"
        in watched(adaptive, A, rng.normal(0, 0.003, T.size) - A @ X, bounds=(0, None))[1]
    )


def test_the_command_line(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A), np.save("b.npy", A @ X + rng.normal(0, 0.003, T.size))
    assert main(["solve", "A.npy", "b.npy", "--method", "adaptive", "-o", "x.npy"]) == 0
    assert error(np.load("x.npy"), X) < 0.03


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"lam": 1}, "lam does not apply"),
        ({"k": 3}, "k does not apply"),
        ({"rule": "gcv"}, "rule does not apply"),
        ({"link": "log"}, "link"),
        ({"constraints": LinearConstraint(np.ones(150), 0, 1)}, "only bounds"),
        ({"L": np.eye(150)[1:]}, "learns its own"),
        ({"L": mt.difference(150, periodic=True)}, "not periodic"),
        ({"L": mt.difference((10, 15))}, "method='tv'"),
        ({"A": 1j * A}, "real=True"),
        ({"A": None, "b": np.zeros(10**6)}, "method='tikhonov'"),
    ],
)
def test_the_rest_is_refused_with_the_reason(wrong, words):
    with pytest.raises(ValueError, match=words):
        adaptive(**{"A": A, "b": A @ X} | wrong)


@quiet
def test_bounds_reveal_noise_that_a_close_fit_hides(rng):
    t = np.linspace(0, 1, 120)
    A, x = np.eye(120) - 1 / 120 + 0.05, np.maximum(np.sin(60 * t**2), 0)
    b = A @ x + 1e-4 * rng.standard_normal(120)
    found = mt.solve(A, b, method="adaptive", bounds=(0, None))
    assert error(found.x, x) < 1e-3
