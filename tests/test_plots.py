import matplotlib.pyplot as plt
import numpy as np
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
