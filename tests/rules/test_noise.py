"""Noise that is not white: the right answer, or a warning that names the cause."""

import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, optimize, signal
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import dense
import mtrsvd_fast as mt
from dense import differences, error, gaussian, noisy, quiet, random_problem, watched

n = 300
A, EXACT, X = mt.problems.gravity(n)
L, ROWS = mt.difference(n), np.arange(n)
STD = 1e-2 * np.linalg.norm(EXACT) / n**0.5
E = STD * np.random.default_rng(1).standard_normal(n)
B = EXACT + E
SPOILED = {
    "AR": (EXACT + 0.6 * signal.lfilter([1], [1, -0.8], E), "correlated"),
    "smoothed": (EXACT + ndimage.gaussian_filter1d(E, 3), "correlated"),
    "interpolated": (np.interp(ROWS, np.r_[ROWS[::5], n - 1], np.r_[B[::5], B[-1]]), "correlated"),
    "dropped": (B * (ROWS > 0), "outliers"),
    "uneven": (EXACT + E * np.geomspace(0.01, 10, n), "along the rows"),
}
methods = pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])


@methods
@pytest.mark.parametrize("kind", SPOILED)
def test_the_default_rule_stays_near_the_best_and_says_what_it_found(kind, method):
    b, message = SPOILED[kind]
    solution, said = watched(mt.solve, A, b, L, method=method)
    assert message in solution.noise_model + said
    assert error(solution.x, X) < 4 * min(error(x, X) for x in solution.path.x.T)


@pytest.mark.parametrize("rule", ["gcv", "lcurve", "quasiopt", "ncp", "discrepancy"])
@pytest.mark.parametrize("kind", SPOILED)
def test_no_rule_is_silently_wrong(rule, kind):
    solution, said = watched(mt.solve, A, SPOILED[kind][0], L, rule=rule, noise_std=STD / 2)
    # Where a rule admits that it has stopped at the end, its own x stands.
    allowed = 8 if "chose the most regularized solution" in said else 3
    assert error(solution.x, X) < allowed * min(error(x, X) for x in solution.path.x.T)


@pytest.mark.parametrize("level", [1e-1, 1e-2, 1e-3, 1e-4])
def test_noise_that_gathers_where_a_is_strongest_is_not_silently_fitted(level):
    M, exact, x = mt.problems.i_laplace(400)
    silent = 0
    for seed in range(25):
        e = np.geomspace(1, 0.1, 400) * np.random.default_rng(seed).standard_normal(400)
        b = exact + e * level * np.linalg.norm(exact) / np.linalg.norm(e)
        solution, said = watched(mt.solve, M, b, mt.difference(400))
        assert np.ndim(solution.noise_std) == 1
        best = min(error(each, x) for each in solution.path.x.T)
        silent += error(solution.x, x) > 10 * best and not said
    assert silent <= 2  # a component can clear even the true noise by chance


@pytest.mark.parametrize("name", ["gravity", "phillips", "i_laplace"])
@pytest.mark.parametrize("given", ["noise_std", "noise_cov"])
def test_noise_given_as_a_share_of_b_is_not_called_uneven(name, given):
    M, exact, x = getattr(mt.problems, name)(1000)
    floor = 1e-5 * exact.max()
    for seed in range(4):
        e = np.random.default_rng(seed).standard_normal(1000)
        b = exact + np.maximum(1e-3 * exact, floor) * e
        std = np.maximum(1e-3 * b, floor)
        noise = {given: std if given == "noise_std" else sp.diags_array(std**2)}
        assert error(mt.solve(M, b, mt.difference(1000), **noise).x, x) < 0.1


def test_a_chance_component_is_left_out_or_warned_of():
    M, exact, x = mt.problems.foxgood(n)
    U = np.linalg.svd(M)[0][:, :12]
    e = 1e-2 * np.random.default_rng(0).standard_normal(n)
    quieter = exact + e - U @ (U.T @ e)
    for size, rule in ((1, "auto"), (1, "gcv"), (1.6, "auto")):
        b = quieter + size * U[:, 2:4] @ [3e-2, 3.6e-2]
        solution, said = watched(mt.solve, M, b, rule=rule)
        assert error(solution.x, x) < 0.05 or said


@pytest.mark.filterwarnings("ignore:.*x fits b exactly")
def test_fine_structure_under_a_mild_operator_is_found_or_warned_of(rng):
    M = np.tril(1 / np.sqrt(1 + np.abs(ROWS[:, None] - ROWS)))
    rings = 0.1 + ndimage.gaussian_filter1d(1.0 * (rng.random(n) < 0.1), 1.5)
    found, said = watched(mt.solve, M, mt.problems.add_noise(M @ rings, 1e-3), L)
    assert error(found.x, rings) < 0.05
    assert not said or "cannot tell from detail" in said
    with pytest.warns(mt.RegularizationWarning, match="correlated"):
        mt.solve(M, mt.problems.add_noise(M @ (0.1 + np.sin(ROWS / 2) ** 8), 1e-3), L)


