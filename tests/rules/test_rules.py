"""The parameter-choice rules and their warnings."""

import numpy as np
import pytest

import mtrsvd_fast as mt
from dense import error, noisy, quiet, random_problem, with_spectrum
from mtrsvd_fast import _core
from mtrsvd_fast._support import memory

cases = pytest.mark.parametrize(
    ("name", "d"), [(name, d) for name in ("shaw", "heat", "deriv2") for d in (0, 1, 2)]
)
methods = pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])

# These corners move with points past the numerical rank (‖Lx‖ > 1e12) and with the toolbox's last
# residual, which it sets to eps. Our paths have neither; the stored curves test them instead.
NEED_THE_ROUNDING_TAIL = {("shaw", 2, "lcurve"), ("heat", 1, "lcurve"), ("heat", 2, "lcurve")}


def exact(toolbox, name, d, **options):
    L = mt.difference(64, d) if d else None
    return mt.factorize(toolbox[f"{name}_A"], L, exact=True, **options), toolbox[f"{name}_b"]


@cases
def test_the_pruning_corner_of_the_toolboxs_curves(toolbox, name, d):
    short = f"{name}_L{d}_tgsvd" if d else f"{name}_tsvd"
    for entry, key, first in ((0, f"{name}_L{d}_lcurve", 0), (1, short, min(d, 1))):
        points = np.column_stack([toolbox[f"{key}_rho"], toolbox[f"{key}_eta"]])[first:]
        assert (
            _core.pruned_corner(np.log(points) @ [1, 1j]) + 1
            == toolbox[f"{name}_L{d}_pick_k"][entry]
        )


@quiet
@cases
def test_the_toolboxs_k(toolbox, name, d):
    f, b = exact(toolbox, name, d)
    picks, stable = toolbox[f"{name}_L{d}_pick_k"], toolbox[f"{name}_L{d}_pick_k_stable"]
    for rule, entry in (("lcurve", 0), ("gcv", 3), ("quasiopt", 4), ("ncp", 7)):
        if stable[entry] and (name, d, rule) not in NEED_THE_ROUNDING_TAIL:
            assert f.solve(b, method="tgsvd", rule=rule).k == picks[entry], rule
    weighted, _ = exact(toolbox, name, d, noise_std=toolbox[f"{name}_delta"] / 8)
    assert weighted.solve(b, method="tgsvd", rule="discrepancy").k == picks[8]
    if d:
        picks = toolbox[f"{name}_L{d}_pick_mtsvd_k"]
        assert f.solve(b, rule="lcurve").k == picks[0]
        assert (
            exact(toolbox, name, d, rank=12 if name == "shaw" else 30)[0].solve(b, rule="lcurve").k
            == picks[1]
        )
        assert weighted.solve(b, rule="discrepancy").k == picks[2]


@quiet
@cases
def test_the_toolboxs_lambda(toolbox, name, d):
    f, b = exact(toolbox, name, d)
    picks, stable = (toolbox[f"{name}_L{d}_pick_lambda_{key}"] for key in ("tight", "stable"))
    for rule, entry in (("lcurve", 0), ("gcv", 1), ("quasiopt", 3), ("ncp", 5)):
        if stable[entry]:
            lam = f.solve(b, method="tikhonov", rule=rule).lam
            assert lam == pytest.approx(picks[entry], rel=2e-3), rule
    weighted, _ = exact(toolbox, name, d, noise_std=toolbox[f"{name}_delta"] / 8)
    x = weighted.solve(b, method="tikhonov", rule="discrepancy").x
    assert error(x, toolbox[f"{name}_L{d}_discrep_x"]) < 1e-6


@methods
@pytest.mark.parametrize("side", ["left", "right"])
def test_gcv_uses_the_trace_of_the_influence_matrix(rng, method, side):
    A, b = random_problem(rng, 25, 30)
    f = mt.factorize(A, mt.difference(30, 2), rank=9, oversampling=2, side=side)
    trace = np.einsum("in,nki->k", A, f.path(np.eye(25), method=method).x)
    path = f.path(b, method=method, rule="gcv")
    residual = np.linalg.norm(A @ path.x - b[:, None], axis=0)
    np.testing.assert_allclose(path.curve, (residual / (25 - trace)) ** 2, rtol=1e-8)


