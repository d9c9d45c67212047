"""The examples, on measured data, against the answers that their sources publish."""

import importlib
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg

import mtrsvd_fast as mt
from dense import error, quiet, watched


@pytest.fixture
def run(shared, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "examples")
    return lambda name, data: importlib.import_module(name).example(shared(f"data/{data}"))[0]


def test_nmr(run):
    found = run("nmr", "nmr_bunter/CPMG_bunter.txt")
    assert found["default volume"] == pytest.approx(22.078, rel=0.02)
    assert found["default T2 log mean"] == pytest.approx(12.777, rel=0.12)
    assert found["non-negative T2 log mean"] == pytest.approx(12.777, rel=0.03)


def test_crosshole(run):
    found = run("crosshole", "crosshole_arrenaes/AM13_data.eas")
    assert found["velocity at 2 to 6 m"] == pytest.approx(0.135, abs=0.002)
    assert found["velocity at 9 to 11 m"] == pytest.approx(0.155, abs=0.002)


@quiet
def test_abel(run):
    lines = run("abel", "abel_o2/O2-ANU1024.txt.bz2")["lines"]
    assert np.abs(lines - [211, 240, 267, 291, 319, 340, 360, 379, 398, 416]).max() <= 1


@pytest.mark.parametrize("row", [450, 512])
def test_one_row_keeps_its_lines_or_warns(run, shared, row):
    A, rows = importlib.import_module("abel").load(shared("data/abel_o2/O2-ANU1024.txt.bz2"))
    found, words = watched(mt.solve, A, rows[:, row], mt.difference(512, 2))
    assert "correlated" in words or found.x[330:390].max() > 1.5


def test_tokamak(run):
    found = run("tokamak", "tokamak_isttok")
    assert found["peak at 0.32 s"] == (6, 7)
    assert found["relative residual"] == pytest.approx(0.80, abs=0.005)


def test_battery(run):
    found = run("battery", "impedance_battery/DRTtools_LIB_data.txt")
    assert found["main peak"] == pytest.approx(0.152, rel=0.1)
    assert found["resistance"] == pytest.approx(0.113, abs=0.002)


def test_xray(run):
    found = run("xray", "xray_htc2022")
    assert found["correlation"] >= 0.74
    assert found["correlation with x >= 0"] >= 0.80
    assert found["score with total variation"] > found["score with x >= 0"]


@quiet
def test_tooth(run):
    found = run("tooth", "xray_tooth/tooth.h5")
    assert found["error by tikhonov"] < 0.04 and found["error by tv"] < 0.017


def test_soundings(run):
    with pytest.warns(mt.RegularizationWarning, match="A may be imperfect"):
        found = run("soundings", "soundings_baja/baja-bathymetry.csv.xz")
    assert found["error by auto"] < 325 and found["error by holdout"] < 310


@quiet
def test_bead(run):
    assert run("bead", "bead_widefield")["centre over shell"] < 0.3


def test_the_bead_settles_in_few_steps(run, shared):
    psf, stack = importlib.import_module("bead").load(shared("data/bead_widefield"))
    A, L = mt.convolution(psf, stack.shape, mode="wrap"), mt.difference(stack.shape)
    assert "stopped" not in watched(mt.solve, A, stack, L, bounds=(0, None), maxiter=200)[1]


@quiet
def test_deer(run):
    found = run("deer", "deer_mbp")
    published = {
        "zero time": (0.39, 0.005),
        "depth": (0.2, 0.02),
        "mean": (3.96, 0.04),
        "deviation": (0.16, 0.02),
    }
    for name, (value, allowed) in published.items():
        assert found[name] == pytest.approx(value, abs=allowed), name


def test_a_shaken_photograph(run):
    pictures = Path(pytest.importorskip("skimage.data").__file__).parent
    found = importlib.import_module("photograph").example(pictures / "camera.png")[0]
    assert found["restored error"] < 0.065


def test_fluorescence(run):
    found = run("fluorescence", "tcspc_atto550")
    assert found["delay"] == pytest.approx(0.115, abs=0.01)
    assert found["mean lifetime"] == pytest.approx(3.94, abs=0.05)
    assert found["dark level"] == pytest.approx(5.06, abs=0.2)


@quiet
@pytest.mark.parametrize("counts", [False, True])
def test_fluorescence_with_a_known_delay(run, shared, counts):
    fluorescence = importlib.import_module("fluorescence")
    measured, response = fluorescence.read(shared("data/tcspc_atto550"))

    def solved(A, b, L, **options):
        noise = {"loss": "poisson"} if counts else {"noise_std": np.sqrt(b + 1)}
        return mt.solve(A, b, L, **noise, **options).x

    A, b = fluorescence.kernel(response(0.11)), measured[fluorescence.LIVE]
    x = solved(A, b, mt.difference(80, 2, free=1), bounds=(0, None))
    assert fluorescence.mean_lifetime(x) == pytest.approx(3.94, abs=0.05)
    assert x[80] == pytest.approx(5.06 if counts else 3.93, abs=0.2)
    decay = (
        np.exp(-np.arange(1100)[:, None] * fluorescence.CHANNEL / fluorescence.LIFETIMES) @ x[:80]
    )
    A = scipy.linalg.toeplitz(response(0.11)[970:2170], np.zeros(1100))
    for order in (1, 2):
        found = solved(A, measured[970:2170], mt.difference(1100, order), background=5.06)
        assert error(found, decay) < 0.03