@pytest.mark.parametrize("rule", ["auto", "gcv", "ncp"])
@pytest.mark.parametrize("kind", ["zero", "repeated", "muted", "masked", "nan", "infinite"])
@quiet
def test_rows_that_say_nothing_new_change_nothing(kind, rule):
    few, used = mt.solve(A[::8], B[::8], L, rule=rule), ROWS % 8 == 0
    M, b, options = {
        "zero": (np.vstack([A[::8], 0 * A]), np.r_[B[::8], 0 * B], {}),
        "repeated": (np.repeat(A[::8], 3, axis=0), np.repeat(B[::8], 3), {}),
        "muted": (A, B, {"noise_std": np.where(used, STD, 1e12)}),
        "masked": (A, np.ma.masked_where(~used, B), {}),
        "nan": (A, np.where(used, B, np.nan), {"nan_policy": "omit"}),
        "infinite": (A, np.where(used, B, np.nan), {"noise_std": np.where(used, STD, np.inf)}),
    }[kind]
    solution = mt.solve(M, b, L, rule=rule, **options)
    assert solution.k == few.k
    assert error(solution.x, few.x) < 1e-6
    assert error(solution.std(), few.std()) < (0.3 if "noise_std" in options else 1e-4)


def test_columns_that_lack_different_rows(rng):
    data = np.ma.masked_where(rng.random((n, 3))[:, [0, 1, 0, 2]] < 0.3, np.outer(B, [1, 2, 3, 4]))
    f = mt.factorize(A, L, rank=30)
    for solution in (pickle.loads(pickle.dumps(mt.solve(A, data, L, k=7))), f.solve(data, k=7)):
        for j, kept in enumerate(~data.mask.T):
            alone = mt.solve(A[kept], data.data[kept, j], L, k=7)
            assert error(solution.x[:, j], alone.x) < 1e-7
            assert error(solution.interval()[0][:, j], alone.interval()[0]) < 1e-2
            assert solution.noise_std[j] == pytest.approx(alone.noise_std)
        assert np.array_equal(np.isnan(solution.residual), data.mask)


@given(m=st.integers(6, 40), sparse=st.booleans(), complex_=st.booleans(), holes=st.booleans())
def test_a_covariance_whitens(m, sparse, complex_, holes):
    rng = np.random.default_rng(m)
    (M, b), kept = random_problem(rng, m, 12, complex_), np.arange(m) % 4 > holes - 1
    root = np.triu(np.tril(gaussian(rng, (m, m), complex_ and not sparse)), -2)
    cov = root @ root.conj().T + np.eye(m)
    given = {"noise_cov": sp.csr_array(cov) if sparse else cov, "lam": 0.1}
    solution = mt.solve(M, np.ma.masked_where(~kept, b), mt.difference(12), **given)
    W = np.linalg.inv(np.linalg.cholesky(cov[kept][:, kept]))
    assert (
        error(solution.x, dense.tikhonov(W @ M[kept], W @ b[kept], differences(12, 1), 0.1)) < 1e-8
    )
    assert error(solution.residual[kept], (b - M @ solution.x)[kept]) < 1e-12
    assert error(pickle.loads(pickle.dumps(solution)).std(), solution.std()) < 1e-9


def test_the_true_covariance_is_used():
    cov = STD**2 * scipy.linalg.toeplitz(0.8**ROWS)
    assert (
        error(mt.solve(A, EXACT + np.linalg.cholesky(cov) @ E / STD, L, noise_cov=cov).x, X) < 0.1
    )


@pytest.mark.parametrize("options", [{}, {"method": "tikhonov"}, {"bounds": (0, None)}])
@pytest.mark.parametrize("tiny", [1e-10, 1e-16])
def test_exact_rows(options, tiny):
    M, b = np.vstack([A, np.ones(n), ROWS == 9]), np.r_[B, X.sum(), X[9]]
    x = mt.solve(M, b, L, noise_std=np.r_[np.full(n, STD), tiny, tiny], **options).x
    np.testing.assert_allclose(M[n:] @ x, b[n:], rtol=1e-7)
    assert error(x, X) < 0.08


@pytest.mark.parametrize("bounds", [None, (0.2, None)])
def test_hubers_loss_is_minimized(rng, bounds):
    M, b, _ = noisy("phillips", 40, 0.01)
    b[[0, 17]] += 5
    D, lam, std = differences(40, 1), 8, 0.03

    def objective(x):
        r = (M @ x - b) / std
        pull = r.clip(-1.345, 1.345)
        return pull @ (2 * r - pull) + lam**2 * np.sum((D @ x) ** 2), 2 * (
            M.T @ pull / std + lam**2 * D.T @ D @ x
        )

    x = mt.solve(M, b, D, lam=lam, noise_std=std, loss="huber", bounds=bounds).x
    best = optimize.minimize(objective, x, jac=True, bounds=bounds and [bounds] * 40, tol=1e-14)
    assert objective(x)[0] == pytest.approx(best.fun, rel=1e-8)


