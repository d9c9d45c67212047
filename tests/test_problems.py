import numpy as np
import pytest
import scipy.ndimage

from dense import error
from mtrsvd_fast import problems

CALLS = {
    "shaw": (),
    **{f"gravity_ex{i}": (i,) for i in (1, 2, 3)},
    **{f"heat_kappa{i}": (i,) for i in (1, 5)},
    **{f"deriv2_ex{i}": (i,) for i in (1, 2, 3)},
    "phillips": (),
    "baart": (),
    "foxgood": (),
    "i_laplace_ex1": (1,),
}


@pytest.mark.parametrize("key", CALLS)
def test_matches_regularization_tools(shared, key):
    reference = np.load(shared("reference/problems_n32.npz"))
    problem = getattr(problems, key.rsplit("_", 1)[0])(32, *CALLS[key])
    for name, array in problem._asdict().items():
        assert error(array, reference[f"{key}_{name}"]) < 1e-12


def test_seismic_matches_air_tools(shared):
    reference = np.load(shared("reference/seismicwavetomo.npz"))
    for N in (8, 16):
        A, b, _ = problems.seismicwavetomo(N)
        assert error(A.toarray(), reference[f"N{N}_A"]) < 1e-13
        assert error(b, reference[f"N{N}_b"]) < 1e-13
    A = problems.seismicwavetomo(32).A
    assert A.nnz == reference["N32_nnz"]
    assert error(A @ np.cos(np.arange(1, 1025)), reference["N32_Av"]) < 1e-12
    for N in (10, 30, 100):
        assert np.array_equal(problems.seismicwavetomo(N, 1, 2).x, reference[f"N{N}_x"])


@pytest.mark.parametrize("example", [1, 2, 3])
def test_laplace_quadrature_holds_where_its_weights_underflow(example):
    A, b, x = problems.i_laplace(400, example)
    assert error((A @ x)[40:], b[40:]) < 1e-9


@pytest.mark.parametrize("name", ["gravity", "heat"])
def test_matrix_free_is_the_same_matrix(name):
    dense, free = (getattr(problems, name)(50, matrix_free=flag) for flag in (False, True))
    assert error(free.A @ np.eye(50), dense.A) < 1e-13
    assert error(free.A.T @ dense.x, dense.A.T @ dense.x) < 1e-13
    assert error(free.b, dense.b) < 1e-13


def test_blur_is_a_gaussian_filter_with_reflecting_boundaries():
    _, b, x = problems.blur(48, width=0.06)
    expected = scipy.ndimage.gaussian_filter(x.reshape(48, 48), 0.06 * 48, truncate=8)
    assert error(b, expected.ravel()) < 1e-10


def test_noise_has_the_level_in_each_column(rng):
    b = rng.standard_normal((50, 2)) * [1, 100j]
    noise = problems.add_noise(b, 0.01, 3) - b
    np.testing.assert_allclose(np.linalg.norm(noise, axis=0), 0.01 * np.linalg.norm(b, axis=0))


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("shaw", (7,), "multiple of 2"),
        ("phillips", (10,), "multiple of 4"),
        ("gravity", (8, 4), "example"),
        ("heat", (10**7,), "memory"),
        ("seismicwavetomo", (6,), "N must"),
    ],
)
def test_bad_sizes_are_refused(name, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(problems, name)(*arguments)


def test_tomography_holds_the_lengths_of_its_rays():
    N, angles, rays = 8, [0, 17, 45, 90, 111, 200], 10
    A = problems.tomography(N, angles, rays).A.toarray().reshape(len(angles), rays, N, N)
    along, edges = np.linspace(-N, N, 160_001), np.arange(N + 1) - N / 2
    for view, angle in zip(A, np.radians(angles), strict=True):
        for ray, offset in zip(view, np.arange(rays) - 4.5, strict=True):
            points = (offset + 1j * along) * np.exp(1j * angle)
            sampled = np.histogram2d(-points.imag, points.real, [edges, edges])[0]
            np.testing.assert_allclose(ray, sampled * 1e-4, atol=3e-4)


def test_a_narrow_blur_is_scipys():
    _, b, x = problems.blur(40, psf=1.5)
    expected = scipy.ndimage.gaussian_filter(x.reshape(40, 40), 1.5)
    np.testing.assert_allclose(b, expected.ravel(), atol=1e-13)
