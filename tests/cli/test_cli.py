"""The command line and its readers."""

import bz2
import gzip
import io
import json
import os
import pickle
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse as sp
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from scipy.optimize import LinearConstraint

import mtrsvd_fast as mt
from dense import error, noisy
from mtrsvd_fast._cli import main, writers
from mtrsvd_fast._files import reader
from mtrsvd_fast._files.request import Request

A, b, _ = noisy("heat", 60, 1e-2)
A, b = A[10:], b[10:]
TABLE = np.array([[1.5, -2.25, 300], [0.125, 5e-7, -6]])


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("A.npy", A)
    np.save("b.npy", b)
    return tmp_path


def read(content, name="table.txt", decimal=None, skip_rows=None):
    with open(name, "wb") as file:
        file.write(content if isinstance(content, bytes) else content.encode())
    array = reader.read(Path(name), Request(None, "A", decimal, skip_rows))
    return array.toarray() if sp.issparse(array) else array


def save_mat73(path, sparse):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["b"] = b[None]
        if sparse:
            columns, group = sp.csc_array(A), file.create_group("A")
            group["data"], group["ir"], group["jc"] = columns.data, columns.indices, columns.indptr
            group.attrs["MATLAB_sparse"] = len(A)
        else:
            file["A"] = A.T
        file["A"].attrs["MATLAB_class"] = np.bytes_("double")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


SAVERS = {
    "both.npz": lambda name: np.savez_compressed(name, A=A, b=b),
    "sparse.npz": lambda name: sp.save_npz(name, sp.csc_array(A)),
    "both.mat": lambda name: scipy.io.savemat(name, {"A": A, "b": b}),
    "both4.mat": lambda name: scipy.io.savemat(name, {"A": A, "b": b}, format="4"),
    "sparse.mat": lambda name: scipy.io.savemat(name, {"K": sp.csc_array(A)}),
    "both73.mat": lambda name: save_mat73(name, False),
    "both73sparse.mat": lambda name: save_mat73(name, True),
    "dense.mtx": lambda name: scipy.io.mmwrite(name, A, precision=17),
    "sparse.mtx": lambda name: scipy.io.mmwrite(name, sp.coo_array(A), precision=17),
    "table.csv": lambda name: np.savetxt(name, A, delimiter=","),
}


@pytest.mark.parametrize("name", SAVERS)
def test_every_format_gives_the_librarys_answer(name, capsys):
    SAVERS[name](name)
    data = name if "both" in name else "b.npy"
    assert main(["solve", name, data, "--order", "1", "-o", "x.npy", "--json"]) == 0
    expected = mt.solve(A, b, mt.difference(60))
    assert json.loads(capsys.readouterr().out)["k"] == expected.k
    assert error(np.load("x.npy"), expected.x) < 1e-10


@pytest.mark.parametrize("output", ["x.npy", "x.csv", "x.txt", "x.mat"])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_options_and_outputs(output, factor, folder):
    np.savez("more.npz", penalty=np.diff(np.eye(60), axis=0), data=factor * b, std=1 + b)
    flags = "--method tikhonov --lam 0.01 --noise-std more.npz:std --x0 0.5 --plot x.png -o"
    assert (
        main(["solve", "A.npy", "more.npz:data", "more.npz:penalty", *flags.split(), output]) == 0
    )
    options = {"method": "tikhonov", "lam": 0.01, "noise_std": 1 + b, "x0": 0.5}
    expected = mt.solve(A, factor * b, mt.difference(60), **options).x
    assert error(mt.load(output), expected) < 1e-10
    assert (folder / "x.png").read_bytes().startswith(b"\x89PNG")


def test_bounds_and_b_as_a_row():
    np.savetxt("row.txt", b[None])
    assert (
        main(["solve", "A.npy", "row.txt", "--method", "tikhonov", "--lower", "0", "-o", "x.npy"])
        == 0
    )
    assert error(np.load("x.npy"), mt.solve(A, b, method="tikhonov", bounds=(0, None)).x) < 1e-9


def test_the_module_runs_the_demo(folder):
    command = [
        sys.executable,
        "-m",
        "mtrsvd_fast",
        "demo",
        "--n",
        "400",
        "--json",
        "--plot",
        "d.svg",
    ]
    assert json.loads(subprocess.check_output(command))["error"] < 0.06
    assert b"<svg" in (folder / "d.svg").read_bytes()


