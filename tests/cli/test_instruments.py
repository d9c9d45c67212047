"""Decays, scans and scattered points from the command line, against the same calls in Python."""

import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import mtrsvd_fast as mt
from dense import error, quiet
from mtrsvd_fast._cli import main

T = np.geomspace(0.1, 2000, 200)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def summary_of(line, status=0):
        assert main(["solve", *line.split(), "--json"]) == status
        said = capsys.readouterr()
        return said.err if status else json.loads(said.out)

    return summary_of


def save(name, *columns, header=""):
    np.savetxt(name, np.column_stack(columns), delimiter=",", header=header, comments="")


@pytest.mark.parametrize("more", ["", "--method adaptive", "--grid 0.5,900,60"])
@pytest.mark.parametrize(
    ("kernel", "form"),
    [("decay", lambda e: e), ("recovery", lambda e: 1 - e), ("recovery", lambda e: 1 - 2 * e)],
)
def test_two_columns_give_the_amounts(run, kernel, form, more, rng):
    b = form(np.exp(-T[:, None] / [4, 150])) @ [1, 3] + rng.normal(0, 0.003, T.size)
    save("b.csv", T, b, header="time (ms),signal")
    run(f"b.csv --kernel {kernel} {more} -o x.csv --interval band.txt --plot x.png")
    tau, x = mt.load("x.csv:tau,x").T
    assert x.min() >= 0 and [x[tau < 25].sum(), x[tau > 25].sum()] == pytest.approx([1, 3], abs=0.1)
    assert "--grid" not in more or np.allclose(tau, np.geomspace(0.5, 900, 60))
    again, lower, upper = np.loadtxt("band.txt").T
    assert np.array_equal(again, tau) and (lower <= x).all() and (x <= upper).all()
    assert plt.imread("x.png").size


@pytest.mark.parametrize("header", ["signal (V),time (ms)", "counts,t", "y,t", ""])
def test_times_in_the_last_column_are_not_taken_for_readings(run, rng, header):
    save("b.csv", np.exp(-T / 30) + rng.normal(0.02, 0.003, T.size), T, header=header)
    assert "seem to come last" in run("b.csv --kernel decay", 1)
    assert run("b.csv:2,1 --kernel decay")["residual_norm"] < 0.1


@quiet
@pytest.mark.parametrize(
    ("header", "refused"),
    [("depth,lat,lon", True), ("value,y,x", True), ("x,y,z", False), ("x,y,time", False)],
)
def test_coordinates_in_the_last_columns_are_not_taken_for_readings(run, rng, header, refused):
    save("b.csv", *rng.random((3, 60)), header=header)
    assert ("seem to come last" in run("b.csv --points", int(refused))) == refused


def test_rows_are_left_out_of_every_file(run, rng):
    std = 0.01 + T / 1e5
    b = np.exp(-T[:, None] / [30, 200]) + std[:, None] * rng.standard_normal((200, 2))
    kept = np.r_[3:100, 120:200]
    save("whole.csv", np.r_[-3:0, T[3:]], b, std), save("part.csv", T[kept], b[kept], std[kept])
    for name, more in (("whole.csv", "--rows 4-100,121-"), ("part.csv", "")):
        run(f"{name}:1 {name}:2,3 --kernel decay --noise-std {name}:4 {more} -o x{name}")
    assert Path("xwhole.csv").read_text() == Path("xpart.csv").read_text()
    assert Path("xpart.csv").read_text().startswith("tau,x_1,x_2\n")
    assert "--rows" in run("whole.csv:1,2 --kernel decay", 1)


def test_a_matrix_on_its_side(run, rng):
    A, b, cov = rng.random((30, 12)), rng.random(30), np.eye(30) + 0.1
    np.save("A.npy", A.T), np.save("b.npy", b), np.save("cov.npy", cov)
    assert "--transpose" in run("A.npy b.npy", 1)
    run("A.npy b.npy --transpose --rows 3-25 --lam 1 --noise-cov cov.npy -o x.npy")
    expected = mt.solve(A[2:25], b[2:25], lam=1, noise_cov=cov[2:25, 2:25]).x
    assert error(np.load("x.npy"), expected) < 1e-9


@quiet
@pytest.mark.parametrize("angles", ["180", "degrees.csv", "radians.csv"])
def test_a_scan(run, angles, rng):
    views = np.linspace(0, np.pi, 40, endpoint=False)
    A = mt.projection(24, views, centre=12.2)
    b = A @ np.pad(np.ones((9, 12)), [(8, 7), (5, 7)]) + rng.normal(0, 0.1, (40, 24))
    np.save("b.npy", b.T), save("degrees.csv", np.degrees(views)), save("radians.csv", views)
    run(f"b.npy --transpose --angles {angles} --centre 12.2 -o x.tif --plot x.png")
    assert error(mt.load("x.tif"), mt.solve(A, b, mt.difference((24, 24))).x) < 1e-3


@pytest.mark.parametrize("grid", ["", "--shape 20,31", "--grid=-1,1,15 --grid 0,2,18"])
@pytest.mark.parametrize("files", ["p.csv", "p.csv:1,2 p.csv:depth"])
def test_scattered_points(run, grid, files, rng):
    points = rng.random((900, 2)) * 2 - [1, 0]
    save("p.csv", points, points @ [1, 3] + rng.normal(0, 0.05, 900), header="east,north,depth")
    run(f"{files} --points {grid} -o x.csv --plot x.png")
    run(f"{files} --points {grid} -o x.npy")
    table = mt.load("x.csv:*")
    assert error(table[:, 2], table[:, :2] @ [1, 3]) < 0.04
    assert np.load("x.npy").ndim == 2 and np.array_equal(np.load("x.npy").ravel(), table[:, 2])


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("three.csv --kernel decay", "FILE:1 FILE:3"),
        ("two.csv --kernel decay --points", "give one of them"),
        ("two.csv --kernel decay --grid 0,5,9", "above zero"),
        ("two.csv --kernel decay --rows 5-900", "only 200 rows"),
        ("three.csv --points --grid 0,9,9", "a --grid for each"),
        ("three.csv --points --grid 0,9,9 --grid 0,9,9", "outside"),
        ("three.csv --angles two.csv:1 --transpose", "3 views"),
        ("none two.csv:2 --grid 1,2,3", "without --kernel or --points"),
    ],
)
def test_bad_input_is_named(run, line, words):
    save("two.csv", T, 1 / T), save("three.csv", T, T, T)
    assert words in run(line, 1)
