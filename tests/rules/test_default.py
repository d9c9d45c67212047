"""The default call between the textbook cases. Each test holds over several draws of the noise.

MTRSVD_SEED picks other draws.
"""

import os

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import linalg, signal

import mtrsvd_fast as mt
from dense import differences, error, least_error, quiet, watched, with_spectrum

FIRST = int(os.environ.get("MTRSVD_SEED", 0))
A, EXACT, X = mt.problems.gravity(300)
L = mt.difference(300)


def draws(count=7):
    return [np.random.default_rng([FIRST, seed]) for seed in range(count)]


@quiet
@pytest.mark.parametrize("order", [1, 2])
def test_a_decay_weighted_by_the_roots_of_its_counts(order):
    i = np.arange(400)
    response = np.exp(-(((i - 12) / 4) ** 2) / 2)
    M, x = linalg.toeplitz(response / response.sum(), 0 * i), 1e4 * np.exp(-i / 56)
    counts = [rng.poisson(M @ x) for rng in draws()]
    found = [mt.solve(M, b, mt.difference(400, order), noise_std=np.sqrt(b + 1)) for b in counts]
    assert np.median([error(solution.x, x) for solution in found]) < 0.025


@quiet
@pytest.mark.parametrize("n", [100, 700, 1200, 1210, 20_000])
@pytest.mark.parametrize("identity", [np.eye, sp.eye_array, lambda n: None])
def test_smoothing_works_at_every_size(n, identity):
    x, M = np.sin(np.linspace(0, 9, n)), identity(n) if n < 2000 else None
    found = [mt.solve(M, x + 0.1 * rng.standard_normal(n), mt.difference(n, 2)) for rng in draws()]
    assert {solution.method for solution in found} == {"tikhonov"}
    assert all(type(solution.k) is type(solution.rank) is int for solution in found)
    assert np.median([error(solution.x, x) for solution in found]) < 0.45 * n**-0.4


@quiet
def test_repeated_samples():
    x, errors = np.sin(np.linspace(0, 7, 101)), []
    for rng in draws():
        picks = rng.integers(0, 101, 400)
        b = x[picks] + 0.2 * rng.standard_normal(400)
        errors.append(error(mt.solve(np.eye(101)[picks], b, mt.difference(101, 2)).x, x))
    assert np.median(errors) < 0.06


def test_smoothing_correlated_noise_is_right_or_warns():
    t = np.linspace(0, 1, 5000)
    x = np.sin(9 * t) + np.exp(-(((t - 0.6) / 0.05) ** 2))
    for rng in draws():
        b = x + signal.lfilter([0.07], [1, -0.7], rng.standard_normal(5000))
        solution, said = watched(mt.solve, None, b, mt.difference(5000, 2))
        assert error(solution.x, x) < 0.05 or "correlated" in said


@pytest.mark.parametrize("method", [None, "tgsvd", "tikhonov"])
def test_a_discrepancy_that_cannot_be_reached_gives_the_defaults_answer(method):
    for rng in draws():
        b, options = EXACT + 0.01 * rng.standard_normal(300), {"noise_std": 0.007, "method": method}
        solution, said = watched(mt.solve, A, b, L, rule="discrepancy", **options)
        assert "no solution reaches the noise level" in said
        assert error(solution.x, watched(mt.solve, A, b, L, **options)[0].x) < 1e-9


@pytest.mark.parametrize("rule", ["gcv", "lcurve", "quasiopt", "ncp"])
def test_no_rule_explodes(rule):
    errors = []
    for rng in draws():
        b = EXACT + signal.lfilter([0.01], [1, -0.9], rng.standard_normal(300))
        solution, said = watched(mt.solve, A, b, L, rule=rule)
        errors.append(error(solution.x, X))
        assert errors[-1] < 0.5 or f"rule={rule!r} chose" in said
    assert np.median(errors) < 0.15
    assert sorted(errors)[-2] < 1


@pytest.mark.parametrize(
    ("stated", "words", "least", "most"),
    [(0.0025, "times more", 0, 0.04), (0.2, "times less", 0.06, 0.1)],
)
def test_a_level_that_the_data_contradict(stated, words, least, most):
    """An understated one gives way to the data, and an overstated one gives a smoother x."""
    errors = []
    for rng in draws():
        b = EXACT + 0.01 * rng.standard_normal(300)
        solution, said = watched(mt.solve, A, b, L, noise_std=stated)
        assert words in said
        factor = float(said.split("scatter ")[1].split()[0])
        assert factor == pytest.approx(max(stated / 0.01, 0.01 / stated), rel=0.25)
        errors.append(error(solution.x, X))
    assert least < np.median(errors) < most