@given(
    separator=st.sampled_from([" ", "   ", "\t", ",", ", ", ";", "; "]),
    comma=st.booleans(),
    exponent=st.sampled_from("eEdD"),
    top=st.sampled_from(["", "Run 7 of 2026-01-05\n\n", "# 1 2 3\n", "é", "Title\n", "% note\n"]),
    header=st.booleans(),
    quote=st.sampled_from(["", '"']),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]),
)
def test_text_as_people_save_it(separator, comma, exponent, top, header, quote, newline, encoding):
    mark = "," if comma and ("," not in separator or (quote and separator == ",")) else "."
    rows = [
        [f"{value:.4e}".replace("e", exponent).replace(".", mark) for value in row] for row in TABLE
    ]
    rows = [["t (s)", "y1", "y2"]] * header + rows
    lines = [separator.join(quote + cell + quote for cell in row) for row in rows]
    content = (top.replace("é", "Données\n") + "\n".join(lines) + "\n").replace("\n", newline)
    assert np.array_equal(read(content.encode(encoding)), TABLE)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress])
def test_packed_text(pack):
    assert np.array_equal(read(pack(b"1 2\n3 4\n")), [[1, 2], [3, 4]])


def test_an_ambiguous_comma_takes_a_flag():
    assert np.array_equal(read("1,5\n2,25\n", decimal="comma"), [[1.5], [2.25]])
    assert np.array_equal(read("1,5\n2,25\n", decimal="point"), [[1, 5], [2, 25]])
    assert np.array_equal(read("2\n1 2\n3 4\n", skip_rows=1), [[1, 2], [3, 4]])


def test_a_row_of_column_numbers_is_pointed_out():
    Path("t.csv").write_text("0,1,2\n1.5,2.5,7\n")
    with pytest.warns(UserWarning, match="first row counts"):
        mt.load("t.csv")


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        file, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )
    return file.getvalue()


