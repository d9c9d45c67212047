"""Workbooks, HDF5, MATLAB's containers and images."""

import struct

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import tifffile
from PIL import Image

import mtrsvd_fast as mt
from mtrsvd_fast._files import hdf5

M = np.arange(12.0).reshape(4, 3) ** 1.5


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_excel():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame(M).to_excel(book, sheet_name="A", startrow=2, startcol=1)
        frame = pd.DataFrame(
            {"when": pd.date_range("2026-01-01", periods=4), "time": range(4), "y": M[:, 1]}
        )
        frame.to_excel(book, sheet_name="run 1", index=False)
    np.testing.assert_allclose(mt.load("book.xlsx:A"), M, rtol=1e-15)
    np.testing.assert_allclose(mt.load("book.xlsx:run 1", "y"), M[:, 1], rtol=1e-15)
    for key, message in ((None, "A, run 1"), ("run 1", r"3 \(y\)")):
        with pytest.raises(ValueError, match=message):
            mt.load("book.xlsx", key)


def test_hdf5(monkeypatch):
    with h5py.File("t.h5", "w") as file:
        file["run/A"], file["packed"] = M, np.array([1, 2], np.int16)
        file["log"] = np.array([(1, 2.5), (2, 3.5)], [("t", int), ("y", float)])
        file["packed"].attrs.update(scale_factor=0.5, add_offset=10)
    assert np.array_equal(mt.load("t.h5:/run/A"), M)
    assert np.array_equal(mt.load("t.h5:log:y"), [2.5, 3.5])
    assert np.array_equal(mt.load("t.h5", "packed"), [10.5, 11])
    with pytest.raises(ValueError, match="log, packed, run/A"):
        mt.load("t.h5")
    monkeypatch.setattr(hdf5, "_STREAMED_BYTES", 0)
    streamed = mt.load("t.h5:run/A")
    assert isinstance(streamed, h5py.Dataset)
    np.testing.assert_allclose(mt.solve(streamed, M[:, 0], k=3).x, [1, 0, 0], atol=1e-10)


def test_matlab_7_3_objects_and_structs():
    with h5py.File("t.mat", "w", userblock_size=512) as file:
        file["s/K"], file["when"] = M.T, np.array([[3707764736, 2, 1, 1, 1, 1]], np.uint32)
        for name, kind in (("s", "struct"), ("s/K", "double"), ("when", "datetime")):
            file[name].attrs["MATLAB_class"] = np.bytes_(kind)
    assert np.array_equal(mt.load("t.mat:s.K"), M)
    with pytest.raises(ValueError, match="MATLAB datetime"):
        mt.load("t.mat:when")


def test_matlab_7_with_an_object_beside_a_struct():
    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def matrix(kind, *parts):
        return element(14, element(6, struct.pack("<II", kind, 0)) + b"".join(parts))

    ids = matrix(13, element(5, struct.pack("<ii", 1, 1)), element(1, b""), element(6, bytes(4)))
    scipy.io.savemat("t.mat", {"s": {"inner": {"K": M}, "note": "hello"}, "b": M[:, 0]})
    with open("t.mat", "ab") as file:
        file.write(matrix(17, *(element(1, word) for word in (b"label", b"MCOS", b"string")), ids))
    assert np.array_equal(mt.load("t.mat:s.inner.K"), M)
    assert np.array_equal(mt.load("t.mat:b"), M[:, 0])
    for key, message in (("s", "inner, note"), ("s.note", "text")):
        with pytest.raises(ValueError, match=message):
            mt.load("t.mat", key)


def test_images_keep_their_values():
    deep, stack = (1000 * M).astype(np.uint16), np.stack([M, 2 * M]).astype(np.float32)
    Image.fromarray(deep).save("deep.png")
    Image.fromarray(M.astype(np.uint8)).convert("RGBA").save("grey.png")
    Image.fromarray(M.astype(np.uint8)).convert("RGB").quantize().save("palette.png")
    tifffile.imwrite("stack.tif", stack, photometric="minisblack")
    for name, expected in {
        "deep.png": deep,
        "grey.png": M // 1,
        "palette.png": M // 1,
        "stack.tif": stack,
    }.items():
        assert np.array_equal(mt.load(name), expected)
