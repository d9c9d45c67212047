"""Quantities, data frames, labelled arrays and Dask's kinds of chunk."""

import pickle

import astropy.units
import dask.array as da
import numpy as np
import pandas as pd
import pint
import pytest
import scipy.sparse as sp
import xarray as xr
from scipy.optimize import Bounds, LinearConstraint

import mtrsvd_fast as mt
from dense import error, noisy

A, b, _ = noisy("gravity", 60)
OPTIONS = {"noise_std": 0.004, "x0": 0.5, "lam": 3}


@pytest.mark.parametrize("u", [astropy.units, pint.get_application_registry()])
@pytest.mark.filterwarnings("ignore:A x cannot fit b")  # the limits do cut into x
def test_quantities_are_converted(u):
    plain = mt.solve(A, b, **OPTIONS)
    f = pickle.loads(pickle.dumps(mt.factorize(A * u.ohm, noise_std=4 * u.mV)))
    for solution in (
        mt.solve(A * u.ohm, b * u.V, noise_std=4 * u.mV, x0=500 * u.mA, lam=3),
        mt.solve(
            A,
            xr.DataArray(b * u.V) if u is not astropy.units else b * u.V,
            noise_cov=16 * np.eye(60) * u.mV**2,
            x0=0.5,
            lam=3,
        ),
        f.solve(b * u.V, x0=0.5 * u.A, lam=3),
    ):
        assert error(solution.x, plain.x) < 1e-7
        assert error(solution.std(), plain.std()) < 1e-4
    assert mt.solve(A, b * u.V, bounds=(700 * u.mV, None), lam=0.1).x.min() == pytest.approx(0.7)
    for data, std in ((b * u.V, 4 * u.s), (b, 4 * u.mV)):
        with pytest.raises(ValueError, match="the noise is in"):
            mt.solve(A, data, noise_std=std)


def test_nullable_frames_and_columns():
    frames = (
        pd.DataFrame(v, dtype="Float64")
        for v in (A, b, np.full(60, 0.004), np.full(60, 0.5), np.zeros(60))
    )
    M, data, std, x0, lower = frames
    found = mt.solve(M, data, noise_std=std, x0=x0, bounds=(lower, None), lam=3)
    assert error(found.x[:, 0], mt.solve(A, b, bounds=(0, None), **OPTIONS).x) < 1e-10
    data.iloc[0] = pd.NA
    assert (
        error(mt.solve(A, data, nan_policy="omit", k=6).x[:, 0], mt.solve(A[1:], b[1:], k=6).x)
        < 1e-9
    )


def test_a_real_x_for_a_real_a_and_a_complex_b():
    assert np.array_equal(mt.solve(A, b + 1j * b[::-1], real=True).x, mt.solve(A, b).x)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, np.ma.masked_invalid])
def test_kinds_of_dask_chunk(form):
    lazy = da.from_array(A, (25, 7)).map_blocks(form, dtype=float, meta=np.zeros((0, 0)))
    assert error(mt.solve(lazy, b, k=6).x, mt.solve(A, b, k=6).x) < 1e-9
    with pytest.raises(ValueError, match="A has masked entries"):
        mt.solve(da.ma.masked_greater(da.from_array(A), 0.1), b)


def test_a_dask_backed_xarray_stays_lazy(monkeypatch):
    monkeypatch.setattr(da.Array, "__array__", pytest.fail)
    lazy = xr.DataArray(da.from_array(A, 20))
    assert error(mt.solve(lazy, xr.DataArray(b), k=6).x, mt.solve(A, b, k=6).x) < 1e-9


@pytest.mark.parametrize("units", [astropy.units, pint.UnitRegistry()])
@pytest.mark.filterwarnings("ignore:A x cannot fit b")  # the limits do cut into x
def test_units_inside_scipys_bounds_and_constraints(units):
    box, total = Bounds(), LinearConstraint(np.ones(60))
    box.lb, box.ub, total.ub = 300 * units.mm, 90 * units.cm, np.array([0.035]) * units.km
    found = mt.solve(A, b * units.m, lam=0.1, bounds=box, constraints=total).x
    plain = {"bounds": (0.3, 0.9), "constraints": LinearConstraint(np.ones(60), ub=35)}
    assert error(found, mt.solve(A, b, lam=0.1, **plain).x) < 1e-9
    box.ub = 1 * units.s
    with pytest.raises(ValueError, match="bounds is in"):
        mt.solve(A, b * units.m, lam=0.1, bounds=box)


def test_units_that_scipy_has_stripped_are_warned_of():
    m, cm = astropy.units.m, astropy.units.cm
    mt.solve(A, b * m, lam=0.1, bounds=Bounds(0, np.inf))
    for given in (
        {"bounds": Bounds(0 * cm, 90 * cm)},
        {"constraints": LinearConstraint(np.ones(60), 9 * cm)},
    ):
        with pytest.warns(UserWarning, match="strips Astropy's units.*taken to be in m"):
            mt.solve(A, b * m, lam=0.1, **given)
