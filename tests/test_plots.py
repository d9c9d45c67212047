from itertools import combinations

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import mtrsvd_fast as mt
from dense import noisy, quiet


@quiet
@pytest.mark.parametrize("method", ["mtrsvd", "tgsvd", "tikhonov"])
@pytest.mark.parametrize("rule", ["auto", "lcurve", "gcv", "discrepancy", "quasiopt", "ncp"])
def test_a_solution_beside_its_curve(method, rule):
    A, b, _ = noisy("shaw", 60)
    solution = mt.solve(A, b, mt.difference(60), method=method, rule=rule, noise_std=3e-3)
    left, right = solution.plot().axes
    assert np.array_equal(left.lines[0].get_ydata(), solution.x)
    band = left.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(solution.interval()[1].max())
    if rule != "lcurve":
        assert np.array_equal(right.lines[0].get_ydata(), solution.path.curve, equal_nan=True)


@pytest.mark.parametrize("shape", [(12, 12), (4, 6, 6)])
def test_images_and_volumes(shape):
    A, b, _ = mt.problems.blur(12)
    solution = mt.solve(A, np.column_stack([b, 2 * b]), mt.difference(shape), k=20)
    expected = solution.x[:, 1].reshape(shape)
    shown = solution.plot(column=1).axes[0].images[0].get_array()
    assert np.array_equal(shown, expected if len(shape) == 2 else expected[2])


def test_the_fit_with_its_residual():
    A, b, _ = noisy("shaw", 60)
    ax = mt.solve(A, np.ma.masked_greater(b, 3), k=6).plot_fit()
    data, fit = (line.get_ydata() for line in ax.lines)
    assert np.array_equal(np.isnan(data), b > 3)
    np.testing.assert_allclose(ax.child_axes[0].lines[0].get_ydata(), data - fit, atol=1e-14)


def test_a_masked_image_leaves_its_holes_blank(rng):
    mask = ~np.eye(6, dtype=bool)
    L = mt.difference((6, 6), mask=mask, free=1)
    solution = mt.solve(rng.random((40, 31)), rng.random(40), L, k=9)
    assert np.array_equal(solution.plot().axes[0].images[0].get_array().mask, ~mask)


def test_path_plots_draw_on_the_given_axes():
    A, b, _ = noisy("shaw", 60)
    f = mt.factorize(A, rank=10)
    path, axes = f.path(b, rule="gcv"), plt.subplots(1, 3)[1]
    for plot, ax, expected in zip(
        (path.plot_picard, path.plot_lcurve, path.plot_curve),
        axes,
        (f.s, path.seminorm, path.curve),
        strict=True,
    ):
        assert plot(ax) is ax
        assert np.array_equal(ax.lines[0].get_ydata(), expected)
    assert len(plt.get_fignums()) == 1


@pytest.mark.parametrize(("spaced", "scale"), [(np.geomspace, "log"), (np.linspace, "linear")])
def test_the_users_axes(spaced, scale, rng):
    t, tau = rng.permutation(spaced(0.1, 300, 90)), spaced(1, 100, 30)
    A = np.c_[np.exp(-t[:, None] / tau), np.ones(90)]
    solution = mt.solve(A, A[:, 9] + rng.normal(0, 0.01, 90), mt.difference(30, free=1), lam=1)
    ax = solution.plot(at=pd.Series(tau, name="$5 and $6")).axes[0]
    assert ax.get_xscale() == scale and not ax.xaxis.label.get_parse_math()
    assert np.array_equal(ax.lines[0].get_xydata(), np.c_[tau, solution.x[:30]])
    below = solution.plot_fit(at=t).child_axes[0]
    assert below.get_xscale() == scale
    assert np.array_equal(below.lines[0].get_xydata(), np.c_[t, solution.residual][t.argsort()])
    with pytest.raises(ValueError, match="at must be a vector of 30"):
        solution.plot(at=t)


@quiet
@pytest.mark.parametrize("options", [{}, {"method": "tikhonov"}, {"bounds": (0, None)}])
def test_the_mark_is_on_the_choice_and_no_ticks_overlap(options):
    A, b, _ = noisy("shaw", 60)
    solution = mt.solve(A, b, mt.difference(60), **options)
    figure = solution.plot(at=np.geomspace(2e5, 9e6, 60))
    assert figure.axes[1].lines[-1].get_xdata() == pytest.approx([solution.lam or solution.k])
    figure.canvas.draw()
    for ax in figure.axes:
        boxes = [t.get_window_extent() for t in ax.get_xticklabels(which="both") if t.get_text()]
        assert len(boxes) > 1 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_picture_and_a_map_show_their_data(rng):
    b, L = rng.random((9, 14)), mt.difference((9, 14))
    solution = mt.solve(mt.convolution(1, b.shape), b, L, lam=1)
    answer, data = (ax.images[0].get_array() for ax in solution.plot().axes[:2])
    assert np.array_equal(answer, solution.x) and np.array_equal(data, b)
    points, axes = rng.random((50, 2)), (np.linspace(0, 1, 9), np.linspace(0, 1, 14))
    solution = mt.solve(mt.interpolation(points, axes), b.flat[:50], L, lam=1)
    answer, data = (ax.collections[0] for ax in solution.plot().axes[:2])
    assert np.array_equal(answer.get_array(), solution.x.T)
    assert np.array_equal(data.get_offsets(), points)
    assert np.array_equal(solution.plot_fit().collections[0].get_offsets(), points)


def test_columns_with_their_own_error_bars(rng):
    A, b, _ = noisy("shaw", 60)
    std = rng.uniform(0.01, 0.02, (60, 3))
    solution = mt.solve(A, np.outer(b, [1, 2, 3]), lam=1, noise_std=std)
    band = solution.plot_fit(column=2).child_axes[0].collections[0].get_paths()[0].vertices
    assert band[:, 1].max() == 2 * std[:, 2].max()
    assert np.array_equal(solution.plot(column=2).axes[0].lines[0].get_ydata(), solution.x[:, 2])
