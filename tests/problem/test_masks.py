"""A mask leaves its rows out or is refused, whatever kind of array it comes with."""

from itertools import count

import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import mtrsvd_fast as mt
from dense import error, noisy

A, b, _ = noisy("gravity", 40)
HIDDEN = np.isin(np.arange(40), [5, 17])
need, serial = pytest.importorskip, count()


def netcdf(array):
    file = need("netCDF4").Dataset(f"{next(serial)}.nc", "w", diskless=True)
    axes = [file.createDimension(f"axis{i}", size) for i, size in enumerate(array.shape)]
    variable = file.createVariable("v", "f8", axes, fill_value=-9999)
    variable[...] = array
    return variable


def nullable(array):
    frame = need("pandas").DataFrame(array.filled(np.nan)).astype("Float64")
    return frame if array.ndim == 2 else frame[0]


def lazy(array):
    return need("dask.array").from_array(array, 16, asarray=False)


KINDS = {
    "NumPy": lambda array: array,
    "list": list,
    "nested lists": lambda array: [list(row) if np.ndim(row) else row for row in array],
    "Dask": lazy,
    "netCDF4": netcdf,
    "CCDData": lambda a: need("astropy.nddata").CCDData(a.data, mask=a.mask, unit=""),
    "NDData": lambda a: need("astropy.nddata").NDData(a.data, mask=a.mask),
    "Masked": lambda a: need("astropy.utils.masked").Masked(a.data, a.mask),
    "MaskedColumn": lambda array: need("astropy.table").MaskedColumn(array),
    "pandas": nullable,
    "pandas array": lambda array: nullable(array).array if array.ndim == 1 else nullable(array),
}


@pytest.fixture(params=KINDS)
def masked(request, tmp_path, monkeypatch):
    """Makes an array of one kind, with nonsense under its mask."""
    monkeypatch.chdir(tmp_path)

    def make(values, mask=HIDDEN):
        return KINDS[request.param](np.ma.masked_array(np.where(mask, -9999, values), mask))

    return make


def test_masked_rows_of_b_are_left_out(masked):
    assert error(mt.solve(A, masked(b), k=6).x, mt.solve(A[~HIDDEN], b[~HIDDEN], k=6).x) < 1e-9
    assert error(mt.solve(A, masked(b, HIDDEN & False), k=6).x, mt.solve(A, b, k=6).x) < 1e-9


def test_masked_rows_of_the_background_and_the_noise_are_left_out(masked):
    right = mt.solve(A[~HIDDEN], b[~HIDDEN], k=6).x
    assert error(mt.solve(A, b + 2, background=masked(np.full(40, 2.0)), k=6).x, right) < 1e-9
    data = masked(b, HIDDEN & False)
    assert error(mt.solve(A, data, noise_std=masked(np.full(40, 0.01)), k=6).x, right) < 1e-9


def test_each_column_keeps_its_own_masks(masked):
    own, shared = np.c_[HIDDEN, HIDDEN[::-1]], np.arange(40) == 9
    background = masked(np.ones(40), shared)
    found = mt.solve(A, masked(np.c_[b, b] + 1, own), background=background, k=6).x
    for x, kept in zip(found.T, ~(own.T | shared), strict=True):
        assert error(x, mt.solve(A[kept], b[kept], k=6).x) < 1e-9


@pytest.mark.parametrize("name", ["A", "L", "x0", "bounds", "noise_cov", "constraints"])
def test_other_masks_are_refused_by_name(masked, name):
    square, total = masked(np.eye(40), np.diag(HIDDEN)), LinearConstraint(np.eye(40))
    total.ub = masked(np.ones(40))
    given = {"x0": masked(A, np.diag(HIDDEN)), "bounds": (masked(b), None), "constraints": total}
    data = np.ma.masked_array(A, np.diag(HIDDEN)) if name == "x0" else masked(b)
    with pytest.raises(ValueError, match=f"{name} has masked entries"):
        mt.solve(**{"A": A, "b": data, name: given.get(name, square)}, lam=1)


def test_a_masked_background_with_counts():
    counts, options = np.rint(100 * b + 3), {"loss": "poisson", "lam": 1, "link": "identity"}
    found = mt.solve(A, counts, background=np.ma.masked_array(3 - 9.0 * HIDDEN, HIDDEN), **options)
    right = mt.solve(A, np.ma.masked_array(counts, HIDDEN), background=3, **options)
    assert error(found.x, right.x) < 1e-9


def test_an_image_keeps_its_mask_and_its_unit(rng):
    CCDData, blur = need("astropy.nddata").CCDData, mt.convolution(np.ones((3, 3)), (8, 9))
    image, bad = rng.random((8, 9)), rng.random((2, 8, 9)) < 0.1
    dark = CCDData(np.full((8, 9), 500.0), mask=bad[1], unit="mV")
    found = mt.solve(blur, CCDData(image, mask=bad[0], unit="V"), background=dark, lam=1)
    right = mt.solve(blur, np.ma.masked_array(image - 0.5, bad.any(axis=0)), lam=1)
    assert error(found.x, right.x) < 1e-9


def test_a_dataset_has_no_mask(tmp_path):
    with need("h5py").File(tmp_path / "b.h5", "w") as file:
        file["b"] = b
        assert np.array_equal(mt.solve(A, file["b"], k=6).x, mt.solve(A, b, k=6).x)
