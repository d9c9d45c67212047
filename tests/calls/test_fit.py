"""`fit`, against the evidence worked out densely, and `sample`, against the Gaussian posterior."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from scipy import optimize, special
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, noisy, quiet

t, D = np.linspace(0, 1, 120), differences(120, 1)
WALK = np.random.default_rng(0).standard_normal(120).cumsum()


def slit(p):
    A = 1 / (1 + ((t[:, None] - t) / p[0]) ** 4)
    return A / A.sum(axis=1, keepdims=True)


B = slit([0.04]) @ WALK + 0.003 * np.random.default_rng(1).standard_normal(120)


def against(p, log_lam):
    """Minus twice the log evidence."""
    A = slit([p])
    H = A.T @ A + np.exp(2 * log_lam) * D.T @ D
    misfit = B @ B - B @ A @ np.linalg.solve(H, B @ A)
    return 119 * (np.log(misfit) - 2 * log_lam) + np.linalg.slogdet(H)[1]


@pytest.mark.parametrize("start", [0.02, 0.08])
@pytest.mark.parametrize("kind", [np.asarray, sp.csr_array, aslinearoperator])
def test_it_finds_the_evidences_maximum_and_curvature(start, kind):
    best = optimize.minimize(lambda v: against(*v), [0.04, -5], method="Nelder-Mead", tol=1e-7).x
    bend = (
        sum(w * against(best[0] + s, best[1]) for w, s in ((1, 1e-4), (-2, 0), (1, -1e-4))) / 1e-8
    )
    solution = mt.fit(lambda p: kind(slit(p)), B, D, start=start, limits=(0.01, 0.12))
    copy = pickle.loads(pickle.dumps(solution))
    assert copy.parameters[0] == pytest.approx(best[0], abs=0.5 * (2 / bend) ** 0.5)
    assert copy.parameters_cov[0, 0] == pytest.approx(2 / bend, rel=0.5)
    assert np.array_equal(copy.interval(), solution.interval())
    assert mt.solve(slit([0.04]), B, D).parameters is None


@quiet
def test_a_basin_that_is_narrower_than_the_scans_cells(rng):
    times, lives = np.linspace(0, 5, 200)[:, None], np.geomspace(0.05, 5, 50)

    def delayed(p):
        u = times - p[0]
        return np.exp(0.0032 / lives**2 - u / lives) * special.erfc(
            (0.08 / lives - u / 0.08) / 2**0.5
        )

    x = np.exp(-((np.log(lives) / 0.4) ** 2))
    B = (delayed([0.5]) @ x)[:, None] + 0.03 * rng.standard_normal((200, 2))
    found = mt.fit(delayed, B, mt.difference(50, 2), start=0.4, limits=(0.2, 0.8))
    assert found.parameters[0] == pytest.approx(0.5, abs=0.004)


@pytest.mark.parametrize("start", [2.1, 8.6])
def test_a_defocus(start):
    line, (_, _, x) = np.arange(-13, 14), mt.problems.tomography(96, 1)

    def model(p):
        psf = (p[0] + 0.5 - np.hypot(line[:, None], line)).clip(0, 1)
        return mt.convolution(psf / psf.sum(), (96, 96))

    b, L = mt.problems.add_noise(model([4.3]) @ x, 0.01), mt.difference((96, 96))
    assert mt.fit(model, b, L, start=start, limits=(1, 12)).parameters == pytest.approx(
        [4.3], rel=0.03
    )


@quiet
def test_intervals_and_samples_allow_for_the_parameters():
    def gain(p):
        return np.vstack([p[0] * np.eye(120), np.eye(120)[:6]])

    b = gain([2]) @ (WALK + 30) + 0.5 * np.random.default_rng(2).standard_normal(126)
    found = mt.fit(gain, b, D, start=1.5, limits=(1, 3))
    known = mt.solve(gain(found.parameters), b, D)
    assert found.sample(300).sum(axis=1).std() > 3 * known.sample(300).sum(axis=1).std()
    assert (found.interval()[1] > known.interval()[1]).all()


def unscaled(p):
    return 1 / (1 + ((t[:, None] - t) / p[0]) ** 4)


@quiet
@pytest.mark.parametrize("options", [{}, {"noise_std": 0.003}])
def test_quiet_data_do_not_leave_it_between_ridges(rng, options):
    errors = []
    for _ in range(12):
        b = unscaled([0.04]) @ rng.standard_normal(120).cumsum() + rng.normal(0, 0.003, 120)
        found = mt.fit(unscaled, b, D, start=0.08, limits=(0.01, 0.12), **options)
        errors.append(abs(found.parameters[0] - 0.04) / found.parameters_cov[0, 0] ** 0.5)
    assert np.sum(np.array(errors) > 4) <= 1


def test_a_basin_between_the_cells_of_a_later_scan_is_kept():
    t, rng = np.linspace(0, 1, 200), np.random.default_rng(2)

    def model(p):
        return 1 / (1 + ((t[:, None] - t) / p[0]) ** 4)

    walk, noise = rng.standard_normal((21, 2, 200))[-1]  # a draw with a ridge at 0.0286
    b = model([0.03]) @ walk.cumsum() + 0.01 * noise
    found = mt.fit(model, b, mt.difference(200), start=0.06, limits=(0.01, 0.1))
    assert found.parameters[0] == pytest.approx(0.03, abs=1e-4)


@quiet
@pytest.mark.parametrize("scales", [(1e5, 1, 1), (1, 1e-6, 1), (1, 1, 1e4), (1, 1, 1e-4)])
def test_it_does_not_depend_on_the_scale_of_a_or_b_or_l(scales):
    def fitted(of_a, of_b, of_l):
        return mt.fit(lambda p: of_a * slit(p), of_b * B, of_l * D, start=0.08, limits=(0.01, 0.3))

    plain, scaled = fitted(1, 1, 1), fitted(*scales)
    assert scaled.parameters == pytest.approx(plain.parameters, rel=1e-5)
    assert scaled.parameters_cov == pytest.approx(plain.parameters_cov, rel=1e-2)


LIVES = np.geomspace(0.1, 20, 40)


def decays(p):
    """Behind a Gaussian instrument with this delay, and with a column for the dark level."""
    u = np.linspace(-2, 18, 200)[:, None] - p[0]
    logs = (0.15 / LIVES) ** 2 / 2 - u / LIVES + special.log_ndtr(u / 0.15 - 0.15 / LIVES)
    return np.hstack([np.exp(logs), np.ones_like(u)])


@quiet
@pytest.mark.parametrize("options", [{"bounds": (0, None)}, {"loss": "poisson"}])
def test_a_mean_lifetime_is_covered(rng, options):
    x = np.exp(-((np.log(LIVES[:, None] / [0.7, 4]) / 0.3) ** 2)) @ [1500, 900]
    mean, L, covered = decays([0.1]) @ np.append(x, 5), mt.difference(40, 2, free=1), 0
    for _ in range(16):
        b = rng.poisson(mean) if "loss" in options else mean + rng.normal(0, 50, mean.size)
        found = mt.fit(decays, b, L, start=0, limits=(-0.5, 0.5), **options)
        assert abs(found.parameters[0] - 0.1) < 6 * found.parameters_cov[0, 0] ** 0.5
        X = found.sample(150)[:, :40]
        low, high = np.quantile(X @ LIVES / X.sum(axis=1), [0.025, 0.975])
        covered += low < x @ LIVES / x.sum() < high
    assert covered >= 10


def test_warnings():
    with pytest.warns(mt.RegularizationWarning, match="parameter 0.*widen limits"):
        mt.fit(slit, B, D, start=0.031, limits=(0.03, 0.033))
    with pytest.warns(mt.RegularizationWarning, match="cannot determine parameter 1"):
        mt.fit(slit, B, D, start=[0.04, 1], limits=([0.03, 0], [0.05, 2]))


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (lambda p: 1 / 0, "ZeroDivisionError"),
        (lambda p: np.nan * slit(p), "NaN"),
        (lambda p: slit(p)[1:], "shape"),
    ],
)
def test_a_model_that_fails_is_reported_with_its_parameters(bad, message):
    with pytest.raises(ValueError, match=rf"{message}.* at p = \[0\.0[5-9]"):
        mt.fit(lambda p: (bad if p[0] > 0.05 else slit)(p), B, D, start=0.04, limits=(0.01, 0.1))


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (np.eye(120), {}, "for a known A use solve"),
        (slit, {"limits": (0.05, 0.1)}, "start between them"),
        (slit, {"limits": 3}, "limits must be a pair"),
        (slit, {"start": np.nan}, "start contains NaN"),
        (slit, {"start": np.ones(13)}, "one to 12"),
        (slit, {"bound": 0}, "unknown option 'bound'"),
    ],
)
def test_refusals(model, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        mt.fit(model, B, D, **{"start": 0.04} | options)


@pytest.mark.parametrize("route", ["sketch", "banded", "dense", "diagonal", "iterative"])
def test_samples_have_the_posteriors_mean_and_covariance(rng, route):
    grid = {"diagonal": (24, 25), "iterative": (24, 25)}.get(route, (600,))
    line = np.arange(600)
    A = {
        "sketch": mt.problems.gravity(600).A,
        "banded": sp.eye_array(600),
        "dense": 1 / (1 + (line[:, None] - line) ** 2),
        "diagonal": mt.convolution(np.ones((3, 3)) / 9, (24, 25)),
        "iterative": mt.convolution(np.eye(3) / 3, (24, 25)),
    }[route]
    full, K = A @ np.eye(600), differences(grid, 1)
    solution = mt.solve(A, rng.standard_normal(600), mt.difference(grid), lam=3, noise_std=0.5)
    assert solution.route == {"banded": "direct", "dense": "direct"}.get(route, route)
    covariance, samples = np.linalg.inv(4 * full.T @ full + 9 * K.T @ K), solution.sample(1500, 1)
    for w in (np.ones(600), 1.0 * (line == 100), np.cos(line), np.sin(line / 9)):
        std = np.sqrt(w @ covariance @ w)
        assert np.std(samples @ w) == pytest.approx(std, rel=0.08)
        assert np.mean(samples @ w) == pytest.approx(w @ solution.x, abs=0.12 * std)


@quiet
def test_samples_have_the_shape_of_x_and_obey_its_limits(rng):
    A, b, x = noisy("phillips", 60, 0.02)
    total = LinearConstraint(np.ones(60), x.sum(), x.sum())
    bounded = mt.solve(A, np.column_stack([b, b]), D[:59, :60], bounds=(0, 1), constraints=total)
    samples = bounded.sample(9)
    assert samples.shape == (9, 60, 2) and 0 <= samples.min() < samples.max() <= 1
    assert error(samples.sum(axis=1), np.full((9, 2), x.sum())) < 1e-8
    assert np.array_equal(samples, bounded.sample(9))
    image = mt.solve(None, rng.poisson(3, (40, 30)), mt.difference((40, 30)), loss="poisson")
    assert image.sample(3).shape == (3, 40, 30) and image.sample(3).min() >= 0
    with pytest.raises(ValueError, match="count"):
        image.sample(0)


@quiet
def test_an_area_under_a_bound_is_covered(rng):
    A, x, covered = np.exp(-(((t[:, None] - t) / 0.04) ** 2)), np.exp(-(((t - 0.4) / 0.05) ** 2)), 0
    for _ in range(30):
        b = A @ x + 0.1 * rng.standard_normal(120)
        areas = mt.solve(A, b, mt.difference(120, 2), bounds=(0, None)).sample(100).sum(axis=1)
        covered += np.quantile(areas, 0.025) < x.sum() < np.quantile(areas, 0.975)
    assert covered >= 22