MARKET = "%%MatrixMarket matrix coordinate real general\n"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("t.txt", "", "no line of numbers"),
        ("t.txt", "1,5\n2,25\n", "--decimal"),
        ("t.txt", "1,234\t5,678\n2,000\t3\n", "thousands"),
        ("t.txt", "1 2\n3\n", "line 2 has 1 values"),
        ("t.txt", "1.0,,3\n4,5,6\n", "line 1, column 2 is empty"),
        ("t.txt", "1\t\t3\n4\t\t6\n", "line 1, column 2 is empty"),
        ("t.txt", "1.5,x,3\n4,5,6\n", "line 1, column 2 'x'"),
        ("t.txt", "#N/A\n4\n", "line 1"),
        ("t.txt", "1.5o\n4\n", "line 1"),
        ("t.txt", "1 2\nnan 4\n", "line 2 has NaN"),
        ("t.txt", "1 2\n3 4\ntotal 6\n", "line 3"),
        ("t.bin", pickle.dumps(A), "not text"),
        ("t.npy", pickle.dumps(A), "not a .npy"),
        ("t.npy", npy_header((9, 9)), "cut short"),
        ("t.npy", npy_header((10**7, 10**7)), "memory"),
        ("t.npz", b"PK\x03\x04 broken", "BadZipFile"),
        ("t.mtx", "1 2\n3 4\n", "%%MatrixMarket"),
        ("t.mtx", MARKET + "2 2 99999999999\n1 1 1\n", "declares"),
        ("t.mtx", MARKET + "99999999999 2 1\n1 1 1\n", "memory"),
        ("t.mtx", MARKET + "2 2 1\n1 1 1,5\n", "not an entry"),
        ("t.mtx", MARKET + "2 2 1\n3 1 1\n", "t.mtx"),
        ("t.mtx", MARKET.replace("coordinate", "array") + "9999999 9999999\n1\n", "memory"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_broken_file_is_refused_in_one_line(name, content, message, capsys, folder):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert main(["solve", name, "b.npy"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_fortran_exponents_in_matrix_market():
    assert read(MARKET + "1 1 1\n1 1 +1.5D+02\n", "t.mtx") == 150


@pytest.mark.parametrize("name", [name for name in SAVERS if "csv" not in name])
def test_a_truncated_file_is_refused(name, capsys, folder):
    SAVERS[name](name)
    os.truncate(name, os.path.getsize(name) // 2)
    assert main(["solve", name, "b.npy"]) == 1
    assert capsys.readouterr().err.count("\n") == 1


def test_a_mat_file_with_a_damaged_type_tag_does_not_crash(capsys, folder):
    scipy.io.savemat("A.mat", {"A": A})
    content = bytearray((folder / "A.mat").read_bytes())
    assert content[176] == 9  # the tag of the doubles
    content[176] = 0
    (folder / "A.mat").write_bytes(content)
    assert main(["solve", "A.mat", "b.npy"]) == 1
    assert capsys.readouterr().err.count("\n") == 1


def test_nothing_is_unpickled(capsys, folder):
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("sprung",)

    np.save("trap.npy", np.array([Trap()]))
    np.savez("trap.npz", A=np.array([Trap()]))
    for name in ("trap.npy", "trap.npz"):
        assert main(["solve", name, "b.npy"]) == 1
        assert "pickled" in capsys.readouterr().err
    assert not (folder / "sprung").exists()


def test_an_input_is_never_overwritten(capsys):
    os.link("b.npy", "alias.npy")
    for target in ("b.npy", "./A.npy", "alias.npy"):
        assert main(["solve", "A.npy", "b.npy", "-o", target]) == 1
        assert "one of the inputs" in capsys.readouterr().err
    assert np.array_equal(np.load("b.npy"), b)


def test_a_failed_write_leaves_the_old_output(monkeypatch, folder):
    def full_disk(file, x):
        file.write(b"half")
        raise OSError("no space left")

    (folder / "x.npy").write_bytes(b"old")
    monkeypatch.setitem(writers._ARRAY_WRITERS, ".npy", full_disk)
    assert main(["solve", "A.npy", "b.npy", "-o", "x.npy"]) == 1
    assert (folder / "x.npy").read_bytes() == b"old"
    assert sorted(os.listdir()) == ["A.npy", "b.npy", "x.npy"]


@pytest.mark.filterwarnings("ignore:A x cannot fit b")  # the limits do cut into x
def test_constraints_penalties_and_noise_from_flags(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    A, b, x = noisy("deriv2", 40)
    D, cov = mt.difference(40), 1e-7 * 0.5 ** np.abs(np.subtract.outer(range(40), range(40)))
    for name, array in {
        "A": A,
        "b": b,
        "gap": np.where(x > x[-2], np.nan, b),
        "cov": cov,
        "C": np.eye(2, 40),
    }.items():
        np.save(name, array)
    limits = [
        LinearConstraint(np.eye(2, 40), ub=0.1),
        LinearConstraint(np.ones(40), 9, 9),
        LinearConstraint(D.tocsr(), 0),
    ]
    for flags, options in {
        "--method tv --lam 1e-6 --lower 0": {
            "L": D,
            "method": "tv",
            "lam": 1e-6,
            "bounds": (0, None),
        },
        "--order 1 --penalty 0 --lam 0.1,0.002": {"L": [D, None], "lam": (0.1, 0.002)},
        "--sum 9 --monotone increasing --constraint C.npy none 0.1 --lam 1e-3": {
            "constraints": limits,
            "lam": 1e-3,
        },
        "--noise-cov cov.npy --loss huber --k 5": {"noise_cov": cov, "loss": "huber", "k": 5},
    }.items():
        assert main(f"solve A.npy b.npy -o x.npy --interval ends.npy {flags}".split()) == 0
        expected = mt.solve(A, b, **options)
        assert error(np.load("x.npy"), expected.x) < 1e-9
        assert error(np.load("ends.npy").T, np.array(expected.interval())) < 1e-9
    assert (
        main(["solve", "A.npy", "gap.npy", "--nan-policy", "omit", "--k", "5", "-o", "x.npy"]) == 0
    )
    assert error(np.load("x.npy"), mt.solve(A[:-1], b[:-1], k=5).x) < 1e-8


def test_skip_rows_for_one_file(capsys):
    np.savetxt("A.txt", A)
    np.savetxt("b.txt", b, header=str(len(b)), comments="")
    for flag in ("b=1", "b.txt=1"):
        assert (
            main(["solve", "A.txt", "b.txt", "--skip-rows", flag, "--k", "5", "-o", "x.npy"]) == 0
        )
        assert error(np.load("x.npy"), mt.solve(A, b, k=5).x) < 1e-9
    assert main(["solve", "A.npy", "b.npy", "--skip-rows", "c.txt=1"]) == 1
    assert "not one of the inputs" in capsys.readouterr().err


@pytest.mark.parametrize("colours", [False, True])
def test_one_command_deblurs_an_image(colours):
    _, blurred, sharp = (
        np.reshape(v, (-1, 48)) if i else v for i, v in enumerate(mt.problems.blur(48, psf=1.5))
    )
    tint = np.array([200, 150, 100]) if colours else np.array(200)
    Image.fromarray(np.rint(np.multiply.outer(blurred, tint)).astype(np.uint8)).save("in.png")
    line = np.exp(-(np.arange(-6, 7) ** 2) / 4.5)
    tifffile.imwrite("psf.tif", np.rint(60000 * np.outer(line, line)).astype(np.uint16))
    for psf, output in (("psf.tif", "out.png"), ("1.5", "out.tif")):
        assert main(["solve", "in.png", "--psf", psf, "-o", output]) == 0
        assert error(mt.load(output), np.multiply.outer(sharp, tint)) < 0.6 * error(blurred, sharp)


def test_counts_a_background_a_link_and_no_a(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    b = np.random.default_rng(0).poisson(3 + 500 * np.exp(-np.arange(90) / 15))
    np.savetxt("counts.txt", b)
    flags = "--order 2 --loss poisson --background 3 --link log -o x.npy"
    assert main(f"solve none counts.txt {flags}".split()) == 0
    expected = mt.solve(None, b, mt.difference(90, 2), loss="poisson", background=3, link="log")
    np.testing.assert_allclose(np.load("x.npy"), expected.x)
