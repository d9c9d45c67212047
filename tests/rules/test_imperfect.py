"""An A that does not quite describe the data: the default's defence, and holding rows out."""

import pickle

import numpy as np
import pytest
from scipy import ndimage

import mtrsvd_fast as mt
from dense import differences, error, quiet, tikhonov, watched


def landscape(rng, n):
    """Its power falls as that of photographs does."""
    k = np.hypot(*np.meshgrid(np.fft.fftfreq(n), np.fft.fftfreq(n)))
    x = np.fft.ifft2(np.fft.fft2(rng.standard_normal((n, n))) / (k + 0.01) ** 1.1).real
    return 3 + x / x.std()


@pytest.mark.parametrize("mode", ["reflect", "nearest"])
@pytest.mark.parametrize("noise", [1e-3, 5e-3])
def test_a_blur_guessed_too_wide_does_no_harm_and_is_named(mode, noise, rng):
    x, L = landscape(rng, 160), mt.difference((160, 160))
    b = mt.convolution(2, x.shape, mode=mode) @ x + noise * rng.standard_normal(x.shape)
    found, words = watched(mt.solve, mt.convolution(2.5, x.shape, mode=mode), b, L)
    assert "A may be imperfect" in words and error(found.x, x) < 1.1 * error(b, x)
    assert error(mt.solve(mt.convolution(2, x.shape, mode=mode), b, L).x, x) < error(found.x, x)


@pytest.mark.parametrize("kind", ["grating", "stars", "checks"])
def test_a_pattern_is_not_taken_for_an_error(kind, rng):
    i, j = np.mgrid[:128, :128]
    x = {
        "grating": 1 + np.sin(0.7 * i + 0.3 * j),
        "stars": 1.0 * (rng.random(i.shape) < 0.01),
        "checks": (i // 6 + j // 6) % 2,
    }[kind]
    A, L = mt.convolution(1.5, x.shape), mt.difference(x.shape)
    b = A @ x + 0.002 * rng.standard_normal(x.shape)
    found, words = watched(mt.solve, A, b, L)
    assert "imperfect" not in words
    assert error(found.x, x) < 1.15 * error(mt.solve(A, b, L, rule="gcv").x, x)


def survey(rng, tracks=60, each=120):
    """Each track has an offset of its own, which A does not know."""
    axes, x = [np.linspace(0, 1, 48)] * 2, ndimage.gaussian_filter(landscape(rng, 48), 2)
    ends = rng.random((2, tracks, 1, 2))
    A = mt.interpolation(
        (ends[0] + np.linspace(0, 1, each)[:, None] * (ends[1] - ends[0])).reshape(-1, 2), axes
    )
    return (
        A,
        A @ x + np.repeat(rng.normal(0, 0.15, tracks), each) + rng.normal(0, 0.01, tracks * each),
        x,
        np.repeat(np.arange(tracks), each),
    )


@quiet
@pytest.mark.parametrize("options", [{}, {"bounds": (0, None)}, {"method": "tv", "tol": 1e-3}])
def test_holding_out_tracks_ignores_their_offsets(options, rng):
    (A, b, x, tracks), L = survey(rng), mt.difference((48, 48))
    found = mt.solve(A, b, L, rule="holdout", groups=[f"ship {i}" for i in tracks], **options)
    others = [error(mt.solve(A, b, L, lam=f * found.lam, **options).x, x) for f in (0.03, 0.3, 3)]
    assert found.rule == "holdout" and error(found.x, x) < min(1.15 * min(others), 0.9 * others[0])


@pytest.mark.parametrize("size", [40, 400])
@pytest.mark.parametrize("kind", ["dense", "banded", "operator"])
def test_it_minimizes_the_error_on_the_rows_left_out(size, kind, rng):
    t, groups = np.linspace(0, 1, size), np.arange(size) // 2 % 8
    A = np.eye(size) if kind == "banded" else np.exp(-np.abs(t[:, None] - t) * 20)
    B = (A @ np.sin(7 * t))[:, None] + rng.standard_normal((size, 2)) * [0.03, 0.1] * A[
        size // 2
    ].sum()
    given = {"banded": None, "dense": A, "operator": mt.kronecker(A)}[kind]
    found = watched(mt.solve, given, B, mt.difference(size, 2), rule="holdout", groups=groups)[0]

    def missed(b, lam):
        fits = (
            A @ tikhonov(A[groups != g], b[groups != g], differences(size, 2), lam)
            for g in range(8)
        )
        return sum(np.sum((b - fit)[groups == g] ** 2) for g, fit in enumerate(fits))

    b, lam = B[:, 1], found.lam[1]
    assert missed(b, lam) < 1.01 * min(missed(b, lam / 2), missed(b, lam * 2))
    assert error(found.x[:, 1], tikhonov(A, b, differences(size, 2), lam)) < 1e-3
    again = pickle.loads(pickle.dumps(found))
    assert np.isfinite(again.path.curve).any() and again.plot().axes


@quiet
def test_a_scan_holds_out_whole_views(rng):
    x, A = (
        np.pad(np.ones((12, 12)), 6),
        mt.projection(24, np.linspace(0, np.pi, 32, endpoint=False)),
    )
    b, L = A @ x * rng.normal(1, 0.1, (32, 1)), mt.difference((24, 24))
    found = mt.solve(A, b, L, rule="holdout")
    assert found.lam == mt.solve(A, b, L, rule="holdout", groups=np.arange(32)).lam
    assert error(found.x, x) < 0.7 * error(mt.solve(A, b, L, lam=found.lam / 30).x, x)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"groups": np.zeros(30)}, "two groups"),
        ({"groups": np.arange(29)}, "each of the 30 rows"),
        ({"groups": [None, "a"] * 15}, "groups must be"),
        ({"groups": np.arange(30), "rule": "auto"}, "only to rule='holdout'"),
        ({"method": "mtrsvd"}, "method='tikhonov'"),
        ({"lam": 1}, "rule does not apply"),
    ],
)
def test_bad_input_is_named(wrong, words, rng):
    with pytest.raises((ValueError, TypeError), match=words):
        mt.solve(np.tri(30), rng.random(30), **{"rule": "holdout"} | wrong)