def test_a_level_that_allows_for_errors_in_the_model_gives_a_smoother_x():
    x = np.sin(np.linspace(0, 20, 500))
    for rng in draws():
        b, D = x + 0.4 * rng.standard_normal(500), mt.difference(500, 2)
        honest, generous = (mt.solve(None, b, D, noise_std=std) for std in (0.4, 0.8))
        assert generous.seminorm < honest.seminorm
        assert (generous.noise_std, generous.noise_model) == (0.8, "as given")


@quiet
def test_a_histograms_singular_covariance():
    t = np.linspace(0, 1, 60)
    M = np.exp(-(((t[:, None] - t) / 0.03) ** 2) / 2)
    M, x = M / M.sum(0), 2e5 * np.exp(-11 * t)
    p = M @ x / x.sum()
    cov, D = x.sum() * (np.diag(p) - np.outer(p, p)), mt.difference(60, 2)
    found = [mt.solve(M, rng.multinomial(int(x.sum()), p), D, noise_cov=cov) for rng in draws()]
    assert np.median([error(solution.x, x) for solution in found]) < 0.05


@quiet
def test_columns_in_mixed_units_give_the_x_of_plain_ones():
    scale = np.geomspace(1e5, 1, 300)
    for rng in draws():
        b = EXACT + 0.01 * rng.standard_normal(300)
        mixed = mt.solve(A * scale, b, L.tocsr() @ sp.diags_array(scale), method="tikhonov")
        assert error(mixed.x * scale, mt.solve(A, b, L, lam=mixed.lam).x) < 1e-5


def test_uneven_noise_is_learned_and_the_answer_can_be_had_again():
    std, ratios = np.geomspace(1e-3, 0.3, 300), []
    for rng in draws():
        b = EXACT + std * rng.standard_normal(300)
        solution = watched(mt.solve, A, b, L, method="tikhonov")[0]
        assert solution.noise_model != "white"
        assert np.median(np.abs(np.log(solution.noise_std / std))) < 0.4
        again = mt.solve(A, b, L, noise_std=solution.noise_std, lam=solution.lam)
        assert error(again.x, solution.x) < 1e-7
        ratios.append(error(solution.x, X) / least_error(A, b, differences(300, 1), X))
        for fixed in ({"rule": "gcv"}, {"k": 6}):
            assert np.ndim(watched(mt.solve, A, b, L, **fixed)[0].noise_std) == 0
    assert np.median(ratios) < 1.1


@quiet
def test_white_noise_on_a_few_components_is_not_called_correlated():
    times, T2 = np.arange(1, 49) * 10.0, np.geomspace(8, 2000, 60)
    M, x = np.exp(-times[:, None] / T2), np.exp(-((np.log(T2 / 100) / 0.3) ** 2))
    found = [mt.solve(M, M @ x + 0.01 * rng.standard_normal(48)) for rng in draws(40)]
    assert sum("correlated" in solution.noise_model for solution in found) <= 5
    assert np.quantile([np.mean(solution.noise_std) for solution in found], 0.9) < 0.014


@quiet
@pytest.mark.parametrize("n", [60, 300, 900])
def test_the_method_follows_the_spectrum(n):
    rng = draws(1)[0]
    for s, method in ((0.5 ** np.arange(n), "mtrsvd"), (np.geomspace(1, 0.03, n), "tikhonov")):
        M = with_spectrum(rng, n + 20, n, s)
        b = mt.problems.add_noise(M @ np.sin(np.arange(n) / 9), 1e-2, rng)
        assert mt.solve(M, b, mt.difference(n)).method == method


def test_counts_in_a_dark_field_are_sent_to_the_poisson_loss():
    x = np.full((48, 48), 0.3)
    x[[8, 20, 37], [30, 11, 33]] = 3000
    line = np.exp(-(np.arange(-8, 9) ** 2) / 8) / 5
    blur = mt.convolution(np.outer(line, line), x.shape)
    for rng in draws(3):
        counts = rng.poisson(blur @ x.ravel())
        assert "loss='poisson'" in watched(mt.solve, blur, counts, mt.difference(x.shape))[1]
