"""loss="poisson", background and link, against CVXPY, SciPy's optimizers and Richardson–Lucy."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, optimize, special
from scipy.sparse.linalg import aslinearoperator

import mtrsvd_fast as mt
from dense import differences, error, least_by_clarabel, quiet, watched

t = np.linspace(0, 1, 60)
A = np.exp(-(((t[:, None] - t) / 0.03) ** 2) / 2)
A /= A.sum(axis=0)
X, D = 2e4 * (1e-4**t + 0.01 * np.exp(-(((t - 0.5) / 0.06) ** 2))), differences(60, 2)
COUNTS = np.random.default_rng(0).poisson(A @ X)
LINE = np.exp(-(np.arange(-5, 6) ** 2) / 4.5) / 3.76


def deviance(b, mean):
    return 2 * special.kl_div(b, mean).sum()


def spots(rng, shape, peak=300):
    x = ndimage.gaussian_filter(1.0 * (rng.random(shape) < 0.006), 1.2)
    x = peak * x / x.max() + 0.3
    psf = np.multiply.outer(LINE, LINE) if len(shape) == 2 else np.ones((3, 3, 3)) / 27
    blur = mt.convolution(psf, shape)
    return blur, rng.poisson(blur @ x.ravel()).reshape(shape), x


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("kind", ["dense", "sparse", "operator", "none", "image", "tv", "bounds"])
def test_the_identity_link_against_cvxpy(rng, kind):
    cp = pytest.importorskip("cvxpy")
    M, b, L, full = A, rng.poisson(A @ (X / 100 * (t < 0.6)) + 0.2), D, A
    if kind == "image":
        (M, b, _), L = spots(rng, (18, 20), 30), mt.difference((18, 20))
        full, b = M @ np.eye(360), b.ravel()
    M = {"sparse": sp.csr_array(A * (A > 0)), "operator": aslinearoperator(A), "none": None}.get(
        kind, M
    )
    full, L = np.eye(60) if M is None else full, mt.difference(60) if kind == "tv" else L
    options = {"tv": {"method": "tv"}, "bounds": {"bounds": (0.5, 100)}}.get(kind, {})
    found = mt.solve(M, b, L, loss="poisson", link="identity", background=0.2, lam=0.3, **options)
    x, K = cp.Variable(full.shape[1]), L @ np.eye(full.shape[1])
    penalty = 0.6 * cp.norm1(K @ x) if kind == "tv" else 0.09 * cp.sum_squares(K @ x)
    mean, (low, high) = full @ x + 0.2, options.get("bounds", (0, 1e6))
    objective = (
        2 * cp.sum(mean - b) - 2 * b @ cp.log(mean) + 2 * special.xlogy(b, b).sum() + penalty
    )
    least = least_by_clarabel(cp.Problem(cp.Minimize(objective), [x >= low, x <= high]))
    x.value = found.x
    assert objective.value < least * (1 + 1e-6)
    assert low <= found.x.min() <= found.x.max() <= high


@settings(max_examples=16)
@given(
    link=st.sampled_from(["sqrt", "log"]),
    counts=st.booleans(),
    lam=st.sampled_from([0.5, 5, 50]),
    background=st.sampled_from([0, 3]),
)
def test_the_other_links_against_a_quasi_newton_method(link, counts, lam, background):
    b, std = COUNTS + background, np.sqrt(A @ X + 1)
    options = {"loss": "poisson"} if counts else {"noise_std": std}
    x = mt.solve(A, b, D, link=link, lam=lam, background=background, **options).x

    def objective(u):
        y, slope = (u**2, 2 * u) if link == "sqrt" else (np.exp(u),) * 2
        mean, rough = A @ y + background, lam * D @ u
        misfit = deviance(b, mean) if counts else np.sum(((mean - b) / std) ** 2)
        rows = 1 - b / mean if counts else (mean - b) / std**2
        return misfit + rough @ rough, 2 * (slope * (rows @ A) + lam * rough @ D)

    of = np.sqrt if link == "sqrt" else np.log
    best = optimize.minimize(objective, of(X), jac=True, method="BFGS", tol=1e-9)
    assert objective(of(x))[0] < best.fun * (1 + 1e-6)


def test_a_falling_spectrum(rng):
    B = rng.poisson(np.tile(A @ X * 10, (12, 1)).T)
    solution = pickle.loads(pickle.dumps(mt.solve(A, B, D, loss="poisson", link="log")))
    lower, upper = solution.interval()
    assert np.sqrt(np.mean((solution.x.T / X / 10 - 1) ** 2)) < 0.06
    assert np.mean((lower.T <= 10 * X) & (10 * X <= upper.T)) > 0.85
    assert error(solution.x[:, 3], mt.solve(A, B[:, 3], D, loss="poisson", link="log").x) < 1e-9


@pytest.mark.parametrize("shape", [(64, 64), (20, 22, 18)])
def test_spots_are_near_richardson_and_lucys_best_step(rng, shape):
    blur, b, x = spots(rng, shape)
    y, least = np.full(x.size, b.mean()), np.inf
    for _ in range(150):
        y *= blur.T @ (b.ravel() / (blur @ y))
        least = min(least, error(y, x.ravel()))
    solution = mt.solve(blur, b, mt.difference(shape), loss="poisson")
    assert (solution.x.shape, solution.noise_model) == (shape, "Poisson")
    assert error(solution.x, x) < 1.25 * least
    lower, upper = solution.interval()
    assert lower.min() >= 0 and np.mean((lower <= x) & (x <= upper)) > 0.85


@quiet
@pytest.mark.parametrize("options", [{"method": "tv"}, {"bounds": (1, 250)}, {"link": "log"}])
def test_images_with_other_options_beat_the_raw_counts(rng, options):
    x = 20 + 180.0 * (np.hypot(*np.mgrid[-16:16, -16:16]) < 9)
    blur = mt.convolution(np.outer(LINE, LINE), x.shape)
    b = np.ma.masked_where(
        rng.random(x.shape) < 0.05, rng.poisson(blur @ x.ravel()).reshape(x.shape)
    )
    solution = mt.solve(blur, b, mt.difference(x.shape), loss="poisson", **options)
    assert error(solution.x, x) < error(b.data, x)
    assert np.array_equal(np.isnan(solution.residual), b.mask)
    assert solution.plot_fit().images


def test_masked_rows_a_prior_and_a_list_of_penalties():
    kept, options = np.arange(60) % 5 > 0, {"loss": "poisson", "x0": X.mean()}
    masked = mt.solve(A, np.ma.masked_where(~kept, COUNTS), D, lam=3, **options)
    assert error(masked.x, mt.solve(A[kept], COUNTS[kept], D, lam=3, **options).x) < 1e-5
    both = mt.solve(A, COUNTS, [mt.difference(60), D], loss="poisson")
    assert len(both.lam) == 2 and error(both.x, X) < 0.08
    stacked = np.vstack([both.lam[0] * differences(60, 1), both.lam[1] * D])
    assert error(both.x, mt.solve(A, COUNTS, stacked, loss="poisson", lam=1).x) < 1e-2


def test_the_plot_shows_deviance_residuals():
    solution = mt.solve(A, COUNTS, D, loss="poisson")
    shown = [line.get_ydata() for ax in solution.plot_fit().figure.axes for line in ax.lines]
    shown += [line.get_ydata() for ax in solution.plot_fit().child_axes for line in ax.lines]
    wanted = np.sign(solution.residual) * np.sqrt(2 * special.kl_div(COUNTS, A @ solution.x))
    assert any(len(y) == 60 and np.allclose(y, wanted) for y in shown)


@quiet
def test_no_counts_give_no_x():
    assert np.abs(mt.solve(A, np.zeros(60), D, loss="poisson").x).max() < 1e-6


def test_a_background_is_taken_off_for_any_loss():
    shifted = mt.solve(A, COUNTS + 100 * t, D, background=100 * t, lam=0.1)
    assert error(shifted.x, mt.solve(A, COUNTS, D, lam=0.1).x) < 1e-10
    assert error(shifted.residual, COUNTS - A @ shifted.x) < 1e-9


@pytest.mark.parametrize("gain", [0.25, 4, 3.7])
def test_a_gain_is_named(rng, gain):
    b = gain * rng.poisson(50 + 40 * np.sin(np.arange(2000) / 90))
    said = watched(mt.solve, None, b, mt.difference(2000, 2), loss="poisson")[1]
    assert float(said.split("gain of ")[1].split(",")[0]) == pytest.approx(gain, rel=0.15)


@pytest.mark.parametrize(
    ("M", "b", "options", "message"),
    [
        (A, COUNTS - 5, {}, "negative in row.*background"),
        (A * (t > 0)[:, None], COUNTS, {}, "row 0.*give a background"),
        (A, COUNTS, {"noise_std": 1}, "leave out noise_std"),
        (A, COUNTS, {"link": "logit"}, "link must be one of"),
        (A, COUNTS, {"method": "mtrsvd"}, "does not apply"),
        (A, COUNTS, {"method": "tv", "link": "log"}, "link='identity'"),
        (A, COUNTS, {"background": np.ones(7)}, "background must be"),
        (A, COUNTS, {"background": -1}, "background must not be negative"),
        (A, COUNTS, {"link": "log", "x0": 0}, "x0 must be positive"),
        (1j * A, COUNTS, {}, "needs a real"),
        (A, COUNTS + 1j, {"real": True}, "needs a real"),
    ],
)
def test_refusals(M, b, options, message):
    with pytest.raises(ValueError, match=message):
        mt.solve(M, b, mt.difference(60), loss="poisson", **options)


@pytest.mark.parametrize("order", [1, 2])
def test_the_interval_in_a_dark_region_is_what_the_counts_allow(order, rng):
    t = np.linspace(0, 1, 80)
    A = np.exp(-(((t[:, None] - t) / 0.04) ** 2) / 2) / 8
    x = 300 * np.exp(-(((t - 0.6) / 0.08) ** 2))
    solution = mt.solve(A, rng.poisson(A @ x), mt.difference(80, order), loss="poisson")
    lower, upper = solution.interval()
    assert upper[t < 0.3].max() < 30
    assert np.mean((lower - 0.1 <= x) & (x <= upper + 0.1)) > 0.85