def ratios(problems, orders, levels, seeds, **options):
    for A, b, x in problems:
        for order in orders:
            L = mt.difference(x.size, order) if order else None
            for level in levels:
                for seed in seeds:
                    solution = mt.solve(A, mt.problems.add_noise(b, level, seed), L, **options)
                    best = np.linalg.norm(solution.path.x.T - x, axis=1).min()
                    yield np.linalg.norm(solution.x - x) / best


@quiet
def test_the_default_rule_on_the_papers_problems():
    problems = (noisy(name, 1024, 0) for name in ("shaw", "gravity", "heat", "deriv2"))
    found = list(ratios(problems, (1, 2), (1e-1, 1e-2, 1e-3, 1e-4), range(10)))
    assert len(found) == 320
    assert (np.quantile(found, [0.5, 0.9, 1]) <= [1.25, 2.1, 10]).all()


@quiet
@methods
def test_the_default_rule_on_other_problems(method):
    P = mt.problems
    t = np.linspace(0, 1, 150)
    wide, spikes = (
        np.exp(-(((t[::3, None] - t) / 0.04) ** 2)),
        np.exp(-(((t % 0.4 - 0.2) / 0.03) ** 2)),
    )
    problems = [P.phillips(200), P.baart(200), P.gravity(200, 3), P.heat(200, 5), P.deriv2(200, 3)]
    problems.append((wide, wide @ spikes, spikes))
    found = list(ratios(problems, (0, 1), (1e-1, 1e-3), range(3), method=method))
    assert np.median(found) < 1.2
    assert max(found) < 5


def test_the_default_rule_with_algorithm_2():
    problems = (noisy(name, 400, 0) for name in ("heat", "deriv2"))
    assert max(ratios(problems, (1,), (1e-2, 1e-3), range(3), side="right")) < 4


@methods
def test_a_small_sketch_warns_at_the_callers_line(method):
    A, b, _ = noisy("heat", 200, 1e-4)
    options = {"inner": "direct"} if method == "tikhonov" else {}
    with pytest.warns(mt.RegularizationWarning, match="Raise rank") as caught:
        mt.solve(A, b, mt.difference(200), rank=8, method=method, **options)
    assert [warning.filename for warning in caught] == [__file__]


def test_a_flat_spectrum_is_not_taken_for_noise(rng, monkeypatch):
    A, x = with_spectrum(rng, 500, 300, np.linspace(1, 0.8, 300)), rng.standard_normal(300)
    b = mt.problems.add_noise(A @ x, 1e-3)
    assert error(mt.solve(A, b).x, x) < 2e-3
    monkeypatch.setattr(memory, "total", lambda: 64 * 800 * 64)  # allows a sketch of rank 64
    with pytest.warns(mt.RegularizationWarning, match="decay too slowly.*tikhonov"):
        mt.solve(A, b, method="mtrsvd")
    assert error(mt.solve(A, b, method="tikhonov").x, x) < 1e-2


@methods
def test_warnings_name_their_cause(rng, method):
    A, b, _ = noisy("deriv2", 100)
    noise = rng.standard_normal(100)
    easy = with_spectrum(rng, 100, 12, np.geomspace(1, 0.1, 12))
    clean = easy @ easy.T @ b
    for matrix, data, options, message in (
        (
            easy,
            b,
            {"rule": "discrepancy", "noise_std": 1e-9},
            "no solution reaches the noise level",
        ),
        (A, b, {"rule": "discrepancy", "noise_std": 1e3}, "most regularized"),
        (A, noise, {}, "most regularized"),
        (easy, clean, {"rule": "lcurve"}, "no corner"),
        (easy, clean, {"rule": "gcv"}, "least regularized"),
    ):
        with pytest.warns(mt.RegularizationWarning, match=message):
            mt.solve(matrix, data, method=method, **options)
