"""What a person reads: the printed report, the help, and the errors for common slips."""

import inspect
import pickle
import re
import warnings

import numpy as np
import pytest
from scipy import ndimage

import mtrsvd_fast as mt
from dense import noisy, quiet, watched


@quiet
@pytest.mark.parametrize("width", [None, 1, 3, 80])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "adaptive"},
        {"method": "tv"},
        {"noise_std": 0.1},
        {"noise_std": np.full(80, 0.1), "rule": "gcv"},
        {"noise_cov": np.eye(80) / 100 + 1e-6},
    ],
)
def test_the_report_gives_the_noise_and_the_fit(options, width, rng):
    A, t = np.tri(80) / 8, np.linspace(0, 3, 80)
    b = (A @ np.sin(t))[:, None] + rng.normal(0, 0.1, (80, width or 1))
    solution = mt.solve(A, b if width else b[:, 0], mt.difference(80), **options)
    lines = {line[:12].strip(): line[12:] for line in str(solution).splitlines()}
    numbers = [float(word) for word in re.findall(r"[\d.]+", lines["fit"])]
    share = (
        100 * np.linalg.norm(solution.residual.reshape(b.shape), axis=0) / np.linalg.norm(b, axis=0)
    )
    assert numbers[0] == pytest.approx(share.min(), rel=0.01) and 0.7 < numbers[-1] < 1.4
    assert 0.03 < float(lines["noise"].split()[0]) < 0.14 and str(solution).isascii()
    assert solution._repr_html_().count("<tr>") >= 6


@pytest.mark.parametrize(
    "b", [np.zeros(9), np.ma.masked_less(np.arange(9.0) ** 2, 1), 1j * np.arange(9)]
)
def test_odd_data_still_print(b):
    assert "nan" not in str(mt.solve(np.tri(9), b, lam=1))


def test_warnings_are_kept_shown_and_stored():
    A, b, _ = noisy("shaw", 60)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solutions = [
            mt.solve(A, -b, bounds=(0, None)),
            mt.fit(lambda p: A, b, start=1.0, limits=(0, 2)),
        ]
    assert [m for s in solutions for m in s.warnings] == [str(w.message) for w in caught]
    for solution in solutions:
        assert solution.warnings[0] in " ".join(str(solution).split())
        assert pickle.loads(pickle.dumps(solution)).warnings == solution.warnings
    solution.warnings = ("<script>",)
    assert "<script>" not in solution._repr_html_()
    assert mt.solve(A, b, k=5).warnings == ()


def test_the_help_stands_alone():
    signature = inspect.signature(mt.solve)
    described = re.findall(r"^ *([\w, ]+) : ", mt.solve.__doc__, re.M)
    assert sorted(", ".join(described).split(", ")) == sorted(signature.parameters)
    assert len(str(signature)) < 1200 and "Returns" in mt.solve.__doc__


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: mt.solve(np.ones((5, 9)), np.ones(9)), r"try A\.T"),
        (lambda: mt.solve(np.ones((5, 9)), np.ones(9), mt.difference(5)), r"try A\.T"),
        (lambda: mt.solve(np.ones((5, 9)), np.ones((3, 5))), r"try b\.T"),
        (lambda: mt.solve(mt.projection(6, [0, 1]), np.ones((6, 2))), r"try b\.T"),
        (lambda: mt.convolution(2, (20, 30, 3)), r"colour picture; give \(20, 30\)"),
        (lambda: mt.convolution(np.ones((3, 3)), (20, 30, 4)), "colour picture"),
        (
            lambda: mt.solve(
                mt.convolution(1, (8, 9)), np.ones((8, 9, 3)), mt.difference((8, 9, 3))
            ),
            "colour",
        ),
    ],
)
def test_common_slips_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize("options", [{}, {"lam": 1}, {"bounds": (0, None)}, {"method": "adaptive"}])
@pytest.mark.parametrize(
    ("n", "order", "rows"), [(90, 0, [17, 40]), (90, 2, [17, 40]), (800, 1, [40])]
)
@pytest.mark.parametrize("size", [1e8, 1e28])
def test_garbage_in_a_row_of_a_is_named(options, n, order, rows, size, rng):
    A, b, _ = noisy("gravity", n)
    A[rows] = size * rng.random((len(rows), n))
    words = watched(mt.solve, A, b, mt.difference(n, order) if order else None, **options)[1]
    assert re.search("row (17|40) of A", words) and "null space" not in words


@pytest.mark.parametrize("target", [0, 1])
def test_a_row_that_is_weighted_on_purpose_is_not_garbage(target):
    A, b, x = noisy("gravity", 90)
    A[17] = 1e8 * (np.eye(90)[80] - (1 - target) * x[80] / x.sum())
    b[17] = 1e8 * target * x[80]
    assert "garbage" not in watched(mt.solve, A, b, mt.difference(90))[1]


@pytest.mark.parametrize("form", ["noise_std", "noise_cov"])
def test_an_exact_row_is_not_garbage(form):
    A, b, x = noisy("gravity", 90)
    A[17] = np.eye(90)[80] - x[80] / x.sum()
    b[17], std = 1e-17, np.where(np.arange(90) == 17, 1e-10, 0.005)
    noise = {form: std if form == "noise_std" else np.diag(std**2)}
    assert "garbage" not in watched(mt.solve, A, b, mt.difference(90), **noise)[1]


@pytest.mark.parametrize("reach", [6, 12, 25, 50])
@pytest.mark.parametrize("m", [30, 200])
def test_readings_far_out_in_a_tail_do_not_make_the_others_garbage(reach, m, rng):
    A = np.exp(-((np.linspace(-reach, reach, m)[:, None] - np.linspace(-1, 1, 20)) ** 2) / 2)
    assert "garbage" not in watched(mt.solve, A, A.sum(axis=1) + rng.normal(0, 0.01, m))[1]


@pytest.mark.parametrize("noise", [0, 0.5, 2])
def test_a_dark_photograph_is_not_called_counts(noise, rng):
    field = ndimage.gaussian_filter(rng.standard_normal((96, 96)), 4)
    A, x = mt.convolution(1.5, field.shape), (60 * field / field.std()).clip(0, 255)
    photograph = np.rint(A @ x + noise * rng.standard_normal(x.shape)).clip(0).astype(np.uint8)
    assert "counts" not in watched(mt.solve, A, photograph, mt.difference(x.shape))[1]
    assert "counts" in watched(mt.solve, A, rng.poisson(A @ x / 4), mt.difference(x.shape))[1]