@methods
@pytest.mark.parametrize("size", [1, 1e5])
def test_outliers_do_not_drag_hubers_fit(method, size):
    b = B + size * np.isin(ROWS, [0, 1, 90, 200, 201, n - 1])
    solution = mt.solve(A, np.column_stack([b, B]), L, method=method, loss="huber")
    assert max(error(x, X) for x in solution.x.T) < 0.08
    np.testing.assert_allclose(solution.noise_std, STD, rtol=0.2)
    assert solution.residual_norm[0] == pytest.approx(np.linalg.norm(b - A @ solution.x[:, 0]))


@pytest.mark.parametrize("mode", ["reflect", "constant"])
def test_hot_dead_and_smoothed_pixels(rng, mode):
    _, _, x = mt.problems.blur(48)
    line = np.exp(-(np.arange(-6, 7) ** 2) / 8) / 5
    blur, D = mt.convolution(np.outer(line, line), (48, 48), mode=mode), mt.difference((48, 48))
    b, hot = mt.problems.add_noise(blur @ x, 0.01), rng.random(x.size) < 0.01
    clean = error(mt.solve(blur, b, D).x, x)
    learned = mt.solve(blur, b + 5 * hot, D)
    assert learned.noise_model == "with outliers" and error(learned.x, x) < 1.3 * clean
    assert error(mt.solve(blur, b + 5 * hot, D, loss="huber").x, x) < 1.3 * clean
    assert error(mt.solve(blur, np.ma.masked_where(hot, b + hot), D).x, x) < 1.1 * clean
    smoothed = blur @ x + ndimage.gaussian_filter((b - blur @ x).reshape(48, 48), 1).ravel()
    solution = mt.solve(blur, smoothed, D)
    assert error(solution.x, x) < 1.3 * clean


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("kind", ["sketch", "small sketch", "operator L"])
def test_the_interval_is_the_gaussian_posteriors(order, kind):
    M, b, _ = noisy("gravity", 80)
    D = differences(80, order)
    given = aslinearoperator(D) if kind == "operator L" else D if order else None
    solution = mt.solve(
        M, b, given, lam=3, noise_std=0.01, rank=6 if kind == "small sketch" else 60
    )
    lower, upper = solution.interval(0.6827)
    std = np.sqrt(np.linalg.inv(M.T @ M / 0.01**2 + 9 * D.T @ D).diagonal())
    assert error((upper - lower) / 2, std) < 0.08
    assert error((upper + lower) / 2, solution.x) < 1e-12


def test_intervals_cover_the_truth():
    covered = []
    for name in ("shaw", "gravity", "heat", "phillips", "deriv2"):
        for level in (1e-2, 1e-3):
            M, b, x = noisy(name, 200, level)
            lower, upper = mt.solve(M, b, mt.difference(200)).interval()
            covered.append(np.mean((lower <= x) & (x <= upper)))
    A, b, x = mt.problems.tomography(40, 30)
    solution = mt.solve(A, mt.problems.add_noise(b, 0.02), mt.difference((40, 40)))
    lower, upper = solution.interval()
    assert min(np.mean(covered), np.mean((lower <= x) & (x <= upper))) > 0.88
    assert solution.noise_std == pytest.approx(0.02 * np.linalg.norm(b) / b.size**0.5, rel=0.25)


def test_an_operator_that_reuses_its_buffer():
    out = np.empty(n)
    products = (lambda v, M=M: np.dot(M, v.ravel(), out=out) for M in (A, A.T))
    assert error(mt.solve(LinearOperator(A.shape, *products), B, L).x, mt.solve(A, B, L).x) < 1e-9


@methods
def test_a_null_space_that_oscillates(method):
    centred = sp.diags_array([-0.5, 0.5], offsets=[0, 2], shape=(n - 2, n))
    with pytest.warns(mt.RegularizationWarning, match="centred differences"):
        mt.solve(A, B, centred, method=method)


@methods
@pytest.mark.parametrize("name", ["gravity", "heat"])
def test_unknowns_in_mixed_units(rng, method, name):
    M, b, x = noisy(name, n)
    units = (
        rng.permutation(np.geomspace(1, 1e6, n)) if name == "heat" else np.geomspace(1e-3, 1e3, n)
    )
    scaled = M * units, b, L.tocsr() @ sp.diags_array(units)
    solution = mt.solve(*scaled, method=method)
    assert error(units * solution.x, x) < 1.5 * error(mt.solve(M, b, L, method=method).x, x)
    if method == "mtrsvd":
        with pytest.warns(mt.RegularizationWarning, match="mixed units|rank"):
            mt.factorize(scaled[0], scaled[2]).solve(b)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise_cov": np.ones((n, n))}, "not positive definite"),
        ({"noise_cov": sp.csr_array(np.ones((n, n)))}, "not positive definite"),
        ({"noise_cov": np.ones(n)}, "give noise_std"),
        ({"noise_cov": np.tri(n)}, "symmetric"),
        ({"noise_cov": np.eye(n), "noise_std": 1}, "give one of them"),
        ({"noise_std": np.inf}, "leaves no data"),
        ({"noise_std": np.nan}, "noise_std contains NaN"),
        ({"loss": "cauchy"}, "loss must be one of"),
        ({"nan_policy": "drop"}, "nan_policy must be one of"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        mt.solve(A, B, L, **options)
